"""Faults that one wrong term would mimic: a dt that does not fall with h, and two wrong terms."""

import numpy as np
import pytest
from scipy.linalg import solve_banded

import verify

pytestmark = pytest.mark.slow

FIXED = "A dt that does not fall with h would leave such a difference"


def cooled(overtone, implicit, steps, nu=0.1, saves=None):
    """The verdict on the theta method for the heat equation."""

    def solve(n):
        x, count = np.linspace(0, 1, n + 1), steps(n)
        u, mu = np.sin(np.pi * x) + overtone * np.sin(3 * np.pi * x), nu * 0.5 / count * n * n
        bands = np.outer([-implicit * mu, 1 + 2 * implicit * mu, -implicit * mu], np.ones(n - 1))
        for step in range(count + 1):
            if step % (count // (saves or count)) == 0:
                yield 0.5 * step / count, u
            u = np.pad(solve_banded((1, 1), bands, u[1:-1] + (1 - implicit) * mu * np.diff(u, 2)), 1)

    start = f"sin(pi*x) + {overtone}*sin(3*pi*x)"
    heat = verify.Equation("u_t = nu*u_xx", parameters={"nu": 0.1}, start=start, domain=(0, 1))
    return str(verify.convergence(solve, [16, 32, 64, 128, 256], equation=heat, final_time=0.5, samples="nodes"))


@pytest.mark.parametrize(("implicit", "steps"), [(1, 100), (1, 500), (0.5, 50)])
def test_a_fixed_dt_is_not_blamed_on_a_coefficient(implicit, steps):
    words = cooled(0.5, implicit, lambda n: steps)
    assert "FAIL" in words and FIXED in words and "Next: let dt fall with h" in words and "`nu`" not in words


def test_on_one_mode_a_fixed_dt_is_said_beside_the_coefficient():
    words = cooled(0, 1, lambda n: 100)
    assert "`nu` acts as 0.09975" in words and FIXED in words


@pytest.mark.parametrize(("overtone", "saves"), [(0.5, 64), (0, None)])
def test_a_wrong_coefficient_is_not_blamed_on_dt(overtone, saves):
    words = cooled(overtone, 0.5, lambda n: 4 * n, nu=0.1003, saves=saves)
    assert "`nu` acts as 0.1003" in words and FIXED not in words


def grown(nu, rate, power=2.0):
    """The verdict on Heun's method for a logistic growth with diffusion, on a ring."""

    def slope(u, n):
        return nu * n * n * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) + rate * (u - u**power)

    def solve(n):
        u, steps = 0.3 + 0.2 * np.sin(2 * np.pi * (np.arange(n) + 0.5) / n), 8 * n
        for t in np.linspace(0, 1, steps + 1):
            yield t, u
            first = u + slope(u, n) / steps
            u = (u + first + slope(first, n) / steps) / 2

    parameters = {"nu": 0.01, "rate": 3.0, "power": 2.0}
    equation = verify.Equation(
        "u_t = nu*u_xx + rate*(u - u^power)", parameters=parameters, start="0.3 + 0.2*sin(2*pi*x)"
    )
    keys = {"domain": (0, 1), "periodic": True, "final_time": 1, "samples": "centres"}
    return str(verify.convergence(solve, [16, 32, 64, 128, 256], equation=equation, **keys))


@pytest.mark.parametrize("nu", [0.0104, 0.0096])
def test_two_errors_are_not_blamed_on_a_third_term(nu):
    words = grown(nu, 3.06)
    assert f"Two errors together would: `nu` acts as {nu}," in words and "`rate` acts as 3.06," in words
    assert "`u_t`" not in words and "Next: check both" in words


def test_the_rest_of_a_linearisation_is_no_second_error():
    words = grown(0.01, 3.0, power=2.2)
    assert "another equation: `power` acts as" in words and "Two errors" not in words

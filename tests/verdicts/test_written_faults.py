"""Faults of solvers of written equations that a norm or a regression can mistake."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from trials.written import draw

import verify
from verify.testing import assert_order

LEVELS = [8, 16, 32, 64, 128]
FED = verify.Equation(
    "u_t + c*u_x = nu*u_xx",
    parameters={"c": 0.3, "nu": 0.1},
    start="1 + 20*x^3*(1 - x)^3",
    boundary={"x_low": "u_x = 0", "x_high": "u_x = 4*t^2"},
    domain=(0, 1),
)


def fed(data_time=0.5, upwind=0.0):
    """Crank and Nicolson. The flux at x = 1 is taken at that share of the step."""

    def solve(n):
        x, dt, eye = (np.arange(n) + 0.5) / n, 0.5 / n, np.eye(n)
        left, right = np.r_[eye[:1], eye[:-1]], np.r_[eye[1:], eye[-1:]]
        nu = 0.1 + upwind * 0.3 / (2 * n)
        rate = nu * n * n * (left - 2 * eye + right) - 0.3 * n * (right - left) / 2
        u, inverse = 1 + 20 * x**3 * (1 - x) ** 3, np.linalg.inv(eye - dt / 2 * rate)
        for step in range(n + 1):
            yield step * dt, u
            inflow = (nu * n - 0.3 / 2) * 4 * ((step + data_time) * dt) ** 2
            u = inverse @ (u + dt / 2 * rate @ u + dt * inflow * eye[-1])

    return solve


def words_on(solve):
    try:
        return str(assert_order(solve, 2, LEVELS, equation=FED, final_time=0.5, samples="centres"))
    except AssertionError as failure:
        return str(failure)


def test_the_right_solver_passes_without_a_word_on_its_sides():
    assert "PASS" in (words := words_on(fed())) and "taken" not in words and "holds" not in words


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"data_time": 0.0}, "data of the condition at x = 1 are taken half a step late, at t - 0.5 dt"),
        ({"data_time": 1.0}, "data of the condition at x = 1 are taken half a step early, at t + 0.5 dt"),
        ({"upwind": 1.0}, "`c*u_x` is taken half a cell towards lower x"),
        ({"upwind": 0.1}, "its errors hold a term of order 1"),
    ],
)
def test_a_term_of_first_order_is_found_without_a_solution(fault, cause):
    assert "FAIL" in (words := words_on(fed(**fault))) and cause in words


@pytest.mark.parametrize("power", [1, 2])
def test_a_forgotten_geometry_is_no_wrong_coefficient(power):
    def solve(n):
        edges = np.linspace(0, 1, n + 1)
        volumes, start = np.diff(edges ** (power + 1)) / (power + 1), 1 + np.cos(np.pi * (edges[1:] - 0.5 / n))

        def rate(t, u):
            return 0.1 * np.diff(edges**power * np.r_[0, np.diff(u) * n, 0]) / volumes

        found = solve_ivp(rate, (0, 0.3), start, t_eval=np.linspace(0, 0.3, 33), rtol=1e-10, atol=1e-12)
        yield from zip(found.t, found.y.T, strict=True)

    heat = verify.Equation("u_t = D*u_xx", parameters={"D": 0.1}, start="1 + cos(pi*x)", domain=(0, 1))
    found = verify.convergence(solve, LEVELS[:4], equation=heat, final_time=0.3, samples="centres")
    assert found.outcome == "fail" and "no single term explains" in str(found)


@pytest.mark.parametrize(
    ("orders", "lead"),
    [([0.8, 0.88, 0.93, 0.965], "is not reached"), ([2.0, 1.95, 1.83, 1.7], "is not yet shown")],
)
def test_where_the_pairwise_orders_are_heading(orders, lead):
    errors = dict(zip(LEVELS, 0.1 * 2.0 ** -np.cumsum([0, *orders]), strict=True))
    # Short waves, which the signed limit does not see.
    with pytest.raises(AssertionError, match=lead):
        assert_order(lambda n: 1 + errors[n] * (-1.0) ** np.arange(n), 2, LEVELS, (0, 1), np.ones_like)


def cooling(n, nu=0.1, left=lambda t: 0.0):
    u, steps = np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 3, n * n // 4

    def rate(t, u):
        return nu * n * n * np.diff(np.r_[2 * left(t) - u[0], u, -u[-1]], 2) - u

    for t in np.linspace(0, 0.5, steps + 1):
        yield t, u
        u = u + 0.5 / steps * rate(t + 0.25 / steps, u + 0.25 / steps * rate(t, u))


def judged(solve, equation, n=LEVELS[1:], **keys):
    return str(verify.convergence(solve, n, equation=equation, samples="centres", **keys))


@pytest.mark.slow
@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize(("nu", "words"), [(0.1, "PASS"), (0.101, "`0.1*u_xx` is 1% too high")])
def test_a_constant_field_leaves_the_others_tested(value, nu, words):
    formulas, start = ["u_t = 0.1*u_xx - u", "v_t = 0.1*v_xx"], {"u": "sin(pi*x)^3", "v": value}
    both = verify.Equation(formulas, unknowns=["u", "v"], start=start, domain=(0, 1))
    assert words in judged(
        lambda n: ((t, {"u": u, "v": 0 * u + value}) for t, u in cooling(n, nu)), both, final_time=0.5
    )


def test_a_solver_that_returns_zeros_fails():
    assert "`1` is missing" in judged(np.zeros, verify.Equation("-u_xx = 1", boundary={"all": "u = 0"}, domain=(0, 1)))


@pytest.mark.parametrize(("noise", "outcome"), [(1e-16, "pass"), (1e-6, "fail")])
def test_a_field_that_should_vanish_may_hold_the_rounding_of_the_others(noise, outcome):
    def solve(n):
        return {"depth": np.ones(n), "flow": noise * np.random.default_rng(n).normal(size=n)}

    assert verify.convergence(solve, LEVELS, (0, 1), {"depth": np.ones_like, "flow": np.zeros_like}).outcome == outcome


def test_the_wrong_start_is_named_beside_a_field_that_starts_at_zero():
    def solve(n):
        x = 2 * np.pi * (np.arange(n) + 0.5) / n
        for t in np.linspace(0, 0.3, n + 1):
            ahead, behind = 1.01 * np.exp(np.sin([x - 2 * np.pi * t, x + 2 * np.pi * t])) / 2
            yield t, {"p": ahead + behind, "v": ahead - behind}

    start = {"p": "exp(sin(2*pi*x))", "v": "0"}
    sound = verify.Equation(["p_t + v_x = 0", "v_t + p_x = 0"], unknowns=["p", "v"], start=start)
    assert "that of `p` is 1% too high" in judged(solve, sound, domain=(0, 1), periodic=True, final_time=0.3)


@pytest.mark.slow
def test_a_pass_admits_that_fast_data_are_weakly_tested():
    sides = {"x_low": "u = sin(60*t)", "x_high": "u = 0"}
    shaken = verify.Equation("u_t = 0.1*u_xx - u", start="sin(pi*x)^3", boundary=sides, domain=(0, 1))
    words = judged(lambda n: cooling(n, left=lambda t: np.sin(60 * t)), shaken, [32, 48, 64, 96, 128], final_time=0.5)
    assert "PASS" in words and "in the data at x = 0 could have passed" in words and "inf" not in words


@pytest.mark.parametrize(
    ("late", "shift", "cause"), [(0.5, 0, "half a step late"), (0, 0.5, "half a cell towards higher x")]
)
def test_a_misplaced_source_is_no_state_of_another_time(late, shift, cause):
    made = verify.Equation("u_t = -u", manufactured="2 + sin(3*x - 2*t) + x*x*cos(t)", domain=(0, 1))

    def solve(n):
        x = (np.arange(n) + 0.5) / n
        u = made.evaluate("u", x, 0.0)
        for step in range(n + 1):
            yield step / n, u
            u = (u * (n - 0.5) + made.source(x + shift / n, (step + 0.5 - late) / n)) / (n + 0.5)

    with pytest.raises(AssertionError, match=f"`source` is taken {cause}") as failure:
        assert_order(solve, 2, LEVELS, equation=made, final_time=1, samples="centres")
    assert "state is that of" not in str(failure.value) and "displaced" not in str(failure.value)


def test_a_geometry_applies_to_the_domain_of_the_equation():
    ball = verify.Equation("laplace(u) = 6", domain=(0, 1))
    assert "PASS" in judged(lambda n: ((np.arange(n) + 0.5) / n) ** 2 + 1 / n**2, ball, geometry="spherical")


@pytest.mark.slow
def test_a_factor_of_a_whole_condition_is_not_missing():
    """Strang's splitting leaves a flux at the walls that hardly changes between the two finest levels."""
    drawn = draw(501024, dim=2, held_out=True)
    study = verify.Study(equation=verify.Equation(**drawn.equation), schemes=[drawn.scheme], **drawn.study)
    assert drawn.equation["boundary"]["x_low"] == "-(nu)*u_x = 0" and verify.run(study).outcome == "pass"


def test_a_late_damping_is_named_and_not_the_other_terms():
    start = {"u": "sin(2*pi*x)", "u_t": "cos(4*pi*x)"}
    string = verify.Equation("u_tt + g*u_t = u_xx", parameters={"g": 2.0}, start=start, domain=(0, 1), periodic=True)

    def solve(n):
        x, dt = np.arange(n) / n, 0.5 / n

        def force(u, rate):
            return n * n * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) - 2 * rate

        before, rate = np.sin(2 * np.pi * x), np.cos(4 * np.pi * x)
        u = before + dt * rate + dt**2 / 2 * force(before, rate)
        yield 0.0, before
        for step in range(1, 2 * n + 1):
            yield step * dt, u
            before, u = u, 2 * u - before + dt**2 * force(u, (u - before) / dt)

    with pytest.raises(AssertionError, match=r"\n`g\*u_t` is taken half a step late"):
        assert_order(solve, 2, [32, 64, 128, 256, 512], equation=string, final_time=1, samples="nodes")


@pytest.mark.parametrize(("start", "said"), [("0.6 - 0.4*sign(x - 0.25)", True), ("1 - 0.8*sin(pi*x/2)^2", False)])
def test_a_lone_shock_cannot_tell_a_wrong_flux_from_a_scheme_that_is_not_conservative(start, said):
    def solve(n):
        x = (np.arange(n) + 0.5) / n
        u = np.where(x < 0.25, 1, 0.2) if said else 1 - 0.8 * np.sin(np.pi * x / 2) ** 2
        for step in range(n + 1):
            yield step * 0.5 / n, u
            u = u - 0.5 * (1 if said else 0.8) * u * np.diff(np.r_[1, u])

    burgers = verify.Equation("u_t + diff(u^2/2, x) = 0", start=start, domain=(0, 1))
    words = str(verify.convergence(solve, [32, 64, 128, 256, 512], equation=burgers, final_time=0.5, samples="centres"))
    assert "too low" in words and ("a scheme that is not conservative fits as well" in words) == said


def warmed(floor=0.0, **tolerances):
    def solve(n):
        heat = 1 + np.cos(np.pi * (np.arange(n) + 0.5) / n)

        def rate(t, u):
            return 0.05 * n * n * np.diff(np.pad(u, 1, "edge"), 2) - 3 * u + heat

        found = solve_ivp(rate, (0, 1), np.full(n, floor), "BDF", np.linspace(0, 1, 65), **tolerances)
        return zip(found.t, found.y.T, strict=True)

    equation = verify.Equation("u_t = u_xx/20 - 3*u + 1 + cos(pi*x)", start="0", domain=(0, 1))
    return verify.convergence(solve, LEVELS[1:], equation=equation, final_time=1, samples="centres")


@pytest.mark.slow
@pytest.mark.parametrize(("floor", "outcome"), [(1e-12, "pass"), (1e-4, "fail")])
def test_a_start_of_zero_is_judged_on_the_scale_of_the_run(floor, outcome):
    assert warmed(floor, rtol=1e-10, atol=1e-12).outcome == outcome


@pytest.mark.slow
def test_an_error_that_no_term_explains_has_its_size_and_points_to_a_tolerance():
    words = str(warmed())
    assert "% of the largest term" in words and "Next: if the solver has a fixed dt or a tolerance, tighten" in words


def test_of_two_terms_that_make_up_a_formula_both_are_named():
    def solve(n):
        return 1.01 * np.sin(np.pi * np.arange(n + 1) / n) / (2 * n * np.sin(np.pi / (2 * n))) ** 2

    poisson = verify.Equation("-k*u_xx = f", parameters={"k": 1.0, "f": "sin(pi*x)"}, domain=(0, 1))
    words = str(verify.convergence(solve, LEVELS, equation=poisson, samples="nodes"))
    assert "`k` acts as 0.9901, 0.99% too low (or, what is the same, `f` is 1% too high)" in words


@pytest.mark.parametrize(("offset", "sense"), [(0.01, "high"), (-0.01, "low")])
def test_an_offset_at_a_side_has_its_sign(offset, sense):
    def solve(n):
        x = np.linspace(0, 1, n + 1)
        return np.sin(np.pi * x) * (1 + 1 / n**2) + offset * (1 - x)

    equation = verify.Equation("-u_xx = pi^2*sin(pi*x)", boundary={"all": "u = 0"}, domain=(0, 1))
    words = str(verify.convergence(solve, LEVELS, equation=equation, samples="nodes"))
    assert f"the condition at x = 0 is off by 0.01: its left side is too {sense}" in words

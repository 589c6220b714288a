"""Errors that a right solver can have on these levels prove no fault, and wrong solvers beside them still fail."""

import numpy as np
import pytest
from scipy.linalg import solve_banded
from small_solvers import centres, wave

import verify
from verify.testing import assert_order

RING = {"domain": (0, 1), "periodic": True, "samples": "centres"}


def words_on(*arguments, **keys):
    try:
        return str(assert_order(*arguments, **keys))
    except AssertionError as failure:
        return str(failure)


def poisson(source):
    """-u'' = source at the inner nodes, with u = 0 at both ends."""
    n = len(source) + 1
    return np.r_[0, solve_banded((1, 1), np.outer([-1, 2, -1], np.ones(n - 1)), source / n**2), 0]


def on_a_step(a, n, strength=1.0):
    def exact(x):
        return (a - a * a / 2) * x - np.where(x < a, x * x / 2, a * x - a * a / 2)

    return words_on(lambda n: poisson(strength * (np.arange(1, n) / n < a)), 1, n, (0, 1), exact, samples="nodes")


@pytest.mark.slow
@pytest.mark.parametrize("n", [[16, 32, 64, 128, 256], [20, 30, 50, 80, 130]])
def test_a_source_that_jumps_anywhere_in_its_cell_is_no_fault(n):
    places = np.random.default_rng(1).uniform(0.1, 0.9, 30).round(3)
    assert [a for a in places if "FAIL" in on_a_step(a, n)] == []
    assert not any("PASS" in on_a_step(a, n, strength=1.3) for a in places[:8])
    assert all("FAIL" in on_a_step(a, n, strength=2) for a in places[:8])


def test_a_quadrature_rule_on_a_kink_is_no_fault():
    def trapezoidal(n):
        return np.trapezoid(abs(np.linspace(0, 1, n + 1) - 0.3137), dx=1 / n)

    integral, n = (0.3137**2 + 0.6863**2) / 2, [16, 32, 64, 128, 256]
    assert "UNDECIDED: its errors do not fall as they should" in words_on(trapezoidal, 2, n, exact=integral)
    assert "FAIL" in words_on(trapezoidal, 2, n, exact=1.001 * integral)


def lax_wendroff(start, speed=1.0, dtype=float):
    def solve(n):
        u, c = start(centres(n)).astype(dtype), speed / 2
        for _ in range(2 * n):
            u = u - c * (u - np.roll(u, 1)) - c * (1 - c) / 2 * (np.roll(u, -1) - 2 * u + np.roll(u, 1))
        return u

    return solve


@pytest.mark.parametrize("exact", [True, False])
def test_waves_that_no_level_resolves_are_undecided(exact):
    def packet(x):
        return np.exp(-80 * (x - 0.5) ** 2) * wave(10 * x)

    words = words_on(lax_wendroff(packet), 2, [16, 32, 64, 128], exact=packet if exact else None, **RING)
    assert "UNDECIDED: its finest levels damp or displace waves" in words and "Next: add finer levels" in words


def test_a_wrong_sign_on_waves_that_are_resolved_fails():
    words = words_on(lax_wendroff(wave), 2, [16, 32, 64], exact=lambda x: -wave(x), **RING)
    assert "FAIL" in words and "the exact ones times -1" in words


def test_round_off_on_a_very_fine_level_is_undecided():
    def numerov(n):
        return poisson(np.convolve(np.pi**2 * np.sin(np.linspace(0, np.pi, n + 1)), [1 / 12, 10 / 12, 1 / 12], "valid"))

    words = words_on(numerov, 4, [10, 20, 40, 80, 100_000], (0, 1), lambda x: np.sin(np.pi * x), samples="nodes")
    assert "UNDECIDED: the error stops falling, but is no more than round-off" in words


@pytest.mark.parametrize(("speed", "outcome"), [(1.01, "undecided"), (1.03, "fail")])
def test_a_bug_in_single_precision_is_not_round_off(speed, outcome):
    solve = lax_wendroff(lambda x: 300 + wave(x), speed, np.float32)
    assert verify.convergence(solve, [32, 64, 128, 256], exact=lambda x: 300 + wave(x), **RING).outcome == outcome


def test_two_differences_above_round_off_give_no_crash():
    def chebyshev(n):
        """u'' - 4 u = exp(4 x), with u(-1) = 0 and u'(1) = 1, by collocation."""
        x, eye = -np.cos(np.pi * np.arange(n + 1) / n), np.eye(n + 1)
        weights = np.r_[2, np.ones(n - 1), 2] * (-1) ** np.arange(n + 1)
        slope = np.outer(weights, 1 / weights) / (x[:, None] - x + eye)
        slope -= np.diag(slope.sum(axis=1))
        rows = np.vstack([eye[0], (slope @ slope - 4 * eye)[1:-1], slope[-1]])
        return verify.Field(np.linalg.solve(rows, np.r_[0, np.exp(4 * x[1:-1]), 1]), x)

    assert "FAIL" not in words_on(chebyshev, 4, [8, 16, 32, 64], (-1, 1), samples="nodes")


def test_an_n_that_counts_refinements_is_undecided():
    def solve(k):
        edges = np.linspace(0, 1, 2**k + 1) ** 2
        return verify.Field(np.cos(edges[1:] / 2 + edges[:-1] / 2) + 2.0**-k, edges)

    assert "faster than n explains" in words_on(solve, 2, [3, 4, 5, 6], (0, 1), np.cos, samples="centres")


def test_a_mask_that_grows_hides_no_error():
    def solve(n):
        return np.ma.masked_invalid(np.where((centres(n) > 0.5) & (n >= 64), np.nan, np.cos(centres(n)) + n**-2.0))

    words = words_on(solve, 2, [16, 32, 64, 128], (0, 1), np.cos, samples="centres")
    assert "UNDECIDED: its mask covers 0% of the values at n = 32, but 50% at n = 64" in words


@pytest.mark.parametrize(("orders", "outcome"), [([2.2, 3.7, 7.6], "PASS"), ([2.2, 2.6, 5.1], "UNDECIDED")])
def test_orders_that_climb_show_that_of_the_last_two_refinements(orders, outcome):
    errors = dict(zip([4, 8, 16, 32], 0.1 * 2 ** -np.cumsum([0, *orders]), strict=True))
    words = words_on(lambda n: wave(centres(n)) * (1 + errors[n]), 4, list(errors), exact=wave, **RING)
    assert outcome in words and ("keep climbing" in words) == (outcome == "PASS")

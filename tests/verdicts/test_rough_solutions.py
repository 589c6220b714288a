"""Without a model: jumps raise no false alarm, and a pass is worth what it says."""

import re

import numpy as np
import pytest
from support import studied
from trials.one_call import draw

from verify.limit.error_pairings import local_means
from verify.measures.domain import Box
from verify.measures.sampling.samples import Samples


def carried(n, start, final_time, cfl):
    """Upwind on the ring."""
    u, steps = start(n), int(np.ceil(final_time * n / cfl))
    for _ in range(steps):
        u = u - final_time * n / steps * (u - np.roll(u, 1, 0))
    return u


def verdict_on_a_block(low, n, speed=1.0):
    def solve(n):
        return carried(n, lambda n: np.diff(np.clip(np.arange(n + 1), low * n, (low + 0.3) * n)), 0.23 * speed, 0.8)

    def exact(x):
        return 1.0 * (np.abs(x - 0.38 - low) < 0.15)

    return studied(None, solve, n, (0, 1), exact, norm="L2", periodic=True).verdicts[0]


@pytest.mark.slow
def test_an_error_that_stalls_at_a_jump_is_no_fault():
    verdicts = [verdict_on_a_block(low, [14, 21, 31]) for low in np.linspace(0.1, 0.4, 12)]
    assert "fail" not in {one.outcome for one in verdicts}
    assert "stagnating" in {one.status for one in verdicts}


def test_a_jump_in_the_wrong_place_is_a_fault():
    assert verdict_on_a_block(0.2, [100, 200, 400, 800, 1600], speed=1.1).outcome == "fail"


@pytest.mark.parametrize("n", [[20, 40, 80], [20, 30, 45, 70, 100]])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_offset_that_a_pass_names_does_show(n, sign):
    def verdict(offset):
        def solve(n):
            return offset + carried(n, lambda n: np.sin(2 * np.pi * (np.arange(n) + 0.5) / n), 0.2, 0.5)

        keys = {"samples": "centres", "periodic": True}
        return studied(None, solve, n, (0, 1), lambda x: np.sin(2 * np.pi * (x - 0.2)), **keys).verdicts[0]

    size = float(re.search(r"a constant error of (\S+) would have shown", verdict(0).verdict)[1])
    assert size < 0.1 and "does not tend to the exact solution" in verdict(sign * size).verdict


@pytest.mark.slow
@pytest.mark.parametrize(("norm", "against_exact"), [("W1", True), ("W2", True), ("W1", False), ("W2", False)])
def test_a_jump_that_starts_anywhere_in_its_cell_is_no_fault(norm, against_exact):
    def verdict(middle):
        def block(x):
            return 0.3 + (np.abs(x - middle) < middle / 2.3)

        def solve(n):
            return carried(n, lambda n: block((np.arange(n) + 0.5) / n), 0.1, 0.9)

        exact = (lambda x: block(x - 0.1)) if against_exact else None
        return studied(None, solve, [22, 33, 49, 74, 111], (0, 1), exact, norm=norm, periodic=True).verdicts[0]

    verdicts = [verdict(middle) for middle in np.linspace(0.2, 0.5, 12)]
    assert "fail" not in {one.outcome for one in verdicts}
    assert {"stagnating", "diverging"} & {one.status for one in verdicts}


def test_an_unstable_scheme_is_not_excused_by_its_own_slopes():
    def solve(n):
        return carried(n, lambda n: 1.0 * (np.abs((np.arange(n) + 0.5) / n - 0.3) < 0.13), 0.3, 1.1)

    assert studied(None, solve, [40, 80, 160, 320], (0, 1), periodic=True).verdicts[0].outcome == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(("height", "outcome"), [(1.0, "pass"), (1.01, "undecided")])
def test_a_wrong_height_shows_away_from_the_jump_that_hides_it(height, outcome):
    def disc(x, y, shift=0.2):
        return 1.0 * (np.hypot(x - 0.31 - shift, y - 0.48) < 0.29)

    def solve(n):
        x = (np.arange(n) + 0.5) / n
        return carried(n, lambda n: height * disc(x[:, None], x, 0.0), 0.2, 0.8)

    keys = {"samples": "centres", "periodic": True}
    (verdict,) = studied(None, solve, [20, 40, 80, 160], [(0, 1)] * 2, disc, **keys).verdicts
    assert verdict.outcome == outcome and ("an error of about 0.01 stays" in verdict.verdict) == (height > 1)


def test_local_means_are_those_under_each_hat():
    rng, knots = np.random.default_rng(0), np.linspace(0, 1, 17)
    grid = Samples(rng.normal(size=(21, 34)), Box.between([0, 0], [1, 1]), "nodes")
    x, y = np.ix_(grid.positions(0), grid.positions(1))
    hats = [[(1 - 16 * abs(x - a)).clip(0) * (1 - 16 * abs(y - b)).clip(0) for b in knots] for a in knots]
    expected = [[np.average(grid.values, weights=hat * grid.volumes) for hat in row] for row in hats]
    np.testing.assert_allclose(local_means(grid.values, grid), expected, atol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [700190, 700220])
def test_the_damping_of_lax_and_friedrichs_is_no_limit_at_a_jump(seed):
    call = draw(seed, dim=1, held_out=True)
    assert call.solver == "lax-friedrichs" and studied(call.order, call.solve, **call.keys).outcome != "fail"

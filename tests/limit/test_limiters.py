import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from trials.textbook import SLOPES

import verify
from verify.checks.waves import Waves, WaveValues
from verify.limit.crowds.adjacency import Adjacency
from verify.limit.crowds.blocks import JoinedStates
from verify.limit.crowds.limiters import limited_slopes, limiter_errors, other_slopes, outflow_corrections
from verify.measures.domain import Space

# As functions of the ratio of the two differences: minmod, van Leer, monotonised central, superbee.
LIMITERS = [
    lambda r: max(0, min(1, r)),
    lambda r: (r + abs(r)) / (1 + abs(r)),
    lambda r: max(0, min(2 * r, (1 + r) / 2, 2)),
    lambda r: max(0, min(2 * r, 1), min(r, 2)),
]


def slope(limiter, behind, ahead):
    return limiter(behind / ahead) * ahead if ahead else 0.0


def test_the_slopes_are_those_of_the_limiters_in_the_ratio():
    behind, ahead = np.random.default_rng(0).integers(-6, 7, (2, 300)).astype(float)
    expected = [[slope(limiter, *pair) for pair in zip(behind, ahead, strict=True)] for limiter in LIMITERS]
    np.testing.assert_allclose(limited_slopes(behind, ahead), expected, atol=1e-14)


@pytest.mark.parametrize("name", [name for name in SLOPES if name != "upwind"])
def test_the_other_slopes_come_near_any_textbook_slope(name):
    behind, ahead = np.random.default_rng(0).normal(size=(2, 3000))
    basis, wanted = (
        np.transpose([limited_slopes(behind, ahead)[0], *other_slopes(behind, ahead)]),
        SLOPES[name](behind, ahead),
    )
    assert np.linalg.norm(basis @ np.linalg.lstsq(basis, wanted)[0] - wanted) < 0.1 * np.linalg.norm(wanted)


def test_the_first_correction_is_that_of_a_monotone_cubic():
    rng = np.random.default_rng(1)
    m, courant = rng.random(30) * (rng.random(30) < 0.8), rng.uniform(0.05, 1, 28)
    cumulative, faces = PchipInterpolator(np.arange(31), np.r_[0, m.cumsum()]), np.arange(2, 30)
    leaving = cumulative(faces) - cumulative(faces - courant)
    cubic = outflow_corrections(m[:-2], m[1:-1], m[2:], courant)[0]
    np.testing.assert_allclose(courant * (m[1:-1] + cubic), leaving, atol=1e-13)


@pytest.mark.parametrize("shape", [(30,), (8, 7), (5, 4, 6)])
def test_the_errors_agree_with_a_loop_over_the_faces(shape):
    rng, dim, dt = np.random.default_rng(2), len(shape), 0.02
    h = np.array([0.1, 0.2, 0.3][:dim])
    state = verify.GridDensity(rng.uniform(0.1, 1, shape), h, first=-3)
    waves, k = Waves(np.array([[1.0, -2, 0.5][:dim]]), np.zeros(dim)), np.array([1.0, -2, 0.5][:dim])
    masses = dict(zip(map(tuple, state.cells), state.weights / state.mass, strict=True))

    def velocity(x):
        return 0.33 - 1.5 * x

    def phi(x):
        return np.exp(1j * x @ k) / np.linalg.norm(k)

    upwind, expected = 0, np.zeros((2, len(LIMITERS)), complex)
    for cell, x in zip(state.cells, state.points, strict=True):
        upwind -= masses[tuple(cell)] * 1j * (velocity(x) @ k) * phi(x)
        for way in np.r_[np.eye(dim, dtype=int), -np.eye(dim, dtype=int)]:
            behind, m, ahead = (masses.get(tuple(cell + n * way), 0) for n in (-1, 0, 1))
            rate, gain = max(velocity(x + way * h / 2) @ (way / h), 0), phi(x + way * h) - phi(x)
            halves = [slope(limiter, m - behind, ahead - m) / 2 for limiter in LIMITERS]
            upwind += rate * gain * m
            expected += rate * gain * np.outer([1, rate * dt], halves)
    v = velocity(state.points)
    block = JoinedStates([state])
    cells, values = Adjacency(block, Space()), WaveValues(waves, block.points, block.cuts)
    found = limiter_errors(block.shares, cells, v, np.full(v.shape, -1.5), dt, values)[0, :, 0, 0]
    np.testing.assert_allclose(np.r_[found[0], found[2:10]], np.r_[upwind, expected.ravel()], atol=1e-14)

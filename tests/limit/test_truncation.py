import numpy as np
import pytest

import verify
from verify.checks.waves import Derivative, Waves, WaveValues
from verify.limit.crowds.adjacency import Adjacency
from verify.limit.crowds.blocks import JoinedStates
from verify.limit.crowds.known_errors import PARTS, in_tents
from verify.limit.crowds.truncation import lesser_errors
from verify.measures.arrays import lattice
from verify.measures.domain import Box, Space
from verify.models.summation.density_sums import rough_sums


@pytest.mark.parametrize("shape", [(40,), (2000,), (9, 7), (50, 40), (5, 4, 6)])
@pytest.mark.parametrize("ring", [False, True])
def test_slopes_agree_with_a_search_for_neighbours(shape, ring):
    rng, dim = np.random.default_rng(0), len(shape)
    state = verify.GridDensity(rng.random(shape) < 0.6, [0.1, 0.2, 0.3][:dim], first=-3)
    domain = Box((0.0,) * dim, tuple(shape * state.sides), (True, True, False)[:dim]) if ring else Space()
    v, cells = rng.normal(size=state.points.shape), Adjacency(JoinedStates([state]), domain)

    def place(cell):
        return tuple(k % n if ring and axis < 2 else k for axis, (k, n) in enumerate(zip(cell, shape, strict=True)))

    rows = {place(cell): row for row, cell in enumerate(state.cells)}
    expected = np.zeros((dim, *v.shape))
    for row, cell in enumerate(state.cells):
        for axis, step in enumerate(np.eye(dim, dtype=int)):
            near = [(sign, rows[key]) for sign in (1, -1) if (key := place(cell + sign * step)) in rows]
            slopes = [sign * (v[other] - v[row]) / state.sides[axis] for sign, other in near]
            expected[axis, row] = np.mean(slopes, axis=0) if slopes else 0
    np.testing.assert_allclose([cells.slope(v, axis) for axis in range(dim)], expected, atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_derivative_is_paired_as_differences_would_be(order):
    waves, x, step = Waves(np.array([[2.0]]), np.array([0.1])), np.array([[0.3]]), 1e-3
    values = [waves.pairings(x + step * (k - order / 2), np.ones(1), [])[0] for k in range(order + 1)]
    paired = waves.pairings(x, np.ones(1), [], [Derivative(order, lambda unit: np.ones(1))])[1]
    np.testing.assert_allclose(paired, np.diff(values, order, axis=0)[0] / step**order, rtol=1e-4)


@pytest.mark.parametrize("shape", [(30,), (8, 7), (4, 3, 5)])
@pytest.mark.parametrize("neighborhood", [verify.Ball(0.47, 1), None])
def test_the_rough_sums_are_those_of_atoms_at_the_centres_and_at_the_corners(shape, neighborhood):
    dim = len(shape)
    state = verify.GridDensity(np.random.default_rng(3).random(shape), [0.1, 0.2, 0.3][:dim], first=-3)
    model = verify.Model(agents=1, kernels=[verify.Repulsion(0.1, 0.23)], neighborhood=neighborhood)
    corners = (state.points[:, None] + lattice([[-0.5, 0.5]] * dim) * state.sides).reshape(-1, dim)
    expected = [np.repeat(state.weights, 2**dim) @ model.pull(x, corners - x) / 2**dim for x in state.points]
    at_centres = [state.weights @ model.pull(x, state.points - x) for x in state.points]
    np.testing.assert_allclose(rough_sums(model.interaction, state), [at_centres, expected], atol=1e-12)


@pytest.mark.parametrize("dim", [1, 2])
def test_each_known_error_vanishes_at_its_order(dim):
    drift = ["0.5 + 0.2*sin(3*x)", "0.3*x - 0.6"][:dim]
    model = verify.Model(
        agents=1, desired_velocity=drift, kernels=[verify.Attraction(1)], neighborhood=verify.Ball(0.4, 1)
    )
    waves = Waves(np.array([[1.0, 0.5][:dim]]), np.zeros(dim))

    def sizes(h):
        state = verify.Bump([0.1] * dim, 0.3).on_grid(h)
        v = model.velocity(state, state.points)
        block = JoinedStates([state])
        values = WaveValues(waves, block.points, block.cuts)
        (found,) = lesser_errors(model, block, v, v - model.desired(state, state.points), h / 2, values)
        return [np.abs(one).max(axis=(1, 2)) for one in (found.first_order, found.limiting, found.second_order)]

    for coarse, fine, order in zip(sizes(0.02), sizes(0.005), (1, 1, 2), strict=True):
        assert coarse.max() > 1e-5 and (fine <= coarse / 4 ** (order - 0.25) + 1e-12).all()


def test_tents_weigh_the_growth_of_a_total():
    times, fine, width = np.linspace(0, 2, 400), np.linspace(0, 2, 120_001), 2 / PARTS
    tents = np.maximum(1 - np.abs(fine / width - np.arange(2, PARTS)[:, None]), 0)
    expected = tents @ (3 * np.cos(3 * fine)) * fine[1]
    np.testing.assert_allclose(in_tents(times, 5 + np.sin(3 * times), 2), expected, atol=1e-8)

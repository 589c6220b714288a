"""Averages and point values, each against its closed form."""

import numpy as np
import pytest
from scipy.special import erf

import verify
from verify.checks.smoothness import steps_between_cells, unresolved
from verify.measures import arrays
from verify.measures.domain import Box, Space
from verify.measures.intervals import Intervals
from verify.measures.sampling import formulas
from verify.measures.sampling.formulas import by_differences
from verify.measures.sampling.of_densities import density_on, samples_of
from verify.measures.sampling.samples import KINDS, Samples
from verify.measures.sampling.transfer import transferred


def wave(counts, kind, periodic):
    """The product of sin(2 pi x + 1) over the axes of [0, 1] x [0, 2] x ..., and its exact samples."""
    box = Box.between([0] * len(counts), 1 + np.arange(len(counts)), periodic)
    like, values = Samples(np.zeros([n + (kind == "nodes" and not periodic) for n in counts]), box, kind), 1.0
    for axis, side in enumerate(like.sides):
        line = np.sin(2 * np.pi * like.positions(axis) + 1) * (np.sinc(side) if kind == "averages" else 1)
        values = np.multiply.outer(values, line)
    return (lambda x: np.sin(2 * np.pi * x + 1).prod(axis=1)), like.holding(values)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("counts", [(7,), (5000,), (9, 14), (70, 90), (12, 20, 30)])
def test_a_function_gives_its_own_kind_of_values(counts, kind):
    function, exact = wave(counts, kind, False)
    values, uncertainties = formulas.function_on(function, exact)
    assert np.abs(values - exact.values).max() < 1e-13 + uncertainties.max() and uncertainties.max() < 1e-8


def test_differences_and_quadrature_agree_around_a_jump(monkeypatch):
    like = Samples(np.zeros((80, 80)), Box.between([0, 0], [1, 1]), "averages")

    def function(x):
        return np.exp(-30 * (x[:, 1] - 0.4) ** 2) * (x[:, 0] < 0.3337)

    edges = np.linspace(0, 1, 81)
    exact = 6400 * np.outer(
        np.diff(edges.clip(0, 0.3337)), np.diff(erf(30**0.5 * (edges - 0.4))) * (np.pi / 120) ** 0.5
    )
    fast, uncertainties = formulas.function_on(function, like.holding(exact + 1e-3))
    monkeypatch.setattr(formulas, "_MANY_CELLS", 10**9)
    slow, _ = formulas.function_on(function, like.holding(exact + 1e-3))
    smooth = np.arange(80) != 26
    assert max(np.abs(one - exact)[smooth].max() for one in (fast, slow)) < 1e-8
    assert np.abs(fast - exact).sum() < 2 * uncertainties.sum() < 2


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("fine", "coarse"), [((96,), (48,)), ((91,), (60,)), ((5003,), (3001,)), ((70, 150), (50, 90))]
)
def test_levels_need_not_nest(fine, coarse, kind, periodic):
    source, target = wave(fine, kind, periodic)[1], wave(coarse, kind, periodic)[1]
    assert np.abs(transferred(source, target) - target.values).max() < (3e-14 if fine[0] > 1000 else 2e-10)


@pytest.mark.parametrize("kind", ["centres", "nodes"])
def test_averages_give_point_values(kind):
    target = wave((40,), kind, True)[1]
    assert np.abs(transferred(wave((64,), "averages", True)[1], target) - target.values).max() < 1e-9


def test_nodes_get_trapezoid_weights():
    values = np.add.outer(np.linspace(0, 2, 5), np.ones(3))
    assert Samples(values, Box.between([0, 0], [2, 3], [False, True]), "nodes").total == pytest.approx(12)


def test_the_laps_of_a_density_add_up_on_a_ring():
    edges, ring = np.linspace(0.5, 2.5, 201), Box.between(0, 1, True)
    density = Intervals(edges[:-1], edges[1:], np.full(200, 1 / 200))
    for kind in KINDS:
        assert density_on(density, Samples(np.zeros(8), ring, kind)) == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_the_vanishing_edge_of_a_bump_raises_no_warning():
    edges = np.linspace(0, 1, 5)
    density = Intervals(edges[:-1], edges[1:], np.array([1e-320, 1e-315, 0.5, 0.5]))
    assert density_on(density, Samples(np.zeros(4), Box.between(0, 1, False), "averages")) == pytest.approx(
        [0, 0, 2, 2]
    )


def test_a_state_is_laid_out_wide_enough_for_the_truth():
    state, truth = (
        verify.GridDensity([[1.0]], 0.5),
        verify.GridDensity(np.ones((2, 2)) / 4, 0.25, origin=[1.875, -0.125]),
    )
    like = samples_of(state, Space(), truth)
    assert np.abs(like.values - density_on(truth, like)).sum() * like.volumes == pytest.approx(2)


@pytest.mark.parametrize(
    ("shape", "kind", "periodic", "words"),
    [
        ((9,), "averages", False, 'samples = "nodes"'),
        ((8,), "nodes", False, 'samples = "averages"'),
        ((9,), "nodes", True, "leave out the last node"),
        ((12,), "averages", False, "ghost"),
        ((8, 8), "averages", False, "1 axes"),
    ],
)
def test_a_wrong_shape_names_its_likely_cause(shape, kind, periodic, words):
    with pytest.raises(ValueError, match=words):
        Samples.of_array(np.zeros(shape), Box.between(0, 1, periodic), kind, 8)


@pytest.mark.parametrize("shape", [(40_000,), (210, 190), (41, 37, 33)])
def test_differences_in_slabs_are_those_of_the_whole_array(shape, monkeypatch):
    values = np.random.default_rng(0).random(shape)
    grid = Samples(
        values, Box.between([0] * len(shape), [1] * len(shape), [True, False, False][: len(shape)]), "centres"
    )

    def differences():
        return [*by_differences(values), unresolved(grid), steps_between_cells(grid)]

    in_slabs = differences()
    monkeypatch.setattr(arrays, "_VALUES_IN_CACHE", values.size)
    assert all(len(list(arrays.slabs(shape, axis))) == 1 for axis in range(len(shape)))
    np.testing.assert_array_equal(in_slabs, differences())

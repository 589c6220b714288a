"""A density of the package, on the grid of a solver's state."""

import math

import numpy as np

from verify.measures.arrays import Floats
from verify.measures.cells import GridDensity
from verify.measures.domain import Box, Domain
from verify.measures.intervals import Intervals
from verify.measures.sampling.samples import Samples
from verify.measures.sampling.transfer import DEGREE, means_along, spans, transferred
from verify.measures.sums import Measure, parts_of
from verify.measures.tiles import cell_range
from verify.runtime.limits import require_within

# Intervals below this share of the mean width count as atoms, and more mass than this in them is no density.
_ATOMIC = 1e-9
# Two edges within this share of a cell are the same, as printed coordinates are rounded.
_SHARED = 1e-3


class NoDensity(ValueError):
    """The error that an L^p norm is asked of atoms, which have no density."""

    def __init__(self, whose: str) -> None:
        super().__init__(f"an L norm compares densities, but {whose} atoms, which have none; use W1 or W2")


def samples_of(state: Measure, domain: Domain, beside: Measure | None) -> Samples:
    """The state's values on enough of its own grid to cover `beside` too; without that, to cover the whole domain."""
    if not isinstance(state, GridDensity):
        raise NoDensity("the state holds")
    if state.samples is not None:
        return state.samples
    sides, rings = state.sides, np.array(domain.periodic if isinstance(domain, Box) else [False] * state.dim)
    if (rings & (domain.counts(sides) == 0)).any():
        raise ValueError("for an L norm, its cells must divide the period")
    covered = [domain.low, domain.high] if beside is None and isinstance(domain, Box) else _corners(beside or state)
    corners = np.array([*cell_range(state.points), *covered])
    first, last = (np.floor((end - state.origin) / sides + 0.5) for end in cell_range(corners))
    if isinstance(domain, Box):
        start, shape = domain.window(state)
        first = np.where(rings, start, np.maximum(first, start))
        last = np.where(rings, start + shape - 1, np.minimum(last, start + shape - 1))
    low, high = state.origin + (first - 0.5) * sides, state.origin + (last + 0.5) * sides
    return Samples.of_density(state, Box(tuple(low.tolist()), tuple(high.tolist()), tuple(rings.tolist())))


def _corners(measure: Measure) -> Floats:
    if isinstance(measure, Intervals):
        return np.array([measure.left[:1], measure.right[-1:]])
    half = measure.sides / 2 if isinstance(measure, GridDensity) else 0.0
    return np.array([np.subtract(cell_range(measure.points)[0], half), np.add(cell_range(measure.points)[1], half)])


def density_on(measure: Measure, like: Samples) -> Floats:
    """The measure's density as values of the kind and on the grid of `like`. All its periodic images add up."""
    if isinstance(measure, GridDensity) and measure.samples is not None and like.kind != "averages":
        return transferred(measure.samples, like)
    total = np.zeros(like.values.shape)
    for part in parts_of(measure):
        if not isinstance(part, GridDensity | Intervals):
            raise NoDensity("the solution holds")
        laps = [_laps(like, axis, *ends) for axis, ends in enumerate(_corners(part).T)]
        total += (
            _of_intervals(part, laps[0]) if isinstance(part, Intervals) else _of_cells(part, laps, like.box.periodic)
        )
    return like.masked(total)


def _laps(like: Samples, axis: int, low: float, high: float) -> list[Floats]:
    """The spans of the values of `like` along an axis, shifted to each period that meets [low, high]."""
    ends, period = spans(like, axis), like.box.lengths[axis]
    if not like.box.periodic[axis]:
        return [ends]
    spare = 4 * like.sides[axis]
    first, last = (math.floor((x - like.box.low[axis]) / period) for x in (low - spare, high + spare))
    return [ends + lap * period for lap in range(first, last + 1)]


def _of_intervals(density: Intervals, laps: list[Floats]) -> Floats:
    """The means of a 1D density over the spans in `laps`, added up over the periods.

    They come from a monotone cubic of the distribution function, since steps would leave ripples of first order.
    """
    from scipy.interpolate import PchipInterpolator

    width = density.right[-1] - density.left[0]
    if density.weights[density.right - density.left <= _ATOMIC * width / len(density.weights)].sum() > _ATOMIC:
        raise NoDensity("the solution gathers into")
    below = np.cumsum(density.weights)
    knots, first = np.unique(np.r_[density.left, density.right], return_index=True)
    # A harmonic mean of vanishing slopes overflows on its way to 0.
    with np.errstate(over="ignore"):
        below_each = PchipInterpolator(knots, np.r_[below - density.weights, below][first])
    ends = np.array(laps)
    return (np.diff(below_each(ends.clip(knots[0], knots[-1])), axis=1) / np.diff(ends, axis=1)).sum(axis=(0, 1))


def _of_cells(density: GridDensity, laps: list[list[Floats]], rings: tuple[bool, ...]) -> Floats:
    first, last = cell_range(density.cells)
    require_within("cells", math.prod((last - first + 1).tolist()), "the number of cells to compare")
    values = np.zeros(last - first + 1)
    values[tuple((density.cells - first).T)] = density.weights / density.sides.prod()
    for axis, (side, edge) in enumerate(
        zip(density.sides, density.origin + (first - 0.5) * density.sides, strict=True)
    ):
        places = [(ends - edge) / side for ends in laps[axis]]
        if rings[axis]:
            values = np.sum([means_along(values, axis, ends, "zeros") for ends in places], axis=0)
        else:
            values = _means_up_to_the_ends(values, axis, places[0])
    return values


def _means_up_to_the_ends(values: Floats, axis: int, ends: Floats) -> Floats:
    """The means of cell values over the spans `ends` along an axis, with zeros beyond the array.

    An end of the array that both grids share may be a boundary, across which interpolation would ring.
    """
    margins = [0 if (np.abs(ends - end) < _SHARED).any() else DEGREE + 1 for end in (0, values.shape[axis])]
    values = np.pad(values, [margins if k == axis else (0, 0) for k in range(values.ndim)])
    inside = (ends + margins[0]).clip(0, values.shape[axis])
    shares = (inside[1] - inside[0]) / (ends[1] - ends[0])
    met = shares > _SHARED
    means = np.zeros((len(met), *np.delete(values.shape, axis)))
    if met.any():
        means[met] = np.moveaxis(means_along(values, axis, inside[:, met], "unknown"), axis, 0)
    return np.moveaxis((means.T * shares).T, 0, axis)

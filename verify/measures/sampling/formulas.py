"""A function's values, exact averages or gradient, where a state has its values."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss

from verify.measures.arrays import EPS, Floats, lattice, slabs
from verify.measures.quadrature import box_means
from verify.measures.sampling.axes import mean_power
from verify.measures.sampling.elements import element_means
from verify.measures.sampling.samples import Sampled, Samples
from verify.measures.sampling.scattered import Scattered

Function = Callable[[Floats], Floats]  # (n, d) -> (n,)

# Averages are computed to this share of the error that is measured against them.
_SHARE = 1e-6
_GAUSS_POINTS = {1: (3, 5, 8), 2: (2, 3, 4, 6), 3: (2, 3, 4)}
_VALUES_AT_ONCE = 200_000
_MANY_CELLS = 4096
# A cell's average, from the even differences of the values at the centres.
_CORRECTIONS = (1 / 24, -17 / 5760, 367 / 967680)
STEPS_TO_A_CELL = (16, 128, 1024)
# Twelve times the weights of a slope from five values: at the first, at the middle and at the last of them.
_SLOPES = np.array([[-25, 48, -36, 16, -3], [1, -8, 0, 8, -1], [3, -16, 36, -48, 25]])


def function_on(function: Function, like: Sampled) -> tuple[Floats, Floats]:
    """What `like` would hold if it were exact, and how far off each of these numbers may be.

    The function is not evaluated outside the mask.
    """
    if isinstance(like, Scattered):
        return _on_scattered(function, like)
    inside = slice(None) if like.inside is None else like.inside.ravel()
    centres = lattice([like.positions(axis) for axis in range(like.dim)])[inside]
    found = _evaluated(function, centres)
    values, uncertainties = np.zeros(like.size, found.dtype), np.zeros(like.size)
    if like.kind == "averages":
        found, uncertainties[inside] = _averages(function, like, centres, found, inside)
    values[inside] = found
    return values.reshape(like.values.shape), uncertainties.reshape(like.values.shape)


def _evaluated(function: Function, points: Floats) -> Floats:
    parts = np.split(points, range(_VALUES_AT_ONCE, len(points), _VALUES_AT_ONCE))
    values = np.concatenate([np.asarray(function(part)).reshape(len(part)) for part in parts])
    return values.astype(complex if np.iscomplexobj(values) else float, copy=False)


def _tolerance(values: Floats, own: Floats) -> float:
    return _SHARE * float(np.abs(values - own).mean())


def _averages(
    function: Function, like: Samples, centres: Floats, values: Floats, inside: np.ndarray | slice
) -> tuple[Floats, Floats]:
    """The means of f x^m over the cells inside, divided by those of x^m. `values` are those of f at the centres."""
    m, own = like.box.radial_power, like.values.ravel()[inside]
    sides = np.broadcast_to(like.sides, centres.shape)
    if like.coordinates:
        sides = lattice([np.diff(like.edges(axis)) for axis in range(like.dim)])[inside]
    weighted = (lambda x: function(x) * x[:, 0] ** m) if m else function
    rounding, uncertainties = 4 * EPS * float(np.abs(values).max()), np.full(len(values), np.inf)
    if like.is_even and values.size > _MANY_CELLS and min(like.values.shape) > 4 * len(_CORRECTIONS):
        values, uncertainties = map(np.ravel, by_differences(values.reshape(like.values.shape)))

    def factors(cells: np.ndarray) -> Floats:
        return mean_power(centres[cells, 0] - sides[cells, 0] / 2, centres[cells, 0] + sides[cells, 0] / 2, m)

    def unsure() -> np.ndarray:
        return uncertainties > max(rounding, _tolerance(values, own))

    for count in _GAUSS_POINTS[like.dim]:
        if not (left := unsure()).any():
            break
        means, errors = _by_two_rules(weighted, centres[left], sides[left], count, values.dtype)
        values[left], uncertainties[left] = means / factors(left), errors / factors(left)
    # What is still far off holds a jump or a kink.
    if (left := unsure() & (uncertainties > 1e7 * rounding)).any():
        # A complex number is two channels.
        means, errors = box_means(
            lambda x: weighted(x).astype(values.dtype)[:, None].view(float),
            centres[left] - sides[left] / 2,
            sides[left],
            1e-11,
        )
        means, errors = means.view(values.dtype)[:, 0] / factors(left), errors / factors(left)
        better = errors < uncertainties[left]
        values[left] = np.where(better, means, values[left])
        uncertainties[left] = np.where(better, errors, uncertainties[left])
    return values, uncertainties


def _on_scattered(function: Function, like: Scattered) -> tuple[Floats, Floats]:
    """Averages come from ever longer Gauss rules, and are as uncertain as the last two differ."""
    values = _evaluated(function, like.points)
    if like.corners is None:
        return values, np.zeros(like.size)
    rounding, uncertainties = 64 * EPS * float(np.abs(values).max()), np.full(like.size, np.inf)
    for index, count in enumerate((2, 3, 4, 6)):
        # Two rules differ by the error of the shorter, which is far more than that of the longer.
        left = uncertainties > max(rounding, _SHARE**-0.5 * _tolerance(values, like.values))
        if left.any():
            means = element_means(function, like.corners[left], count, like.box.radial_power)
            values[left], uncertainties[left] = means, np.abs(means - values[left]) if index else np.inf
    return values, uncertainties


def gradient_on(function: Function, like: Scattered) -> tuple[Floats, Floats]:
    """The gradient at the points by differences of order 4, and how far off it may be.

    The steps are small shares of each point's own cell, so that they reach across no corner or slit of the domain. Of
    three steps, the two that agree best are taken.
    """
    cells, gradient, uncertainties = like.shares, [], []
    for axis, length in enumerate(like.box.lengths):
        long, middle, short = (_slope(function, like, axis, length * cells / share) for share in STEPS_TO_A_CELL)
        first, second = np.abs(long - middle), np.abs(middle - short)
        gradient.append(np.where(first <= second, middle, short))
        uncertainties.append(np.minimum(first, second))
    return np.transpose(gradient), np.transpose(uncertainties)


def _slope(function: Function, like: Scattered, axis: int, steps: Floats) -> Floats:
    """Near an end of the box, the five values lie on its inner side."""
    x, moved = like.points[:, axis], like.points.copy()
    # A step that is a power of 2 is added without rounding.
    steps = 2 ** np.floor(np.log2(steps))
    stencil = 1 - (x - 2 * steps < like.box.low[axis]) + (x + 2 * steps > like.box.high[axis])
    total = np.zeros(like.size)
    for k in range(5):
        moved[:, axis] = x + (k - 2 * stencil) * steps
        total = total + _SLOPES[stencil, k] * function(moved)
    return total / (12 * steps)


def by_differences(values: Floats) -> tuple[Floats, Floats]:
    """One evaluation a cell suffices where the function is smooth. The last term is the uncertainty."""
    reach, values, uncertainties = len(_CORRECTIONS), values.copy(), np.zeros(values.shape)
    for axis in range(values.ndim):
        for slab in slabs(values.shape, axis):
            line, uncertainty = (np.moveaxis(one[slab], axis, 0) for one in (values, uncertainties))
            difference = line
            for k, factor in enumerate(_CORRECTIONS, 1):
                difference = np.diff(difference, 2, axis=0)
                line[k:-k] += factor * difference
            # Near a jump the last difference passes through zero, and is far less than the error.
            rough = np.abs(difference)
            uncertainty[reach + 1 : -reach - 1] += _CORRECTIONS[-1] * (rough[:-2] + rough[1:-1] + rough[2:])
            uncertainty[: reach + 1] = uncertainty[-reach - 1 :] = np.inf
    return values, uncertainties


@cache
def _rules(count: int, dim: int) -> tuple[Floats, Floats]:
    """Gauss's rule, and its difference to Lobatto's of the same degree, which notices a jump near a face."""
    polynomial = Legendre.basis(count)
    nodes = np.r_[-1, polynomial.deriv().roots(), 1]
    lobatto = np.clip(nodes, -1 + 1e-12, 1 - 1e-12), 2 / (count * (count + 1) * polynomial(nodes) ** 2)
    points = [lattice([x / 2] * dim) for x, _ in (leggauss(count), lobatto)]
    first, second = (lattice([w / 2] * dim).prod(axis=1) for _, w in (leggauss(count), lobatto))
    return np.concatenate(points), np.array([np.r_[first, 0 * second], np.r_[first, -second]])


def _by_two_rules(
    function: Function, centres: Floats, sides: Floats, count: int, dtype: np.dtype
) -> tuple[Floats, Floats]:
    dim = centres.shape[1]
    nodes, weights = _rules(count, dim)
    found, chunk = np.empty((2, len(centres)), dtype), max(1, _VALUES_AT_ONCE // len(nodes))
    for start in range(0, len(centres), chunk):
        cells = slice(start, start + chunk)
        # Axis by axis, as NumPy is slow along a short last axis.
        points = np.multiply(nodes.T[:, :, None], sides[cells].T[:, None], order="C")
        points += np.ascontiguousarray(centres[cells].T)[:, None]
        found[:, cells] = weights @ function(points.reshape(dim, -1).T).reshape(len(nodes), -1)
    return found[0], np.abs(found[1])

"""From many weighted samples of a density to its cells."""

import math

import numpy as np

from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled
from verify.runtime.limits import require_within

# The samples are spread with the variance 1/4, in cells, and a piecewise-constant density adds 1/12 when it is
# read. Taking all but 1/12 back leaves the least error in W1.
_SHARPENING = 1 / 8


def gridded(positions: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """The occupied cells and their masses, from weighted points.

    `positions` is (d, count), in cells from the centre of cell 0.
    """
    least, greatest = _ends(positions, weights)
    low = np.floor(least).astype(np.int64) - 2
    shape = (np.ceil(greatest).astype(np.int64) + 3 - low).tolist()
    require_within("cells", math.prod(shape), "the number of cells in the reference's bounding box")
    masses = np.zeros(shape)
    _spread(positions, weights, low, masses.reshape(*shape[:2], -1))
    masses = _sharpened(masses)
    return np.ascontiguousarray(np.argwhere(masses > 0) + low), masses[masses > 0]


@compiled()
def _ends(positions: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The corners of the box around the points that have weight. A NaN among them stays."""
    least, greatest = np.empty(len(positions)), np.empty(len(positions))
    for axis in range(len(positions)):
        low, high = np.inf, -np.inf
        for n in range(len(weights)):
            x = positions[axis, n]
            if weights[n] > 0 and not low <= x <= high:
                low, high = np.minimum(low, x), np.maximum(high, x)
        least[axis], greatest[axis] = low, high
    return least, greatest


@compiled(forceinline=True)
def _shares(position: float, low: int) -> tuple[np.uint64, tuple[float, float, float]]:
    """The first of the three cells near a position, counted from `low`, and the share of each."""
    nearest = np.floor(position + 0.5)
    u = position - nearest
    return np.uint64(int(nearest) - low - 1), ((0.5 - u) ** 2 / 2, 0.75 - u * u, (0.5 + u) ** 2 / 2)


@compiled()
def _spread(positions: Floats, weights: Floats, low: Ints, masses: Floats) -> None:
    """Add the weights at `positions` to `masses`, spread by the quadratic B-spline.

    The linear one would leave a moire pattern of first order in the spacing.
    """
    for n in range(len(weights)):
        if weights[n] == 0:
            continue
        (i, along), (j, across) = _shares(positions[0, n], low[0]), _shares(positions[1, n], low[1])
        k, up = _shares(positions[-1, n], low[-1])
        for a in range(3):
            for b in range(3):
                row, column, share = i + np.uint64(a), j + np.uint64(b), weights[n] * along[a] * across[b]
                if len(positions) == 2:
                    masses[row, column, 0] += share
                else:
                    for c in range(3):
                        masses[row, column, k + np.uint64(c)] += share * up[c]


def _sharpened(masses: Floats) -> Floats:
    """A step of diffusion backwards, in which no cell gives more than it has."""
    sharp, most = masses.copy(), masses / (2 * masses.ndim)
    for axis in range(masses.ndim):
        own, room, result = (np.moveaxis(array, axis, 0) for array in (masses, most, sharp))
        uphill = (_SHARPENING * (own[1:] - own[:-1])).clip(-room[1:], room[:-1])
        result[1:] += uphill
        result[:-1] -= uphill
    return sharp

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


def _ends(positions: Floats, weights: Floats) -> tuple[Floats, Floats]:
    held = weights > 0
    return positions.min(axis=1, where=held, initial=np.inf), positions.max(axis=1, where=held, initial=-np.inf)


@compiled()
def _spread(positions: Floats, weights: Floats, low: Ints, masses: Floats) -> None:
    """Add the weights at `positions` to `masses`, spread by the quadratic B-spline.

    The linear one would leave a moire pattern of first order in the spacing.
    """
    dim = len(positions)
    first, shares = np.zeros(3, np.int64), np.ones((3, 3))
    for n in range(len(weights)):
        if weights[n] == 0:
            continue
        for axis in range(dim):
            nearest = np.floor(positions[axis, n] + 0.5)
            u, first[axis] = positions[axis, n] - nearest, int(nearest) - low[axis] - 1
            shares[axis, 0], shares[axis, 1], shares[axis, 2] = (0.5 - u) ** 2 / 2, 0.75 - u * u, (0.5 + u) ** 2 / 2
        for a in range(3):
            for b in range(3):
                share = weights[n] * shares[0, a] * shares[1, b]
                for c in range(3 if dim == 3 else 1):
                    masses[first[0] + a, first[1] + b, first[2] + c] += share * shares[2, c]


def _sharpened(masses: Floats) -> Floats:
    """A step of diffusion backwards, in which no cell gives more than it has."""
    sharp, most = masses.copy(), masses / (2 * masses.ndim)
    for axis in range(masses.ndim):
        own, room, result = (np.moveaxis(array, axis, 0) for array in (masses, most, sharp))
        uphill = (_SHARPENING * (own[1:] - own[:-1])).clip(-room[1:], room[:-1])
        result[1:] += uphill
        result[:-1] -= uphill
    return sharp

"""Masses from one grid to another, to high order and without negative ones."""

import numpy as np

from verify.measures.arrays import Floats, lattice
from verify.measures.cells import GridDensity
from verify.measures.densities import Corners

# A mass below this is round-off, since it is a difference of cumulative sums.
_ROUNDING = 1e-15


def regridded(masses: Floats, box: Corners, sides: Floats, origin: Floats, degree: int) -> GridDensity:
    """Masses that fill the box, as a density on cells centred on origin + i sides, by splines of cumulative sums."""
    from scipy.interpolate import make_interp_spline

    cells = []
    for axis, (low, high, side, centre) in enumerate(zip(*box, sides, origin, strict=True)):
        edges = np.arange(np.floor((low - centre) / side + 0.5 + 1e-6), np.ceil((high - centre) / side + 1.5 - 1e-6))
        below = _cumulative(np.moveaxis(masses, axis, 0))
        spline = make_interp_spline(np.linspace(low, high, len(below)), below, degree, check_finite=False)
        masses = np.moveaxis(np.diff(spline((centre + side * (edges - 0.5)).clip(low, high)), axis=0), 0, axis)
        cells.append(edges[:-1].astype(np.int64))
    weights = not_negative(masses).ravel()
    held = weights > _ROUNDING
    return GridDensity.from_cells(lattice(cells)[held], weights[held], sides, origin).normalised()


def not_negative(masses: Floats) -> Floats:
    """The masses with each undershoot filled from its neighbours.

    Cutting it off would add mass, and so change all the rest.
    """
    below = _cumulative(masses)
    rising = (np.maximum.accumulate(below) + np.minimum.accumulate(below[::-1])[::-1]) / 2
    lines = np.diff(rising.clip(0, np.maximum(below[-1], 0)), axis=0)
    if masses.ndim == 1:
        return lines
    return lines * not_negative(below[-1]) / np.maximum(lines.sum(axis=0), 1e-300)


def _cumulative(masses: Floats) -> Floats:
    return np.concatenate([0 * masses[:1], np.cumsum(masses, axis=0)])

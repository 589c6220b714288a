"""Periodic axes. `periods` has one number per axis, which is infinite on an open one."""

from typing import Any

import numpy as np

from verify.measures.arrays import EPS, Floats
from verify.measures.tiles import cell_range


def as_periods(period: Any, dim: int) -> Floats:
    """The period of each axis, from one number for all or one for each. None, for an open axis, becomes infinity."""
    if period is None:
        return np.array([np.inf] * dim)
    given = np.array(period, object)
    each = [np.inf if length is None else length for length in given.ravel().tolist()]
    if given.ndim and given.shape != (dim,):
        raise ValueError(f"period must have one number per axis ({dim}), not {period!r}")
    if not all(isinstance(x, int | float | np.integer | np.floating) and x is not True and x > 0 for x in each):
        raise ValueError(f"period must be a positive length, or None for an open axis, not {period!r}")
    return np.full(dim, each, float)


def wrapped(points: Floats, periods: Floats | float) -> Floats:
    """The periodic images of the points in [-period / 2, period / 2), computed without round-off."""
    if np.isinf(periods).all():
        return points
    rest = np.fmod(points, periods)
    return rest - np.where(rest >= periods / 2, periods, np.where(rest < -periods / 2, -periods, 0.0))


def separation(points: Floats, others: Floats, periods: Floats) -> Floats:
    """The shortest vectors from `others` to `points`, both wrapped. Short ones across the seam keep their digits."""
    direct = points - others
    if np.isinf(periods).all():
        return direct
    seam = np.copysign(periods / 2, direct)
    return np.where(np.abs(direct) > periods / 2, (points - seam) - (others + seam), direct)


def relevant(periods: Floats, points: Floats, width: Floats | float = 0.0) -> Floats:
    """The periods, made infinite on each axis where the points, each `width` wide, lie within half a period.

    Such an axis is as good as open.
    """
    if np.isinf(periods).all():
        return periods
    low, high = cell_range(points)
    return np.where(high - low + width < 0.499 * periods, np.inf, periods)


def tree_error(periods: Floats) -> float:
    """What rounding may add to a distance that `tree_on` finds, or take from it, beside its relative error."""
    return 4 * EPS * float(periods[periods < np.inf].sum())


def tree_on(points: Floats, periods: Floats) -> Any:
    """A tree that finds nearest images."""
    from scipy.spatial import KDTree  # The line has no need of it.

    if np.isinf(periods).all():
        return KDTree(points, balanced_tree=False)
    box = np.where(np.isinf(periods), 0.0, periods)
    points = wrapped(points, periods)
    points = np.where(points < 0, points + box, points)
    return KDTree(np.where(points == periods, 0.0, points), balanced_tree=False, boxsize=box)

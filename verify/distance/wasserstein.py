"""W1 and W2 between two measures, with bounds that enclose them.

Each method is imported where it is chosen, so that small inputs wait for neither numba nor SciPy.
"""

import warnings
from typing import Any

import numpy as np

from verify.distance.between_atoms import all_pairs
from verify.distance.between_atoms.nearest import by_nearest_atom, near_unit_size
from verify.distance.bounds import ROUGH, UNKNOWN, Distance, Goal, intersect, rescale
from verify.distance.circle import w1_on_ring
from verify.distance.line import w1_on_line
from verify.distance.rearrangement import w2_on_line, w2_on_ring
from verify.distance.wrapping import as_periods
from verify.measures.arrays import Floats, number
from verify.measures.atoms import Atoms, joined
from verify.measures.sums import Measure, parts_of

__all__ = ["Distance", "enclose", "enclose_w2", "upper_bound", "w1", "w2"]


def w1(mu: Measure, nu: Measure, rtol: float = 1e-2, period: Any = None) -> Distance:
    """W1 between the normalised measures: `.lower` <= W1 <= `.upper`, with upper - lower <= rtol * upper.

    If the budget of work or the precision of floats runs out first, the bounds are wider, with a warning.
    In 1D the result is exact, and the bounds equal `.value`.
    `period` is one length for all axes or one for each, with None for an open axis.
    For signed densities it is the Kantorovich-Rubinstein norm of the difference.
    """
    rtol = _checked(mu, nu, rtol)
    return _warned("w1", enclose(mu, nu, rtol, period=period), rtol)


def w2(mu: Measure, nu: Measure, rtol: float = 1e-2, period: Any = None) -> Distance:
    """Bounds on W2 between the normalised measures, with upper - lower <= rtol * upper.

    In 2D and 3D both measures must be atoms.
    """
    rtol = _checked(mu, nu, rtol)
    return _warned("w2", enclose_w2(mu, nu, rtol, period=period), rtol)


def enclose(mu: Measure, nu: Measure, rtol: float, enough: float = 0.0, period: Any = None) -> Distance:
    """Bounds on W1 that are `rtol` apart, or that prove upper <= enough, without the checks and the warning of `w1`."""
    periods = as_periods(period, mu.dim)
    if len(periods) == 1:
        return _exactly(w1_on_line(mu, nu) if periods[0] == np.inf else w1_on_ring(mu, nu, float(periods[0])))
    goal, best = Goal(rtol, enough), UNKNOWN
    if isinstance(mu, Atoms) and isinstance(nu, Atoms):
        best = _without_compiling(mu, nu, periods, goal)
        if goal.met_by(best):
            return best
    from verify.distance.approximating import narrow
    from verify.distance.difference import subtract

    return narrow(subtract(mu, nu, periods), periods, goal, best)


def enclose_w2(mu: Measure, nu: Measure, rtol: float, enough: float = 0.0, period: Any = None) -> Distance:
    """Bounds on W2 that are `rtol` apart, or that prove upper <= enough, without the checks and the warning of `w2`."""
    periods = as_periods(period, mu.dim)
    if min(mu.weights.min(), nu.weights.min()) < 0:
        raise ValueError("W2 is not defined for signed masses, since no plan moves negative mass; use W1 or an L norm")
    if mu.dim == 1:
        return _exactly(w2_on_line(mu, nu) if periods[0] == np.inf else w2_on_ring(mu, nu, float(periods[0])))
    from verify.distance.between_atoms.squared import w2_between_atoms

    first, second, periods, unit = near_unit_size(_only_atoms(mu), _only_atoms(nu), periods)
    return rescale(w2_between_atoms(first, second, periods, Goal(rtol, enough).in_units_of(unit)), unit)


def upper_bound(mu: Measure, nu: Measure, period: Any = None) -> float:
    """A quick bound on W1 from above, second order in the spacing for two grids of one smooth density."""
    if mu.dim > 1 and not (isinstance(mu, Atoms) and isinstance(nu, Atoms)):
        from verify.distance.approximating import quickly_above
        from verify.distance.difference import subtract

        periods = as_periods(period, mu.dim)
        return quickly_above(subtract(mu, nu, periods), periods)
    return enclose(mu, nu, ROUGH, period=period).upper


def _without_compiling(mu: Atoms, nu: Atoms, periods: Floats, goal: Goal) -> Distance:
    mu, nu, periods, unit = near_unit_size(mu, nu, periods)
    best = by_nearest_atom(mu, nu, periods, 1)
    if not goal.in_units_of(unit).met_by(best) and len(mu.weights) * len(nu.weights) <= all_pairs.MOST_PAIRS:
        best = intersect(best, all_pairs.by_all_pairs(mu, nu, periods))
    return rescale(best, unit)


def _only_atoms(measure: Measure) -> Atoms:
    groups = [part for part in parts_of(measure) if isinstance(part, Atoms)]
    if len(groups) < len(parts_of(measure)):
        raise ValueError(f"W2 in {measure.dim}D has proved bounds only between atoms, not for a density; use W1")
    return joined(groups)


def _exactly(value: float) -> Distance:
    return Distance(float(value), float(value), float(value))


def _checked(mu: Measure, nu: Measure, rtol: float) -> float:
    for name, measure in (("mu", mu), ("nu", nu)):
        if not isinstance(measure, Measure):
            raise ValueError(f"{name} must be Atoms or a GridDensity, not {type(measure).__name__}")
        negative = any(part.weights.min() < 0 and not part.signed for part in parts_of(measure))
        if not 0 < measure.mass < np.inf or negative or not np.isfinite(measure.points).all():
            raise ValueError(f"{name} must have finite points, no negative mass and a positive, finite total")
    if mu.dim != nu.dim:
        raise ValueError(f"mu is in {mu.dim}D but nu is in {nu.dim}D")
    rtol = number(rtol, "rtol")
    if not 0 < rtol < 1:
        raise ValueError(f"rtol must be above 0 and below 1, not {rtol:g}")
    return rtol


def _warned(name: str, distance: Distance, rtol: float) -> Distance:
    if not Goal(rtol).met_by(distance):
        warnings.warn(
            f"{name} reached the limit of its budget or of floating point before rtol = {rtol:g}; "
            f"the distance lies between {distance.lower:.17g} and {distance.upper:.17g}",
            RuntimeWarning,
            stacklevel=3,
        )
    return distance

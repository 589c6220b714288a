"""W1 of any two measures in 2D and 3D, through ever closer approximations of their difference."""

from collections.abc import Iterator

import numpy as np

from verify.distance.bounds import ROUGH, UNKNOWN, Distance, Goal, intersect, rescale, widen
from verify.distance.clustered import halving
from verify.distance.clustered.halving import refine_until
from verify.distance.clustered.pieces import pieces_of
from verify.distance.clustered.transport import Budget
from verify.distance.difference import Difference, coarser, finer, on_common_grid
from verify.distance.flux.box import box_around
from verify.distance.flux.resolving import by_flux
from verify.measures.arrays import Floats

_FEW_CELLS = 300
# Bounds from a flux seldom reach a smaller relative gap than this. Those from clusters can, if the plan is simple.
_FINEST_FLUX_RTOL = 3e-3


def narrow(exact: Difference, periods: Floats, goal: Goal, best: Distance) -> Distance:
    """Narrow the bounds `best` until they meet the goal, or the budget is spent."""
    if (box := box_around(exact, periods)) is None:
        return _by_clusters(exact, periods, goal, best, Budget(halving.MOST_STEPS))
    if goal.rtol < _FINEST_FLUX_RTOL:
        best = _by_clusters(exact, periods, goal, best, Budget(halving.MOST_STEPS))
        return best if goal.met_by(best) else by_flux(box, goal, best)
    best = by_flux(box, goal, best)
    return best if goal.met_by(best) else _by_clusters(exact, periods, goal, best, Budget(halving.MOST_STEPS // 10))


def _by_clusters(exact: Difference, periods: Floats, goal: Goal, best: Distance, budget: Budget) -> Distance:
    for difference in _approximations(exact):
        margin = difference.margin
        if best.upper == np.inf and not difference.faithful:
            # A rough answer tells which grid is fine enough.
            best = _solve(difference, periods, Goal(max(goal.rtol, ROUGH), goal.enough - margin, margin), budget)
        if not goal.met_by(best) and (difference.faithful or 4 * margin <= goal.gap(best.value)):
            best = intersect(best, _solve(difference, periods, goal.before_widening(margin), budget))
        if goal.met_by(best) or difference.faithful or budget.steps <= 0:
            break
    return best


def quickly_above(exact: Difference, periods: Floats) -> float:
    if not _overlapping(exact):
        return _by_clusters(exact, periods, Goal(ROUGH), UNKNOWN, Budget(halving.MOST_STEPS)).upper
    ladder = coarser(on_common_grid(exact), _FEW_CELLS)
    upper, budget = np.inf, Budget(halving.MOST_STEPS)
    for difference in reversed(ladder):
        avoidable = difference.margin - ladder[0].margin
        if upper == np.inf or avoidable <= ROUGH * upper:
            upper = min(upper, _solve(difference, periods, Goal(ROUGH, atol=ROUGH * difference.margin), budget).upper)
            if avoidable <= ROUGH * upper:
                break
    return upper


def _overlapping(exact: Difference) -> bool:
    """Whether there are densities of both signs, which may cancel when averaged."""
    weights = [density.weights for density in exact.densities]
    return any(w.max() > 0 for w in weights) and any(w.min() < 0 for w in weights)


def _approximations(exact: Difference) -> Iterator[Difference]:
    """Ever closer and costlier versions of the difference, ending with itself."""
    if _overlapping(exact):
        yield from reversed(coarser(on_common_grid(exact), _FEW_CELLS))
        yield from finer(exact)
    yield exact


def _solve(difference: Difference, periods: Floats, goal: Goal, budget: Budget) -> Distance:
    """Bounds on W1 of mu - nu. `goal` is for the approximation, before its margin is added."""
    if not difference.parts:
        return Distance.between(0.0, difference.margin)
    pieces = pieces_of(difference, periods)
    distance = Distance.between(0.0, 0.0)
    if pieces.unit > 0:
        inner = goal.before_widening(pieces.margin).in_units_of(pieces.unit)
        distance = rescale(refine_until(inner, pieces, budget), pieces.unit)
    return widen(distance, difference.margin + pieces.margin)

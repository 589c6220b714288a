"""Solve between coarse clusters, bound W1 from the solution, halve the clusters that carry the gap, repeat.

The numbers here only steer the work. The bounds hold whatever they are.
"""

import numpy as np

from verify.distance.bounds import Distance, Goal, intersect, widen
from verify.distance.clustered.pieces import Imbalance
from verify.distance.clustered.transport import Budget, Transport

MOST_CLUSTERS = 2_000_000
MOST_STEPS = 5_000_000_000
MOST_ROUNDS = 200
# The part of its width cost that a cluster loses by being halved.
_GAIN = 0.4


def refine_until(goal: Goal, pieces: Imbalance, budget: Budget) -> Distance:
    """Bounds on W1 between the pieces, from halving clusters until the goal is met or the budget is spent.

    The gap is taken to be `ratio` times the width cost, so that the lower bound is needed only now and then.
    """
    plan = Transport(pieces.sources, pieces.sinks, pieces.periods)
    best = widen(Distance.between(plan.shift(), plan.cost), plan.rounding)
    # Where the sinks are single atoms, the very first bounds may be enough.
    ratio, next_look = 1.0, 6 * plan.size if plan.width_costs[len(plan.sources) :].any() else 0
    for _ in range(MOST_ROUNDS):
        if _settled(goal, best, plan):
            break
        wanted, expected = _wanted(goal, best, plan), ratio * plan.width_cost
        unsolved = plan.optimise(max(0.8 * (wanted - expected), wanted / 5, expected / 6), budget)
        last = 2 * plan.size > MOST_CLUSTERS or budget.steps <= 0
        look = last or expected <= 1.2 * wanted or plan.size >= next_look
        tolerance = max(min(max(wanted, expected), plan.width_cost), plan.rounding)
        upper = plan.upper(tolerance / 8) if look or plan.cost - plan.width_cost / 4 < goal.enough else plan.cost
        best = _narrowed(best, 0.0, upper, plan)
        if look and not goal.met_by(best):
            lower = plan.lower(tolerance / 2)
            best = _narrowed(best, lower, upper, plan)
            ratio, next_look = max(upper - lower - unsolved, 0.0) / (plan.width_cost or 1.0), 6 * plan.size
        if last or _settled(goal, best, plan):
            break
        _refine(plan, ratio, 0.7 * _wanted(goal, best, plan))
        best = _narrowed(best, 0.0, plan.cost, plan)
    return best


def _narrowed(best: Distance, lower: float, upper: float, plan: Transport) -> Distance:
    return intersect(best, widen(Distance.between(lower, upper), plan.rounding))


def _wanted(goal: Goal, best: Distance, plan: Transport) -> float:
    """The gap between the bounds to aim for. It is never far below round-off, or below what the caller will add."""
    return max(goal.gap(best.upper), -goal.atol / 2, 4 * plan.rounding)


def _settled(goal: Goal, best: Distance, plan: Transport) -> bool:
    return goal.met_by(best) or best.upper - best.lower <= _wanted(goal, best, plan)


def _refine(plan: Transport, ratio: float, target: float) -> None:
    """Halve as few clusters as should bring the gap to `target`, and none well below the mean width cost."""
    for _ in range(2 if ratio * plan.width_cost > 3 * target and plan.size < 4000 else 1):
        if plan.width_cost == 0:
            return
        share = max((1 - target / max(ratio * plan.width_cost, target)) / _GAIN, 0.2)
        threshold = plan.width_cost / (2 * np.count_nonzero(plan.width_costs))
        if share < 1:
            largest = np.sort(plan.width_costs)[::-1]
            enough = np.searchsorted(np.cumsum(largest[:-1]), share * plan.width_cost)
            threshold = max(threshold, largest[enough])
        plan.refine(threshold)

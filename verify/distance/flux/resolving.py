"""Bound W1 on a coarse grid of knots, tell from the gap how fine it has to be, and repeat.

The numbers here only steer the work. The bounds hold whatever they are.
"""

import math
from collections.abc import Iterator

import numpy as np

from verify.distance.bounds import EPS, Distance, Goal, intersect, rescale, widen
from verify.distance.flux.box import MOST_CELLS, BoxedMasses
from verify.distance.flux.certificates import flux_cost, on_joint_grid, spline_means, steepest
from verify.distance.flux.joint_grid import JointAxis, along_each
from verify.distance.flux.multipliers import Search

_FIRST_CELLS, _MOST_GROWTH = 2000, 40
_STEPS, _STIFFENING_STEPS, _STIFFENING = 15, 40, 3000.0


def by_flux(box: BoxedMasses, goal: Goal, best: Distance) -> Distance:
    """Narrow the bounds `best` until they meet the goal, or the grid is as fine as the budget allows."""
    cells, effort = float(_FIRST_CELLS), min(max(math.sqrt(0.01 / goal.rtol), 0.5), 3.0)
    while True:
        for bounds in _bounds(box, box.axes(cells), effort):
            if goal.met_by(best := intersect(best, widen(rescale(bounds, box.unit), box.margin))):
                return best
        if cells >= MOST_CELLS or goal.gap(best.upper) < 2 * box.margin or bounds.upper < 1e-9:
            return best
        # In the end the gap falls like the square of the step, and a little more slowly before.
        finer = ((best.upper - best.lower) / (0.85 * goal.gap(best.upper))) ** (0.6 * len(box.lengths))
        cells *= min(max(finer, 2), _MOST_GROWTH)
        cells = cells if cells < 0.7 * MOST_CELLS else MOST_CELLS


def _bounds(box: BoxedMasses, axes: list[JointAxis], effort: float) -> Iterator[Distance]:
    """Bounds on W1 from one grid: first the upper bound alone, which comes sooner, and then both."""
    masses = box.masses(axes)
    # No sum over masses has more terms than there are intervals, and the potential stays within the diameter.
    rounding = 4 * EPS * (64 + sum(masses.shape))
    loads = along_each([spline_means(axis) for axis in axes], masses)
    search = Search(loads, axes)
    for _ in range(round(effort * _STEPS)):
        search.step()
    fluxes = search.fluxes(along_each([axis.gathering for axis in axes], masses))
    upper = flux_cost(on_joint_grid(fluxes, masses, axes), masses, axes) * (1 + 1e-8) + rounding
    yield Distance.between(0.0, upper)
    for _ in range(steps := round(effort * _STIFFENING_STEPS)):
        search.step(_STIFFENING ** (1 / steps))
    coefficients = search.coefficients.astype(float)
    coefficients -= coefficients.mean()
    lower = np.sum(coefficients * loads) / max(steepest(coefficients, axes), 1.0)
    yield Distance.between(lower * (1 - 1e-8) - rounding, upper)

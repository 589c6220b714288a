"""The residual of the weak form, d/dt <phi, mu> - <v . grad phi, mu>. It needs no reference."""

from collections.abc import Sequence

import numpy as np

from verify.checks.check import Check
from verify.checks.waves import Waves, WaveValues
from verify.measures.arrays import Floats
from verify.schemes.steps import Step

# The constant in O(h/dt + dt) is read off the coarser levels, where it may not have settled.
_UNSETTLED = 1.25


def wave_vectors(dim: int, size: float) -> Floats:
    """The test functions are plane waves along each axis and the diagonal, `size` and four times that long."""
    directions = np.unique(np.r_[np.eye(dim), np.full((1, dim), dim**-0.5)], axis=0)
    return np.r_[directions, directions / 4] * 2 * np.pi / size


def step_residual(step: Step, velocities: tuple[Floats, Floats], waves: Waves) -> float:
    """The largest residual of one step over the test functions, with the trapezoidal rule in time."""
    first, second = step.before, step.after
    points, weights = np.concatenate([first.points, second.points]), np.concatenate([first.weights, second.weights])
    values = WaveValues(waves, points, np.array([0, first.size, len(points)]))
    (before, rate_before), (after, rate_after) = values.pairings(weights, [np.concatenate(velocities)])
    return float(np.abs((after - before) / step.length - (rate_before + rate_after) / 2).max())


def residual_check(h: Sequence[float], dt: Sequence[float], residuals: Sequence[float], floor: float) -> Check:
    """From coarse to fine, the residual must fall at least like the slower of h/dt and dt.

    Their sum would make the verdict depend on the units.
    """
    steps, ratios = np.array(dt), np.divide(h, dt)
    falls = np.maximum(ratios[-1] / ratios[:-1], steps[-1] / steps[:-1])
    bound = max(float(_UNSETTLED * (falls * residuals[:-1]).max()), floor)
    detail = "the residual on the finest mesh, against the coarser ones scaled by h/dt + dt"
    return Check("weak form", residuals[-1], bound, residuals[-1] <= bound, len(steps) >= 3, detail)

"""Why a declared order is missed: the part whose residual has the lowest order, regressed on shifted terms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from verify.limit.error_pairings import ERRATIC
from verify.limit.levels import Levels
from verify.limit.regression import fitted
from verify.limit.residuals import Residuals
from verify.limit.written.part_levels import PartLevels
from verify.limit.written.terms import END, EQUATION, START
from verify.measures.arrays import Floats, norm
from verify.rates.asymptotics import FEWEST_LEVELS

# The highest orders that the quadrature and the cubic at a side can tell from their own errors.
_HIGHEST, _HIGHEST_AT_A_SIDE = 4, 3
# Two orders that differ by less than this are the same.
_SAME_ORDER = 0.4
# A shift explains a residual if it leaves less than this share of it.
_SMALL_MISFIT = 0.25
_NEAR = 0.15


@dataclass(frozen=True)
class Shift:
    """An error that is `size` times a derivative of a term, times the same power of the step or the cell."""

    variable: str  # "t", a coordinate, or "n" for the outward normal
    power: int
    term: str
    size: float
    misfit: float

    @property
    def is_round(self) -> bool:
        """Whether it is near half a step or cell, or a whole one, as a fault in a solver makes it."""
        return any(abs(abs(self.size) / size - 1) < _NEAR for size in (0.5, 1))


@dataclass(frozen=True)
class LowPart:
    """A part whose residual falls more slowly than the declared order, with the shifts that each explain it alone."""

    part: str
    order: float
    shifts: list[Shift]
    realm: str  # "time" or "space", if shifts of that kind explain it together, and those of the other do not


def lowest_parts(parts: Mapping[str, PartLevels], expected: float) -> list[LowPart]:
    """The parts of the lowest order, if that is below the expected one."""
    low = [found for part, levels in parts.items() if (found := _if_low(part, levels, expected))]
    low = [one for one in low if one.order < min(other.order for other in low) + _SAME_ORDER]
    if any(one.part == EQUATION and not one.shifts for one in low):
        # A displaced side leaves the equation as it is, while a splitting errs both within and at the sides.
        return [replace(one, shifts=[shift for shift in one.shifts if shift.variable != "n"]) for one in low]
    return low


def _if_low(part: str, levels: PartLevels, expected: float) -> LowPart | None:
    p = min(expected, _HIGHEST if part in (EQUATION, START, END) else _HIGHEST_AT_A_SIDE)
    ratios, above_noise = levels.h[1:] / levels.h[:-1], norm(levels.given[-1]) > levels.residuals[-1].noise

    def without_order_p(tables: Floats) -> Floats:
        """Richardson's step, scaled so that it keeps a term of order p - 1 as it is. Rows of noise count as 0."""
        vectors = levels.flat(tables * (above_noise | (norm(tables[-1]) > levels.residuals[-1].noise))[:, None])
        return (vectors[1:] - ratios[:, None] ** p * vectors[:-1]) / (1 - ratios[:, None])

    *_, before, last = without_order_p(levels.given)
    if not norm(last) > 2 * norm(levels.weights * levels.residuals[-1].noise * above_noise):
        return None
    order = math.log(norm(last) / (norm(before) + 1e-300)) / math.log(ratios[-1])
    if not order < p - _SAME_ORDER:
        return None
    directions = {key: without_order_p(tables)[-1] for key, tables in _shifted_terms(levels, order)}
    shifts = [Shift(*key, *fitted(direction, last)) for key, direction in directions.items()]
    # A side has so few test functions that any error near it, as that of a splitting, passes for some displacement.
    shifts = [one for one in shifts if one.variable != "n" or one.is_round]
    best = min((one.misfit for one in shifts), default=1.0)
    fitting = [one for one in shifts if one.misfit < _SMALL_MISFIT and one.misfit <= 2 * best + 1e-3]
    if any(one.term == "state" for one in fitting):  # from rest, that is the same as a wrong first step
        fitting = [one for one in fitting if one.term != "first step"]
    fitting.sort(key=lambda one: (not one.is_round, one.misfit))
    return LowPart(part, order, fitting, _realm(directions, last))


def _realm(directions: dict[tuple[str, int, str], Floats], vector: Floats) -> str:
    def explain(*, in_time: bool) -> bool:
        own = [one for (variable, *_), one in directions.items() if (variable == "t") == in_time]
        return _misfit_of_all(own, vector) < _SMALL_MISFIT / 2

    return {(True, False): "time", (False, True): "space"}.get((explain(in_time=True), explain(in_time=False)), "")


def _shifted_terms(levels: PartLevels, order: float) -> Iterator[tuple[tuple[str, int, str], Floats]]:
    """The derivatives of the terms, times the powers of h or dt that have that order."""
    for name in levels.shifts[-1]:
        variable, power, term = name[0], int(name[1]), name[3:]
        scale = (levels.dt if variable == "t" else levels.h) ** power
        own_order = math.log(scale[-1] / scale[-2]) / math.log(levels.h[-1] / levels.h[-2])
        if abs(own_order - order) < _SAME_ORDER and term not in (first for first, _ in levels.pairs):
            yield (variable, power, term), scale[:, None, None] * np.array([one[name] for one in levels.shifts])


def _misfit_of_all(directions: list[Floats], vector: Floats) -> float:
    if not 0 < len(directions) < len(vector) / 2:
        return 1.0
    matrix = np.transpose([one / (norm(one) + 1e-300) for one in directions])
    return float(norm(vector - matrix @ np.linalg.lstsq(matrix, vector, rcond=1e-3)[0]) / norm(vector))


def signed_differences(h: Floats, states: Sequence[Residuals]) -> Levels | None:
    """The differences of the last states' integrals between levels, which hold the same powers of h as the errors."""
    if len(h) <= FEWEST_LEVELS or len({np.shape(one.values) for one in states}) > 1:
        return None
    changes = np.diff([one.values for one in states], axis=0) / (1 - h[1:] / h[:-1])[:, None, None]
    changes = changes[..., np.isfinite(changes).all(axis=(0, 1))]
    noise = ERRATIC * norm(changes[-1]) + 2 * np.array(states[-1].noise) / (1 - h[-1] / h[-2]) + 1e-300
    return Levels(h=h[:-1], dt=h[:-1], residuals=[Residuals(one.tolist(), noise.tolist(), {}) for one in changes])

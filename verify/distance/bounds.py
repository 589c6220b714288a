"""An enclosure of a distance, and how narrow it has to be."""

import math
from dataclasses import dataclass
from typing import Self

EPS = 2.0**-52
ROUGH = 0.3  # the rtol of a first or quick answer


@dataclass(frozen=True)
class Distance:
    """The distance lies in [lower, upper]; `value` is the middle of that interval."""

    value: float
    lower: float
    upper: float

    @classmethod
    def between(cls, lower: float, upper: float) -> Self:
        lower, upper = max(float(lower), 0.0), float(upper)
        return cls(lower + (upper - lower) / 2, lower, upper)

    def __float__(self) -> float:
        return self.value


UNKNOWN = Distance(math.inf, 0.0, math.inf)


def intersect(first: Distance, second: Distance) -> Distance:
    return Distance.between(max(first.lower, second.lower), min(first.upper, second.upper))


def widen(distance: Distance, margin: float) -> Distance:
    return Distance.between(distance.lower - margin, distance.upper + margin)


def rescale(distance: Distance, factor: float) -> Distance:
    return Distance.between(distance.lower * factor, distance.upper * factor)


@dataclass(frozen=True)
class Goal:
    """Bounds that differ by rtol * upper + atol at most, or an upper bound of at most `enough`."""

    rtol: float
    enough: float = 0.0
    atol: float = 0.0

    def gap(self, upper: float) -> float:
        return self.rtol * upper + self.atol

    def met_by(self, distance: Distance) -> bool:
        upper = distance.upper
        return upper < math.inf and (upper <= self.enough or upper - distance.lower <= self.gap(upper))

    def before_widening(self, margin: float) -> "Goal":
        """The goal that bounds must meet in order to meet this one after they are widened by `margin`."""
        return Goal(self.rtol, self.enough - margin, self.atol - (2 - self.rtol) * margin)

    def in_units_of(self, unit: float) -> "Goal":
        return Goal(self.rtol, self.enough / unit, self.atol / unit)

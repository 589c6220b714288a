"""What all measures made of weighted pieces share."""

import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from verify.measures.arrays import EPS, Floats, epsilon_of


@dataclass(frozen=True)
class Precision:
    """How well the numbers of a state are known."""

    epsilon: float = EPS  # of the arithmetic that made them, whose rounding gathers from step to step
    mass: float = 0.0  # the most that printing them, or taking negative ones for zero, has changed the total
    position: float = 0.0  # the most that printing has moved an atom

    @classmethod
    def of_masses(cls, given: ArrayLike, kept: Floats) -> Self:
        values = np.asarray(given, float)
        return cls(epsilon_of(values), float((kept - values).sum()))

    def __or__(self, other: "Precision") -> "Precision":
        """The worse of two precisions, in each respect."""
        return Precision(
            max(self.epsilon, other.epsilon), max(self.mass, other.mass), max(self.position, other.position)
        )


class Weighted:
    """Pieces of mass `weights[i]`, centred on `points[i]`. The total is kept as given."""

    points: Floats
    weights: Floats
    signed = False  # whether weights may be negative
    precision = Precision()
    samples: Any = None  # the point values that it was made from, if any

    @property
    def size(self) -> int:
        """The number of its atoms or cells."""
        return len(self.weights)

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def mass(self) -> float:
        return float(self.weights.sum())

    @property
    def mean(self) -> Floats:
        return self.weights @ self.points / self.mass

    def scaled(self, factor: float) -> Self:
        other = copy.copy(self)
        other.weights = factor * self.weights
        return other

    def normalised(self) -> Self:
        other = copy.copy(self)
        other.weights = self.weights / self.mass
        return other

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.weights)} pieces in {self.dim}D, mass {self.mass:.15g}>"

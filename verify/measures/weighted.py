"""What all measures made of weighted pieces share."""

import copy
from typing import Self

from verify.measures.arrays import Floats


class Weighted:
    """Pieces of mass `weights[i]`, centred on `points[i]`. The total is kept as given."""

    points: Floats
    weights: Floats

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

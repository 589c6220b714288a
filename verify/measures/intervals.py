"""Densities on the line that are constant on intervals of any length."""

from verify.measures.arrays import Floats
from verify.measures.weighted import Weighted


class Intervals(Weighted):
    """Mass weights[i] spread evenly on [left[i], right[i]]; ascending and disjoint. Length 0 is an atom."""

    def __init__(self, left: Floats, right: Floats, weights: Floats) -> None:
        self.left, self.right, self.weights = left, right, weights

    @property
    def points(self) -> Floats:  # type: ignore[override]
        return (self.left + self.right)[:, None] / 2

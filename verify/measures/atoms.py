"""Weighted sums of Dirac masses."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from verify.measures.arrays import Floats, as_masses, as_points, epsilon_of, positive
from verify.measures.cells import GridDensity, cell_of
from verify.measures.domain import WHOLE, Box, Domain, Space
from verify.measures.tiles import sum_by_cell
from verify.measures.weighted import Precision, Weighted


class Atoms(Weighted):
    """The measure sum_i weights[i] delta(points[i]). `points` is (n,) or (n, d); weights default to 1/n."""

    domain: Domain = Space()  # where its grids lie

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.points = as_points(points)
        count = len(self.points)
        if count == 0:
            raise ValueError("points must hold at least one point")
        self.weights = np.full(count, 1 / count) if weights is None else as_masses(weights, "weights")
        if self.weights.shape != (count,):
            raise ValueError(f"there are {count} points, but weights has shape {self.weights.shape}")
        self.precision = Precision(epsilon_of(self.points))
        if weights is not None:
            self.precision |= Precision.of_masses(weights, self.weights)

    @classmethod
    def unchecked(cls, points: Floats, weights: Floats) -> Self:
        """Atoms from arrays made inside the package, which need neither a check nor a copy."""
        atoms = cls.__new__(cls)
        atoms.points, atoms.weights = points, weights
        return atoms

    def on_grid(self, h: float) -> GridDensity:
        """The density with this measure's mass in each cell: [i - 1/2, i + 1/2) h, or those of a study's domain."""
        sides, origin = self.domain.cells_of(positive(h, "h"), self.dim)
        cells = cell_of(self.points - origin, sides)
        if isinstance(self.domain, Box):
            # An atom on the upper end of an open axis is still inside.
            on_end = (self.points == self.domain.high) & ~np.array(self.domain.periodic)
            cells = np.where(on_end, np.ceil(self.domain.lengths / sides - WHOLE).astype(np.int64) - 1, cells)
        return self.domain.fitted(GridDensity.from_cells(*sum_by_cell(cells, self.weights), sides, origin))


def joined(groups: list[Atoms]) -> Atoms:
    """All the groups' atoms with the weights they have, in new arrays."""
    return Atoms.unchecked(np.concatenate([g.points for g in groups]), np.concatenate([g.weights for g in groups]))

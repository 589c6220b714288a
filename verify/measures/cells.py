"""Piecewise-constant densities on an unbounded grid."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from verify.measures.arrays import Floats, Ints, NegativeMassError, as_masses, as_vector, positive
from verify.measures.tiles import FARTHEST_CELL, cell_range
from verify.measures.weighted import Precision, Weighted
from verify.runtime.limits import require_within


def cell_of(points: Floats, h: float | Floats) -> Ints:
    """The index i of the cell [i - 1/2, i + 1/2) h that holds each coordinate."""
    position = points / h
    if not np.abs(position).max() < FARTHEST_CELL:
        raise ValueError(f"h = {np.min(h):g} is below the resolution of coordinates near {np.abs(points).max():g}")
    return np.floor(position + 0.5).astype(np.int64)


def _as_h(sides: float | Floats | tuple[float, ...]) -> float | tuple[float, ...]:
    if isinstance(sides, float | int):
        return sides
    each = tuple(np.ravel(sides).tolist())
    return each[0] if len(set(each)) == 1 else each


class GridDensity(Weighted):
    """A density that is constant on cells of side h; masses[i, j] is centred on origin + (first + (i, j)) h.

    `h` is one number, or one per axis. `sides` always has one per axis.
    Only occupied cells are stored: their indices `cells` (distinct, and ascending in 1D) and `weights`.
    With `signed`, masses may be negative.
    """

    cells: Ints
    h: Any  # A float if the cells are square. Else a tuple, on which arithmetic meant for one side fails.

    def __init__(
        self, masses: ArrayLike, h: ArrayLike, first: ArrayLike = 0, origin: ArrayLike = 0.0, *, signed: bool = False
    ) -> None:
        try:
            array = as_masses(masses, "masses", signed=signed)
        except NegativeMassError as error:
            raise NegativeMassError(f"{error}; `signed` accepts undershoots", error.smallest) from None
        if not 1 <= array.ndim <= 3:
            raise ValueError(f"masses must have 1, 2 or 3 axes, not {array.ndim}")
        start = as_vector(first, "first", array.ndim)
        if (start != np.round(start)).any() or np.abs(start).max() >= FARTHEST_CELL:
            raise ValueError("first must be whole numbers below 2^52; use origin to shift the grid")
        self.h = _as_h(tuple(positive(side, "h") for side in as_vector(h, "h", array.ndim)))
        self.origin = as_vector(origin, "origin", array.ndim)
        self._box = start.astype(np.int64), array.shape
        self.cells = np.ascontiguousarray(np.argwhere(array) + self.first)
        self.weights = array[array != 0]
        self.signed, self.precision = bool(signed), Precision.of_masses(masses, array)

    @classmethod
    def from_cells(
        cls, cells: Ints, weights: Floats, h: float | Floats | tuple[float, ...], origin: Floats | None = None
    ) -> Self:
        """A density from its occupied cells and their masses. Arrays made inside the package need no check or copy."""
        density = cls.__new__(cls)
        density.cells, density.weights, density.h = cells, weights, _as_h(h)
        density.origin = np.zeros(cells.shape[1]) if origin is None else origin
        return density

    @property
    def dim(self) -> int:
        return self.cells.shape[1]

    @property
    def sides(self) -> Floats:
        return np.full(self.dim, self.h, float)

    @cached_property
    def points(self) -> Floats:  # type: ignore[override]
        """The centres of the occupied cells."""
        centres = self.cells.astype(float)
        centres *= self.h
        if any(self.origin.tolist()):
            centres += self.origin
        # The model knows this very array for the centres, so it must stay as it is.
        centres.flags.writeable = False
        return centres

    @cached_property
    def _box(self) -> tuple[Ints, tuple[int, ...]]:
        low, high = cell_range(self.cells)
        return low, tuple((high - low + 1).tolist())

    def spanning(self, first: Ints, last: Ints) -> Self:
        """Let `masses` reach from cell `first` to cell `last`, which enclose the occupied ones."""
        self._box = first, tuple((last - first + 1).tolist())
        return self

    @property
    def first(self) -> Ints:
        """The index of the cell masses[0, ..., 0]."""
        return self._box[0].copy()

    @property
    def masses(self) -> Floats:
        """A new dense array of the cell masses, starting at cell `first`."""
        first, shape = self._box
        require_within("cells", math.prod(shape), "the number of cells in the density's bounding box")
        array = np.zeros(shape)
        array[tuple((self.cells - first).T)] = self.weights
        return array

    def shares_grid_with(self, other: "GridDensity") -> bool:
        return self.h == other.h and self.origin.tolist() == other.origin.tolist()

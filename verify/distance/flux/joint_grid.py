"""The axes of the joint grid, and the matrices that carry masses to it and from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from verify.measures.arrays import Floats, Ints


@dataclass(frozen=True)
class JointAxis:
    """An axis from 0 to `length` in `count` uniform cells, which `edges` cut into the intervals of the joint grid."""

    length: float
    periodic: bool
    count: int
    edges: Floats

    @classmethod
    def through(cls, edges: tuple[Floats, ...], length: float, periodic: bool, count: int) -> "JointAxis":
        inside = [np.mod(some, length) if periodic else some.clip(0, length) for some in edges]
        return cls(length, periodic, count, np.unique(np.concatenate([np.linspace(0, length, count + 1), *inside])))

    @property
    def step(self) -> float:
        return self.length / self.count

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def cells(self) -> Ints:
        """The even cell that each interval lies in."""
        return np.linspace(0, self.length, self.count + 1).searchsorted(self.edges[:-1], "right") - 1

    @cached_property
    def gathering(self) -> csr_array:
        """The matrix that adds up the intervals of each uniform cell."""
        return sparse(np.ones(len(self.cells)), self.cells, np.arange(len(self.cells)))

    @cached_property
    def spreading(self) -> csr_array:
        """The matrix that shares each uniform cell among its intervals."""
        return self._sharing(np.arange(len(self.cells)), self.cells, self.count)

    def from_cells(self, edges: Floats) -> csr_array:
        """The matrix that shares a density's cells among the intervals. On a periodic axis `edges` may lie anywhere."""
        middles = self.edges[:-1] + self.widths / 2
        if self.periodic:
            laps = np.arange(edges[0] // self.length, edges[-1] // self.length + 1)
            middles = (middles + self.length * laps[:, None]).ravel()
        inside = np.flatnonzero((edges[0] <= middles) & (middles < edges[-1]))
        cells = edges.searchsorted(middles[inside], "right") - 1
        return self._sharing(inside % len(self.widths), cells, len(edges) - 1)

    def _sharing(self, intervals: Ints, cells: Ints, count: int) -> csr_array:
        widths = self.widths[intervals]
        return sparse(widths / np.bincount(cells, widths)[cells], intervals, cells, (len(self.widths), count))


def sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int] | None = None) -> csr_array:
    """The matrix with these entries, which add up where they meet. SciPy's own way takes four times as long."""
    order, shape = np.lexsort((columns, rows)), shape or (rows.max() + 1, columns.max() + 1)
    return csr_array((values[order], columns[order], rows[order].searchsorted(np.arange(shape[0] + 1))), shape)


def along(axis: int, matrix: csr_array, array: Floats) -> Floats:
    front = array.swapaxes(0, axis)
    return (matrix @ front.reshape(len(front), -1)).reshape(-1, *front.shape[1:]).swapaxes(0, axis)


def along_each(matrices: list[csr_array], array: Floats) -> Floats:
    for axis in reversed(range(len(matrices))):
        array = along(axis, matrices[axis], array)
    return array

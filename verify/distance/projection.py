"""Averaging a signed density over the cells of another grid, and what that costs in W1."""

from dataclasses import dataclass

import numpy as np

from verify.distance.bounds import EPS
from verify.measures.arrays import Floats, Ints
from verify.measures.cells import GridDensity
from verify.measures.tiles import tiles_of
from verify.runtime.compiling import compiled


@dataclass(frozen=True)
class Grid:
    """A uniform grid of cells with these sides, of which cell 0 has its lowest corner at `corner`."""

    sides: Floats
    corner: Floats

    @classmethod
    def of(cls, density: GridDensity) -> "Grid":
        return cls(density.sides, density.origin - density.sides / 2)

    def density(self, cells: Ints, weights: Floats) -> GridDensity:
        return GridDensity.from_cells(cells, weights, self.sides, self.corner + self.sides / 2)


def project(density: GridDensity, grid: Grid) -> tuple[GridDensity, float, float]:
    """The density with the same mass in each cell of `grid`, the cost of moving it there, and of rounding.

    Mass is levelled along one axis at a time, at the exact cost on each line: second order in the spacing.
    """
    cells, weights, cost, rounding = density.cells, density.weights, 0.0, 0.0
    offsets = (Grid.of(density).corner - grid.corner) / grid.sides
    for axis, side in enumerate(np.broadcast_to(grid.sides, density.dim).tolist()):
        index, ratio = np.ascontiguousarray(cells[:, axis]), density.sides[axis] / side
        # Rounding moves an edge by less than this, and so does snapping it to an edge of the grid.
        origins = (abs(density.origin[axis]) + abs(grid.corner[axis])) / side
        edge_error = 4 * EPS * (ratio * (np.abs(index).max() + 1) + origins + 1)
        names, lines = tiles_of(np.ascontiguousarray(np.delete(cells, axis, axis=1)), 0)
        order = np.arange(len(index)) if _in_order(index, lines, len(names)) else _ascending(index)
        rounding += 4 * side * edge_error * np.abs(weights).sum()
        parts = _cut(index, order, lines, len(names), weights, ratio, offsets[axis], min(edge_error, ratio / 4))
        rows, spans, masses, targets = parts
        weights = np.bincount(rows, masses).astype(np.float64, copy=False)
        cost += side * _levelling_cost(rows, spans, masses, weights)
        cells = np.insert(names.take(targets[:, 0], axis=0), axis, targets[:, 1], axis=1)
    return grid.density(cells, weights), cost * (1 + 1e-9), rounding


@compiled()
def _in_order(index: Ints, lines: Ints, count: int) -> bool:
    """Whether the cells of each line already come in ascending order."""
    latest = np.full(count, -(1 << 62))
    for n in range(len(index)):
        if index[n] < latest[lines[n]]:
            return False
        latest[lines[n]] = index[n]
    return True


def _ascending(index: Ints) -> Ints:
    """The stable order that sorts `index`. It is cast to short integers, which NumPy sorts in linear time."""
    index = index - index.min()
    return np.argsort(index.astype(np.min_scalar_type(index.max())), kind="stable")


@compiled()
def _snap(edge: float, edge_error: float) -> float:
    whole = np.floor(edge + 0.5)
    return whole if abs(edge - whole) <= edge_error else edge


@compiled(error_model="numpy")
def _cut(
    index: Ints, order: Ints, lines: Ints, count: int, weights: Floats, ratio: float, offset: float, edge_error: float
) -> tuple[Ints, Floats, Floats, Ints]:
    """Cut the cells at the new edges. Each part has a row in `targets`, a span in that cell and a mass."""
    most = len(index) * (int(ratio) + 3)
    rows, spans, masses = np.empty(most, np.int64), np.empty((most, 2)), np.empty(most)
    targets, latest = np.empty((most, 2), np.int64), np.full(count, -1)
    parts = found = 0
    for n in order:
        left, right = _snap(offset + index[n] * ratio, edge_error), _snap(offset + (index[n] + 1) * ratio, edge_error)
        line, first = lines[n], int(np.floor(left))
        for cell in range(first, min(max(int(np.ceil(right)), first + 1), first + int(ratio) + 3)):
            if latest[line] < 0 or targets[latest[line], 1] != cell:
                latest[line], targets[found, 0], targets[found, 1] = found, line, cell
                found += 1
            start, end = max(left - cell, 0.0), min(right - cell, 1.0)
            rows[parts], spans[parts, 0], spans[parts, 1] = latest[line], start, end
            masses[parts] = weights[n] * ((end - start) / (right - left) if right > left else 1.0)
            parts += 1
    return rows[:parts], spans[:parts], masses[:parts], targets[:found]


@compiled(error_model="numpy")
def _mean_size(start: float, end: float) -> float:
    """The mean of |g|, where g runs linearly from `start` to `end`."""
    if (start >= 0) == (end >= 0):
        return abs(start + end) / 2
    return (start * start + end * end) / (2 * abs(start - end))


@compiled()
def _levelling_cost(rows: Ints, spans: Floats, masses: Floats, totals: Floats) -> float:
    """The integral of |F(t) - t F(1)| over each new cell, where F(t) is its mass below t."""
    reached, flux, cost = np.zeros(len(totals)), np.zeros(len(totals)), 0.0
    for n in range(len(rows)):
        row, start, end = rows[n], spans[n, 0], spans[n, 1]
        entering = flux[row] - (start - reached[row]) * totals[row]
        leaving = entering + masses[n] - (end - start) * totals[row]
        cost += (start - reached[row]) * _mean_size(flux[row], entering)
        cost += (end - start) * _mean_size(entering, leaving)
        reached[row], flux[row] = end, leaving
    for row in range(len(totals)):
        cost += (1 - reached[row]) * abs(flux[row]) / 2
    return cost

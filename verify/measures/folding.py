"""Compiled loops over a dense box whose axes wrap around. `shape` is a tuple, so that each dimension compiles alone."""

import numpy as np

from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled


@compiled(inline="always")
def _folded(index: int, count: int) -> int:
    return index if 0 <= index < count else index % count


@compiled()
def scatter(cells: Ints, weights: Floats, first: Ints, shape: tuple, box: Floats) -> Ints:
    """Add the weights into the flat box, and give each cell's place in it."""
    places = np.empty(len(cells), np.int64)
    for n in range(len(cells)):
        place = 0
        for axis in range(len(shape)):
            place = place * shape[axis] + _folded(cells[n, axis] - first[axis], shape[axis])
        places[n] = place
        box[np.uint64(place)] += weights[n]
    return places


@compiled()
def share(cells: Ints, shifts: Floats, scale: float, weights: Floats, first: Ints, shape: tuple, box: Floats) -> None:
    """Move each cell by scale * shifts cells, and add its mass to those that it overlaps in the flat periodic box."""
    dim = len(shape)
    ends, parts = np.empty((3, 2), np.int64), np.empty((3, 2))
    for n in range(len(cells)):
        for axis in range(dim):
            move = scale * shifts[n, axis]
            whole = np.floor(move)
            index = _folded(cells[n, axis] + int(whole) - first[axis], shape[axis])
            ends[axis, 0], ends[axis, 1] = index, index + 1 if index + 1 < shape[axis] else 0
            parts[axis, 0], parts[axis, 1] = 1 - (move - whole), move - whole
        for corner in range(1 << dim):
            place, mass = 0, weights[n]
            for axis in range(dim):
                side = (corner >> axis) & 1
                place, mass = place * shape[axis] + ends[axis, side], mass * parts[axis, side]
            box[np.uint64(place)] += mass


@compiled()
def occupied(box: Floats, first: Ints, shape: tuple, negligible: float) -> tuple[Ints, Floats]:
    """The occupied cells of the flat box, and their masses. One with `negligible` or less hands it to the next."""
    dim, count, carried = len(shape), 0, 0.0
    cells, weights, cell = np.empty((len(box), dim), np.int64), np.empty(len(box)), first.copy()
    for mass in box:
        if abs(mass) > negligible:
            for axis in range(dim):
                cells[count, axis] = cell[axis]
            weights[count], count, carried = mass + carried, count + 1, 0.0
        else:
            carried += mass
        for axis in range(dim - 1, -1, -1):
            cell[axis] += 1
            if cell[axis] < first[axis] + shape[axis]:
                break
            cell[axis] = first[axis]
    if count:
        weights[count - 1] += carried
    return cells[:count], weights[:count]

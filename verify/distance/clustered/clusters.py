"""A measure as a table of clusters, which can be halved without end.

A piece is a uniform box, or an atom if its sides are zero. A cluster is a run of pieces, or a part of one.
All have three coordinates; in the plane the third is zero.
"""

import numpy as np
from numpy.typing import NDArray

from verify.distance.bounds import EPS
from verify.measures.arrays import Floats
from verify.runtime.compiling import compiled

# Columns of both tables: the centre of mass, the half sides of a uniform box (else zero), and the mass.
HALF, MASS = 3, 6
PIECE_COLUMNS = 7
# Clusters only: the variance of several pieces (else zero), the bounding box, and the run of pieces.
SCATTER, MIDDLE, REACH, START, STOP = 7, 8, 11, 14, 15
COLUMNS = 16

Row = int | np.uint64
Periods = tuple[float, float, float]
OPEN = (np.inf, np.inf, np.inf)


@compiled(forceinline=True)
def variance(table: Floats, i: int) -> float:
    return table[i, SCATTER] + (table[i, HALF] ** 2 + table[i, HALF + 1] ** 2 + table[i, HALF + 2] ** 2) / 3


def variances(table: Floats) -> Floats:
    return table[:, SCATTER] + np.einsum("ik,ik->i", table[:, HALF:MASS], table[:, HALF:MASS]) / 3


@compiled(forceinline=True)
def squared_gap(table: Floats, i: Row, other: Floats, j: Row, periods: Periods | None) -> float:
    """The squared distance between the centres of two clusters, to the nearest image on each periodic axis."""
    x, y, z = table[i, 0] - other[j, 0], table[i, 1] - other[j, 1], table[i, 2] - other[j, 2]
    if periods is None:
        return x * x + y * y + z * z
    a, b, c = periods[0] - abs(x), periods[1] - abs(y), periods[2] - abs(z)
    return min(x * x, a * a) + min(y * y, b * b) + min(z * z, c * c)


@compiled(forceinline=True)
def cost(table: Floats, i: Row, other: Floats, j: Row, periods: Periods | None) -> float:
    """The root mean square move from one cluster to another, which is at least the mean move.

    A box is stretched onto a box; anything else is coupled independently.
    """
    x, y, z = table[i, 3] - other[j, 3], table[i, 4] - other[j, 4], table[i, 5] - other[j, 5]
    spread = (x * x + y * y + z * z) * (1 / 3) + table[i, SCATTER] + other[j, SCATTER]
    return np.sqrt(squared_gap(table, i, other, j, periods) + spread)


@compiled(error_model="numpy")
def summarise(pieces: Floats, start: int, stop: int, table: Floats, row: int) -> None:
    """Fill a row from a run of pieces, in one pass. Moments are taken about the first piece."""
    x0, y0, z0 = pieces[start, 0], pieces[start, 1], pieces[start, 2]
    mass = square = sum_x = sum_y = sum_z = 0.0
    low_x = low_y = low_z = high_x = high_y = high_z = 0.0
    for n in range(np.uint64(start), np.uint64(stop)):
        x, y, z, weight = pieces[n, 0] - x0, pieces[n, 1] - y0, pieces[n, 2] - z0, pieces[n, MASS]
        a, b, c = pieces[n, HALF], pieces[n, HALF + 1], pieces[n, HALF + 2]
        mass, sum_x, sum_y, sum_z = mass + weight, sum_x + weight * x, sum_y + weight * y, sum_z + weight * z
        square += weight * (x * x + y * y + z * z + (a * a + b * b + c * c) * (1 / 3))
        low_x, low_y, low_z = min(low_x, x - a), min(low_y, y - b), min(low_z, z - c)
        high_x, high_y, high_z = max(high_x, x + a), max(high_y, y + b), max(high_z, z + c)
    # The variance is a difference, so it is rounded up by all that cancellation could take.
    scatter = square / mass * (1 + 8 * EPS * (stop - start))
    for k, moment, low, high in ((0, sum_x, low_x, high_x), (1, sum_y, low_y, high_y), (2, sum_z, low_z, high_z)):
        table[row, k], scatter = pieces[start, k] + moment / mass, scatter - (moment / mass) ** 2
        table[row, HALF + k] = pieces[start, HALF + k] if stop - start == 1 else 0.0
        table[row, MIDDLE + k], table[row, REACH + k] = pieces[start, k] + (low + high) / 2, (high - low) / 2
    table[row, MASS], table[row, START], table[row, STOP] = mass, start, stop
    table[row, SCATTER] = max(scatter, 0.0) if stop - start > 1 else 0.0


@compiled()
def partition(rows: Floats, start: int, stop: int, axis: int, cut: float) -> int:
    """Put the rows below `cut` first, and return where the others begin. Neither part is empty."""
    low, high = start, stop - 1
    while low <= high:
        if rows[low, axis] < cut:
            low += 1
        elif rows[high, axis] >= cut:
            high -= 1
        else:
            for k in range(rows.shape[1]):
                rows[low, k], rows[high, k] = rows[high, k], rows[low, k]
    return low if start < low < stop else (start + stop) // 2


@compiled()
def halve(pieces: Floats, table: Floats, row: int) -> None:
    """Cut a cluster across its longest side, into this row and the next."""
    start, stop, axis = int(table[row, START]), int(table[row, STOP]), 0
    for k in range(1, 3):
        if table[row, REACH + k] > 1.001 * table[row, REACH + axis]:
            axis = k
    if stop - start > 1:
        middle = partition(pieces, start, stop, axis, table[row, MIDDLE + axis])
        summarise(pieces, start, middle, table, row)
        summarise(pieces, middle, stop, table, row + 1)
        return
    centre, half = table[row, axis], table[row, HALF + axis] / 2
    table[row, HALF + axis], table[row, REACH + axis], table[row, MASS] = half, half, table[row, MASS] / 2
    for k in range(COLUMNS):
        table[row + 1, k] = table[row, k]
    table[row, axis] = table[row, MIDDLE + axis] = centre - half
    table[row + 1, axis] = table[row + 1, MIDDLE + axis] = centre + half


@compiled()
def halve_marked(pieces: Floats, table: Floats, marked: NDArray[np.bool_]) -> Floats:
    """Halves take their parent's place, so clusters that are near in space stay near in memory."""
    size = len(table)
    for mark in marked:
        size += mark
    finer, row = np.empty((size, COLUMNS)), 0
    for i in range(len(table)):
        for k in range(COLUMNS):
            finer[row, k] = table[i, k]
        if marked[i]:
            halve(pieces, finer, row)
        row += 2 if marked[i] else 1
    return finer


def first_clusters(pieces: Floats, count: int) -> Floats:
    """A table of about `count` clusters of similar mass times width; the pieces themselves if they are that many."""
    if len(pieces) == count:
        return _each_alone(pieces)
    table = np.empty((1, COLUMNS))
    summarise(pieces, 0, len(pieces), table, 0)
    while len(table) < count and (size := table[:, MASS] * np.sqrt(variances(table))).any():
        table = halve_marked(pieces, table, size > size.mean() / 2)
    return table


def _each_alone(pieces: Floats) -> Floats:
    rows = np.arange(len(pieces))
    return np.column_stack([pieces, 0 * rows, pieces[:, :MASS], rows, rows + 1])

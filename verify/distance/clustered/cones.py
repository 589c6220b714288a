"""The lowest of many cones |x - y_j| + height_j, found in a k-d tree.

Along a transport ray all cones nearly tie, and the distance to a node's box rules none out. So each node
also holds a plane that lies under its heights, which bounds its cones to second order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from verify.distance.clustered.clusters import MASS, OPEN, SCATTER, Periods, cost, partition
from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled

# A cone is the first columns of a cluster, with its height in place of the mass, then the cluster's row.
HEIGHT, ROW = MASS, SCATTER + 1
# A node is a box, the least height in it, and the plane FLOOR + SLOPE . (y - middle).
_REACH, _SLOPE, FLOOR, LEAST = 3, 6, 9, 10
_LEAF = 8
ROWS_AT_ONCE = 10_000


class Cones(NamedTuple):
    rows: Floats
    nodes: Floats
    links: Ints  # A node's run of rows, and its first child (0 in a leaf).


def cones_at(table: Floats, periods: Periods = OPEN, box: ArrayLike = ()) -> Cones:
    """A search tree of cones, one at each cluster. They need `set_heights` before use.

    Along a periodic axis there is one at each image that is the nearest to some point between the two corners `box`.
    """
    rows = np.empty((len(table), ROW + 1))
    rows[:, :ROW], rows[:, ROW] = table[:, :ROW], np.arange(len(table))
    for axis in np.flatnonzero(np.isfinite(periods)):
        # A hair more than half a period, so that rounding drops none.
        period, (low, high) = periods[axis], np.asarray(box)[:, axis]
        first = np.ceil((low - rows[:, axis]) / period - 0.500001)
        counts = (np.floor((high - rows[:, axis]) / period + 0.500001) + 1 - first).astype(np.int64)
        rows = rows.repeat(counts, axis=0)
        rows[:, axis] += period * (np.arange(len(rows)) + (first + counts - counts.cumsum()).repeat(counts))
    return Cones(rows, *_build(rows))


@compiled()
def _build(rows: Floats) -> tuple[Floats, Ints]:
    nodes, links = np.empty((2 * len(rows), LEAST + 1)), np.zeros((2 * len(rows), 3), np.int64)
    links[0, 1], node, count = len(rows), 0, 1
    while node < count:
        start, stop, axis = links[node, 0], links[node, 1], 0
        for k in range(3):
            low, high = np.inf, -np.inf
            for j in range(start, stop):
                low, high = min(low, rows[j, k]), max(high, rows[j, k])
            nodes[node, k], nodes[node, _REACH + k] = (low + high) / 2, (high - low) / 2
            if nodes[node, _REACH + k] > nodes[node, _REACH + axis]:
                axis = k
        if stop - start > _LEAF:
            middle = partition(rows, start, stop, axis, nodes[node, axis])
            links[count, 0], links[count, 1] = start, middle
            links[count + 1, 0], links[count + 1, 1] = middle, stop
            links[node, 2], count = count, count + 2
        node += 1
    return nodes[:count], links[:count]


def set_heights(cones: Cones, heights: Floats) -> None:
    cones.rows[:, HEIGHT] = heights[cones.rows[:, ROW].astype(np.int64)]
    _fit_planes(*cones)


@compiled(error_model="numpy")
def _fit_planes(rows: Floats, nodes: Floats, links: Ints) -> None:
    """Fit a plane under the heights of the cones of each node.

    Any slope gives a valid bound; least squares, an axis at a time, gives a good one.
    """
    rest = np.empty(len(rows))
    for node in range(len(nodes)):
        start, stop = links[node, 0], links[node, 1]
        nodes[node, LEAST] = nodes[node, FLOOR] = np.inf
        for j in range(start, stop):
            rest[j], nodes[node, LEAST] = rows[j, HEIGHT], min(nodes[node, LEAST], rows[j, HEIGHT])
        for k in range(3):
            sx = sy = sxx = sxy = 0.0
            for j in range(start, stop):
                x = rows[j, k] - nodes[node, k]
                sx, sy, sxx, sxy = sx + x, sy + rest[j], sxx + x * x, sxy + x * rest[j]
            spread = (stop - start) * sxx - sx * sx
            slope = min(max(((stop - start) * sxy - sx * sy) / spread, -1.0), 1.0) if spread > 0 else 0.0
            nodes[node, _SLOPE + k] = slope
            for j in range(start, stop):
                rest[j] -= slope * (rows[j, k] - nodes[node, k])
        for j in range(start, stop):
            nodes[node, FLOOR] = min(nodes[node, FLOOR], rest[j])


@compiled(error_model="numpy", forceinline=True)
def node_bounds(nodes: Floats, node: int, x: float, y: float, z: float, lift: float) -> tuple[float, ...]:
    """Two bounds under sqrt(|p - y_j|^2 + lift) + height_j at p = (x, y, z), for all cones of the node.

    The first comes from the box. The second is the value of a plane under them all; its gradient follows.
    """
    x, y, z = x - nodes[node, 0], y - nodes[node, 1], z - nodes[node, 2]
    a, b, c = nodes[node, _REACH], nodes[node, _REACH + 1], nodes[node, _REACH + 2]
    outside = max(abs(x) - a, 0.0) ** 2 + max(abs(y) - b, 0.0) ** 2 + max(abs(z) - c, 0.0) ** 2
    length = np.sqrt(x * x + y * y + z * z + lift)
    inverse = 1 / (length + 1e-150)
    x, y, z = x * inverse, y * inverse, z * inverse
    tilt = abs(nodes[node, _SLOPE] - x) * a + abs(nodes[node, _SLOPE + 1] - y) * b
    tilt += abs(nodes[node, _SLOPE + 2] - z) * c
    return np.sqrt(outside + lift) + nodes[node, LEAST], length + nodes[node, FLOOR] - tilt, x, y, z


def in_runs(count: int) -> list[slice]:
    """Slices that cover `count` clusters, each short enough for Python to see Ctrl-C between them."""
    return [slice(start, start + ROWS_AT_ONCE) for start in range(0, count, ROWS_AT_ONCE)]


def lowest(table: Floats, rows: Floats, nodes: Floats, links: Ints, tolerance: float) -> tuple[Floats, Ints]:
    """For each cluster the least of cost + height, to within `tolerance`, and the cone that gives it."""
    runs = [_lowest(table[run], rows, nodes, links, tolerance) for run in in_runs(len(table))]
    return np.concatenate([values for values, _ in runs]), np.concatenate([winners for _, winners in runs])


@compiled(error_model="numpy")
def _lowest(table: Floats, rows: Floats, nodes: Floats, links: Ints, tolerance: float) -> tuple[Floats, Ints]:
    values, winners = np.empty(len(table)), np.empty(len(table), np.int64)
    stack, winner = np.empty(len(nodes) + 1, np.int64), 0
    for i in range(len(table)):
        # The winner for the last cluster, a neighbour, is a good first guess.
        best, stack[0], depth = cost(table, i, rows, winner, None) + rows[winner, HEIGHT], 0, 1
        while depth:
            depth -= 1
            node = stack[depth]
            box, plane, _, _, _ = node_bounds(nodes, node, table[i, 0], table[i, 1], table[i, 2], table[i, SCATTER])
            if max(box, plane) >= best - tolerance:
                continue
            child = links[node, 2]
            if child:
                later = links[child, 1] <= winner
                stack[depth], stack[depth + 1], depth = child + 1 - later, child + later, depth + 2
                continue
            for j in range(links[node, 0], links[node, 1]):
                value = cost(table, i, rows, j, None) + rows[j, HEIGHT]
                if value < best:
                    best, winner = value, j
        values[i], winners[i] = best, winner
    return values, winners

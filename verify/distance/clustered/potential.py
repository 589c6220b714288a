"""The lower bound: the integral of phi(x) = min_j |x - y_j| + height_j against sources less sinks.

Whatever the heights, phi is 1-Lipschitz. Its means are bounded from below on sources and above on sinks.
"""

import numpy as np

from verify.distance.clustered.boxes import mean_below
from verify.distance.clustered.clusters import (
    COLUMNS,
    HALF,
    MASS,
    MIDDLE,
    REACH,
    SCATTER,
    START,
    STOP,
    halve,
    squared_gap,
    variance,
    variances,
)
from verify.distance.clustered.cones import HEIGHT, Cones, in_runs, lowest, node_bounds
from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled

_DEPTH = 24


def means(pieces: Floats, sources: Floats, sinks: Floats, cones: Cones, tolerance: float) -> tuple[Floats, Floats]:
    """Lower bounds on the mean of the potential phi over each source, and upper bounds on that over each sink.

    `tolerance` is a loss not worth avoiding.
    """
    tips = cones.rows.copy()
    tips[:, HALF:MASS] = tips[:, SCATTER] = 0
    above, _ = lowest(_as_points(sinks, variances(sinks)), tips, cones.nodes, cones.links, tolerance / 8)
    _, winners = lowest(_as_points(sources, 0.0), tips, cones.nodes, cones.links, tolerance / 8)
    below = [
        _means_below(pieces, sources[run], winners[run], tips, cones.nodes, cones.links, tolerance, 0.1 / len(sources))
        for run in in_runs(len(sources))
    ]
    return np.concatenate(below), above


def _as_points(table: Floats, scatter: Floats | float) -> Floats:
    points = table[:, : SCATTER + 1].copy()
    points[:, HALF:MASS], points[:, SCATTER] = 0, scatter
    return points


@compiled(error_model="numpy", forceinline=True)
def _tangent(table: Floats, i: int, tips: Floats, j: int) -> tuple[float, float, float, float]:
    """The value and gradient of cone j at the middle of a cluster's box. The cone lies above this plane."""
    x, y, z = (table[i, MIDDLE] - tips[j, 0], table[i, MIDDLE + 1] - tips[j, 1], table[i, MIDDLE + 2] - tips[j, 2])
    length = np.sqrt(x * x + y * y + z * z)
    inverse = 1 / (length + 1e-150)
    return length + tips[j, HEIGHT], x * inverse, y * inverse, z * inverse


@compiled(error_model="numpy", forceinline=True)
def _roof(table: Floats, i: int, tips: Floats, j: int) -> tuple[float, float, float, float]:
    """A plane that lies above cone j on a cluster's box."""
    value, x, y, z = _tangent(table, i, tips, j)
    radius = np.sqrt(table[i, REACH] ** 2 + table[i, REACH + 1] ** 2 + table[i, REACH + 2] ** 2)
    length = value - tips[j, HEIGHT]
    if 2 * length <= radius:
        return value + radius, 0.0, 0.0, 0.0
    return value + radius * radius / (2 * length), x, y, z


@compiled(forceinline=True)
def _dips_under(plane: tuple, roof: tuple, table: Floats, i: int) -> bool:
    tilt = abs(plane[1] - roof[1]) * table[i, REACH] + abs(plane[2] - roof[2]) * table[i, REACH + 1]
    return plane[0] - tilt - abs(plane[3] - roof[3]) * table[i, REACH + 2] < roof[0]


@compiled(error_model="numpy")
def _gather(
    table: Floats, i: int, winner: int, tips: Floats, nodes: Floats, links: Ints,
    stack: Ints, rivals: Ints, margin: float,
) -> int:  # fmt: skip
    """List the winner, and every cone that may be lower by `margin` somewhere on the cluster's box."""
    value, x, y, z = _roof(table, i, tips, winner)
    roof = value - margin, x, y, z
    radius = np.sqrt(table[i, REACH] ** 2 + table[i, REACH + 1] ** 2 + table[i, REACH + 2] ** 2)
    rivals[0], count, stack[0], depth = winner, 1, 0, 1
    while depth:
        depth -= 1
        node = stack[depth]
        bounds = node_bounds(nodes, node, table[i, MIDDLE], table[i, MIDDLE + 1], table[i, MIDDLE + 2], 0.0)
        if bounds[0] >= roof[0] + 2 * radius or not _dips_under(bounds[1:], roof, table, i):
            continue
        if links[node, 2]:
            stack[depth], stack[depth + 1], depth = links[node, 2], links[node, 2] + 1, depth + 2
            continue
        for j in range(links[node, 0], links[node, 1]):
            if j != winner and _dips_under(_tangent(table, i, tips, j), roof, table, i):
                rivals[count], count = j, count + 1
    return count


@compiled(error_model="numpy")
def _sift(table: Floats, i: int, tips: Floats, rivals: Ints, count: int, corners: Floats) -> tuple[int, int, float]:
    """Move the cones that matter on this box to the front of the list, and find their lowest tangents at
    the corners. Returns their number, the winner, and a bound from above on the mean of phi."""
    winner, above, spread = 0, np.inf, variance(table, i)
    for n in range(count):
        value = np.sqrt(squared_gap(table, i, tips, rivals[n], None) + spread) + tips[rivals[n], HEIGHT]
        if value < above:
            winner, above = rivals[n], value
    roof, kept = _roof(table, i, tips, winner), 0
    for corner in range(8):
        corners[corner] = np.inf
    for n in range(count):
        j = rivals[n]
        plane = _tangent(table, i, tips, j)
        if j == winner or _dips_under(plane, roof, table, i):
            rivals[n], rivals[kept], kept = rivals[kept], j, kept + 1
            x, y, z = (plane[1] * table[i, REACH], plane[2] * table[i, REACH + 1], plane[3] * table[i, REACH + 2])
            for corner in range(8):
                value = plane[0] + (x if corner & 1 else -x) + (y if corner & 2 else -y) + (z if corner & 4 else -z)
                corners[corner] = min(corners[corner], value)
    return kept, winner, above


@compiled(error_model="numpy")
def _interpolated(pieces: Floats, table: Floats, i: int, corners: Floats) -> float:
    """The mean of the multilinear function with these corner values. A minimum of planes lies above it."""
    c0, c1, c2, c3 = corners[0], corners[1], corners[2], corners[3]
    c4, c5, c6, c7 = corners[4], corners[5], corners[6], corners[7]
    if table[i, STOP] - table[i, START] == 1:
        return (c0 + c1 + c2 + c3 + c4 + c5 + c6 + c7) / 8
    a, b, c = (
        0.5 / (table[i, REACH] + 1e-150),
        0.5 / (table[i, REACH + 1] + 1e-150),
        0.5 / (table[i, REACH + 2] + 1e-150),
    )
    total = 0.0
    for n in range(int(table[i, START]), int(table[i, STOP])):
        x = min(max(0.5 + (pieces[n, 0] - table[i, MIDDLE]) * a, 0.0), 1.0)
        y = min(max(0.5 + (pieces[n, 1] - table[i, MIDDLE + 1]) * b, 0.0), 1.0)
        z = min(max(0.5 + (pieces[n, 2] - table[i, MIDDLE + 2]) * c, 0.0), 1.0)
        front = (1 - y) * (c0 + x * (c1 - c0)) + y * (c2 + x * (c3 - c2))
        back = (1 - y) * (c4 + x * (c5 - c4)) + y * (c6 + x * (c7 - c6))
        total += pieces[n, MASS] * (front + z * (back - front))
    return total / table[i, MASS]


@compiled(error_model="numpy")
def _means_below(
    pieces: Floats,
    table: Floats,
    winners: Ints,
    tips: Floats,
    nodes: Floats,
    links: Ints,
    tolerance: float,
    light: float,
) -> Floats:
    """Halve each cluster, for this sum only, until each part is bounded within `tolerance` or is `light`."""
    margin = tolerance / 32
    result = np.full(len(table), -margin)
    parts, counts, corners = np.empty((_DEPTH + 1, COLUMNS)), np.empty(_DEPTH + 1, np.int64), np.empty(8)
    stack, rivals = np.empty(len(nodes) + 1, np.int64), np.empty(len(tips), np.int64)
    for i in range(len(table)):
        for k in range(COLUMNS):
            parts[0, k] = table[i, k]
        counts[0], top = _gather(table, i, winners[i], tips, nodes, links, stack, rivals, margin), 0
        while top >= 0:
            count, winner, above = _sift(parts, top, tips, rivals, counts[top], corners)
            mass = parts[top, MASS]
            enough = above - tolerance * (1 + light / mass)
            if count > 1:
                below = _interpolated(pieces, parts, top, corners)
            else:
                below = np.sqrt(squared_gap(parts, top, tips, winner, None)) + tips[winner, HEIGHT]
                if below < above - tolerance * light / mass:
                    below = mean_below(pieces, parts, top, tips, winner) + tips[winner, HEIGHT]
            if count > 1 and below < enough and top < _DEPTH and variance(parts, top) > 0:
                halve(pieces, parts, top)
                counts[top], counts[top + 1], top = count, count, top + 1
            else:
                result[i] += mass / table[i, MASS] * below
                top -= 1
    return result

"""The two signs of a difference as tables of pieces, each of mass 1, in a box of size near 1."""

import math
from dataclasses import dataclass

import numpy as np

from verify.distance.bounds import EPS
from verify.distance.clustered.clusters import HALF, MASS, PIECE_COLUMNS, Periods
from verify.distance.difference import Difference
from verify.distance.wrapping import relevant, separation, wrapped
from verify.measures.arrays import Floats, Ints
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.tiles import cell_range
from verify.runtime.compiling import compiled

_MOST_LAPS = 4


@dataclass(frozen=True)
class Imbalance:
    """The positive and the negative part of a difference of measures, as normalised tables of pieces.

    W1 of the difference is `unit` times that between the tables, to within `margin`.
    """

    sources: Floats
    sinks: Floats
    periods: Periods
    unit: float
    margin: float


def pieces_of(difference: Difference, periods: Floats) -> Imbalance:
    parts, places = difference.parts, [part.points for part in difference.parts]
    if np.isfinite(periods).any():
        # Seen from one of its own points, a group that straddles the seam is whole again.
        places = [separation(wrapped(points, periods), wrapped(places[0][0], periods), periods) for points in places]
    corners = np.array([corner for points in places for corner in cell_range(points)])
    low, high = cell_range(corners)
    widest = np.max([_sides(part) for part in parts], axis=0)
    if (widest > _MOST_LAPS * periods).any():
        raise ValueError(f"cells of side {widest.tolist()} are far wider than the period {periods.tolist()}")
    extent = max(float(b) - float(a) for a, b in zip(low, high, strict=True)) + float(widest.max())
    if not extent < 1e307:
        raise ValueError("the measures spread over more than 1e307, which floating point cannot measure")
    length = math.ldexp(1.0, math.frexp(extent)[1])
    sizes = [float(np.abs(part.weights).sum()) for part in parts]
    # Pieces too light to change a sum are left out, and paid for in the margin.
    least = EPS * sum(sizes)
    sources, supply = _table(parts, places, 1.0, least, low, length)
    sinks, demand = _table(parts, places, -1.0, least, low, length)
    left_out = sum(len(part.weights) for part in parts) - len(sources) - len(sinks)
    margin = 2 * length * (abs(supply - demand) + left_out * least)
    for part, size in zip(parts, sizes, strict=True):
        if isinstance(part, GridDensity):  # Its centres were rounded.
            margin += 4 * EPS * size * (np.abs(cell_range(part.points)).max() + np.abs(part.origin).max())
    # The potential has a cone at each sink, which suits atoms, and is the cheaper the fewer they are.
    if _roughness(sources) < _roughness(sinks):
        sources, sinks = sinks, sources
    x, y, z = [*(relevant(periods, corners, widest) / length).tolist(), math.inf][:3]
    return Imbalance(sources, sinks, (x, y, z), length * min(supply, demand), float(margin))


def _sides(part: Atoms | GridDensity) -> Floats:
    return part.sides if isinstance(part, GridDensity) else np.zeros(part.dim)


def _table(
    parts: tuple[Atoms | GridDensity, ...], places: list[Floats], sign: float, least: float, low: Floats, length: float
) -> tuple[Floats, float]:
    """The pieces of one sign, normalised, and the mass they had."""
    kept = [np.flatnonzero(part.weights > least if sign > 0 else part.weights < -least) for part in parts]
    masses = sign * np.concatenate([part.weights[rows] for part, rows in zip(parts, kept, strict=True)])
    table, start, total = np.empty((len(masses), PIECE_COLUMNS)), 0, float(masses.sum())
    for part, points, rows in zip(parts, places, kept, strict=True):
        half = _sides(part) / 2 / length
        _fill(table[start:], np.ascontiguousarray(points), rows, low, length, half, masses[start:], total)
        start += len(rows)
    return table, total


@compiled(error_model="numpy")
def _fill(
    table: Floats, points: Floats, rows: Ints, low: Floats, length: float, half: Floats, masses: Floats, total: float
) -> None:
    for n in range(len(rows)):
        for k in range(3):
            table[n, k] = (points[rows[n], k] - low[k]) / length if k < len(low) else 0.0
            table[n, HALF + k] = half[k] if k < len(low) else 0.0
        table[n, MASS] = masses[n] / total


def _roughness(pieces: Floats) -> tuple[bool, int]:
    return bool(pieces[:, HALF].any()), len(pieces)

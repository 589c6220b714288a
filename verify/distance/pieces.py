"""The two signs of a difference as tables of pieces, each of mass 1, in a box of size near 1."""

import math
from dataclasses import dataclass

import numpy as np

from verify.distance.bounds import EPS
from verify.distance.clusters import HALF, MASS, PIECE_COLUMNS
from verify.distance.difference import Difference
from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms
from verify.measures.grid import GridDensity
from verify.measures.tiles import cell_range

# Products of lighter masses would be denormal. All of them together are far below the rounding allowance.
_LIGHTEST = 1e-40


@dataclass(frozen=True)
class Pieces:
    """W1 of the difference is `unit` times that between the tables, to within `slack`."""

    sources: Floats
    sinks: Floats
    unit: float
    slack: float


def pieces_of(difference: Difference) -> Pieces:
    table = np.concatenate([_table(part) for part in difference.parts])
    low, high = cell_range(table[:, :HALF])
    extent = float((high - low).max() + 2 * table[:, HALF].max())
    if not extent < 1e307:
        raise ValueError("the measures spread over more than 1e307, which floating point cannot measure")
    length = math.ldexp(1.0, math.frexp(extent)[1])
    table[:, :HALF] -= low
    table[:, :MASS] /= length
    least = _LIGHTEST * np.abs(table[:, MASS]).max()
    sources, sinks = table.compress(table[:, MASS] > least, 0), table.compress(table[:, MASS] < -least, 0)
    supply, demand = sources[:, MASS].sum(), -sinks[:, MASS].sum()
    sources[:, MASS] /= supply
    sinks[:, MASS] /= -demand
    # Rounding leaves the two totals apart, and the centres of cells off their places.
    slack = 2 * length * abs(supply - demand)
    for density in difference.densities:
        farthest = max(np.abs(low).max(), np.abs(high).max()) + np.abs(density.origin).max()
        slack += 4 * EPS * farthest * np.abs(density.weights).sum()
    # The potential has a cone at each sink, which suits atoms, and is the cheaper the fewer they are.
    if _roughness(sources) < _roughness(sinks):
        sources, sinks = sinks, sources
    return Pieces(sources, sinks, float(length * min(supply, demand)), float(slack))


def _table(part: Atoms | GridDensity) -> Floats:
    table = np.zeros((len(part.weights), PIECE_COLUMNS))
    table[:, : part.dim], table[:, MASS] = part.points, part.weights
    if isinstance(part, GridDensity):
        table[:, HALF : HALF + part.dim] = part.h / 2
    return table


def _roughness(pieces: Floats) -> tuple[bool, int]:
    return bool(pieces[:, HALF].any()), len(pieces)

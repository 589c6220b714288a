"""A difference of densities as dense arrays in one box, if it suits a flux."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.fft import next_fast_len

from verify.distance.bounds import EPS
from verify.distance.difference import Difference
from verify.distance.flux.joint_grid import JointAxis, along_each
from verify.distance.wrapping import relevant
from verify.measures.arrays import Floats
from verify.measures.cells import GridDensity
from verify.measures.tiles import cell_range

MOST_CELLS = 3_000_000
# A difference that fills less of its box than this is better served by clusters.
_LEAST_FILL = 0.02
_MOST_LAPS = 8


@dataclass(frozen=True)
class BoxedMasses:
    """Arrays of masses whose sizes add up to 1, with their edges, in a box of diameter 1.

    W1 of the difference is `unit` times theirs, to within `margin`.
    """

    arrays: list[Floats]
    edges: list[list[Floats]]
    lengths: list[float]
    periodic: list[bool]
    unit: float
    margin: float

    def axes(self, cells: float) -> list[JointAxis]:
        """The axes of a uniform grid of about `cells` cells, which are as square as the box allows."""
        longest = sorted(self.lengths, reverse=True)
        step = max((math.prod(longest[:k]) / cells) ** (1 / k) for k in range(1, len(longest) + 1))
        counts = [next_fast_len(max(round(length / step), 1), real=True) for length in self.lengths]
        along_axes = zip(zip(*self.edges, strict=True), self.lengths, self.periodic, counts, strict=True)
        return [JointAxis.through(*given) for given in along_axes]

    def masses(self, axes: list[JointAxis]) -> Floats:
        """The sum of the arrays of masses, on the joint grid of `axes`."""
        parts = (
            along_each([axis.from_cells(some) for axis, some in zip(axes, edges, strict=True)], array)
            for array, edges in zip(self.arrays, self.edges, strict=True)
        )
        return reduce(np.add, parts)

    def fill(self) -> float:
        """(integral of |f|)^2 / integral of f^2, over the volume: the share of the box that an even f would cover."""
        axes = self.axes(1)
        masses, volumes = self.masses(axes), reduce(np.multiply.outer, [axis.widths / axis.length for axis in axes])
        return float(np.abs(masses).sum() ** 2 / (np.sum(masses**2 / volumes) or np.inf))


def box_around(difference: Difference, periods: Floats) -> BoxedMasses | None:
    """The difference as arrays of masses in a box.

    None unless it is made of densities, and fills a fair part of a box of no more cells than the budget.
    """
    densities = difference.densities
    if not densities or len(densities) < len(difference.parts):
        return None
    sides = np.array([density.sides for density in densities])
    lows, highs = np.array([cell_range(density.points) for density in densities]).swapaxes(0, 1)
    corners, extents = np.concatenate([lows - sides / 2, highs + sides / 2]), highs - lows + sides
    periods = relevant(periods, corners)
    lengths = np.where(np.isinf(periods), np.ptp(corners, axis=0), periods)
    edge_error = 16 * EPS * float(np.abs([*corners, *(density.origin for density in densities), lengths]).max())
    if not 1e6 * edge_error < sides.min() or (extents > _MOST_LAPS * lengths).any():
        return None
    if (extents / sides).sum(axis=0).prod() > MOST_CELLS:
        return None
    size, diameter = float(sum(np.abs(density.weights).sum() for density in densities)), math.hypot(*lengths)
    box = BoxedMasses(
        [density.masses / size for density in densities],
        [_edges(density, corners.min(axis=0), diameter) for density in densities],
        (lengths / diameter).tolist(),
        np.isfinite(periods).tolist(),
        size * diameter,
        difference.margin + 4 * len(lengths) * size * edge_error,
    )
    return box if box.fill() >= _LEAST_FILL else None


def _edges(density: GridDensity, low: Floats, unit: float) -> list[Floats]:
    """The cell edges of the density's array of masses along each axis, measured from `low` in units of `unit`."""
    ends = zip(density.origin - low, density.sides, density.first, cell_range(density.cells)[1], strict=True)
    return [(origin + (np.arange(first, last + 2) - 0.5) * side) / unit for origin, side, first, last in ends]

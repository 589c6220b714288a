"""mu - nu with common mass cancelled, on grids of any spacing. W1 depends on nothing else."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verify.distance.bounds import EPS
from verify.distance.cancellation import distinct_points, net_masses
from verify.distance.projection import Grid, project
from verify.distance.wrapping import wrapped
from verify.measures.arrays import Floats, Ints
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.sums import Measure, parts_of
from verify.measures.tiles import FARTHEST_CELL, cell_range, tiles_of

MOST_CELLS = 4_000_000


@dataclass(frozen=True)
class Difference:
    """Parts with signed weights, which are within `margin` of mu - nu in W1."""

    parts: tuple[Atoms | GridDensity, ...]
    moved: float = 0.0
    rounding: float = 0.0

    @property
    def margin(self) -> float:
        return float(self.moved + self.rounding)

    @property
    def faithful(self) -> bool:
        """Whether averaging has moved the mass by no more than round-off, so that no finer grid could do better."""
        return self.moved <= self.rounding

    @property
    def densities(self) -> list[GridDensity]:
        return [part for part in self.parts if isinstance(part, GridDensity)]

    @property
    def cells(self) -> int:
        return sum(len(density.weights) for density in self.densities)

    def on(self, grid: Grid) -> "Difference":
        """The difference with all its densities averaged onto `grid`, where their common mass cancels."""
        moved, costs, errors = zip(*(project(density, grid) for density in self.densities), strict=True)
        cells, weights = moved[0].cells, moved[0].weights
        if len(moved) > 1:
            cells, sites = tiles_of(np.concatenate([density.cells for density in moved]), 0)
            weights = np.bincount(sites, np.concatenate([density.weights for density in moved]))
        atoms = [part for part in self.parts if isinstance(part, Atoms)]
        rounding = self.rounding + sum(errors) + self._rounding(grid, cells)
        return Difference(_occupied([*atoms, grid.density(cells, weights)]), self.moved + sum(costs), rounding)

    def _rounding(self, grid: Grid, cells: Ints) -> float:
        """What the rounding of the masses in each new cell would cost to carry across the support."""
        low, high = cell_range(cells)
        terms = 8 + max((grid.sides / density.sides).max() for density in self.densities)
        mass = sum(np.abs(density.weights).sum() for density in self.densities)
        return EPS * min(terms, 8 + self.cells) * len(low) * mass * float(grid.sides @ (high - low + 1))


def subtract(mu: Measure, nu: Measure, periods: Floats) -> Difference:
    """Cancel the mass of the normalised measures on coincident atoms, and on cells of the same grid."""
    given: list = [*parts_of(mu), *parts_of(nu)]
    totals = [mu.mass] * len(parts_of(mu)) + [-nu.mass] * len(parts_of(nu))
    parts, misfits = _folded(given, periods)
    rounding = sum(
        misfit * np.abs(part.weights / total).sum()
        for misfit, part, total in zip(misfits, parts, totals, strict=True)
        if misfit
    )
    families: dict[tuple, list[int]] = {}
    for n, part in enumerate(parts):
        families.setdefault((part.h, *part.origin) if isinstance(part, GridDensity) else (), []).append(n)
    if len(families) < len(parts) or parts != given:
        net = _cancelled(parts, list(families.values()), mu.weights, nu.weights)
        return Difference(_occupied(net), rounding=rounding)
    signed = [_like(part, _places(part), part.weights / t) for part, t in zip(parts, totals, strict=True)]
    return Difference(_occupied(signed))


def _folded(parts: list, periods: Floats) -> tuple[list, list[float]]:
    """The parts moved into one period: atoms always, and cells along the axes where they divide it. Cells may repeat.

    The second list says how far each part may lie from a true image of itself, through the rounding of its sides.
    """
    folded, misfits = list(parts), [0.0] * len(parts)
    if np.isinf(periods).all():
        return folded, misfits
    start = None
    for n, part in enumerate(parts):
        if isinstance(part, Atoms):
            folded[n] = Atoms.unchecked(wrapped(part.points, periods), part.weights)
            continue
        start = (np.add(*cell_range(part.points)) - periods) / 2 if start is None else start
        cells = part.cells.copy()
        for axis in np.flatnonzero(periods < FARTHEST_CELL * part.sides):
            count = round(periods[axis] / part.sides[axis])
            misfit = float(abs(count * Fraction(part.sides[axis]) - Fraction(periods[axis])))
            if misfit <= 4 * EPS * periods[axis]:
                laps = (cells[:, axis] - math.ceil((start[axis] - part.origin[axis]) / part.sides[axis])) // count
                cells[:, axis] -= count * laps
                misfits[n] += misfit * float(np.abs(laps).max())
        if (cells != part.cells).any():
            folded[n] = _like(part, cells, part.weights)
    return folded, misfits


def _cancelled(parts: list, families: list[list[int]], ours: Floats, theirs: Floats) -> list[Atoms | GridDensity]:
    """One signed part for each family. `ours` and then `theirs` are the weights of all parts in turn."""
    sites: dict[int, Ints] = {}
    places, starts = [], [0]
    for family in families:
        distinct, rows = _distinct_places([parts[n] for n in family])
        ends = np.cumsum([len(parts[n].weights) for n in family])
        sites.update(zip(family, np.split(rows + starts[-1], ends[:-1]), strict=True))
        places.append(distinct)
        starts.append(starts[-1] + len(distinct))
    every = np.concatenate([sites[n] for n in range(len(parts))])
    net = net_masses(every[: len(ours)], ours, every[len(ours) :], theirs, starts[-1])
    merged = zip(families, places, np.split(net, starts[1:-1]), strict=True)
    return [_like(parts[family[0]], at, masses) for family, at, masses in merged]


def _distinct_places(family: list) -> tuple[np.ndarray, Ints]:
    """The distinct cells or points of parts of one kind, and the row of each piece in that list."""
    if isinstance(family[0], GridDensity):
        return tiles_of(np.concatenate([part.cells for part in family]), 0)
    return distinct_points(np.concatenate([part.points for part in family]))


def _like(part: Atoms | GridDensity, places: np.ndarray, weights: Floats) -> Atoms | GridDensity:
    if isinstance(part, GridDensity):
        return GridDensity.from_cells(places, weights, part.h, part.origin)
    return Atoms.unchecked(places, weights)


def _places(part: Atoms | GridDensity) -> np.ndarray:
    return part.cells if isinstance(part, GridDensity) else part.points


def _occupied(parts: list[Atoms | GridDensity]) -> tuple[Atoms | GridDensity, ...]:
    occupied = []
    for part in parts:
        keep = part.weights != 0
        if keep.all():
            occupied.append(part)
        elif keep.any():
            occupied.append(_like(part, _places(part).compress(keep, axis=0), part.weights[keep]))
    return tuple(occupied)


def on_common_grid(exact: Difference) -> Difference:
    """The difference averaged onto the coarsest of its own grids."""
    return exact if len(exact.densities) < 2 else exact.on(_extreme_grid(exact, np.argmax))


def _extreme_grid(exact: Difference, choose: Callable[..., Ints]) -> Grid:
    """The grid that has, along each axis, the edges of the density whose cell side `choose` picks."""
    grids = [Grid.of(density) for density in exact.densities]
    sides, corners = np.array([grid.sides for grid in grids]), np.array([grid.corner for grid in grids])
    chosen = choose(sides, axis=0), np.arange(sides.shape[1])
    return Grid(sides[chosen], corners[chosen])


def coarser(difference: Difference, cells: int) -> list[Difference]:
    """A list of `difference`, which has one grid, and its averages at ever doubled spacing, down to `cells` cells."""
    ladder = [difference]
    while ladder[-1].cells > cells:
        density = ladder[-1].densities[0]
        ladder.append(ladder[-1].on(Grid(2 * density.sides, Grid.of(density).corner)))
        if ladder[-1].cells > 0.9 * ladder[-2].cells:
            break  # Scattered cells do not merge.
    return ladder


def finer(exact: Difference) -> Iterator[Difference]:
    """The difference averaged onto ever finer common grids, ending with the finest of its own where they nest."""
    if len(exact.densities) < 2:
        return
    grid, fine = _extreme_grid(exact, np.argmax), _extreme_grid(exact, np.argmin)
    steps = np.array([fine.corner - grid.corner, grid.sides]) / fine.sides
    nested = np.abs(steps - np.round(steps)).max() < 1e-9
    while True:
        reached = nested & (grid.sides / 2 < 1.4 * fine.sides)
        grid = fine if (last := reached.all()) else Grid(np.where(reached, fine.sides, grid.sides / 2), grid.corner)
        count = sum(len(d.weights) * np.prod(d.sides / grid.sides) for d in exact.densities) / 2
        if count > min(MOST_CELLS, 64 * exact.cells + 20_000):
            return
        yield exact.on(grid)
        if last:
            return

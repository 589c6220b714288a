"""The reference of a model with a diffusion: central volumes on three grids, and Richardson's extrapolation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Self

import numpy as np

from verify.distance.norms import Lebesgue, Norm
from verify.measures.arrays import Floats, norm
from verify.measures.cells import GridDensity
from verify.measures.densities import Corners
from verify.measures.domain import Box
from verify.measures.initial import bounding_box, split
from verify.measures.sampling.of_densities import density_on, samples_of
from verify.measures.sums import Measure, add
from verify.models.diffusion import coefficient
from verify.models.model import AnyModel
from verify.references.flows.central_volumes import CentralVolumes
from verify.references.flows.regridding import regridded
from verify.references.initial_masses import quadrature_error
from verify.references.measure import MeasureReference, MeasureTruth, Solution
from verify.references.reference import Accuracy, Gap, Unresolved
from verify.schemes.steps import TimedState

# By dimension, the cells along each axis of the finest of the three grids, at each effort.
CELLS = {1: (512, 1024, 2048, 4096), 2: (64, 128, 256)}
# A state is constant on each cell, which counts in W1. So it gets at least this many cells for one of that grid.
_FINER = {1: 4.0, 2: 1.4}
# Where the density rises from vacuum in a straight line, this binds in the first cell alone.
_CAP_AT_FRONTS = 2
_FRONT_TIMES, _SLOWEST_AT_FRONTS = {1: 7, 2: 3}, 0.25
# The grids end where the cells of a rough solution hold less than this.
_EMPTY = 1e-11
_SCOUTING_CELLS, _MOST_WIDENINGS = {1: 256, 2: 48}, 10
# All grids may share the least tolerance of the steps. Their gap then hides what adds up of it.
_LEAST_TOLERANCE, _GATHERED = 1e-11, 20
# Two grids that differ by this share of the solution have both missed it, and may be further from it than each other.
_MISSED = 0.1


@dataclass(frozen=True)
class VolumesReference(MeasureReference):
    """In a norm of densities, the gap between two grids covers the error only where they resolve the solution."""

    # The error at a front scatters with its place in the cell, so the gap is taken at all of these.
    front_times: frozenset[float] = frozenset()

    def accuracy(self, norm: Norm, peaks: set[float], last: TimedState, rounding: float, size: float) -> Accuracy:
        if not isinstance(norm, Lebesgue):
            return super().accuracy(norm, peaks, last, rounding, size)
        found = super().accuracy(norm, peaks | self.front_times, last, rounding, size)
        if self.front_times:
            # A front may be as steep as a jump, where errors fall like h^(1/p). The gaps to come add up to this.
            order = max(1 / norm.power, _SLOWEST_AT_FRONTS)
            found = Accuracy(found.uncertainty / (2**order - 1), found.floor)
        like = samples_of(last.state, norm.domain, self.at(last.time))
        solution = max(norm.of(density_on(self.at(t), like), like) for t in peaks | {last.time})
        if found.uncertainty <= _MISSED * solution:
            return found
        # No density on these cells has a larger norm than all the mass in one of them.
        spike = np.zeros(like.values.shape)
        spike[tuple(np.array(spike.shape) // 2)] = 1 / like.sides.prod()
        return Accuracy(max(found.uncertainty, 2 * norm.of(spike, like)), found.floor)


@dataclass(frozen=True)
class Diffusing(MeasureTruth):
    """Its resolution's spacing is the side of cells in which its own nest, or 0 if they need not."""

    model: AnyModel

    def refined(self, halvings: int) -> Self | None:
        dim, effort = self.initial.dim, self.resolution.effort
        more = min(effort + (halvings if dim == 1 else min(halvings, 1)), len(CELLS[dim]) - 1)
        return replace(self, resolution=replace(self.resolution, effort=more)) if more > effort else None

    @property
    def has_cells(self) -> bool:
        return True

    def fineness(self, h: float) -> float:
        return 0.0

    @property
    def degenerate(self) -> bool:
        """Whether the diffusion vanishes in vacuum. The solution then has fronts, and its error no series."""
        return not coefficient(self.model.diffusion, np.zeros(1))[0]

    def build(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference:
        if "box" not in shared:
            shared["box"] = self._box()
        box, n = shared["box"], CELLS[self.initial.dim][self.resolution.effort]
        lengths, (sides, corner) = box[1] - box[0], self._cells(box, n)
        fine, coarse = self._masses(box, n, shared), self._masses(box, n // 2, shared)
        at = self._solution(fine, box, sides, corner)
        rough = self._solution(coarse, box, 2 * sides, corner, self._unresolved(2 * float(lengths.max()) / n))
        # In the plane the width of its cells decides the gap in W1, and finer ones are costly.
        rougher = self._solution(coarse, box, 4 * sides, corner) if self.initial.dim > 1 else None
        quadrature = quadrature_error(self.initial, float(lengths.min()) / n, box[0])
        misplaced = self._tolerance(n) + _GATHERED * _LEAST_TOLERANCE + self._held_back(shared[n], box)
        unseen = quadrature + misplaced * float(norm(lengths))
        kind = "implicit finite volumes of order 2" if self.degenerate else "implicit finite volumes, extrapolated"
        fronts = frozenset(self.times(_FRONT_TIMES[self.initial.dim]) if self.degenerate else ())
        reference = VolumesReference(at, kind, rough, unseen, quadrature, rougher, front_times=fronts)
        return reference.surveyed(self.times(), gap)

    def _tolerance(self, n: int) -> float:
        """That of the steps. It falls with the error in space, so that the gap to a coarser grid shows both."""
        return 0.04 / n**2 if self.degenerate else max((2 / n) ** 4, _LEAST_TOLERANCE)

    def _masses(self, box: Corners, n: int, shared: dict[Any, Any]) -> Callable[[float], Floats]:
        """The best masses that n cells along each axis give: (4 m(h) - m(2 h)) / 3, on the cells of side 2 h."""
        for count in {n} if self.degenerate else {n, n // 2}:
            if count not in shared:
                volumes = CentralVolumes(self.model, box, count, _CAP_AT_FRONTS if self.degenerate else None)
                shared[count] = volumes.solve(self.initial, self.horizon, self._tolerance(count))
        if self.degenerate:
            return shared[n]
        pairs, within = (n // 2, 2) * self.initial.dim, (1, 3)[: self.initial.dim]
        return lambda t: (4 * shared[n](t).reshape(pairs).sum(axis=within) - shared[n // 2](t)) / 3

    def _cells(self, box: Corners, n: int) -> tuple[Floats, Floats]:
        """The sides of its states' cells, and a corner of one. Four times as wide, they still fit walls and periods."""
        domain, h, dim = self.model.domain, self.resolution.spacing, self.initial.dim
        widest = float((box[1] - box[0]).prod()) ** (1 / dim) / n / _FINER[dim]
        spacing = h * 2.0 ** math.floor(math.log2(widest / h)) if h else widest
        corner = np.array(domain.low) if isinstance(domain, Box) else np.full(dim, h / 2)
        return domain.cells_of(4 * spacing, dim)[0] / 4, corner

    def _limits(self) -> Floats:
        """The lower and the upper ends that walls and periods set; infinite on open axes."""
        domain, everywhere = self.model.domain, np.outer([-np.inf, np.inf], np.ones(self.initial.dim))
        if not isinstance(domain, Box):
            return everywhere
        return np.where(domain.walled | domain.periodic, [domain.low, domain.high], everywhere)

    def _held_back(self, masses: Callable[[float], Floats], box: Corners) -> float:
        """A bound on the mass that the grid's own ends keep in: as if the density there went on for another box."""
        states = np.abs([masses(t) for t in self.times(7)])
        ends = [states.take(-side, 1 + axis) for side, axis in np.argwhere(np.array(box) != self._limits())]
        return states.shape[1] * sum(float(end.reshape(len(end), -1).sum(axis=1).max()) for end in ends)

    def _unresolved(self, side: float) -> float:
        """The time that atoms take to spread over a cell. Until then two grids may agree by chance."""
        return side**2 / (2 * self.model.diffusion) if split(self.initial)[0] else 0.0

    def _solution(
        self, masses: Callable[[float], Floats], box: Corners, sides: Floats, corner: Floats, held_until: float = 0.0
    ) -> Solution:
        start = cache(lambda: self._start(sides, corner + sides / 2))

        @lru_cache(4)
        def at(t: float) -> Measure:
            if t <= held_until:
                return start()
            return regridded(masses(t), box, sides, corner + sides / 2, 3 if self.degenerate else 5)

        return at

    def _start(self, sides: Floats, origin: Floats) -> Measure:
        atoms, density, share = split(self.initial)
        if density is None:
            assert atoms
            return atoms
        pieces = density.pieces(sides, origin)
        cells = self.model.domain.fitted(GridDensity.from_cells(pieces.cells, share * pieces.weights, sides, origin))
        return add(atoms, cells) if atoms else cells

    def _box(self) -> Corners:
        """A box that holds the mass up to the horizon. It is widened until a rough solution stays clear of its ends."""
        domain, dim, n = self.model.domain, self.initial.dim, _SCOUTING_CELLS[self.initial.dim]
        rings = np.array([bool(period) for period in domain.period or [None] * dim])
        limits, outward = self._limits(), np.array([[-1], [1]])
        if rings.all():
            return limits[0], limits[1]
        box = np.array(bounding_box(self.initial))
        spread = math.sqrt(2 * coefficient(self.model.diffusion, np.zeros(1))[0] * self.horizon)
        margins = np.maximum(np.ptp(box, axis=0) / 2, 8 * spread) * np.ones((2, 1))
        for _ in range(_MOST_WIDENINGS):
            box = np.where(rings, limits, (box + outward * margins).clip(*limits))
            # With a cap of 1, the tails reach further than the true ones on both sides.
            masses = CentralVolumes(self.model, (box[0], box[1]), n, cap=1).solve(self.initial, self.horizon, 1e-4)
            held = np.argwhere(np.max([masses(t) for t in np.linspace(0, self.horizon, 65)], axis=0) > _EMPTY)
            spare = np.array([held.min(axis=0), n - 1 - held.max(axis=0)])
            if not (reached := (spare == 0) & (box != limits)).any():
                low, high = box - outward * ~rings * (spare - 2).clip(0) * np.ptp(box, axis=0) / n
                return low, high
            margins = reached * np.ptp(box, axis=0) / 2
        raise Unresolved("the mass spreads too far to be followed")

"""The reference of a density in 2D and 3D: a flow of fourth order on few nodes, which carries many cells."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from verify.measures.arrays import Floats, norm
from verify.measures.cells import GridDensity
from verify.measures.sums import Measure, add
from verify.measures.tiles import sum_by_cell
from verify.references.flows.characteristics import Characteristics
from verify.references.flows.closed_forms import Flow, affine_flow
from verify.references.flows.gridding import gridded
from verify.references.flows.splines import Patches, Slabs, densities_of
from verify.references.initial_masses import quadrature_error
from verify.references.measure import MeasureReference, Solution
from verify.references.moving_lattice import MovingLattice
from verify.references.reference import Gap
from verify.references.resolution import POINTS_PER_LENGTH

_FIRST_NODES = {2: 12, 3: 7}
_FINER = 1.5
_SAMPLES_PER_CELL = {2: 3, 3: 2}
_MOST_SAMPLES = 8e6


@dataclass(frozen=True)
class _Paths:
    patches: Patches
    flow: Flow
    kind: str
    error: float  # that a gap to coarser paths cannot show


@dataclass(frozen=True)
class MovingSplines(MovingLattice):
    """A reference that carries the density by splines through nodes that follow the flow.

    The nodes also lie where there is no mass. If the flow is singular there, the lattice takes over.
    """

    def build(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference:
        self._require_resolved()
        try:
            reference, flow_error = self._by_splines(gap, shared)
        except ValueError:
            return super().build(gap, shared)
        if flow_error < 4 * reference.largest_gap:
            return reference
        return min(reference, super().build(gap, shared), key=lambda one: one.error)

    def _by_splines(self, gap: Gap, shared: dict[Any, Any]) -> tuple[MeasureReference, float]:
        spacing, edge = self.resolution.spacing, self.resolution.edge
        spacings = spacing, 2 * spacing, 4 * spacing
        slabs = {side: [Slabs(*part, side, edge) for part in densities_of(self.initial)] for side in spacings}

        def carried(paths: _Paths) -> MeasureReference:
            at, rough, rougher = (self._solution(paths, slabs[side], side) for side in spacings)
            return MeasureReference(at, paths.kind, rough, rougher=rougher)

        # The cells' own error tells how good the flow needs to be.
        cell_error = carried(self._paths(1, shared)).surveyed([0.0, self.horizon], gap).error
        best, flow_error = 1, math.inf
        for rung in count(1):
            error = self._flow_error(self._paths(rung, shared), self._paths(rung - 1, shared))
            stalled = error > flow_error and self._paths(rung, shared).error > 0
            best, flow_error = (rung, error) if error < flow_error else (best, flow_error)
            if error < cell_error / 2 or stalled or self._node_spacing(rung + 1) < spacing:
                break
        quadrature = quadrature_error(self.initial, spacing, edge)
        reference = replace(
            carried(self._paths(best, shared)), unseen=flow_error + quadrature, quadrature_error=quadrature
        )
        return reference.surveyed(self.times(), gap), flow_error

    def _node_spacing(self, rung: int) -> float:
        widest = max(float((density.box[1] - density.box[0]).max()) for density, _ in densities_of(self.initial))
        return min(widest / _FIRST_NODES[self.initial.dim], self.length / POINTS_PER_LENGTH) / _FINER ** (rung - 1)

    def _paths(self, rung: int, shared: dict[Any, Any]) -> _Paths:
        if rung not in shared:
            spacing = self._node_spacing(rung)
            patches = Patches(self.initial, spacing)
            if closed := affine_flow(self.model, patches.sources(patches.start), patches.start):
                shared[rung] = _Paths(patches, closed[0], f"closed form ({closed[1]}), as a density", 0.0)
            else:
                paths = Characteristics(self.model, patches, self.horizon)
                flow = paths.solve(max(0.01 * spacing**3 / paths.scale**2, 0.1 * paths.mesh_error()), "RK45", 4)
                shared[rung] = _Paths(patches, flow, "characteristics of a density", paths.shared_error())
        return shared[rung]

    def _flow_error(self, fine: _Paths, coarse: _Paths) -> float:
        """The mean gap between the paths, scaled so as to cover the error even at first order."""
        gaps = []
        for t in self.times(15):
            own = fine.patches.sources(fine.flow(t))
            other = fine.patches.sources(fine.patches.from_coarser(coarse.patches, coarse.flow(t)))
            gaps.append(float(own.weights @ norm(own.points - other.points)))
        return max(gaps) / (_FINER - 1) + fine.error

    def _solution(self, paths: _Paths, slabs: list[Slabs], spacing: float) -> Solution:
        dim, patches = self.initial.dim, paths.patches.patches
        origin = np.full(dim, self.resolution.edge + spacing / 2)

        @lru_cache(len(slabs))
        def samples(part: int, counts: tuple[int, ...]) -> tuple[list[Floats], Floats]:
            axes, weights = slabs[part].samples([(np.arange(n) + 0.5) / n - 0.5 for n in counts])
            return patches[part].interpolation(axes), weights.ravel()

        def cells_of(part: int, nodes: Floats) -> tuple[np.ndarray, Floats]:
            wanted = np.maximum(_SAMPLES_PER_CELL[dim] * np.array(patches[part].stretch(nodes)), 2)
            wanted *= min(1, _MOST_SAMPLES / (wanted.prod() * slabs[part].masses.size)) ** (1 / dim)
            interpolation, weights = samples(part, tuple(np.maximum(wanted.round(), 2).astype(int).tolist()))
            return gridded(patches[part].moved((nodes - origin) / spacing, interpolation), weights)

        # Each run asks for the same few times, and one takes long.
        @lru_cache(12)
        def at(t: float) -> Measure:
            atoms, nodes = paths.patches.parts(paths.flow(t))
            cells, masses = (np.concatenate(arrays) for arrays in zip(*map(cells_of, count(), nodes), strict=True))
            cells, masses = sum_by_cell(cells, masses) if len(nodes) > 1 else (cells, masses)
            density = GridDensity.from_cells(cells, masses, spacing, origin)
            return add(atoms, density) if len(atoms.weights) else density

        return at

"""The reference of a pointy attraction in 1D, through collapse and after it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from verify.measures.arrays import EPS, Floats
from verify.measures.atoms import Atoms
from verify.measures.initial import split
from verify.measures.intervals import Intervals
from verify.measures.sums import Measure, add
from verify.models.model import Model, probing_times
from verify.models.pointiness import Tip
from verify.references.flows.closed_forms import Flow
from verify.references.flows.pooling import Pooling
from verify.references.initial_masses import quadrature_error
from verify.references.measure import MeasureReference, MeasureTruth, Solution
from verify.references.reference import Gap

_KIND = "sticky particles"
_FEW_ATOMS = 200
_MOST_PARTICLES = 35_000


@dataclass(frozen=True)
class Sticky(MeasureTruth):
    model: Model
    tip: Tip
    size: float

    def build(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference:
        spacing, edge = self.resolution.spacing, self.resolution.edge
        (fine, met), (coarse, _) = self._solution(1), self._solution(2)
        quadrature = quadrature_error(self.initial, spacing, edge)
        # A kernel that rises over a short length keeps the mass that has met within that length.
        blunt = 4 * self.tip.width if met else self.tip.distance**2 / self.size
        unseen = quadrature + blunt + 16 * EPS * self.size
        return MeasureReference(fine, _KIND, coarse, unseen, quadrature).surveyed(self.times(), gap)

    def refined(self, halvings: int) -> Self | None:
        density = split(self.initial)[1]
        while density and halvings and density.cell_count(self.resolution.spacing / 2**halvings) > _MOST_PARTICLES:
            halvings -= 1
        return super().refined(halvings) if halvings else None

    def _solution(self, coarser: int) -> tuple[Solution, bool]:
        """The solution at a resolution `coarser` times coarser, and whether any mass has met by the end."""
        places, weights, widths = self._particles(coarser * self.resolution.spacing)
        pooling, effort = Pooling(self.model, self.tip, places, weights, self.size), self.resolution.effort
        flow: Flow
        if not widths.any() and len(places) <= _FEW_ATOMS:
            tolerance = self.size * 1e-13 * 100 ** (coarser - 1)
            flow = pooling.by_collisions(self.horizon, tolerance, 16 * 2**effort // coarser)
        else:
            times = probing_times(self.model, self.horizon)
            crossings = max(np.abs(pooling.velocity(places, t)).max() for t in times) * self.horizon / self.size
            steps = 1.5 * math.sqrt(len(places) * (coarser if widths.any() else 1)) * 4**effort * max(1.0, crossings)
            flow = pooling.by_steps(self.horizon, math.ceil(max(steps, 48) / coarser))
        met = bool(pooling.gaps(flow(self.horizon)).min() < 2 * self.tip.distance)
        if not widths.any():
            return lambda t: Atoms.unchecked(flow(t)[:, None], weights), met
        return lambda t: _carried(flow(t), places, weights, widths), met

    def _particles(self, spacing: float) -> tuple[Floats, Floats, Floats]:
        """The initial particles in ascending order: their places, their masses, and the widths that they stand for."""
        atoms, density, share = split(self.initial)
        rows = [np.c_[atoms.points, atoms.weights, 0 * atoms.weights]] if atoms else []
        if density:
            pieces = density.pieces(spacing, self.resolution.edge + spacing / 2)
            rows.append(np.c_[pieces.centres, share * pieces.weights, np.full(len(pieces.weights), spacing)])
        table = np.concatenate(rows)
        table[:, :1] = self.model.domain.wrapped(table[:, :1])
        table = table[table[:, 1] > 0]
        places, weights, widths = np.ascontiguousarray(table[table[:, 0].argsort(kind="stable")].T)
        return places, weights, widths


def _carried(x: Floats, start: Floats, weights: Floats, widths: Floats) -> Measure:
    """The measure that the particles carry once they have moved from `start` to x.

    A particle's width follows its distance to its neighbours. Those that have met are atoms.
    """
    stretch = np.diff(x) / np.maximum(np.diff(start), 1e-300)
    halves = widths / 2 * np.minimum(np.r_[stretch[0], stretch], np.r_[stretch, stretch[-1]]).clip(0, 1e6)
    spread = halves > 0
    places, which = np.unique(x[~spread], return_inverse=True)
    atoms = Atoms.unchecked(places[:, None], np.bincount(which, weights[~spread]).astype(float))
    if not spread.any():
        return atoms
    edges = np.maximum.accumulate(np.c_[x - halves, x + halves][spread].ravel())
    density = Intervals(edges[::2].copy(), edges[1::2].copy(), weights[spread])
    return density if spread.all() else add(atoms, density)

"""A plan between the clusters of two tables of pieces, and the bounds on W1 that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verify.distance.bounds import EPS
from verify.distance.clustered import potential
from verify.distance.clustered.clusters import (
    HALF,
    MASS,
    MIDDLE,
    OPEN,
    REACH,
    START,
    Periods,
    first_clusters,
    halve_marked,
)
from verify.distance.clustered.cones import ROW, Cones, cones_at, lowest, set_heights
from verify.distance.clustered.plan import (
    Arcs,
    arcs_of,
    first_plan,
    share_arcs,
    sharper_costs,
    tree_of,
    turned,
    width_costs,
)
from verify.distance.clustered.simplex import STEPS_AT_ONCE, improve
from verify.distance.wrapping import tree_on
from verify.measures.arrays import Floats, Ints

_FEW_ATOMS, _FEW_CLUSTERS = 128, 32
_SWEEPS, _BATCHES = 12, 200


@dataclass
class Budget:
    """The steps of the simplex that one distance may still take."""

    steps: int


class Sinks:
    """The clusters of the sinks, with the searches among them. `box` holds every piece."""

    def __init__(self, table: Floats, periods: Periods, box: Floats) -> None:
        self.table, self.periods, self.box = table, periods, box

    @cached_property
    def cones(self) -> Cones:
        return cones_at(self.table, self.periods, self.box)

    @cached_property
    def neighbours(self) -> Ints:
        centres = self.table[:, :HALF]
        count = min(len(centres), 13 if centres[:, 2].any() else 9)
        _, found = tree_on(centres, np.array(self.periods)).query(centres, count)
        return np.ascontiguousarray(found.reshape(len(centres), count)[:, 1:])


class Transport:
    """A transport plan between clusters of source and sink pieces, which gives bounds on W1.

    Both tables have mass 1 and lie in a box of size near 1. The bounds leave out round-off, which `rounding` gives.
    """

    def __init__(self, source_pieces: Floats, sink_pieces: Floats, periods: Periods = OPEN) -> None:
        self.source_pieces, self.sink_pieces, self.periods = source_pieces, sink_pieces, periods
        sinks = _start(sink_pieces, _FEW_CLUSTERS)
        self.sources = _start(source_pieces, max(len(sinks), _FEW_CLUSTERS))
        both = np.concatenate([self.sources, sinks])
        middles, reaches = both[:, MIDDLE:REACH], both[:, REACH:START]
        box = np.array([(middles - reaches).min(axis=0), (middles + reaches).max(axis=0)])
        self.sinks = Sinks(sinks, periods, box)
        self._adopt(first_plan(self.sources, sinks, periods))

    def _adopt(self, arcs: Arcs) -> None:
        self.tree = tree_of(self.sources, self.sinks.table, arcs, self.periods)
        self._read_tree()

    def _read_tree(self) -> None:
        self.arcs, self.prices = arcs_of(self.sources, self.sinks.table, self.tree)
        self.cost = float(np.sum(self.arcs.flow * self.prices))
        self.width_costs = width_costs(self.sources, self.sinks.table, self.arcs, self.prices)
        self.width_cost = float(self.width_costs.sum())

    @property
    def size(self) -> int:
        return len(self.width_costs)

    @property
    def rounding(self) -> float:
        """A bound on the round-off in the bounds on W1.

        No sum has more terms than there are pieces and clusters, nor a size above a few units.
        """
        return 4 * EPS * (16 + self.size + len(self.source_pieces) + len(self.sink_pieces))

    def optimise(self, tolerance: float, budget: Budget) -> float:
        """Pivot until the plan is within `tolerance` of the best for these clusters; returns how near it is."""
        sources, sinks, cones = self.sources, self.sinks.table, self.sinks.cones
        distant, heights, done = np.empty(0, np.int64), np.zeros(len(sinks)), 0
        for _ in range(_BATCHES):
            first, done = done, done + min(max(_SWEEPS, done // 2), 100)
            view = self.sinks.neighbours, distant
            while first < done:
                steps, first = improve(
                    sources, sinks, self.tree, *view, heights, first, done, tolerance, self.periods, STEPS_AT_ONCE
                )
                budget.steps -= steps
            set_heights(cones, heights)
            least, winners = lowest(sources, *cones, tolerance / 8)
            budget.steps -= 100 * len(sources)
            dual = np.sum(sources[:, MASS] * least) - np.sum(sinks[:, MASS] * heights)
            unsolved = float(np.sum(self.tree.flow * self.tree.price) - dual)
            if unsolved <= tolerance or budget.steps <= 0:
                break
            distant = cones.rows[winners, ROW].astype(np.int64)
        self._read_tree()
        return unsolved

    def refine(self, threshold: float) -> None:
        """Halve the clusters whose width cost reaches `threshold`."""
        marked = (self.width_costs >= threshold) & (self.width_costs > 0)
        of_sources, of_sinks = marked[: len(self.sources)], marked[len(self.sources) :]
        self.sources = halve_marked(self.source_pieces, self.sources, of_sources)
        arcs = share_arcs(self.arcs, of_sources, self.sources, self.sinks.table, self.periods)
        if of_sinks.any():
            self.sinks = Sinks(halve_marked(self.sink_pieces, self.sinks.table, of_sinks), self.periods, self.sinks.box)
            arcs = turned(share_arcs(turned(arcs), of_sinks, self.sinks.table, self.sources, self.periods))
        self._adopt(arcs)

    def upper(self, tolerance: float) -> float:
        """An upper bound on W1 that is at most `cost`, and takes a pass over the pieces."""
        costs = sharper_costs(
            self.source_pieces, self.sources, self.sinks.table, self.arcs, self.prices, tolerance, self.periods
        )
        return float(np.sum(self.arcs.flow * costs))

    def lower(self, tolerance: float) -> float:
        """A lower bound on W1, from the dual potential that `optimise` left."""
        sinks = self.sinks.table
        below, above = potential.means(self.source_pieces, self.sources, sinks, self.sinks.cones, tolerance)
        return float(np.sum(self.sources[:, MASS] * below) - np.sum(sinks[:, MASS] * above))

    def shift(self) -> float:
        """The lower bound from a linear potential along the open axes, which is exact for a translation."""
        tables, is_open = (self.sources, self.sinks.table), np.isinf(self.periods)
        return math.dist(*((table[:, :HALF] * table[:, MASS, None]).sum(axis=0) * is_open for table in tables))


def _start(pieces: Floats, count: int) -> Floats:
    few_atoms = len(pieces) <= _FEW_ATOMS and not pieces[:, HALF].any()
    return first_clusters(pieces, len(pieces) if few_atoms else count)

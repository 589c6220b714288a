"""Solve between coarse clusters, bound W1 from the solution, halve the clusters that carry the gap, repeat."""

import math, os, time
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from verify.distance import potential
from verify.distance.bounds import EPS, Distance, Goal, intersect, widen
from verify.distance.clusters import HALF, MASS, first_clusters, halve_marked, variances
from verify.distance.cones import ROW, cones_at, lowest, set_heights
from verify.distance.plan import arcs_of, first_plan, share_arcs, sharper_costs, tree_of, turned
from verify.distance.simplex import improve, potentials
from verify.measures.arrays import Floats, Ints

MOST_CLUSTERS = 1_000_000
MOST_STEPS = 10_000_000_000
_FEW = 128
DEBUG = os.environ.get("W1DEBUG")


@dataclass
class Budget:
    """The simplex steps that one distance may still take."""

    steps: int


class Transport:
    """A plan between the clusters of two tables of pieces."""

    def __init__(self, source_pieces: Floats, sink_pieces: Floats) -> None:
        self.source_pieces, self.sink_pieces = source_pieces, sink_pieces
        self.sinks = first_clusters(sink_pieces, _FEW if _few_atoms(sink_pieces) else 32)
        self.sources = first_clusters(
            source_pieces, _FEW if _few_atoms(source_pieces) else max(len(self.sinks), 32)
        )
        self.arcs = first_plan(self.sources, self.sinks)
        self.tree = tree_of(self.sources, self.sinks, self.arcs)
        self.arcs, self.prices = arcs_of(self.sources, self.sinks, self.tree)

    @property
    def size(self) -> int:
        return len(self.sources) + len(self.sinks)

    @property
    def rounding(self) -> float:
        """Every sum has fewer terms than this count, and they add up to a few units at most."""
        return 4 * EPS * (16 + self.size + len(self.source_pieces) + len(self.sink_pieces))

    def optimise(self, slack: float, budget: Budget) -> None:
        """Pivot until the plan is within about `slack` of the best between these clusters."""
        self.cones = cones_at(self.sinks)
        neighbours, n = _neighbours(self.sinks), len(self.sources)
        distant = np.empty((0, n), np.int64)
        for r in range(200):
            t0 = time.process_time()
            b = budget.steps
            allowed = min(budget.steps, 20_000 * self.size)
            budget.steps -= improve(
                self.sources, self.sinks, self.tree, neighbours, distant, slack / 2, allowed
            )
            t1 = time.process_time()
            values = potentials(self.tree.parent, self.tree.price, n)
            set_heights(self.cones, values[n:])
            least, winners = lowest(self.sources, *self.cones, slack / 4)
            budget.steps -= 200 * n
            if DEBUG == "2":
                print(
                    f"      imp {t1 - t0:.3f} steps/node {(b - budget.steps) / self.size:.0f} low {time.process_time() - t1:.3f} viol/slack {np.sum(self.sources[:, MASS] * (values[:n] - least)) / slack:.2f}"
                )
            if np.sum(self.sources[:, MASS] * (values[:n] - least)) <= slack or budget.steps <= 0:
                break
            distant = np.vstack([distant[-3:], self.cones.rows[winners, ROW].astype(np.int64)])
        self.arcs, self.prices = arcs_of(self.sources, self.sinks, self.tree)

    def blur(self) -> tuple[Floats, Floats]:
        """What the width of each source and of each sink may cost the bounds: variance / length of move."""
        shares = []
        for table, ends in ((self.sources, self.arcs.source), (self.sinks, self.arcs.sink)):
            spread = variances(table)[ends]
            loss = self.arcs.flow * spread / np.maximum(self.prices, np.sqrt(spread) + 1e-150)
            shares.append(np.bincount(ends, loss, len(table)))
        return shares[0], shares[1]

    def refine(self, source_blur: Floats, sink_blur: Floats, threshold: float) -> None:
        marked = source_blur > threshold
        self.sources = halve_marked(self.source_pieces, self.sources, marked)
        self.arcs = share_arcs(self.arcs, marked, self.sources, self.sinks)
        marked = sink_blur > threshold
        if marked.any():
            self.sinks = halve_marked(self.sink_pieces, self.sinks, marked)
            self.arcs = turned(share_arcs(turned(self.arcs), marked, self.sinks, self.sources))
        self.tree = tree_of(self.sources, self.sinks, self.arcs)
        self.arcs, self.prices = arcs_of(self.sources, self.sinks, self.tree)


def _few_atoms(pieces: Floats) -> bool:
    return len(pieces) <= _FEW and not pieces[:, HALF].any()


def _neighbours(table: Floats) -> Ints:
    centres = table[:, :HALF]
    count = min(len(table), 13 if centres[:, 2].any() else 9)
    found = KDTree(centres, balanced_tree=False).query(centres, count)[1].reshape(len(table), count)
    return np.ascontiguousarray(found[:, 1:])


def _mean_shift(transport: Transport) -> float:
    """The lower bound from a linear potential, which is exact for a translation."""
    ends = [
        (table[:, :HALF] * table[:, MASS, None]).sum(axis=0) for table in (transport.sources, transport.sinks)
    ]
    return math.dist(*ends)


def refine_until(goal: Goal, source_pieces: Floats, sink_pieces: Floats, budget: Budget) -> Distance:
    T = Transport(source_pieces, sink_pieces)
    best = widen(Distance.between(_mean_shift(T), np.sum(T.arcs.flow * T.prices)), T.rounding)
    ratio = 0.0
    while not goal.met_by(best):
        t0 = time.process_time()
        blur = sum(b.sum() for b in T.blur())
        wanted = max(goal.gap(best.upper), goal.rtol * best.upper / 4, T.rounding)
        slack = max(wanted, min(blur * (ratio or 1), best.upper - best.lower))
        T.optimise(slack / 6 if blur else slack / 6 if T.size > 2 * _FEW else T.rounding / 4, budget)
        t1 = time.process_time()
        costs = sharper_costs(source_pieces, T.sources, T.sinks, T.arcs, T.prices, slack / 8)
        upper = np.sum(T.arcs.flow * costs)
        best = intersect(best, Distance.between(0, upper + T.rounding))
        if goal.met_by(best):
            break
        a, b = T.blur()
        blur = a.sum() + b.sum()
        last = T.size > MOST_CLUSTERS / 2 or budget.steps <= 0 or blur <= T.rounding
        below, above = potential.means(source_pieces, T.sources, T.sinks, T.cones, slack / 2)
        lower = np.sum(T.sources[:, MASS] * below) - np.sum(T.sinks[:, MASS] * above)
        best = intersect(best, Distance.between(lower - T.rounding, best.upper))
        if DEBUG:
            print(
                f"   {len(T.sources)}x{len(T.sinks)} lo {lower:.5g} up {upper:.5g} gap {1 - lower / upper:.4f} blur {a.sum() / upper:.4f} {b.sum() / upper:.4f} opt {t1 - t0:.4f} ev {time.process_time() - t1:.4f}"
            )
        if goal.met_by(best) or (
            last
            and (
                blur > T.rounding
                or slack <= 1.5 * max(goal.gap(best.upper), T.rounding)
                or budget.steps <= 0
                or ratio < 0
            )
        ):
            break
        ratio = -1 if last else (upper - lower) / blur
        T.refine(a, b, 0.5 * blur / max(np.count_nonzero(a) + np.count_nonzero(b), 1))
    return best

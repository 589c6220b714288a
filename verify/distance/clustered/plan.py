"""Transport plans between clusters: the first from POT, finer ones by halving, and their cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verify.distance.between_atoms import network
from verify.distance.clustered.boxes import mean_above
from verify.distance.clustered.clusters import MASS, Periods, cost, squared_gap, variance
from verify.distance.clustered.simplex import Tree, leaves_first
from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled

MOST_POT_PIVOTS = 200_000


class Arcs(NamedTuple):
    """A plan whose arcs, the empty ones included, form a tree on all sources and sinks."""

    source: Ints
    sink: Ints
    flow: Floats


def first_plan(sources: Floats, sinks: Floats, periods: Periods) -> Arcs:
    """The optimal plan between a few clusters, of mass 1 and extent near 1, as POT needs them."""
    if len(sinks) == 1:
        return Arcs(np.arange(len(sources)), np.zeros(len(sources), np.int64), sources[:, MASS].copy())
    costs, supply, demand = _cost_matrix(sources, sinks, periods), sources[:, MASS].copy(), sinks[:, MASS].copy()
    solution = network.solve(supply, demand, costs, MOST_POT_PIVOTS)
    flows, u, v = solution or (_in_order(supply, demand), 0 * supply, 0 * demand)
    # Arcs that carry mass come first; the tightest of the others complete the tree.
    rank = np.where(flows > 0, -1.0, costs - u[:, None] - v)
    source, sink = _spanning_tree(rank)
    return Arcs(source, sink, flows[source, sink])


def _in_order(supply: Floats, demand: Floats) -> Floats:
    """The north-west corner plan, which is always feasible."""
    given, taken = np.cumsum(supply), np.cumsum(demand)
    return np.maximum(np.minimum.outer(given, taken) - np.maximum.outer(given - supply, taken - demand), 0)


@compiled()
def _cost_matrix(sources: Floats, sinks: Floats, periods: Periods) -> Floats:
    costs = np.empty((len(sources), len(sinks)))
    for i in range(len(sources)):
        for j in range(len(sinks)):
            costs[i, j] = cost(sources, i, sinks, j, periods)
    return costs


@compiled()
def _spanning_tree(rank: Floats) -> tuple[Ints, Ints]:
    """Prim's tree of least total rank."""
    n, m = rank.shape
    source, sink = np.empty(n + m - 1, np.int64), np.empty(n + m - 1, np.int64)
    best, partner, joined, node = (np.full(n + m, np.inf), np.zeros(n + m, np.int64), np.zeros(n + m, np.int64), 0)
    for arc in range(n + m - 1):
        joined[node], best[node] = 1, np.inf
        for other in range(n if node < n else 0, n + m if node < n else n):
            value = rank[min(node, other), max(node, other) - n]
            if not joined[other] and value < best[other]:
                best[other], partner[other] = value, node
        least = np.inf
        for other in range(n + m):
            if best[other] < least:
                node, least = other, best[other]
        source[arc], sink[arc] = min(node, partner[node]), max(node, partner[node]) - n
    return source, sink


@compiled()
def _hang(sources: Floats, sinks: Floats, arcs: Arcs, root: int, periods: Periods) -> tuple[Ints, Floats, Floats]:
    """Each node's parent, and the flow and unit cost of the arc to it, in the tree of `arcs` rooted at `root`.

    Leaves are stripped until the root is left. The sum of a leaf's arc numbers is the number of its one arc.
    """
    n, count = len(sources), len(sources) + len(sinks)
    degree, arc_sum = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for arc in range(count - 1):
        for node in (arcs.source[arc], n + arcs.sink[arc]):
            degree[node], arc_sum[node] = degree[node] + 1, arc_sum[node] + arc
    parent, flow, price = np.full(count, -1), np.zeros(count), np.zeros(count)
    for node in range(count):
        while degree[node] == 1 and node != root:
            arc = arc_sum[node]
            i, j = arcs.source[arc], arcs.sink[arc]
            above = n + j if node < n else i
            parent[node], flow[node], price[node] = above, arcs.flow[arc], cost(sources, i, sinks, j, periods)
            degree[node], degree[above], arc_sum[above] = 0, degree[above] - 1, arc_sum[above] - arc
            node = above
    return parent, flow, price


def tree_of(sources: Floats, sinks: Floats, arcs: Arcs, periods: Periods) -> Tree:
    return Tree(*_hang(sources, sinks, arcs, len(sources) + int(sinks[:, MASS].argmax()), periods))


def arcs_of(sources: Floats, sinks: Floats, tree: Tree) -> tuple[Arcs, Floats]:
    """The arcs of the tree, and their unit costs.

    The flows are worked out afresh from the masses, so that no drift in the pivots can make the plan infeasible; a flow
    against its arc costs the same as one along it.
    """
    nodes = np.flatnonzero(tree.parent >= 0)
    above = tree.parent[nodes]
    flow = _subtree_sums(tree.parent, np.concatenate([sources[:, MASS], -sinks[:, MASS]]))
    arcs = Arcs(np.minimum(nodes, above), np.maximum(nodes, above) - len(sources), np.abs(flow[nodes]))
    return arcs, tree.price[nodes]


@compiled()
def _subtree_sums(parent: Ints, masses: Floats) -> Floats:
    for node in leaves_first(parent)[:-1]:
        masses[parent[node]] += masses[node]
    return masses


@compiled(error_model="numpy")
def sharper_costs(
    pieces: Floats, sources: Floats, sinks: Floats, arcs: Arcs, prices: Floats, tolerance: float, periods: Periods
) -> Floats:
    """The arcs' unit costs, with the mean move for the root mean square on arcs into an atom, if that gains enough."""
    sharper, image = prices.copy(), np.empty((1, 3))
    for arc in range(len(prices)):
        i, j = arcs.source[arc], arcs.sink[arc]
        uncertainty = arcs.flow[arc] * (prices[arc] - np.sqrt(squared_gap(sources, i, sinks, j, periods)))
        if variance(sinks, j) == 0 and uncertainty * len(prices) > tolerance:
            for k in range(3):
                gap = sources[i, k] - sinks[j, k]
                image[0, k] = sinks[j, k] + (np.copysign(periods[k], gap) if 2 * abs(gap) > periods[k] else 0.0)
            sharper[arc] = mean_above(pieces, sources, i, image, 0)
    return sharper


@compiled(error_model="numpy")
def width_costs(sources: Floats, sinks: Floats, arcs: Arcs, prices: Floats) -> Floats:
    """What the width of each source, then of each sink, may cost the bounds: variance / length of move."""
    result = np.zeros(len(sources) + len(sinks))
    for arc in range(len(prices)):
        i, j = arcs.source[arc], arcs.sink[arc]
        for node, spread in ((i, variance(sources, i)), (len(sources) + j, variance(sinks, j))):
            if spread > 0:
                result[node] += arcs.flow[arc] * spread / max(prices[arc], np.sqrt(spread))
    return result


def share_arcs(arcs: Arcs, marked: NDArray[np.bool_], halves: Floats, sinks: Floats, periods: Periods) -> Arcs:
    """The plan after the marked sources have been halved: each half takes the arcs that suit it best."""
    first = np.arange(len(marked)) + np.cumsum(marked) - marked
    split = marked[arcs.source]
    source, sink, flow = first[arcs.source[split]], arcs.sink[split], arcs.flow[split]
    order = np.lexsort((_preference(source, sink, halves, sinks, periods), source))
    shared = _fill(source[order], sink[order], flow[order], halves, int(marked.sum()))
    kept = first[arcs.source[~split]], arcs.sink[~split], arcs.flow[~split]
    return Arcs(np.r_[kept[0], shared[0]], np.r_[kept[1], shared[1]], np.r_[kept[2], shared[2]])


def turned(arcs: Arcs) -> Arcs:
    return Arcs(arcs.sink, arcs.source, arcs.flow)


@compiled()
def _preference(source: Ints, sink: Ints, halves: Floats, sinks: Floats, periods: Periods) -> Floats:
    extra = np.empty(len(source))
    for arc in range(len(source)):
        i, j = source[arc], sink[arc]
        extra[arc] = cost(halves, i, sinks, j, periods) - cost(halves, i + 1, sinks, j, periods)
    return extra


@compiled()
def _fill(source: Ints, sink: Ints, flow: Floats, halves: Floats, added: int) -> tuple[Ints, Ints, Floats]:
    """Fill each first half from its arcs in turn. Exactly one arc goes to both halves, so a tree remains."""
    size = len(source) + added
    new_source, new_sink, new_flow = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    out, half, room = 0, 0, 0.0
    for arc in range(len(source)):
        i, amount = source[arc], flow[arc]
        if arc == 0 or source[arc - 1] != i:
            half, room = i, halves[i, MASS]
        if half == i and (amount >= room or arc + 1 == len(source) or source[arc + 1] != i):
            new_source[out], new_sink[out], new_flow[out] = i, sink[arc], min(room, amount)
            out, half, amount = out + 1, i + 1, max(amount - room, 0.0)
        new_source[out], new_sink[out], new_flow[out] = half, sink[arc], amount
        out, room = out + 1, room - amount
    return new_source, new_sink, new_flow

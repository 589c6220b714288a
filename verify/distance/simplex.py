"""Network simplex pivots from a given plan. POT's sparse solver cannot start from one.

The basis is a tree held as parents alone; sources are numbered first, then sinks. Potentials are renewed
once a sweep, and an arc that they propose is priced again along its cycle, so a pivot costs only its cycle.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from verify.distance.clusters import MASS, cost
from verify.measures.arrays import Floats, Ints


class Tree(NamedTuple):
    """For each node its parent (-1 at the root), and the flow and unit cost of the arc to it."""

    parent: Ints
    flow: Floats
    price: Floats


@njit(cache=True, nogil=True)
def leaves_first(parent: Ints) -> Ints:
    """The nodes in an order that puts each before its parent."""
    waiting, order, count = np.zeros(len(parent), np.int64), np.empty(len(parent), np.int64), 0
    for above in parent:
        if above >= 0:
            waiting[above] += 1
    for start in range(len(parent)):
        node = start
        while node >= 0 and waiting[node] == 0:
            order[count], count, waiting[node] = node, count + 1, -1
            node = parent[node]
            if node >= 0:
                waiting[node] -= 1
    return order


@njit(cache=True, nogil=True)
def potentials(parent: Ints, price: Floats, sources: int) -> Floats:
    """Source less sink equals the cost, on every arc of the tree."""
    order, values = leaves_first(parent), np.zeros(len(parent))
    for n in range(len(order) - 2, -1, -1):
        node = order[n]
        values[node] = values[parent[node]] + (price[node] if node < sources else -price[node])
    return values


@njit(cache=True, nogil=True)
def _cycle(
    parent: Ints,
    price: Floats,
    sources: int,
    i: int,
    j: int,
    seen: Ints,
    sums: Floats,
    stamp: int,
    longest: int,
) -> tuple[int, float, int]:
    """Climb from i and j in turn. Returns where they meet (-1 if too far), potential i less j, and the steps."""
    left = right = 0.0
    seen[i], seen[j], sums[i], sums[j] = stamp, stamp, 0.0, 0.0
    for step in range(longest):
        if parent[i] >= 0:
            left += price[i] if i < sources else -price[i]
            i = parent[i]
            if seen[i] == stamp:
                return i, left - sums[i], step
            seen[i], sums[i] = stamp, left
        if parent[j] >= 0:
            right += price[j] if j < sources else -price[j]
            j = parent[j]
            if seen[j] == stamp:
                return j, sums[j] - right, step
            seen[j], sums[j] = stamp, right
    return -1, 0.0, longest


@njit(cache=True, nogil=True)
def _pivot(
    parent: Ints, flow: Floats, price: Floats, sources: int, i: int, j: int, join: int, unit: float
) -> None:
    """Send mass from source i to sink j until an arc empties. Ties go to the last arc, against cycling."""
    amount, leaving, below, above = np.inf, -1, i, j
    node = i
    while node != join:
        if node < sources and flow[node] < amount:
            amount, leaving = flow[node], node
        node = parent[node]
    node = j
    while node != join:
        if node >= sources and flow[node] <= amount:
            amount, leaving, below, above = flow[node], node, j, i
        node = parent[node]
    if amount > 0:
        for node, change in ((i, -amount), (j, amount)):
            while node != join:
                flow[node] += change if node < sources else -change
                node = parent[node]
    while above != leaving:
        next_below = parent[below]
        parent[below], flow[below], price[below], amount, unit = (
            above,
            amount,
            unit,
            flow[below],
            price[below],
        )
        above, below = below, next_below


@njit(cache=True, nogil=True)
def _proposals(
    sources: Floats, sinks: Floats, parent: Ints, values: Floats, neighbours: Ints, distant: Ints
) -> tuple[Floats, Ints]:
    """Each source's most violated arc, among those to its `distant` sinks and to neighbours of its own."""
    n = len(sources)
    gains, targets = np.zeros(n), np.zeros(n, np.int64)
    for node in range(len(parent)):
        if parent[node] >= 0:
            i, own = min(node, parent[node]), max(node, parent[node]) - n
            for k in range(neighbours.shape[1]):
                j = neighbours[own, k]
                gain = values[i] - values[n + j] - cost(sources, i, sinks, j)
                if gain > gains[i]:
                    gains[i], targets[i] = gain, j
    for k in range(len(distant)):
        for i in range(n):
            j = distant[k, i]
            gain = values[i] - values[n + j] - cost(sources, i, sinks, j)
            if gain > gains[i]:
                gains[i], targets[i] = gain, j
    return gains, targets


@njit(cache=True, nogil=True)
def improve(
    sources: Floats, sinks: Floats, tree: Tree, neighbours: Ints, distant: Ints, slack: float, budget: int
) -> int:
    """Pivot until the arcs in view promise less than `slack`, or for `budget` steps. Returns the steps."""
    parent, flow, price = tree
    n, work, stamp, longest = len(sources), 0, 0, 8
    seen, sums = np.zeros(len(parent), np.int64), np.empty(len(parent))
    while work < budget:
        gains, targets = _proposals(sources, sinks, parent, potentials(parent, price, n), neighbours, distant)
        promise, pivots, work = 0.0, 0, work + 8 * len(parent)
        for i in range(n):
            promise += sources[i, MASS] * gains[i]
        if promise <= slack:
            break
        for i in range(n):
            if gains[i] > slack / 2:
                j, stamp = targets[i], stamp + 1
                unit = cost(sources, i, sinks, j)
                join, drop, steps = _cycle(parent, price, n, i, n + j, seen, sums, stamp, longest)
                work += steps
                if join >= 0 and drop - unit > slack / 4:
                    _pivot(parent, flow, price, n, i, n + j, join, unit)
                    pivots += 1
        if pivots == 0 and longest >= len(parent):
            break
        # Short cycles are cheap and mend most of the rest, so they go first.
        longest = min(longest + longest // 2, len(parent))
    return work

"""Network simplex pivots from a given plan. POT's sparse solver cannot start from one.

The basis is a tree held as parents alone; sources are numbered first, then sinks. Potentials are renewed
once a sweep, and an arc that they propose is priced again along its cycle, so a pivot costs only its cycle.
"""

from typing import NamedTuple

import numpy as np

from verify.distance.clustered.clusters import MASS, Periods, cost
from verify.measures.arrays import Floats, Ints
from verify.runtime.compiling import compiled

_CLASSES = 512
# Python sees Ctrl-C only between compiled calls. These steps take about a second.
STEPS_AT_ONCE = 60_000_000


class Tree(NamedTuple):
    """For each node its parent (-1 at the root), and the flow and unit cost of the arc to it."""

    parent: Ints
    flow: Floats
    price: Floats


@compiled()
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


@compiled()
def potentials(parent: Ints, price: Floats, sources: int) -> Floats:
    """The dual potential of each node: on every arc of the tree, the source's less the sink's equals the cost."""
    order, values = leaves_first(parent), np.zeros(len(parent))
    for n in range(len(order) - 2, -1, -1):
        node = order[n]
        values[node] = values[parent[node]] + (price[node] if node < sources else -price[node])
    return values


@compiled()
def _cycle(
    parent: Ints, price: Floats, sources: int, i: int, j: int, seen: Ints, sums: Floats, stamp: int, longest: int
) -> tuple[int, float, int]:
    """The node where the paths from i and j to the root meet (-1 if too far), potential i less j, and the steps."""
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


@compiled()
def _pivot(parent: Ints, flow: Floats, price: Floats, sources: int, i: int, j: int, join: int, unit: float) -> None:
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
        parent[below], flow[below], price[below], amount, unit = (above, amount, unit, flow[below], price[below])
        above, below = below, next_below


@compiled()
def _near_proposals(
    sources: Floats, sinks: Floats, parent: Ints, values: Floats, neighbours: Ints, costs: Floats, costed: Ints,
    periods: Periods,
) -> tuple[Floats, Ints]:  # fmt: skip
    """Each source's most violated arc to a neighbour of one of its sinks, and by how much.

    A node's row of `costs` lasts as long as its parent. Unsigned indices spare the test for a negative one.
    """
    n = len(sources)
    gains, targets, heights = np.zeros(n), np.zeros(n, np.int64), values[n:]
    for node in range(len(parent)):
        if parent[node] < 0:
            continue
        i, own = np.uint64(min(node, parent[node])), np.uint64(max(node, parent[node]) - n)
        if costed[node] != parent[node]:
            costed[node] = parent[node]
            for k in range(neighbours.shape[1]):
                costs[node, k] = cost(sources, i, sinks, np.uint64(neighbours[own, k]), periods)
        bar = values[i] - gains[i]
        for k in range(neighbours.shape[1]):
            offer = costs[node, k] + heights[np.uint64(neighbours[own, k])]
            if offer < bar:
                bar, gains[i], targets[i] = offer, values[i] - offer, neighbours[own, k]
    return gains, targets


@compiled()
def _add_far_proposals(values: Floats, distant: Ints, costs: Floats, gains: Floats, targets: Ints) -> None:
    heights = values[len(gains) :]
    for i in range(len(distant)):
        gain = values[i] - heights[np.uint64(distant[i])] - costs[i]
        if gain > gains[i]:
            gains[i], targets[i] = gain, distant[i]


@compiled()
def _largest_first(gains: Floats, least: float) -> Ints:
    """The indices of the gains above `least`, about the largest first, by a counting sort on their leading bits."""
    bits, floor = gains.view(np.int64), np.full(1, least).view(np.int64)[0]
    ends = np.zeros(_CLASSES + 1, np.int64)
    for i in range(len(gains)):
        if gains[i] > least:
            ends[_CLASSES - min((bits[i] - floor) >> 49, _CLASSES - 1)] += 1
    for rank in range(_CLASSES):
        ends[rank + 1] += ends[rank]
    order = np.empty(ends[-1], np.int64)
    for i in range(len(gains)):
        if gains[i] > least:
            rank = _CLASSES - 1 - min((bits[i] - floor) >> 49, _CLASSES - 1)
            order[ends[rank]], ends[rank] = i, ends[rank] + 1
    return order


@compiled()
def improve(
    sources: Floats, sinks: Floats, tree: Tree, neighbours: Ints, distant: Ints,
    heights: Floats, first: int, last: int, tolerance: float, periods: Periods, most_steps: int,
) -> tuple[int, int]:  # fmt: skip
    """Run sweeps `first` to `last`, or until the arcs in view promise well under `tolerance`.

    Returns the steps taken, and the sweep to go on from: `last`, unless `most_steps` cut it short.

    `heights` keeps a running mean of the sinks' potentials. Each pivot jolts those of a whole subtree, long
    after the plan is good; the dual objective is concave, so their mean is far better than any one of them.
    """
    parent, flow, price = tree
    n, work, stamp = len(sources), 0, 0
    seen, sums = np.zeros(len(parent), np.int64), np.empty(len(parent))
    costs, costed = np.empty((len(parent), neighbours.shape[1])), np.full(len(parent), -1)
    far_costs = np.empty(len(distant))
    for i in range(len(distant)):
        far_costs[i] = cost(sources, i, sinks, distant[i], periods)
    for sweep in range(first, last):
        values = potentials(parent, price, n)
        gains, targets = _near_proposals(sources, sinks, parent, values, neighbours, costs, costed, periods)
        _add_far_proposals(values, distant, far_costs, gains, targets)
        promise, work = 0.0, work + 16 * len(parent)
        for i in range(n):
            promise += sources[i, MASS] * gains[i]
        for j in range(len(heights)):
            heights[j] += (values[n + j] - heights[j]) * (1.0 if promise <= tolerance / 4 else 4 / (4 + sweep))
        if promise <= tolerance / 4:
            break
        # Short cycles are cheap and mend most of the rest, so they go first. So do large gains, each of which
        # makes many smaller ones vanish.
        longest = 16 << min(sweep, 30)
        for i in _largest_first(gains, tolerance / 10):
            j, stamp = targets[i], stamp + 1
            unit = cost(sources, i, sinks, j, periods)
            join, drop, steps = _cycle(parent, price, n, i, n + j, seen, sums, stamp, longest)
            work += steps
            if join >= 0 and drop - unit > tolerance / 20:
                _pivot(parent, flow, price, n, i, n + j, join, unit)
            if work > most_steps + 16 * len(parent):
                return work, sweep + 1
    return work, last

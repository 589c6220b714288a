"""W2 between atoms: solve on a few arcs, add those that the potentials show to be missing, and repeat.

With costs |x - y|^2, any v gives the lower bound W2^2 >= mu(u) + nu(v), where u(x) = min_j |x - y_j|^2 - v_j.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse import coo_array

from verify.distance.between_atoms import network
from verify.distance.between_atoms.nearest import SHORTEST, by_nearest_atom
from verify.distance.bounds import EPS, Distance, Goal, intersect
from verify.distance.cancellation import net_masses
from verify.distance.wrapping import separation, tree_error, tree_on
from verify.measures.arrays import Floats, Ints
from verify.measures.atoms import Atoms

MOST_ATOMS = 30_000
MOST_ROUNDS = 60
MOST_PIVOTS = 10_000_000
_ALL_ARCS, _ARCS_PER_ATOM, _COARSE_ROUNDS = 10_000, 6, 3


def w2_between_atoms(mu: Atoms, nu: Atoms, periods: Floats, goal: Goal) -> Distance:
    mu, nu = (Atoms.unchecked(side.points[side.weights > 0], side.weights[side.weights > 0]) for side in (mu, nu))
    best, count = by_nearest_atom(mu, nu, periods, 2), len(mu.weights)
    if count == len(nu.weights):  # Particles often come in the order of their partners.
        partners = np.arange(count)
        best = intersect(best, Distance.between(0.0, _plan_cost(mu, nu, periods, partners, partners, mu.weights)))
    if not goal.met_by(best) and count + len(nu.weights) <= MOST_ATOMS:
        for bounds, _ in islice(_rounds(mu, nu, periods, best.upper), MOST_ROUNDS):
            if goal.met_by(best := intersect(best, bounds)):
                break
    return best


def _rounds(mu: Atoms, nu: Atoms, periods: Floats, upper: float) -> Iterator[tuple[Distance, Floats]]:
    """Bounds on W2 and the dual potential on mu, for each round of adding arcs, until no arc is missing.

    The arc from atom i of mu to atom j of nu has the number i m + j, where nu has m atoms.
    """
    supply, demand = mu.weights / mu.mass, nu.weights / nu.mass
    arcs, m = _first_arcs(mu, nu, periods), len(demand)
    while True:
        rows, columns = np.divmod(arcs, m)
        costs = _squares(mu.points[rows], nu.points[columns], periods)
        # POT cannot tell costs apart that are tiny beside the largest, so those far above the mean are cut down.
        cap = min(costs.max(), 1e6 * upper**2) + SHORTEST**2
        matrix = coo_array((np.minimum(costs / cap, 1.0), (rows, columns)), (len(supply), m))
        if (solution := network.solve(supply, demand, matrix, MOST_PIVOTS)) is None:
            return
        plan, v = solution[0], cap * (solution[2] - solution[2].max())
        upper = min(upper, _plan_cost(mu, nu, periods, plan.row, plan.col, np.abs(plan.data)))
        u, wanted = _cheapest(mu, nu, v, periods)
        v, offered = _cheapest(nu, mu, u, periods)
        dual = np.sum(supply * u) + np.sum(demand * v) - 64 * EPS * (np.abs(u).max() + np.abs(v).max())
        yield Distance.between(math.sqrt(max(dual, 0.0)) - tree_error(periods) - SHORTEST, upper), u
        known, arcs = len(arcs), np.union1d(arcs, _numbers(wanted, offered))
        if len(arcs) == known and cap < 1e8 * upper**2:
            return


def _first_arcs(mu: Atoms, nu: Atoms, periods: Floats) -> Ints:
    """The first arcs: those that the potential between fewer atoms suggests, short ones, and a feasible plan."""
    n, m = len(mu.weights), len(nu.weights)
    if n * m <= _ALL_ARCS:
        return np.arange(n * m)
    few, other_few = _thinned(mu, periods), _thinned(nu, periods)
    potentials = [np.zeros(m)]
    for _, u in list(islice(_rounds(few, other_few, periods, math.inf), _COARSE_ROUNDS))[-1:]:
        potentials.append(_cheapest(nu, few, u, periods)[0])
    arcs = [_staircase(mu, nu)]
    for v in potentials:
        u, wanted = _cheapest(mu, nu, v, periods)
        arcs.append(_numbers(wanted, _cheapest(nu, mu, u, periods)[1]))
    return np.unique(np.concatenate(arcs))


def _thinned(atoms: Atoms, periods: Floats) -> Atoms:
    """A third of the atoms, each with the mass of those nearest to it."""
    points = atoms.points[tree_on(atoms.points, periods).indices[::3]]
    weights = np.bincount(tree_on(points, periods).query(atoms.points)[1], atoms.weights, len(points))
    return Atoms.unchecked(points[weights > 0], weights[weights > 0].astype(float))


def _staircase(mu: Atoms, nu: Atoms) -> Ints:
    """The arcs of the plan that keeps the order along the first axis."""
    orders = [np.argsort(side.points[:, 0], kind="stable") for side in (mu, nu)]
    levels = [side.weights[order].cumsum()[:-1] / side.mass for side, order in zip((mu, nu), orders, strict=True)]
    in_mu = np.append(0, np.cumsum(np.argsort(np.concatenate(levels), kind="stable") < len(levels[0])))
    return orders[0][in_mu] * len(nu.weights) + orders[1][np.arange(len(in_mu)) - in_mu]


def _cheapest(atoms: Atoms, others: Atoms, potential: Floats, periods: Floats) -> tuple[Floats, Ints]:
    """For each atom x the least |x - y_j|^2 - potential_j, and the best few j.

    They are found as nearest neighbours in one more dimension.
    """
    top = potential.max()
    tree = tree_on(np.column_stack([others.points, np.sqrt(top - potential)]), np.append(periods, np.inf))
    ranks = list(range(1, min(_ARCS_PER_ATOM, len(potential)) + 1))
    lengths, found = tree.query(np.pad(atoms.points, ((0, 0), (0, 1))), ranks)
    return lengths[:, 0] ** 2 - top, found


def _numbers(sinks: Ints, sources: Ints) -> Ints:
    """The numbers of the arcs from each source to its row of `sinks`, and to each sink from its row of `sources`."""
    n, m = len(sinks), len(sources)
    return np.append(np.arange(n)[:, None] * m + sinks, sources * m + np.arange(m)[:, None])


def _squares(points: Floats, others: Floats, periods: Floats) -> Floats:
    return (separation(points, others, periods) ** 2).sum(axis=1)


def _plan_cost(mu: Atoms, nu: Atoms, periods: Floats, rows: Ints, columns: Ints, flows: Floats) -> float:
    """An upper bound on W2 from a plan. Mass that it fails to send or deliver is charged the longest possible move."""
    astray = sum(
        np.abs(net_masses(sites, flows, np.arange(len(side.weights)), side.weights, len(side.weights))).sum()
        for sites, side in ((rows, mu), (columns, nu))
    )
    extents = np.minimum(np.ptp(np.concatenate([mu.points, nu.points]), axis=0), periods / 2)
    cost = np.sum(flows / flows.sum() * _squares(mu.points[rows], nu.points[columns], periods))
    return math.sqrt(cost + astray * np.sum(extents**2)) * (1 + 64 * EPS) + SHORTEST

"""Shares of a total mass, in twice the working precision: a pair (high, low) stands for their exact sum.

Dividing by the totals first would leave a mass of 1e-16 at every site, and a far site would multiply it.
"""

import math
from collections.abc import Callable

import numpy as np

from verify.measures.arrays import Floats, Ints

Pair = tuple[Floats, Floats]
# A relative difference of two shares below this is round-off, even in double-double precision.
UNRESOLVED = 2.0**-100


def net_masses(sites: Ints, weights: Floats, other_sites: Ints, other_weights: Floats, count: int) -> Floats:
    """The net mass at each of `count` sites: its share of `weights` less its share of `other_weights`."""
    high, low = _shares(sites, _near_one(weights), count)
    other_high, other_low = _shares(other_sites, _near_one(other_weights), count)
    net = (high - other_high) + (low - other_low)
    return np.where(np.abs(net) > UNRESOLVED * np.abs(high), net, 0.0)


def running_shares(weights: Floats) -> Pair:
    """The share of the total that lies before each weight, and 1 at the end."""
    terms, sums = np.append(0.0, _near_one(weights)), []
    for _ in range(3):  # Each pass sums what rounding took from the last.
        sums.append(terms.cumsum())
        terms = np.append(0.0, two_sum(sums[-1][:-1], terms[1:])[1])
    high, low = _joined(*sums)
    return two_sum(*_divided((high, low), (high[-1], low[-1])))


def distinct_points(points: Floats) -> tuple[Floats, Ints]:
    """The distinct points, and the row of each point in that list."""
    order = np.lexsort(points.T)
    new = np.concatenate([[True], (points[order[1:]] != points[order[:-1]]).any(axis=1)])
    rows = np.empty_like(order)
    rows[order] = np.cumsum(new) - 1
    return points[order[new]], rows


def two_sum(a: Floats, b: Floats | float) -> Pair:
    """Knuth's sum: a + b rounded, and what the rounding took."""
    total = a + b
    taken = total - a
    return total, (a - (total - taken)) + (b - taken)


def _near_one(weights: Floats) -> Floats:
    return np.ldexp(weights, -math.frexp(weights.max())[1])


def _joined(first: Floats, second: Floats, third: Floats) -> Pair:
    high, low = two_sum(first, second)
    return two_sum(high, low + third)


def _sums(terms: Floats, add_up: Callable[[Floats], Floats], sites: Ints | tuple[()] = ()) -> Pair:
    """The sums that `add_up` makes of the terms, in double-double precision.

    Adding a large number and taking it off again leaves the terms' leading digits, whose sums are exact.
    """
    sums = []
    for _ in range(2):
        large = 4 * add_up(np.abs(terms))[sites]
        leading = (terms + large) - large
        sums.append(add_up(leading))
        terms = terms - leading
    return _joined(sums[0], sums[1], add_up(terms))


def _product_error(a: Floats, b: Floats) -> Floats:
    """Dekker's product: a b less its rounded value."""
    big_a, big_b = 134217729.0 * a, 134217729.0 * b
    a1, b1 = big_a - (big_a - a), big_b - (big_b - b)
    a2, b2 = a - a1, b - b1
    return ((a1 * b1 - a * b) + a1 * b2 + a2 * b1) + a2 * b2


def _divided(parts: Pair, whole: Pair) -> Pair:
    (high, low), (total, rest) = parts, whole
    share = high / total
    remainder = (high - share * total) - _product_error(share, total)
    return share, (remainder + low - share * rest) / total


def _shares(sites: Ints, weights: Floats, count: int) -> Pair:
    def by_site(terms: Floats) -> Floats:
        return np.asarray(np.bincount(sites, terms, count), float)

    masses = by_site(weights), np.zeros(count)
    if np.count_nonzero(masses[0]) < np.count_nonzero(weights):  # Some weights share a site.
        masses = _sums(weights, by_site, sites)
    return _divided(masses, _sums(weights, np.sum))

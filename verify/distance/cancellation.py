"""The difference of two normalised sets of masses, in twice the working precision.

Dividing by the totals first would leave a mass of 1e-16 at every site, and a far site would multiply it.
"""

import math

import numpy as np
from numba import njit

from verify.measures.arrays import Floats, Ints


def net_masses(sites: Ints, weights: Floats, other_sites: Ints, other_weights: Floats, count: int) -> Floats:
    """At each of `count` sites, its share of `weights` less its share of `other_weights`."""
    high, low = _shares(sites, _near_one(weights), count)
    other_high, other_low = _shares(other_sites, _near_one(other_weights), count)
    net = (high - other_high) + (low - other_low)
    return np.where(np.abs(net) > 2.0**-100 * high, net, 0.0)


def _near_one(weights: Floats) -> Floats:
    return np.ldexp(weights, -math.frexp(weights.max())[1])


@njit(cache=True, nogil=True)
def _add(high: float, low: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: `low` gathers what rounding takes from `high`."""
    total = high + term
    taken = total - high
    low += (high - (total - taken)) + (term - taken)
    return total + low, low - ((total + low) - total)


@njit(cache=True, nogil=True)
def _product_error(a: float, b: float) -> float:
    """Dekker's product: a b less its rounded value."""
    big_a, big_b = 134217729.0 * a, 134217729.0 * b
    a1, b1 = big_a - (big_a - a), big_b - (big_b - b)
    a2, b2 = a - a1, b - b1
    return ((a1 * b1 - a * b) + a1 * b2 + a2 * b1) + a2 * b2


@njit(cache=True, nogil=True)
def _shares(sites: Ints, weights: Floats, count: int) -> tuple[Floats, Floats]:
    high, low = np.zeros(count), np.zeros(count)
    total, rest = 0.0, 0.0
    for n in range(len(sites)):
        high[sites[n]], low[sites[n]] = _add(high[sites[n]], low[sites[n]], weights[n])
        total, rest = _add(total, rest, weights[n])
    for site in range(count):
        share = high[site] / total
        remainder = (high[site] - share * total) - _product_error(share, total)
        high[site], low[site] = share, (remainder + low[site] - share * rest) / total
    return high, low

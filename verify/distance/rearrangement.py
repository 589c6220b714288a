"""Exact W2 in one dimension: the L2 distance between the quantile functions P and Q.

On a ring it is the least such distance between P(t) and Q(t + turn), with Q(t + 1) = Q(t) + period; its square is
convex in the turn. Levels t are complex numbers, high + i low, which NumPy orders as it would the exact sums.
In single floats their rounding would carry a mass of 1e-16 across every gap, and add 1e-8 to W2.
"""

import math
from typing import NamedTuple

import numpy as np

from verify.distance.cancellation import UNRESOLVED, running_shares, two_sum
from verify.distance.circle import one_turn
from verify.distance.line import as_intervals
from verify.measures.arrays import Floats
from verify.measures.intervals import Intervals
from verify.measures.sums import Measure


class Quantiles(NamedTuple):
    """The function that rises linearly from left[k] to right[k] between levels[k] and levels[k + 1]."""

    levels: np.ndarray
    left: Floats
    right: Floats


def w2_on_line(mu: Measure, nu: Measure) -> float:
    """W2 between the normalised measures."""
    return _distance(_quantiles(as_intervals(mu)), _quantiles(as_intervals(nu)))


def w2_on_ring(mu: Measure, nu: Measure, period: float) -> float:
    """W2 between the normalised measures."""
    from scipy.optimize import brentq

    p, q = _quantiles(one_turn(mu, period)), _quantiles(one_turn(nu, period))
    if max(p.right[-1], q.right[-1]) - min(p.left[0], q.left[0]) < period / 2:  # No way round is shorter.
        return _distance(p, q)
    # With both means within half a period, no turn beyond one makes the mean move short enough.
    laps = np.arange(-2, 3)[:, None]
    shifts = period * (laps + round((_mean(p) - _mean(q)) / period))
    levels = np.append(_plus(q.levels[:-1], laps + 0j), 3.0)
    left, right = (q.left + shifts).ravel(), (q.right + shifts).ravel()

    def turned(turn: complex) -> Quantiles:
        first, last = levels.searchsorted([turn.real - 1e-9, turn.real + 1 + 1e-9])
        return Quantiles(_plus(levels[first - 1 : last + 1], -turn), left[first - 1 : last], right[first - 1 : last])

    turn = brentq(lambda turn: _slope(p, turned(turn + 0j), period), -1.5, 1.5, xtol=1e-16, maxiter=300)
    # Between atoms the least is at a kink, where two levels meet. No single float hits it.
    near = turned(turn + 0j)
    rows = near.levels.searchsorted(p.levels)
    misses = _minus(near.levels[[rows - 1, rows]], p.levels).ravel()
    kink = complex(turn, misses[np.abs(misses).argmin()])
    return min(_distance(p, near), _distance(p, turned(kink)) if abs(kink.imag) < 1e-12 else math.inf)


def _quantiles(intervals: Intervals) -> Quantiles:
    held = intervals.weights > 0
    high, low = running_shares(intervals.weights[held])
    return Quantiles(np.maximum.accumulate(high + 1j * low), intervals.left[held], intervals.right[held])


def _mean(p: Quantiles) -> float:
    return float(np.sum(np.diff(p.levels.real) * (p.left + p.right))) / 2


def _plus(levels: np.ndarray, step: np.ndarray | complex) -> np.ndarray:
    high, low = two_sum(levels.real, step.real)
    high, low = two_sum(high, low + (levels.imag + step.imag))
    return high + 1j * low


def _minus(levels: np.ndarray, others: np.ndarray) -> Floats:
    difference = levels - others
    return difference.real + difference.imag


def _side_by_side(p: Quantiles, q: Quantiles) -> tuple[Floats, Floats, Floats]:
    """The lengths of the stretches of [0, 1] on which both quantile functions are linear, and their end values."""
    inside = q.levels[(q.levels > p.levels[0]) & (q.levels < p.levels[-1])]
    levels = np.sort(np.concatenate([p.levels, inside]), kind="stable")
    lengths = _minus(levels[1:], levels[:-1])
    kept = lengths > UNRESOLVED * levels.real[1:]
    ends = np.array([levels[:-1][kept], levels[1:][kept]])

    def values(f: Quantiles) -> Floats:
        k = f.levels[:-1].searchsorted(ends[0], "right") - 1
        shares = _minus(ends, f.levels[k]) / _minus(f.levels[k + 1], f.levels[k])
        return f.left[k] + shares * (f.right - f.left)[k]

    return lengths[kept], values(p), values(q)


def _distance(p: Quantiles, q: Quantiles) -> float:
    lengths, x, y = _side_by_side(p, q)
    longest = float(np.abs(y - x).max()) or 1.0
    start, end = (y - x) / longest
    return longest * math.sqrt(np.sum(lengths * (start**2 + start * end + end**2)) / 3)


def _slope(p: Quantiles, q: Quantiles, period: float) -> float:
    """The derivative of the squared distance in the turn, the integral of 2 (Q - P) dQ, in units of the period."""
    _, x, y = _side_by_side(p, q)
    moves, rises = (y - x) / period, (y[1] - y[0]) / period
    jumps = (np.append(y[0, 1:], y[0, 0] + period) - y[1]) / period
    return float(np.sum(rises * (moves[0] + moves[1]) + jumps * (2 * moves[1] + jumps)))

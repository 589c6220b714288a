"""Trend three or more errors: which levels are asymptotic, and whether they converge.

Thresholds are in log error or in orders, so none depends on units. docs/rates.md gives the rules in words.
"""

from math import exp, log, sqrt
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from verify.rates.trends import Line

Status = Literal["converging", "exact", "stagnating", "diverging", "insufficient"]
FEWEST_LEVELS = 3
SLOWEST_RATE = 0.05  # half of the slowest rate that the paper's estimate gives at its own delta
_HIGHEST_USUAL_ORDER = 8
# Rounding in double precision may grow to this share of values of size 1, or of larger errors.
_ROUNDING = 1e-11


class Trend(NamedTuple):
    status: Status
    first: int  # the coarsest level to fit
    why: str
    rises: bool = False  # the error grows, or the finest is over twice the smallest


def read_trend(line: Line) -> Trend:
    first = _first_asymptotic(line)
    tail, finest_three = line[first:], len(line) - FEWEST_LEVELS
    if tail.slope < -max(SLOWEST_RATE, tail.slope_noise):
        return _rising(line, first, "The error grows as h falls")
    if tail.orders[-1] < -SLOWEST_RATE and tail.y[-1] - tail.y.min() > log(2):
        return _rising(line, finest_three, "The error grows again on the finest mesh")
    if _flattens(line, tail) or _breaks_off(line) or _breaks_off(tail) or _ends_flat(tail):
        why = f"The error levels off near {exp(line.y[-1]):.3g} instead of tending to zero"
        return Trend("stagnating", finest_three, why)
    if not _falls(tail):
        if tail.slope > SLOWEST_RATE and tail.y[0] - tail.y[-1] > log(1.25):
            return Trend("insufficient", first, "The error falls too unevenly to give a rate")
        return Trend("stagnating", first, "The error does not clearly fall as h falls")
    if _may_be_plateau(tail):
        return Trend("insufficient", first, "The order drops, and only finer meshes can rule out a plateau")
    return Trend("converging", first, "")


def _rising(line: Line, first: int, why: str) -> Trend:
    """The trend of an error that rises: it diverges, unless it is on its way to a plateau, or back from a dip."""
    before, last = line.orders[-2:]
    # Where errors of two signs cancel, the norm dips, and then rises by ever less.
    gains = np.diff(np.exp(line.y[-3:] - line.y[-3:].max())) / -np.diff(line.x[-3:])
    if before < 0 and abs(gains[1]) < 0.75 * gains[0] and last > -0.5:
        return Trend("stagnating", first, f"The error rises, and levels off near {exp(line.y[-1]):.3g}", rises=True)
    if line[-3:].slope > max(line.slope / 2, 0.25) and line.slope > SLOWEST_RATE:
        return Trend("insufficient", first, "The error falls, but too unevenly to give a rate", rises=True)
    return Trend("diverging", first, why, rises=True)


def is_exponential(line: Line) -> bool:
    """Whether the orders keep growing, at least like 1/sqrt(h), beyond those of any usual scheme."""
    orders, middles = line.orders, (line.x[1:] + line.x[:-1]) / 2
    if orders.min() <= 0 or orders[-1] < _HIGHEST_USUAL_ORDER:
        return False
    return bool(Line(-middles, np.log(orders))[-3:].slope > 0.5 and orders[-1] > 1.2 * orders[-3:].mean())


def round_off(line: Line) -> float | None:
    """The largest of the finest errors, if they stall at a size that rounding explains, or end in the last digit."""
    tiny = np.maximum.accumulate(line.y[::-1])[::-1] < log(_ROUNDING) + max(line.y[0], 0)
    for level in np.flatnonzero(tiny):
        slowed = line.orders[level - 1] < line.orders[: level - 1].max() / 2 if level > 1 else False
        if slowed or (level == 0 and line.slope < 0.5):
            return exp(line.y[level:].max())
    last_digit = line.y[-1] < min(log(1e-14), line.y[0] + log(1e-10))
    return exp(line.y[-1]) if last_digit else None


def _falls(line: Line) -> bool:
    """Whether the error falls by more than scatter explains, or on every step and by a third in all."""
    steadily = line.orders.min() > max(SLOWEST_RATE, line.slope / 4) and line.y[0] - line.y[-1] > log(1.5)
    return line.slope > max(SLOWEST_RATE, line.slope_noise) or bool(steadily)


def _first_asymptotic(line: Line) -> int:
    """The index of the first asymptotic level: the finest that has only pre-asymptotic levels before it."""
    cuts = range(len(line) - FEWEST_LEVELS, 0, -1)
    return next((cut for cut in cuts if _off_the_line(line, cut) or _drifts(line, cut)), 0)


def _order_differs(line: Line, cut: int) -> bool:
    rate = line[cut:].slope
    return bool(abs(line.orders[cut - 1] - rate) > max(0.05, 0.1 * abs(rate)))


def _off_the_line(line: Line, cut: int) -> bool:
    """Whether all levels before `cut` miss the line of the others by more than scatter explains."""
    tail, x, y = line[cut:], line.x[:cut], line.y[:cut]
    # Three levels often line up by chance, so it takes more to cut down to them.
    least = 0.25 if len(tail) == FEWEST_LEVELS else 0.1
    missed = np.abs(y - tail.at(x)) > np.maximum(tail.noise_at(x), least)
    return bool(missed.all()) and _order_differs(line, cut)


def _drifts(line: Line, cut: int) -> bool:
    """Whether four or more orders move one way from the level before `cut`, which scatter seldom does."""
    changes = np.diff(line.orders[cut - 1 :])
    one_way = (changes > -1e-9).all() or (changes < 1e-9).all()
    return len(changes) >= 3 and bool(one_way) and _order_differs(line, cut)


def _flattens(line: Line, tail: Line) -> bool:
    """Whether c + a h^p, with c most of the finest error, fits clearly better than a power law."""
    for levels in (line, tail) if len(tail) < len(line) else (line,):
        freedom, plateau = len(levels) - 3, levels.plateau
        if freedom < 1 or plateau is None:
            continue
        scatter = plateau.misfit / sqrt(freedom)
        gain = levels.scatter**2 * (freedom + 1) - plateau.misfit**2
        clear = gain > (stdtrit(freedom, 0.9 if freedom == 1 else 0.95) * scatter) ** 2
        # A wild coarsest level bends the data too, but then the finer levels fit their own line better.
        fits = scatter < max(0.04, 2 * tail.scatter)
        # A change from one positive order to another looks like a plateau to the fit, but not at its end.
        slowed = line.orders[-1] < plateau.power / 2
        if clear and fits and slowed:
            return True
    return False


def _breaks_off(line: Line) -> bool:
    """Whether the finest levels stop falling after a straight run, more sharply than c + a h^p does."""
    for cut in range(FEWEST_LEVELS, len(line)):
        head, x, y = line[:cut], line.x[cut:], line.y[cut:]
        above = y - head.at(x) > head.noise_at(x)
        flat = line[cut - 1 :].slope < min(head.slope / 4, 0.25) and line.orders[-1] < head.slope / 4
        if head.slope > SLOWEST_RATE and above.all() and flat:
            return True
    return False


def _ends_flat(line: Line) -> bool:
    """Whether a series of only three errors ends in a plateau.

    c + a h^p passes through any three errors whose order falls, so only a marked plateau counts.
    """
    if len(line) > FEWEST_LEVELS or line.plateau is None:
        return False
    return bool(line.y[1] - line.y[2] < log(1.5 if line.plateau.share > 0.95 else 1.1))


def _may_be_plateau(line: Line) -> bool:
    """Whether a plateau fits, unproven, and the error has fallen too little or too abruptly to dismiss it."""
    if line.plateau is None:
        return False
    abrupt = len(line) == FEWEST_LEVELS and line.plateau.share > 0.95
    return abrupt or bool(line.y[0] - line.y[-1] < log(2.25))

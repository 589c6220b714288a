"""Whether errors fall at an order or a higher one, where their fit gives no clear rate.

All readings assume that something else has ruled out an error that lasts. Levels are from coarse to fine.
"""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from verify.measures.arrays import Floats
from verify.rates.asymptotics import FEWEST_LEVELS
from verify.rates.fit import LEAST_MARGIN, WIDENING, Fit
from verify.rates.trends import Line

# A bug costs half an order or more, and a right solver on coarse meshes may still lack a little.
MARGIN = 0.25
# As a jump moves through its cell, the error swings about its mean by this share of a shift by one cell.
_SWING = 0.25


def margin_of(order: float, tol: float | None) -> float:
    """How far a solver may fall short of that order."""
    return tol or min(MARGIN, order / 4)


def past_a_plateau(fit: Fit, least: float) -> Fit | None:
    """The fit with its lowest pairwise order as `low`, if every refinement shows the order `least` or more."""
    orders = fit.orders[fit.used][1:]
    if fit.status not in ("converging", "insufficient") or len(orders) < FEWEST_LEVELS - 1:
        return None
    if not (orders.min() >= least and np.isfinite(fit.high)):
        return None
    remark = f"the pairwise orders have not settled, but each is {orders.min():.2f} or more"
    return _converging(fit, remark, low=min(float(orders.min()), fit.rate))


def still_climbing(fit: Fit, order: float) -> Fit | None:
    """The fit, if its pairwise orders climb all the way, and the last two refinements together show that order."""
    orders = fit.orders[1:]
    if fit.status != "converging" or not fit.used[-FEWEST_LEVELS:].all() or len(orders) < FEWEST_LEVELS:
        return None
    shown = Line(np.log(fit.h[[-FEWEST_LEVELS, -1]]), np.log(fit.errors[[-FEWEST_LEVELS, -1]])).slope
    if not ((np.diff(orders) > 0).all() and shown >= order):
        return None
    remark = "the pairwise orders keep climbing, so the rate is that of the last two refinements"
    return _converging(fit, remark, rate=shown, low=shown, high=max(fit.high, shown))


def into_round_off(fit: Fit, order: float, floor: float) -> Fit | None:
    """The fit, if its first two errors fall to the floor at that order or faster, where the others then stay."""
    if len(fit.h) < FEWEST_LEVELS or list(fit.errors > floor) != [True, True] + [False] * (len(fit.h) - 2):
        return None
    first, second = Line(np.log(fit.h[:3]), np.log([*fit.errors[:2], floor])).orders.tolist()
    if not first >= order <= second:
        return None
    remark = f"the errors fall to round-off in two refinements, at order {min(first, second):.1f} or more"
    return _converging(
        fit, remark, rate=first, low=min(first, second), high=inf if second > 1.3 * first else max(first, second)
    )


def within_scatter(fit: Fit, order: float, shifts: Floats, floor: float, slowest: float) -> Fit | None:
    """The fit of errors plus `shifts`, if they fall at that order but for the places of jumps in their cells.

    `shifts` is the error that comes of moving the jumps by one cell. Adding it would lift any lower order too. So
    no finer error may exceed what a coarser one and the full order give, by more than the swing of both,
    or than the scatter that the errors show. And their own slope must be `slowest` or more.
    """
    h, errors = fit.h, fit.errors
    if len(h) < FEWEST_LEVELS or errors.min() <= floor or not shifts.all():
        return None
    plain, line = (Line(np.log(h), np.log(one)) for one in (errors, errors + shifts))

    def falls_within(swings: Floats) -> bool:
        least, most = ((errors + sign * swings) / h**order for sign in (-1, 1))
        return bool((least <= np.minimum.accumulate(most)).all())

    if not falls_within(_SWING * shifts) or line.orders.min() <= 0:
        return None
    if plain.slope < slowest or not falls_within(np.minimum(_SWING * shifts, plain.noise * errors)):
        # Errors that follow a lower order closely may do so by chance, but do not show this one.
        return replace(fit, high=max(fit.high, order)) if fit.status == "converging" else None
    noise = max(WIDENING * line.slope_noise, LEAST_MARGIN)
    remark = (
        "the errors scatter with the place of a jump or kink in its cell; "
        "the rate is fitted after adding to each the error of a shift by one cell"
    )
    return _converging(
        fit,
        remark,
        rate=line.slope,
        low=max(min(line.slope - noise, plain.slope), min(float(line.orders.min()), plain.slope)),
        high=max(line.slope + noise, plain.slope, order),
        constant=float(np.exp(np.mean(plain.y - line.slope * plain.x))),
        used=np.ones(len(h), bool),
        reasons=("",) * len(h),
    )


def _converging(fit: Fit, remark: str, **changes: Any) -> Fit:
    summary = f"{remark[0].upper()}{remark[1:]}."
    return replace(fit, status="converging", settled=False, rises=False, summary=summary, remark=remark, **changes)

"""Rule: a solver must show the order that it declares, as far as the problem allows."""

import math
from collections.abc import Iterator

import numpy as np

from verify.measures.arrays import Floats
from verify.rates.fit import Fit
from verify.rates.one_sided import MARGIN
from verify.verdicts.rules.completion import is_complete
from verify.verdicts.series import Order, Series
from verify.verdicts.verdict import FAIL, NEXT_STEP, PASS, UNDECIDED, Finding

# An order that falls short by less than this is called the declared one.
_CLOSE = 0.05
# Pairwise orders that rise by more than this are still climbing.
_CLIMB = 0.03
# Climbing orders fail only if they tend to this much below the margin, and so to the next lower whole order.
_LOWER_ORDER = 0.5


def reaches_its_order(series: Series) -> Iterator[Finding]:
    """A solver fails if its residuals hold a term of lower order, or its interval lies below the expected order."""
    order = series.order
    if not (order and order.expected > 0 and is_complete(series)) or (order.fit and order.fit.status == "exact"):
        return
    finding = _finding(series, order)
    # While there is no rate at all, only a failure is worth saying.
    if finding.outcome == FAIL or series.converges:
        yield finding


def _finding(series: Series, order: Order) -> Finding:
    fit, theory = order.fit, series.theory
    wanted = (
        f"the declared order {order.declared:g}" + f", of which {order.expected:.2g} is expected here," * order.capped
    )
    where = "in dt at step times" if theory.pace == "dt" else f"in {series.metric.norm.name}"
    where += f" and in {series.sequence.refined}" * (theory.pace != "dt" and series.sequence.refined != "h")
    converging = fit is not None and fit.status == "converging"
    shown = f"order {fit.rate:.2f} {where} (interval {fit.low:.2f} to {fit.high:.2f})" if fit and converging else ""
    if fit and (hidden := theory.hidden_order(min(math.floor(order.expected + 0.01), math.ceil(order.least)))):
        term = f"its {theory.residual_noun} hold a term of order {hidden}"
        return Finding(FAIL, f"{f'{shown}, and ' * converging}{term}: {wanted} is not reached")
    if fit is None or not converging:
        cause = f"{fit.summary[0].lower()}{fit.summary[1:-1]}" if fit else "the reference is too coarse"
        text = (
            f"{wanted} cannot be checked at step times, as {cause}"
            f"{NEXT_STEP}give more levels, with errors above round-off"
        )
        return Finding(UNDECIDED, text, tolerated=True)
    if theory.suspects_a_limit:
        text = f"{shown}, but a part of its error may stay as h falls{NEXT_STEP}{series.more_levels}"
        return Finding(UNDECIDED, text, tolerated=True)
    if fit.exponential:
        return Finding(PASS, f"converges exponentially in {series.metric.norm.name}, which reaches {wanted}")
    outcome = _outcome(series, fit, order)
    if outcome == UNDECIDED:
        return Finding(
            outcome,
            f"{shown}, which does not yet tell whether {wanted} is reached{NEXT_STEP}{series.more_levels}",
            True,
        )
    if outcome == FAIL:
        return Finding(outcome, f"{shown}: {wanted} is not reached")
    if fit.rate >= order.expected - _CLOSE:
        declared = f", above the declared {order.declared:g}" if fit.low > order.declared + MARGIN else ", as declared"
        return Finding(PASS, shown + (f", where {order.expected:.2g} is expected" if order.capped else declared))
    margin = f"within the margin of {order.expected - order.least:.2g}"
    margin = margin if fit.rate >= order.least else f"on the finest levels {margin}"
    return Finding(PASS, f"{shown}, which is below {wanted.rstrip(',')}, but {margin}")


def _outcome(series: Series, fit: Fit, order: Order) -> str:
    """Whether a converging fit reaches the expected order, less the margin."""
    expected, least, power = order.expected, order.least, series.theory.power
    # Rounding the number of steps scatters one of the fits in dt and in h, and which one depends on the leading error.
    in_h = series.fitted("h", at_steps=True)
    rate_in_h, high_in_h = (in_h.rate / power, in_h.high / power) if in_h else (0, 0)
    short, orders = max(fit.high, high_in_h) < least, fit.orders[fit.used][1:]
    settled = (len(orders) > 1 and orders[-1] < min(least, orders[-2] + _CLIMB)) or _limit_of(
        orders
    ) < least - _LOWER_ORDER
    if short and settled and series.theory.follows_an_order:
        return FAIL
    # Without a model, one high order among lower ones is scatter.
    climbs = not series.theory.order_is_rate or (np.diff(orders[-3:]) > -_CLIMB).all()
    reached = max(fit.rate, orders[-1] * climbs, rate_in_h) >= least
    sinks = series.theory.order_is_rate and not fit.remark and orders[-1] < least and _sinks(orders)
    return UNDECIDED if short or sinks or fit.low <= min(expected - 1, least) or not reached else PASS


def _sinks(orders: Floats) -> bool:
    """Whether the last three pairwise orders fall, as they do when a term of lower order comes to light."""
    return len(orders) > 2 and bool((np.diff(orders[-3:]) < -_CLIMB).all())


def _limit_of(orders: Floats) -> float:
    """Aitken's limit of pairwise orders that climb ever more slowly; else infinity."""
    before, last = np.diff(orders[-3:]) if len(orders) > 2 else (0.0, 0.0)
    return float(orders[-1] + last**2 / (before - last)) if before > last > 0 else math.inf

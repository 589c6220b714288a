"""Rules: the errors must give a rate, and it must be high enough."""

import math
from collections.abc import Iterator

from verify.rates.fit import Fit
from verify.references.finer_run import FinerRun
from verify.runtime.numerals import short
from verify.verdicts.rules.completion import is_complete
from verify.verdicts.rules.order import reaches_its_order
from verify.verdicts.series import Series
from verify.verdicts.verdict import FAIL, NEXT_STEP, PASS, UNDECIDED, Finding

# A rate may fall short of the least one by this much.
_RATE_MARGIN = 0.05
# Differences between levels have fallen if the last is below this share of the largest.
_FALLEN = 0.7
# Short waves have grown if they are this many times those of the level before, and the difference of the two.
_GROWN = 4


def can_be_fitted(series: Series) -> Iterator[Finding]:
    """Without enough trusted levels the outcome is undecided."""
    fit = series.fit
    if (fit and fit.status != "insufficient") or series.stalls or not is_complete(series):
        return
    untrusted = len(series.trusted) < series.levels["error"].notna().sum()
    if reason := next(filter(None, (run.record.no_reference for run in series.runs)), ""):
        text = f"there is no reference: {reason}{NEXT_STEP}give `exact`, or a milder model"
    elif series.metric.against_next and len(series.runs) < 4:
        text = f"a rate against the next level needs at least four levels{NEXT_STEP}{series.more_levels}"
    elif series.metric.against_next and untrusted:
        text = (
            "interpolating between levels errs by over 5% of their difference"
            f"{NEXT_STEP}give `exact`; or, if the solver has a tolerance, tighten that, as it may leave ripples"
        )
    elif isinstance(series.runs[0].task.truth, FinerRun) and untrusted:
        text = (
            "the finer run's own error is over 5% of too many levels' errors"
            f"{NEXT_STEP}make it finer, or add coarser levels"
        )
    elif fit:
        advice = "add coarser levels" if untrusted else series.more_levels
        text = f"{_summary(fit)}{NEXT_STEP}{'lower `rtol`' if 'bounds' in fit.summary else advice}"
    else:
        text = (
            "no level can be trusted, as the reference's own error is too large"
            f"{NEXT_STEP}use coarser meshes, or give an `exact` that starts at the initial measure"
        )
    yield Finding(UNDECIDED, text)


def does_not_stall(series: Series) -> Iterator[Finding]:
    """An error that stalls or grows fails, unless a right solver's can do so on these meshes."""
    if (fit := series.fit) and series.stalls and is_complete(series):
        if _falls_unevenly(series, fit):
            text = f"the differences between levels fall, but too unevenly for a rate{NEXT_STEP}{series.more_levels}"
            yield Finding(UNDECIDED, text)
            return
        reason, summary = _may_stall(series, fit), _summary(fit)
        summary = (
            summary.replace("the error", "the difference between levels") if series.metric.against_next else summary
        )
        yield Finding(UNDECIDED if reason else FAIL, f"{fit.status}: {summary}{reason}")


def objects_to_short_waves(series: Series) -> Iterator[Finding]:
    """A level is compared on the next coarser grid, which does not see its shortest waves. These must not grow."""
    records = [run.record for run in series.runs if run.record.error().value >= 0]
    if not (series.metric.against_next and len(records) > 1 and is_complete(series)):
        return
    before, last = (record.regime.short_waves for record in records[-2:])
    if last > _GROWN * max(before, records[-1].error().value, series.floor * max(records[-1].regime.noise, 1)):
        text = (
            f"the finest level holds waves two cells long, of size {short(last)}, that the coarser ones lack, "
            f"as it does if the step is unstable there{NEXT_STEP}take shorter steps on that level"
        )
        yield Finding(FAIL, text)


def _falls_unevenly(series: Series, fit: Fit) -> bool:
    stagnates = series.metric.against_next and fit.status == "stagnating" and not fit.rises
    return stagnates and not series.out_of_reach and fit.errors[-1] < _FALLEN * fit.errors.max()


def _may_stall(series: Series, fit: Fit) -> str:
    """Why these meshes cannot show convergence, and what to do; "" if they can."""
    theory, evidence = series.theory, series.evidence
    if series.out_of_reach:
        return f", but these meshes are not asymptotic{NEXT_STEP}shorten final_time"
    if reason := theory.stall(series.trusted["h"].tolist(), rate_is_expected=bool(series.expected.rate)):
        return reason
    if series.expected.rate or not (evidence and evidence.holds):
        return ""
    if not theory.finest.record.error().value < theory.unresolved_error(evidence):
        return ""
    if series.metric.norm.transports or series.metric.norm.name == "L1":
        return f", but a right solver can stall so on coarse meshes{NEXT_STEP}{series.more_levels}"
    return (
        ", as a right solver's can in this norm, at a jump or with long steps"
        f"{NEXT_STEP}try a weaker norm, such as L1 or W1"
    )


def has_the_expected_rate(series: Series) -> Iterator[Finding]:
    """The rate must lie in the range of [expect]; without one, it must reach the least rate of the theory."""
    fit, wanted, least = series.fit, series.expected.rate, series.theory.least_rate
    if not (fit and fit.status in ("exact", "converging") and is_complete(series)):
        return
    expected = f"the expected [{wanted[0]:g}, {wanted[1]:g}]" if wanted else ""
    if wanted and fit.status == "exact":
        yield Finding(FAIL, f"it is exact to round-off, so it has no rate in {expected}")
    elif wanted and not wanted[0] <= fit.rate <= wanted[1]:
        yield Finding(FAIL, f"the rate, {fit.rate:.3f}, is outside {expected}")
    elif not wanted and fit.high < least - _RATE_MARGIN:
        text = f"the rate is at most {fit.high:.2f}, below the paper's min(delta, 1 - delta) = {least:.2f}"
        yield (
            Finding(FAIL, text)
            if fit.settled and not series.out_of_reach
            else Finding(UNDECIDED, f"{text}{NEXT_STEP}{series.more_levels}")
        )
    else:
        yield from _convergence(series, fit)


def _convergence(series: Series, fit: Fit) -> Iterator[Finding]:
    """The rate in words, and whether these meshes prove it."""
    if series.out_of_reach:
        text = "the error falls, but these meshes are not asymptotic, so the fitted rate means little"
        yield Finding(UNDECIDED, f"{text}{NEXT_STEP}shorten final_time", tolerated=True)
        return
    if fit.low <= 0:
        yield Finding(
            UNDECIDED,
            f"these meshes cannot rule out a plateau, an error that stays as {series.sequence.refined} falls"
            f"{NEXT_STEP}{series.more_levels}",
            True,
        )
    end, norm = series.regimes[-1].end, series.metric.norm.name
    span = f", but only up to t = {end:g}, where its states end" * (
        end < series.study.setup.problem.final_time * (1 - 1e-3)
    )
    if fit.status == "exact":
        yield Finding(PASS, f"{'the same' if series.metric.against_next else 'exact'} to round-off on every mesh{span}")
    elif span or not (series.theory.order_is_rate and any(reaches_its_order(series))):
        predicted = f", predicted {series.predicted:.2f}" if math.isfinite(series.predicted) else ""
        rate = f"converges{f' in {norm}' * (norm != 'W1')} at rate {fit.rate:.2f} in {series.sequence.refined}"
        rate = f"{rate} (interval {fit.low:.2f} to {fit.high:.2f}{predicted})"
        yield Finding(PASS, (f"converges exponentially in {norm}" if fit.exponential else rate) + span)


def _summary(fit: Fit) -> str:
    return fit.summary[0].lower() + fit.summary[1:].rstrip(".")

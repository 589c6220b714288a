"""What a reader should know beside a verdict."""

from collections.abc import Iterator

from verify.rates.fit import Fit
from verify.runtime.numerals import listed
from verify.verdicts.hints import hints
from verify.verdicts.series import Series
from verify.verdicts.verdict import PASS


def notes_on(series: Series, outcome: str) -> Iterator[str]:
    """The notes beside a verdict of that outcome. Some may be empty."""
    shown = {"broken", "outside", "unused", *["warning"] * (outcome != PASS)}
    yield from (remark.text for remark in series.theory.diagnosis.findings if remark.severity in shown)
    yield from hints(series, outcome)
    yield from _on_other_norms(series)
    yield from _on_the_levels(series)
    yield from _on_the_fit(series)
    if (order := series.order) and order.capped:
        binds = f"binds only up to {order.expected:.2g}" if order.expected else "does not bind"
        yield f"the declared order {order.declared:g} {binds}: {order.why}"


def _on_the_levels(series: Series) -> Iterator[str]:
    levels, rtol, norm = series.levels, series.metric.w1.rtol, series.metric.norm.name
    # A written equation's own test says whether the limit is right.
    if series.metric.against_next and levels["error"].notna().any() and not (series.study.equation and series.evidence):
        checked = "; only the test of the equation itself speaks to that" * any(
            run.record.residuals for run in series.runs
        )
        yield f"each level is compared with the next, which shows the order but not that the limit is right{checked}"
    if unsure := levels["error"].notna().sum() - max(len(series.trusted), len(series.fit.h) if series.fit else 0):
        levels_are, their = ("levels are", "their") if unsure > 1 else ("level is", "its")
        why = f"the reference is not known to 5% of {their} error"
        why = f"interpolating errs by over 5% of {their} difference" if series.metric.against_next else why
        yield f"{unsure} {levels_are} left out of the fit, as {why}"
    if (levels["error_upper"] - levels["error_lower"] > 1.01 * rtol * levels["error_upper"] + series.floor).any():
        yield f"the bounds on {norm} are more than {100 * rtol:g}% apart on some levels; the interval allows for that"


def _on_the_fit(series: Series) -> Iterator[str]:
    fit, at_steps, solver = series.fit, series.at_steps, series.solver
    if fit is None or fit.status != "converging":
        return
    if fit.remark:
        yield fit.remark
    elif fit.low > 0 and not (fit.settled or fit.exponential):
        yield "the pairwise orders have not settled, so the rate may still move on finer meshes"
    regime = series.regimes[-1]
    if at_steps and regime.between == "mixture" and (at_steps.status == "exact" or at_steps.low > fit.high + 0.1):
        better = "it is exact" if at_steps.status == "exact" else f"the rate is {at_steps.rate:.2f}"
        walks = not (solver.built_in or regime.on_grid)
        advice = '; if its atoms walk between steps, declare @verify.scheme(between="line")' * walks
        yield f"at step times {better}: the mixture between steps is only first order in dt{advice}"


def _on_other_norms(series: Series) -> Iterator[str]:
    refusals = dict.fromkeys(error.refusal for run in series.runs for error in run.record.errors if error.refusal)
    yield from refusals
    if found := [f"{_in_words(fit)} in {name}" for name, fit in series.others.items() if fit]:
        yield f"in other norms it has {listed(found, 'and')}"


def _in_words(fit: Fit) -> str:
    if fit.exponential:
        return "exponential convergence"
    if fit.status == "converging":
        return f"the rate {fit.rate:.2f}" + " (not settled)" * (not fit.settled)
    return "no error above round-off" if fit.status == "exact" else f"no rate ({fit.status})"

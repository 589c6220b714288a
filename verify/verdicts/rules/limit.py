"""Rule: the solver must tend to the solution of this equation."""

from collections.abc import Iterator

from verify.limit.evidence import Estimate
from verify.runtime.numerals import short
from verify.verdicts.rules.completion import is_complete
from verify.verdicts.rules.order import reaches_its_order
from verify.verdicts.series import Series
from verify.verdicts.verdict import FAIL, NEXT_STEP, PASS, UNDECIDED, Finding


def tends_to_the_solution(series: Series) -> Iterator[Finding]:
    """A significant limit of the residuals fails, with the term that explains it."""
    if series.evidence and not series.evidence.holds:
        cause, times = series.theory.cause(), short(series.evidence.significance)
        evidence = f"its {series.theory.residual_noun} tend not to 0, but to {times} times their uncertainty"
        yield Finding(FAIL, f"{series.theory.fault(series.evidence)}\n{evidence}{_step(series, cause)}", cause=cause)
    if not series.evidence and series.fit and is_complete(series):
        yield from series.theory.without_limit_check()


def raises_no_suspicion(series: Series) -> Iterator[Finding]:
    """An error that seems to stay, but that a right solver may leave, is undecided."""
    for text in series.theory.suspicions() if is_complete(series) else ():
        yield Finding(UNDECIDED, text, tolerated=True)


def says_why_an_order_is_lost(series: Series) -> Iterator[Finding]:
    """A missed order gets its cause. The order of a residual never fails a solver by itself."""
    if series.order and any(finding.outcome == FAIL for finding in reaches_its_order(series)):
        text, cause = series.theory.lost_order(series.order.expected)
        if text:
            yield Finding(FAIL, text + _step(series, cause), cause=cause)


def states_its_sensitivity(series: Series) -> Iterator[Finding]:
    """A passed limit check says how small an error it would have seen."""
    levels = series.theory.levels
    if levels and levels.evidence.holds and series.converges and (text := series.theory.sensitivity(levels)):
        yield Finding(PASS, text)


def _step(series: Series, cause: Estimate | None) -> str:
    if series.theory.own_step:
        return NEXT_STEP + series.theory.own_step
    if cause or not series.theory.names_terms:
        return f"{NEXT_STEP}correct that in the solver or in the study, and run again" if cause else ""
    if not series.evidence or series.evidence.holds:
        return f"{NEXT_STEP}compare the solver with its method, stage by stage and at the sides"
    if not series.evidence.causes:
        fixed = "if the solver has a fixed dt or a tolerance, tighten that"
        return f"{NEXT_STEP}{fixed}; else compare it with the equation term by term"
    return f"{NEXT_STEP}compare the solver with the equation term by term, or add finer levels to tell the causes apart"

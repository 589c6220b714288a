"""The verdict on a series: the worst outcome of its rules, with their sentences."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from verify.checks.check import Check
from verify.limit.evidence import Evidence
from verify.limit.extrapolation import SIGNIFICANT
from verify.rates.fit import Fit
from verify.runs.records import Trace
from verify.runs.runner import Run
from verify.verdicts.notes import notes_on
from verify.verdicts.rules.asymptotic import why_not_asymptotic
from verify.verdicts.rules.bounds import has_the_expected_error, keeps_the_checks
from verify.verdicts.rules.completion import is_complete, reaches_the_end
from verify.verdicts.rules.invariants import claim, keeps_its_invariants, says_that_its_invariants_hold
from verify.verdicts.rules.levels import is_refined_as_stated, masks_the_same_region
from verify.verdicts.rules.limit import (
    raises_no_suspicion,
    says_why_an_order_is_lost,
    states_its_sensitivity,
    tends_to_the_solution,
)
from verify.verdicts.rules.order import reaches_its_order
from verify.verdicts.rules.rate import (
    can_be_fitted,
    does_not_stall,
    has_the_expected_rate,
    objects_to_short_waves,
)
from verify.verdicts.series import Series
from verify.verdicts.verdict import FAIL, NEXT_STEP, PASS, UNDECIDED, Finding, Verdict, capitalised, worst

RULES = (
    reaches_the_end,
    is_refined_as_stated,
    masks_the_same_region,
    objects_to_short_waves,
    tends_to_the_solution,
    raises_no_suspicion,
    reaches_its_order,
    says_why_an_order_is_lost,
    keeps_its_invariants,
    can_be_fitted,
    does_not_stall,
    has_the_expected_rate,
    has_the_expected_error,
    keeps_the_checks,
    says_that_its_invariants_hold,
    states_its_sensitivity,
)
# These rules take the errors to follow a power of h.
_OF_ERRORS = (tends_to_the_solution, reaches_its_order, says_why_an_order_is_lost, does_not_stall)
_RANDOM = (
    "it is random, as its coarsest level does not always end in the same state, so its errors prove nothing yet"
    f"{NEXT_STEP}give meshes.repeats in a study, and draw from mesh.seed"
)


@dataclass(frozen=True)
class Judgement:
    """A verdict, with what the tables and figures show beside it."""

    verdict: Verdict
    checks: list[tuple[float, Check]]  # each with its h
    evidence: Evidence | None
    fits: dict[str, Fit | None]  # by norm


def judge(
    fields: Sequence[Series], decisive: bool, is_random: Callable[[Run], bool]
) -> tuple[Judgement, list[Judgement]]:
    """The judgement on a solver, which has the numbers of its worst field; and that on each field alone.

    Unless the study is `decisive`, some undecided findings still pass.
    """
    by_rule = [{one: _findings(rule, one) for one in fields} for rule in RULES]
    fails = any(finding.outcome == FAIL for by_field in by_rule for own in by_field.values() for finding in own)
    if fails and is_complete(fields[0]) and is_random(fields[0].runs[0]):
        by_rule = [{one: [Finding(UNDECIDED, _RANDOM)] for one in fields}]
    findings = {one: [finding for by_field in by_rule for finding in by_field[one]] for one in fields}
    each = {one: _judgement(one, own, decisive) for one, own in findings.items()}
    if len(fields) == 1:
        return each[fields[0]], [*each.values()]
    outcome = worst(one.verdict.outcome for one in each.values())
    last = min((one for one in fields if each[one].verdict.outcome == outcome), key=lambda one: each[one].verdict.rate)
    texts = _by_field({one.field: [finding.text for finding in own] for one, own in findings.items()})
    # Rule by rule, so that the fields' rates stand together.
    merged = [
        replace(f, text=texts[one.field, f.text]) for by_field in by_rule for one in fields for f in by_field[one]
    ]
    notes = _by_field({one.field: _notes(one, outcome) for one in fields})
    whole = _judgement(last, merged, decisive)
    verdict = replace(whole.verdict, notes="\n".join(map(_sentence, dict.fromkeys(notes.values()))))
    return replace(whole, verdict=verdict), [*each.values()]


def _findings(rule: Callable[[Series], Iterator[Finding]], series: Series) -> list[Finding]:
    found = list(rule(series))
    fails = rule in _OF_ERRORS and any(finding.outcome == FAIL for finding in found)
    return [instead] if fails and (instead := why_not_asymptotic(series)) else found


def _by_field(texts: dict[str, list[str]]) -> dict[tuple[str, str], str]:
    """Each field's sentences, with its name before those that not all fields share."""
    return {
        (field, text): text if all(text in other for other in texts.values()) else f"for `{field}`, {text}"
        for field, own in texts.items()
        for text in own
    }


def _notes(series: Series, outcome: str) -> list[str]:
    return list(filter(None, [*notes_on(series, outcome), *series.theory.notes(outcome)]))


def _judgement(series: Series, findings: list[Finding], decisive: bool) -> Judgement:
    outcome = worst(finding.outcome for finding in findings)
    tolerated = not decisive and all(finding.tolerated for finding in findings if finding.outcome != PASS)
    # An undecided verdict still says what was found; a failing one says only what is wrong.
    said = [finding.text for finding in findings if finding.outcome == outcome]
    said += [finding.text for finding in findings if finding.outcome == PASS and outcome == UNDECIDED]
    causes = [finding.cause for finding in findings if finding.cause]
    cause = causes[0] if causes else series.theory.cause() if outcome == FAIL else None
    fit, order, evidence = series.fit, series.order, series.evidence
    verdict = Verdict(
        scheme=series.solver.name,
        rate=getattr(fit, "rate", math.nan),
        low=getattr(fit, "low", math.nan),
        high=getattr(fit, "high", math.nan),
        rate_dt=getattr(series.in_dt, "rate", math.nan),
        rate_nodes=getattr(series.at_steps, "rate", math.nan),
        predicted=series.predicted,
        status=fit.status if fit else "insufficient",
        passed=outcome == PASS or tolerated,
        delta=series.delta,
        settled=bool(fit and fit.settled and not series.out_of_reach),
        out_of_reach=series.out_of_reach,
        levels=int(series.levels["used"].sum()),
        constant=getattr(fit, "constant", math.nan),
        verdict=_in_lines(said),
        notes="\n".join(map(_sentence, _notes(series, outcome))),
        outcome=outcome,
        order=order.shown if order else math.nan,
        owed_order=order.expected if order and order.expected > 0 else math.nan,
        norm=series.metric.norm.name,
        cause=cause.term if cause else "",
        cause_size=cause.size if cause else math.nan,
        field=series.field,
        refined=series.sequence.refined,
    )
    checks = series.checks + ([(evidence.h[-1], _limit_check(evidence))] if evidence else [])
    checks += [(run.task.mesh.size, _invariant_check(one)) for run in series.runs for one in run.record.invariants]
    return Judgement(verdict, checks, evidence, {verdict.norm: fit, **series.others})


def _limit_check(evidence: Evidence) -> Check:
    detail = "the limit of the residuals, over its uncertainty"
    return Check("limit", evidence.significance, SIGNIFICANT, evidence.holds, detail=detail)


def _invariant_check(trace: Trace) -> Check:
    holds = trace.excess <= trace.allowed and not trace.untested
    return Check(f"{trace.kind} {trace.formula}", trace.excess, trace.allowed, holds, not trace.untested, claim(trace))


def _sentence(text: str) -> str:
    return capitalised(text) + "."


def _in_lines(texts: list[str]) -> str:
    """A line for each finding, and then the first next step that any of them has."""
    found, _, steps = zip(*(text.partition(NEXT_STEP) for text in texts), strict=True)
    lines = dict.fromkeys(line for text in found for line in text.splitlines())
    return ".\n".join(lines) + "." + "".join(f"{NEXT_STEP}{step}." for step in [*filter(None, steps)][:1])

"""Results, sorted into one curve for each scheme, delta and field."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import pandas as pd

from verify.limit.evidence import Evidence
from verify.references.next_level import NEXT
from verify.report.labels import labels_of
from verify.report.naming_errors import ErrorName
from verify.report.terms import TermError, in_words, term_errors
from verify.verdicts.provenance import About
from verify.verdicts.results import Results, RunProfile, RunSketch, RunTrace, verdicts_in
from verify.verdicts.verdict import Verdict

IS_THE_REFERENCE = "it is the reference"
_INSTEAD_OF_A_RATE = {"exact": "exact to round-off", "insufficient": "no rate"}


@dataclass(frozen=True, eq=False)
class Curve:
    """One field of a scheme on one sequence of meshes. `fit` is its row of rates; `levels` go from coarse to fine.

    What concerns a whole system, such as its evidence and its traces, goes with the field that `leads`.
    """

    about: About
    fit: Verdict
    verdict: Verdict  # on the solver, with all its fields
    title: str  # the solver's label, or else its bare name
    levels: pd.DataFrame
    history: pd.DataFrame
    in_sweep: bool
    name: ErrorName
    profiles: list[RunProfile]
    other_rates: dict[str, tuple[float, float, float]]  # by norm: the rate and its interval
    sketches: list[RunSketch]
    traces: list[RunTrace]
    evidence: Evidence | None
    terms: list[TermError]

    @property
    def scheme(self) -> str:
        return self.fit.scheme

    @property
    def delta(self) -> float:
        return self.fit.delta

    @property
    def delta_label(self) -> str:
        return f"δ = {self.delta:.3g}" if math.isfinite(self.delta) else "its own steps"

    @property
    def field(self) -> str:
        return self.fit.field

    @property
    def leads(self) -> bool:
        """Whether it is the field whose numbers the solver's verdict has."""
        return self.field == self.verdict.field

    @property
    def solver_label(self) -> str:
        return joined(self.title, self.delta_label * self.in_sweep)

    @property
    def label(self) -> str:
        return joined(self.solver_label, self.field)

    @property
    def finest(self) -> pd.Series:
        compared = self.levels[self.levels["left_out"] != IS_THE_REFERENCE]
        return (compared if len(compared) else self.levels).iloc[-1]

    @property
    def has_rate(self) -> bool:
        """Least squares gives a slope for any errors. Only this one may be shown as a rate."""
        return self.fit.status == "converging" and not self.fit.out_of_reach and self.fit.high != math.inf

    @property
    def rate(self) -> str:
        """The rate, or why there is none."""
        if self.has_rate:
            return f"{self.fit.rate:.2f}"
        if self.fit.status == "converging":
            return "not asymptotic" if self.fit.out_of_reach else "exponential"
        if self.levels["error"].isna().all():
            return "all runs failed" if (self.levels["failure"] != "").all() else "no reference"
        return _INSTEAD_OF_A_RATE.get(self.fit.status, self.fit.status)

    @property
    def interval(self) -> str:
        return f"[{self.fit.low:.2f}, {self.fit.high:.2f}]" if self.has_rate else ""

    @property
    def predicted(self) -> str:
        return f"{self.fit.predicted:.2f}" if math.isfinite(self.fit.predicted) else ""

    @property
    def expectation(self) -> str:
        """The word for `predicted`: without a model, it is the solver's own claim."""
        return "declared" if self.about.model_free else "predicted"

    @property
    def cause(self) -> str:
        return in_words(self.verdict.cause, self.about)

    @property
    def cause_lowers_the_order(self) -> bool:
        """Whether a cause is named although the limit is right."""
        return bool(self.verdict.cause and self.evidence and self.evidence.holds)

    @property
    def cautions(self) -> list[str]:
        """What must go with the rate wherever it is quoted. The verdict does not: that is for the page."""
        cautions = ["not settled"] * (not self.fit.settled) + ["convergence undecided"] * (self.fit.low <= 0)
        return cautions if self.has_rate else []

    def has(self, norm: str) -> bool:
        return bool(self.levels[f"error_{norm}"].notna().any())

    def in_norm(self, norm: str) -> "Curve":
        """Its errors in a norm that is not judged, with no more than their rate."""
        (rate, low, high), errors = self.other_rates[norm], self.levels[f"error_{norm}"]
        status, why = "converging" if math.isfinite(rate) else "insufficient", self.levels[f"left_out_{norm}"]
        fit = replace(self.fit, rate=rate, low=low, high=high, status=status, predicted=math.nan, settled=True)
        columns = {"error": errors, "error_lower": errors, "error_upper": errors, "order": self.levels[f"order_{norm}"]}
        levels = self.levels.assign(**columns, left_out=why, used=why == "", standard_error=math.nan)
        return replace(self, fit=fit, levels=levels, name=replace(self.name, norm=norm))

    @property
    def measured(self) -> pd.DataFrame:
        """The levels that a logarithmic axis can show. Pure round-off would only stretch it."""
        return self.levels[(self.levels["error"] > 0) & (self.fit.status != "exact")]


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def curves_of(results: Results) -> list[Curve]:
    about, labels = results.about, labels_of(results)
    times = results.history.groupby(["scheme", "size", "field"])["time"].nunique()
    several_times = bool((times > 1).any() or (times.empty and not about.model_free))
    over_time = about.at != "final" and not about.steady and several_times
    table = results.fields if len(results.fields) > len(results.rates) else results.rates
    fits = list(zip(verdicts_in(table), table.to_dict("records"), strict=True))

    def curve(verdict: Verdict, evidence: Evidence | None, fit: Verdict, row: dict[Any, Any]) -> Curve:
        leads = fit.field == verdict.field
        return Curve(
            about=about,
            fit=fit,
            verdict=verdict,
            title=labels[fit.scheme],
            levels=_rows_of(fit, results.errors).sort_values("size", ascending=False),
            history=_rows_of(fit, results.history),
            in_sweep=results.sweeps,
            name=ErrorName(about.norms[0], over_time, fit.refined, about.reference == NEXT, about.steady),
            profiles=[run for run in results.profiles if _belongs(run, fit) and run.field == fit.field],
            other_rates={n: (row[f"rate_{n}"], row[f"low_{n}"], row[f"high_{n}"]) for n in about.norms[1:]},
            sketches=[run for run in results.sketches if leads and _belongs(run, fit)],
            traces=[run for run in results.traces if leads and _belongs(run, fit)],
            evidence=evidence if leads else None,
            terms=term_errors(evidence if leads else None, about),
        )

    return [
        curve(verdict, evidence, fit, row)
        for verdict, evidence in zip_longest(results.verdicts, results.evidence)
        for fit, row in fits
        if _belongs(fit, verdict)
    ]


def _rows_of(fit: Verdict, table: pd.DataFrame) -> pd.DataFrame:
    # A single listed mesh has NaN for delta, which `isin` matches and `==` does not.
    return table[(table["scheme"] == fit.scheme) & table["delta"].isin([fit.delta]) & (table["field"] == fit.field)]


def _belongs(run: RunSketch | RunProfile | RunTrace | Verdict, fit: Verdict) -> bool:
    return run.scheme == fit.scheme and (run.delta == fit.delta or math.isnan(fit.delta))


def grouped(series: list[Curve], key: Callable[[Curve], Hashable]) -> list[list[Curve]]:
    groups: dict[Hashable, list[Curve]] = {}
    for one in series:
        groups.setdefault(key(one), []).append(one)
    return list(groups.values())


def by_scheme(series: list[Curve]) -> list[list[Curve]]:
    """The deltas of each scheme, field by field."""
    return grouped(series, lambda one: (one.scheme, one.field))


def best_of_each_scheme(series: list[Curve]) -> list[Curve]:
    """Pictures of single runs have room for one delta: the one with the least error on the finest mesh."""

    def error(one: Curve) -> float:
        return math.inf if math.isnan(one.finest["error"]) else one.finest["error"]

    return [min(group, key=error) for group in by_scheme(series)]

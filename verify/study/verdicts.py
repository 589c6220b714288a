"""From finished runs to rates and verdicts."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from verify.analysis.assumptions import MOST_STRETCHING, Diagnosis, diagnose
from verify.analysis.check import Check
from verify.analysis.predictions import consistency_rate, predicted_rate
from verify.analysis.rates import Fit, fit_rate
from verify.analysis.weak_form import residual_check
from verify.measures.initial import split
from verify.schemes.definition import Mesh
from verify.study.definition import Expectation, Study
from verify.study.provenance import about
from verify.study.results import Results
from verify.study.solvers import Scheme, Solver
from verify.study.tasks import MEASURED, Record

# A level is trusted while the reference's error is below this share of the error measured.
REFERENCE_SHARE = 0.05
_RATE_MARGIN = 0.05
_RUN = ["scheme", "delta", "h"]
_ERRORS = ["scheme", "h", "dt", "steps", *MEASURED[:9], "delta", "order", "used", "left_out", *MEASURED[9:]]


@dataclass(frozen=True)
class Outcome:
    solver: Solver
    sequence: int
    mesh: Mesh
    record: Record


def judge(study: Study, outcomes: list[Outcome]) -> Results:
    """`outcomes` come by scheme, then by mesh sequence, then from coarse to fine."""
    diagnosis = diagnose(study._model, study.initial, study.final_time)
    series = [
        _Series(study, list(group), diagnosis)
        for _, group in groupby(outcomes, lambda outcome: (outcome.solver.name, outcome.sequence))
    ]
    errors = pd.concat([one.levels for one in series], ignore_index=True)
    references = sorted(set(errors["reference"]) - {""})
    return Results(
        errors[[*_ERRORS, "failure"]],
        pd.DataFrame([one.rates_row() for one in series]),
        pd.DataFrame([row for one in series for row in one.checks], columns=_RUN + [f.name for f in fields(Check)]),
        pd.DataFrame(
            [row for one in series for row in one.labelled("history")],
            columns=[*_RUN, "time", "w1", "lower", "upper", "at_node"],
        ),
        about(study, diagnosis) | {"reference": ", ".join(references)},
        [row for one in series for row in one.labelled("frames")],
    )


class _Series:
    """One scheme on one sequence of meshes."""

    def __init__(self, study: Study, outcomes: list[Outcome], diagnosis: Diagnosis) -> None:
        self.study, self.outcomes, self.diagnosis, self.solver = (
            study,
            outcomes,
            diagnosis,
            outcomes[0].solver,
        )
        self.delta = study._sequences[outcomes[0].sequence].delta
        self.expected = study._expectations.get((self.solver.name, outcomes[0].sequence), Expectation())
        self.label = {"scheme": self.solver.name, "delta": self.delta}
        self.levels = levels = pd.DataFrame([self.label | asdict(o.mesh) | o.record["row"] for o in outcomes])
        self.floor = float(levels["floor"].fillna(0).max())
        unsure = (levels["w1_sup"] > self.floor) & (levels["reference_error"] >= REFERENCE_SHARE * levels["w1_sup"])
        # An error of zero against a coarse reference shows nothing either.
        unsure |= (levels["w1_sup"] <= self.floor) & (levels["reference_error"] > self.floor)
        self.trusted = levels[(levels["failure"] == "") & ~unsure]
        self.fit = self._fit("h", "w1_sup")
        levels["order"], levels["used"] = math.nan, False
        levels["left_out"] = np.where(unsure, "the reference's error is over 5% of this error", "the run failed")
        if self.fit:
            for column, values in (
                ("order", self.fit.orders),
                ("used", self.fit.used),
                ("left_out", self.fit.reasons),
            ):
                levels.loc[self.trusted.index, column] = list(values)
        self.checks = self.labelled("checks") + self._weak_form()

    def labelled(self, part: str) -> list[dict[str, Any]]:
        return [self.label | {"h": o.mesh.h} | row for o in self.outcomes for row in o.record[part]]

    def _fit(self, against: str, column: str) -> Fit | None:
        # Two coarse meshes may round to one number of steps.
        rows = self.trusted.drop_duplicates(against, keep="last")
        if rows.empty:
            return None
        if column != "w1_sup":
            rows = rows[(rows["reference_error"] < REFERENCE_SHARE * rows[column]) | (rows[column] <= self.floor)]
            return fit_rate(rows[against], rows[column], floor=self.floor) if len(rows) else None
        lower = (rows["w1_lower"] - rows["reference_error"]).clip(lower=0)
        upper = rows["w1_upper"] + rows["reference_error"]
        return fit_rate(rows[against], rows[column], floor=self.floor, lower=lower, upper=upper)

    def _weak_form(self) -> list[dict[str, Any]]:
        rows = self.levels.dropna(subset="residual")
        if len(rows) < 2:
            return []
        # A difference quotient magnifies rounding by the number of steps.
        floor = self.floor * float(rows["steps"].max())
        check = residual_check(rows["h"].tolist(), rows["dt"].tolist(), rows["residual"].tolist(), floor)
        return [self.label | {"h": float(rows["h"].iloc[-1])} | asdict(check)]

    @property
    def predicted(self) -> float:
        if self.levels["w1_sup"].isna().all():
            return math.nan
        atoms, density, _ = split(self.study.initial)
        on_grid = bool(self.levels["on_grid"].any())
        return predicted_rate(
            self.solver.traits, self.delta, on_grid=on_grid, has_atoms=bool(atoms), has_density=bool(density)
        )

    def rates_row(self) -> dict[str, Any]:
        fit, in_dt, at_nodes = self.fit, self._fit("dt", "w1_sup"), self._fit("h", "w1_nodes")
        faults = list(self._faults())
        out_of_reach = (
            self.diagnosis.stretching * self.study.final_time > MOST_STRETCHING and self.levels["on_grid"].any()
        )
        findings = [
            f.text
            for f in self.diagnosis.findings
            if f.severity == "broken" or ((faults or out_of_reach) and f.severity == "warning")
        ]
        verdict = "; ".join(faults) if faults else self._praise()
        if out_of_reach and not faults:
            verdict = "the error falls, but these meshes are not asymptotic and the fitted rate means little"
        return {
            "scheme": self.solver.name,
            **{name: getattr(fit, name, math.nan) for name in ("rate", "low", "high")},
            "rate_dt": in_dt.rate if in_dt else math.nan,
            "rate_nodes": at_nodes.rate if at_nodes else math.nan,
            "predicted": self.predicted,
            "status": fit.status if fit else "insufficient",
            "passed": not faults,
            "delta": self.delta,
            "settled": bool(fit and fit.settled and not out_of_reach),
            "out_of_reach": bool(out_of_reach),
            "levels": int(self.levels["used"].sum()),
            "constant": fit.constant if fit else math.nan,
            "verdict": verdict + ".",
            "notes": "\n".join(note[0].upper() + note[1:] + "." for note in [*findings, *self._notes(at_nodes)]),
        }

    def _praise(self) -> str:
        if self.fit is None or self.fit.status == "exact":
            return "exact to round-off on every mesh"
        fit, predicted = (
            self.fit,
            f", predicted {self.predicted:.2f}" if math.isfinite(self.predicted) else "",
        )
        return f"converges at rate {fit.rate:.2f} in h (interval {fit.low:.2f} to {fit.high:.2f}{predicted})"

    def _faults(self) -> Iterator[str]:
        failed = self.levels[self.levels["failure"] != ""]
        if len(failed):
            others = f" ({len(failed)} of {len(self.levels)} runs failed)" if len(failed) > 1 else ""
            yield f"the run at h = {failed['h'].iloc[0]:g} failed at {failed['failure'].iloc[0]}{others}"
        else:
            yield from self._rate_faults()
        limit, finest = self.expected.finest_error, self.levels["w1_sup"].iloc[-1]
        if limit is not None and finest > limit:
            yield f"the finest error, {finest:.3g}, is above the expected {limit:g}"
        broken = [check for check in self.checks if check["binding"] and not check["holds"]]
        for check in {check["check"]: check for check in reversed(broken)}.values():
            yield (
                f"the {check['check']} check fails at h = {check['h']:g}, with {check['measured']:.3g} "
                f"against {check['bound']:.3g} ({check['detail']})"
            )

    def _rate_faults(self) -> Iterator[str]:
        fit, wanted = self.fit, self.expected.rate
        if fit is None:
            yield "no level can be trusted, as the reference's own error is too large"
        elif fit.status not in ("exact", "converging"):
            yield f"{fit.status}: {fit.summary[0].lower()}{fit.summary[1:].rstrip('.')}"
        elif fit.status == "exact":
            if wanted:
                yield f"it is exact to round-off, so it has no rate in the expected [{wanted[0]:g}, {wanted[1]:g}]"
        elif wanted:
            if not wanted[0] <= fit.rate <= wanted[1]:
                yield f"the rate, {fit.rate:.3f}, is outside the expected [{wanted[0]:g}, {wanted[1]:g}]"
        elif fit.high < (least := consistency_rate(self.delta)) - _RATE_MARGIN:
            yield f"the rate is at most {fit.high:.2f}, below the paper's min(delta, 1 - delta) = {least:.2f}"

    def _notes(self, at_nodes: Fit | None) -> Iterator[str]:
        fit, levels = self.fit, self.levels
        if unsure := (levels["failure"] == "").sum() - len(self.trusted):
            yield f"{unsure} level(s) are left out of the fit: the reference could not be refined to 5% of their error"
        rtol = self.study.rtol or 0.1
        if (levels["w1_upper"] - levels["w1_lower"] > 1.01 * rtol * levels["w1_upper"] + self.floor).any():
            yield f"the bounds on W1 are more than {rtol:.0%} apart on some levels; the rate's interval allows for that"
        if fit is None or fit.status != "converging":
            return
        traits = self.solver.traits
        if fit.low <= 0:
            yield "the rate's interval reaches 0, so these levels cannot rule out a plateau; add finer ones"
        elif not fit.settled:
            yield "the pairwise orders have not settled, so the rate may still move on finer meshes"
        mixes = isinstance(self.solver, Scheme) and traits.between == "mixture"
        if mixes and at_nodes and (at_nodes.status == "exact" or at_nodes.low > fit.high + 0.1):
            better = "it is exact" if at_nodes.status == "exact" else f"the rate is {at_nodes.rate:.2f}"
            advice = (
                ""
                if self.solver.built_in
                else '; if its atoms walk between steps, declare @verify.scheme(between="line")'
            )
            yield f"at step times {better}: the mixture between steps is only first order in dt{advice}"
        if traits.order and not self.solver.built_in and fit.high < self.predicted - _RATE_MARGIN:
            yield f"the claimed order {traits.order:g} in dt means the rate {self.predicted:.2f}, which is not reached"

"""One scheme on one sequence of meshes: its levels, their fits and their checks."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from verify.analysis.predictions import predicted_rate
from verify.analysis.rates import Fit, fit_rate
from verify.analysis.weak_form import residual_check
from verify.measures.initial import split
from verify.schemes.definition import Mesh
from verify.study.definition import Expectation, Study
from verify.study.solvers import Solver
from verify.study.tasks import Record

# A level is trusted while the reference's error is below this share of the error measured.
REFERENCE_SHARE = 0.05
FEW_STEPS = 20


@dataclass(frozen=True)
class Outcome:
    solver: Solver
    sequence: int
    mesh: Mesh
    record: Record


class Series:
    def __init__(self, study: Study, outcomes: list[Outcome]) -> None:
        self.study, self.outcomes, self.solver = study, outcomes, outcomes[0].solver
        self.delta = study._sequences[outcomes[0].sequence].delta
        self.expected = study._expectations.get((self.solver.name, outcomes[0].sequence), Expectation())
        self.label = {"scheme": self.solver.name, "delta": self.delta}
        self.levels = levels = pd.DataFrame([self.label | asdict(o.mesh) | o.record["row"] for o in outcomes])
        self.floor = float(levels["floor"].fillna(0).max())
        self.trusted = self._trusted("w1_sup")
        self.in_dt, self.at_nodes = self._fit("dt", "w1_sup"), self._fit("h", "w1_nodes")
        self.fit = self._past_rounded_steps(self._fit("h", "w1_sup"))
        levels["order"], levels["used"] = math.nan, False
        levels["left_out"] = np.where(
            levels["failure"] == "", "the reference's error is over 5% of this error", "the run failed"
        )
        if self.fit:
            rows = self.trusted.index
            levels.loc[rows, "order"], levels.loc[rows, "used"] = self.fit.orders, self.fit.used
            levels.loc[rows, "left_out"] = list(self.fit.reasons)
        self.checks = self.labelled("checks") + self._weak_form()

    def labelled(self, part: str) -> list[dict[str, Any]]:
        return [self.label | {"h": o.mesh.h} | row for o in self.outcomes for row in o.record[part]]

    def _trusted(self, column: str) -> pd.DataFrame:
        errors, doubt = self.levels[column], self.levels["reference_error"]
        # An error of zero counts only against a reference that is itself at round-off.
        return self.levels[(doubt < REFERENCE_SHARE * errors) | ((errors <= self.floor) & (doubt <= self.floor))]

    def _fit(self, against: str, column: str) -> Fit | None:
        # Two coarse meshes may round to one number of steps.
        rows = self._trusted(column).drop_duplicates(against, keep="last")
        if rows.empty:
            return None
        if column != "w1_sup":
            return fit_rate(rows[against], rows[column], floor=self.floor)
        lower = (rows["w1_lower"] - rows["reference_error"]).clip(lower=0)
        upper = rows["w1_upper"] + rows["reference_error"]
        return fit_rate(rows[against], rows[column], floor=self.floor, lower=lower, upper=upper)

    def _past_rounded_steps(self, fit: Fit | None) -> Fit | None:
        """Rounding a small number of steps can bend the errors against h into a plateau that they lack against dt."""
        in_dt = self.in_dt
        bent = fit and fit.status in ("stagnating", "insufficient") and self.trusted["steps"].min() < FEW_STEPS
        if not (fit and bent and in_dt and in_dt.status == "converging" and in_dt.low > 0 and self.delta > 0):
            return fit
        used = np.isin(fit.errors, in_dt.errors[in_dt.used])
        rate, intercept = np.polyfit(np.log(fit.h[used]), np.log(fit.errors[used]), 1).tolist()
        return replace(
            fit,
            status="converging",
            settled=False,
            rate=rate,
            constant=math.exp(intercept),
            low=min(rate, self.delta * in_dt.low),
            high=max(rate, self.delta * in_dt.high),
            used=used,
            reasons=tuple("" if kept else "off the line of the finer levels against dt" for kept in used),
        )

    def _weak_form(self) -> list[dict[str, Any]]:
        rows = self.levels.dropna(subset="residual")
        if len(rows) < 2:
            return []
        # A difference quotient magnifies rounding by the number of steps.
        floor = self.floor * float(rows["steps"].max())
        check = residual_check(rows["h"].tolist(), rows["dt"].tolist(), rows["residual"].tolist(), floor)
        return [self.label | {"h": float(rows["h"].iloc[-1])} | asdict(check)]

    @property
    def on_grid(self) -> bool:
        return bool(self.levels["on_grid"].any())

    def predicted(self, *, at_nodes: bool = False) -> float:
        if self.levels["w1_sup"].isna().all():
            return math.nan
        atoms, density, _ = split(self.study.initial)
        order, between = self.solver.traits.order or 1, None if at_nodes else self.solver.between
        return predicted_rate(
            order, between, self.delta, on_grid=self.on_grid, has_atoms=bool(atoms), has_density=bool(density)
        )

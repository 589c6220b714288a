"""One scheme on one sequence of meshes: its levels, their fits and their checks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from verify.checks.diagnosis import Diagnosis
from verify.limit.evidence import Evidence
from verify.measures.arrays import Floats
from verify.rates.differences import fit_differences
from verify.rates.fit import Fit, fit_rate
from verify.rates.means import fit_means
from verify.rates.one_sided import into_round_off, margin_of, past_a_plateau, still_climbing, within_scatter
from verify.runs.fineness import REFERENCE_SHARE
from verify.runs.runner import Run
from verify.study.definition import Study
from verify.study.expectations import Expectation
from verify.verdicts.error_rows import row_of
from verify.verdicts.theories.choice import theory_of

FEW_STEPS = 20
_BLOWN_UP = 4


@dataclass(frozen=True)
class Order:
    """A declared order, how much of it is expected on this problem, and the fit of the errors at step times."""

    declared: float
    expected: float  # 0 if it does not bind
    why: str  # less may be expected than is declared
    fit: Fit | None
    tol: float | None = None

    @property
    def least(self) -> float:
        """The lowest order that passes."""
        return self.expected - margin_of(self.expected, self.tol)

    @property
    def capped(self) -> bool:
        return self.expected < self.declared - 0.01

    @property
    def shown(self) -> float:
        return self.fit.rate if self.fit and self.fit.status == "converging" else math.nan


class Series:
    """The table of one solver's levels, with their fits in each norm, and the theory by which they are judged."""

    def __init__(self, study: Study, runs: list[Run], diagnosis: Diagnosis) -> None:
        self.study, self.runs, self.solver = study, runs, runs[0].task.solver
        self.metric, self.sequence = study.setup.metric, study.setup.sequences[runs[0].sequence]
        self.delta, self.theory = self.sequence.delta, theory_of(study, runs, diagnosis)
        self.expected = study.setup.expectations.get((self.solver.name, runs[0].sequence), Expectation())
        self.levels = levels = pd.DataFrame(row_of(run, self.delta) for run in runs)
        self.regimes = [run.record.regime for run in runs if not run.record.failure]
        self.floor = self._floor(0)
        self.trusted = levels[self._is_trusted(0, at_steps=False)]
        self.in_dt = self.fitted("dt") if runs[0].task.mesh.dt else None
        self.at_steps = self.fitted("h", at_steps=True, bounded=False)
        self.fit = self._past_rounded_steps(self.fitted("h"))
        self.others = {norm.name: self.fitted("h", number) for number, norm in enumerate(self.metric.norms) if number}
        levels["order"], levels["left_out"] = self._orders(self.fit, 0)
        levels["used"] = levels["left_out"] == ""
        for number, (name, fit) in enumerate(self.others.items(), 1):
            levels[f"order_{name}"], levels[f"left_out_{name}"] = self._orders(fit, number)
        # Each with the h that it was made at.
        self.checks = self.theory.checks(self.floor)

    def _orders(self, fit: Fit | None, norm: int) -> tuple[list[float], list[str]]:
        """The pairwise order of each level, and why each is left out of the fit."""
        found = dict(zip(fit.h, zip(fit.orders, fit.reasons, strict=True), strict=True)) if fit else {}
        rows = [found.get(run.task.mesh.size) or (math.nan, self._why_untrusted(run, norm)) for run in self.runs]
        return [order for order, _ in rows], [why for _, why in rows]

    def _why_untrusted(self, run: Run, norm: int) -> str:
        if run.record.error(norm).refusal:
            return "the norm is refused"
        if run.record.failure or run.record.no_reference:
            return "the run failed" if run.record.failure else "there is no reference"
        if self.metric.against_next and math.isnan(run.record.error().value):
            return "it is the reference" if run is self.runs[-1] else "the next level failed"
        return "the reference's error is over 5% of this error"

    def _floor(self, norm: int) -> float:
        """The floor of the finest level, which gathers the most rounding; or more, if the errors end in round-off."""
        errors = [error for run in self.runs if (error := run.record.error(norm)).value >= 0]
        if not errors:
            return float(self.levels["floor"].fillna(0).max())
        values = np.array([error.value for error in errors])
        # The rounding of a level that has blown up says nothing of the others.
        floor = errors[np.flatnonzero(~self._blown_up(values))[-1]].floor
        noise = floor * max(regime.noise for regime in self.regimes)
        falls = np.diff(-np.log(np.maximum(values, 1e-300)))
        for level in np.flatnonzero(np.maximum.accumulate(values[::-1])[::-1] < noise):
            stalled = (
                values[0] < 4 * values[-1] if level == 0 else level > 1 and falls[level - 1] < 0.7 * falls[level - 2]
            )
            if stalled:
                return max(floor, float(values[level:].max()))
        return floor

    def _blown_up(self, differences: Floats) -> np.ndarray:
        """Which differences to the next level are far above all coarser ones. Its ripples then defy interpolation."""
        largest = np.r_[math.inf, np.fmax.accumulate(differences)[:-1]]
        return (differences > _BLOWN_UP * largest) & (self.metric.against_next and self.theory.order_is_rate)

    def _numbers(self, norm: int, *, at_steps: bool) -> Floats:
        """Four rows by level: the error, its two bounds, and the reference's own error."""
        errors = [run.record.error(norm) for run in self.runs]
        return np.array(
            [
                (e.at_steps, *e.bounds_at_steps, e.reference) if at_steps else (e.value, e.lower, e.upper, e.reference)
                for e in errors
            ]
        ).T

    def _is_trusted(self, norm: int, *, at_steps: bool) -> np.ndarray:
        (errors, _, _, uncertainty), floor = self._numbers(norm, at_steps=at_steps), self._floor(norm)
        # An error of zero counts only against a reference that is itself at round-off.
        at_floor = (errors <= floor) & (uncertainty <= floor)
        return (uncertainty < REFERENCE_SHARE * errors) | at_floor | self._blown_up(errors)

    def fitted(self, against: str, norm: int = 0, *, at_steps: bool = False, bounded: bool = True) -> Fit | None:
        """The fit of one norm's errors against h or dt, over the trusted levels."""
        errors, lower, upper, uncertainty = self._numbers(norm, at_steps=at_steps)
        lower, upper = ((lower - uncertainty).clip(0), upper + uncertainty) if bounded else (errors, errors)
        trusted, floor = self._is_trusted(norm, at_steps=at_steps), self._floor(norm)
        fit = self.fit_of(against, errors, trusted, floor, lower, upper)
        if fit and self.study.setup.seeds:
            shares = {level: run.record.error(norm) for level, run in zip(self.levels[against], self.runs, strict=True)}
            return fit_means(
                fit.h, fit.errors, fit.errors * [shares[h].scatter / (shares[h].value or 1) for h in fit.h], floor
            )
        if norm or against != "h" or not self.theory.rules_out_a_plateau:
            return fit
        if shown := self._showing_its_order(fit):
            return shown
        lacks_a_rate = self.solver.traits.order or not fit or fit.status == "insufficient"
        if self.metric.against_next and lacks_a_rate and not trusted[errors >= 0].all():
            # An order is a bound on the error, so bounds on the differences can show it.
            most = errors + uncertainty
            bounds = self.fit_of(against, most, most >= 0, floor, most, most)
            falls = bounds and not self.solver.traits.order and bounds.status == "converging" and bounds.low > 0
            if shown := bounds if falls else self._showing_its_order(bounds):
                remark = "each difference includes a bound on the error of interpolating, so the rate may be higher"
                return replace(shown, remark=remark)
        return fit

    def _showing_its_order(self, fit: Fit | None) -> Fit | None:
        """The fit, read as a test of the declared order, or else of a jump's; None if it does not show that."""
        traits, jumps_order = self.solver.traits, 1 / self.metric.norm.power
        order = traits.order or jumps_order
        least = order - margin_of(order, traits.tol)
        if fit is None or fit.exponential:
            return fit
        if fit.status == "converging" and fit.low > max(order - 1, 0) and fit.rate >= least:
            return fit
        steady = None
        if traits.order:
            steady = past_a_plateau(fit, least) or still_climbing(fit, order) or into_round_off(fit, order, self.floor)
        if steady or not 0 < order <= jumps_order:
            return steady
        # Two levels differ by less than a shift of one cell even where a jump is smeared, so that excuses no slope.
        slowest = least if self.metric.against_next else order / 4
        return within_scatter(fit, order, self.theory.jumps() * fit.h**jumps_order, self.floor, slowest)

    def fit_of(
        self, against: str, errors: Floats, trusted: np.ndarray, floor: float, lower: Floats, upper: Floats
    ) -> Fit | None:
        sizes = self.levels[against].to_numpy(float)
        finer = np.r_[sizes[1:], math.nan]
        # Two coarse meshes may round to one number of steps.
        rows = trusted & ~self.levels[against].where(trusted).duplicated(keep="last").to_numpy()
        rows &= finer < sizes if self.metric.against_next else True
        if not rows.any():
            return None
        if self.metric.against_next:
            return fit_differences(sizes[rows], finer[rows], errors[rows], floor, lower[rows], upper[rows])
        return fit_rate(sizes[rows], errors[rows], floor=floor, lower=lower[rows], upper=upper[rows])

    def _past_rounded_steps(self, fit: Fit | None) -> Fit | None:
        """Rounding a small number of steps can bend the errors against h into a plateau that they lack against dt."""
        in_dt = self.in_dt
        bent = fit and fit.status in ("stagnating", "insufficient") and self.trusted["steps"].min() < FEW_STEPS
        if not (
            fit
            and bent
            and not fit.rises
            and in_dt
            and in_dt.status == "converging"
            and in_dt.low > 0
            and self.theory.pace == "dt"
            and self.delta > 0
        ):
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

    @property
    def out_of_reach(self) -> bool:
        """Whether its meshes are far from asymptotic, and it has an error that this can affect."""
        return bool(self.theory.out_of_reach and not (self.fit and self.fit.status == "exact"))

    @property
    def more_levels(self) -> str:
        """Which levels would tell more. Finer ones do not, once the errors have reached round-off."""
        at_floor = self.fit is not None and (self.fit.errors <= self.floor).any()
        return "add coarser levels, or use a harder solution" if at_floor else "add finer levels"

    @property
    def field(self) -> str:
        """Which field of a system it is about; "" if there is only one."""
        return self.runs[0].field

    @property
    def converges(self) -> bool:
        return bool(self.fit and self.fit.status == "converging")

    @property
    def stalls(self) -> bool:
        """Whether its error has stopped falling. On a model, a rise counts as that even after a dip."""
        fit = self.fit
        return bool(
            fit and (fit.status in ("stagnating", "diverging") or (fit.rises and not self.theory.order_is_rate))
        )

    @property
    def evidence(self) -> Evidence | None:
        """What the limit check has found, if it could be made."""
        return self.theory.levels.evidence if self.theory.levels else None

    @cached_property
    def order(self) -> Order | None:
        """The solver's declared order beside the one that it shows; None unless there is one to check."""
        declared, theory = self.solver.traits.order, self.theory
        if (
            not (declared and self.solver.checks_its_order and theory.power > 0)
            or self.levels["error_nodes"].isna().all()
        ):
            return None
        fit = self.fitted(theory.pace, at_steps=True)
        return Order(declared, *theory.expected_order(declared), fit, self.solver.traits.tol)

    @cached_property
    def predicted(self) -> float:
        """The rate in h that its order should give; NaN if it declares neither an order nor a known scheme."""
        declares = self.solver.traits.order or self.solver.traits.claims
        return self.theory.predicted_rate() if declares and self.levels["error"].notna().any() else math.nan

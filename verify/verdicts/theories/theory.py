"""What is known of a right solver's errors when nothing is known of its equation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from verify.checks.check import Check
from verify.checks.diagnosis import Diagnosis
from verify.limit.error_pairings import OFFSET, TIME
from verify.limit.evidence import Estimate, Evidence
from verify.limit.extrapolation import SIGNIFICANT
from verify.limit.levels import Levels
from verify.limit.signed_errors import ErrorLevels
from verify.measures.arrays import Floats
from verify.rates.asymptotics import FEWEST_LEVELS
from verify.rates.one_sided import MARGIN
from verify.rates.trends import Line
from verify.runs.fineness import REFERENCE_SHARE
from verify.runs.records import Record, Regime
from verify.runs.runner import Run
from verify.runtime.numerals import short
from verify.study.definition import Study
from verify.verdicts.verdict import NEXT_STEP, Finding

# Against the next level, an error below this share of a shift by one cell does not come from a jump.
_FAR_SMALLER = 1e-3
# Three levels must span this factor in h to tell a plateau from scatter.
_LEAST_SPAN = 3.9
_SAME_LEVEL = 1.05  # the ratio in h below which two levels are as good as one
# The steepest step between cells falls like h if the solution is smooth, and at most like sqrt(h) at a jump.
_SMOOTH_STEPS = 0.75
# A cause leaves up to a fifth of the error unexplained, so its size is known to about this share.
_CAUSE_UNCERTAINTY = 0.1
COULD_HIDE = "these meshes could hide even a large"


@dataclass(frozen=True, eq=False)
class Theory:
    """The rules ask a series' theory for all that depends on its problem. This one knows no equation."""

    study: Study
    runs: list[Run]
    diagnosis: Diagnosis

    residual_noun = "errors"  # what the limit check extrapolates
    names_terms = False  # or else a failure gets hints
    has_found_the_fault = False  # by its residuals, so that the shape of the error would only mislead
    own_step = ""  # what to do about a significant limit, if not what is usual

    @property
    def pace(self) -> str:
        """The quantity that a declared order refers to."""
        return "h"

    @property
    def power(self) -> float:
        """The exponent of the pace in h."""
        return 1.0

    @property
    def order_is_rate(self) -> bool:
        """Whether the order and the rate are one number."""
        return True

    @property
    def least_rate(self) -> float:
        """The lowest rate that a right solver can have."""
        return 0.0

    @property
    def out_of_reach(self) -> bool:
        """Whether no affordable mesh is asymptotic."""
        return False

    @property
    def finest(self) -> Run:
        """The finest run that has an error."""
        return [run for run in self.runs if run.record.error().value >= 0][-1]

    def predicted_rate(self) -> float:
        """The rate in h that a right solver should show; NaN if none is known."""
        return self.runs[0].task.solver.traits.order or math.nan

    def expected_order(self, declared: float) -> tuple[float, str]:
        """The order that binds, or 0; and why it may be less than the declared one."""
        return declared, ""

    def checks(self, floor: float) -> list[tuple[float, Check]]:
        """The checks of the runs, each with its h. `floor` is that of the errors."""
        return [(run.task.mesh.size, check) for run in self.runs for check in run.record.checks]

    @cached_property
    def _signed_runs(self) -> list[Run]:
        """The runs that have signed errors. Of two close levels only the finer counts, as their change says little."""
        runs = [run for run in self.runs if run.record.signed_errors]
        return [run for run, finer in pairwise(runs) if run.task.mesh.size > _SAME_LEVEL * finer.task.mesh.size] + runs[
            -1:
        ]

    @cached_property
    def signed_errors(self) -> ErrorLevels | None:
        """The last states' errors against an exact solution, if enough levels have them and their order is in h."""
        runs = self._signed_runs
        if len(runs) < FEWEST_LEVELS or not self.order_is_rate:
            return None
        h, order = np.array([run.task.mesh.size for run in runs]), runs[0].task.solver.traits.order
        finest = runs[-1].record.error()
        # Errors that hold much of the reference's own need not follow the solver's order.
        order = None if finest.reference > max(REFERENCE_SHARE * finest.value, finest.floor) else order
        pairings = [one for run in runs if (one := run.record.signed_errors)]
        has_mesh = self.refines_a_mesh
        return ErrorLevels(h=h, dt=h, residuals=pairings, order=order, has_jumps=self.has_jumps, has_mesh=has_mesh)

    @cached_property
    def levels(self) -> Levels | None:
        """The residuals for the limit check, if enough levels have them."""
        return self.signed_errors

    @property
    def _ordered(self) -> Levels | None:
        """What must fall at the declared order: the signed errors, or where that is no rate, the residuals."""
        return self.signed_errors if self.order_is_rate else self.levels

    def hidden_order(self, expected: int) -> int | None:
        """The lowest order below the expected one of which there is a significant term, which a norm can hide."""
        return self._ordered.hidden_order(expected) if self._ordered else None

    @property
    def follows_an_order(self) -> bool:
        """Whether the finest errors are larger than what a right solver leaves that follows no power of h."""
        return not self._ordered or self._ordered.follows_an_order

    @property
    def rules_out_a_plateau(self) -> bool:
        """Whether a lasting error would have shown in the signed errors, or cancels against the next level."""
        signed = self.signed_errors
        return self.order_is_rate and (self.study.setup.metric.against_next or bool(signed and signed.evidence.holds))

    @property
    def suspects_a_limit(self) -> bool:
        """Whether the limit of the signed errors is not significant, but more than half way there."""
        signed = self.signed_errors
        return bool(
            signed and signed.follows_its_order and SIGNIFICANT / 2 < signed.evidence.significance <= SIGNIFICANT
        )

    def suspicions(self) -> Iterator[str]:
        """Each error that seems to stay under refinement, but that a right solver may leave; with its next step."""
        if self.signed_errors and (size := self.signed_errors.lasting_beside_jumps):
            yield (
                f"away from the solution's jumps and kinks, an error of about {short(size)} stays under refinement\n"
                "a wrong coefficient leaves such an error, but so can a start from point values that misplaces a jump"
                f"{NEXT_STEP}start from cell averages; if it does already, look for a bug, or add finer levels"
            )

    def cause(self) -> Estimate | None:
        """The one cause of a failure, if there is one.

        That is "time" if the last state is that of another: so many steps later, or without a dt, so much later.
        """
        signed, steps = self.signed_errors, [run.task.mesh.dt for run in self._signed_runs]
        if signed is None:
            return None
        step = steps[-1] or 1.0
        if (late := signed.lasting_multiples([TIME])) is not None:
            return Estimate(TIME, float(late[0]) / step, _CAUSE_UNCERTAINTY * abs(float(late[0])) / step)
        units = np.array(steps) if steps[-1] else signed.h
        if self.falls_short_by(units) and (late := signed.steady_multiples([TIME], units)) is not None:
            size = float(late[0] * units[-1]) / step
            return Estimate(TIME, size, _CAUSE_UNCERTAINTY * abs(size))
        return None

    def falls_short_by(self, sizes: Floats) -> bool:
        """Whether an error of these sizes, one for each level with signed errors, would cost the declared order."""
        signed = self.signed_errors
        return bool(signed and signed.order and Line(np.log(signed.h), np.log(sizes)).slope < signed.order - MARGIN)

    @cached_property
    def _finest_regimes(self) -> list[tuple[float, Regime]]:
        found = [(run.task.mesh.size, run.record.regime) for run in self.runs if run.record.regime.steepest > 0]
        return found[-FEWEST_LEVELS:]

    @property
    def refines_a_mesh(self) -> bool:
        """Whether finer levels have more values, unlike those of time alone or of a vector."""
        return len({run.record.measured.pieces for run in self.runs if not run.record.failure}) > 1

    @cached_property
    def has_jumps(self) -> bool:
        """Whether the solution's steepest slope grows with every refinement of the mesh."""
        steps = [(h, regime.steepest) for h, regime in self._finest_regimes]
        return self.refines_a_mesh and len(steps) > 1 and Line(*np.log(steps).T).slope < _SMOOTH_STEPS

    def jumps(self) -> float:
        """The error that comes of moving the solution's jumps and kinks by one cell, over h^(1/p) in an L^p norm."""
        order = 1 / self.study.setup.metric.norm.power
        # How much of a jump shows depends on its place in the cell.
        jump = max((regime.jump / h**order for h, regime in self._finest_regimes), default=0.0)
        if not self.study.setup.metric.against_next:
            return jump
        # An unstable scheme makes slopes of its own, so the smallest shift counts.
        shifts = [run.record.regime.smear / run.task.mesh.size**order for run in self.runs if run.record.regime.smear]
        return min([*shifts, math.inf if self.has_jumps else jump])

    def fault(self, evidence: Evidence) -> str:
        """What is wrong, by the evidence of a failed limit check."""
        return "it does not tend to the exact solution, as a part of its error stays when h tends to 0"

    def sensitivity(self, levels: Levels) -> str:
        """What a passed limit check is worth."""
        size = levels.smallest_visible(OFFSET, SIGNIFICANT * levels.evidence.uncertainty + levels.evidence.limit)
        return (
            f"a constant error of {short(size)} would have shown" if size < math.inf else f"{COULD_HIDE} constant error"
        )

    def without_limit_check(self) -> Iterator[Finding]:
        """What it means that the limit could not be checked."""
        return iter(())

    def stall(self, sizes: list[float], *, rate_is_expected: bool) -> str:
        """Why a right solver's error can stall like this one's on meshes of these sizes, and what to do; or ""."""
        if len(sizes) <= FEWEST_LEVELS and max(sizes) < _LEAST_SPAN * min(sizes):
            return f", but so few and so close levels may only scatter{NEXT_STEP}add finer levels"
        if self.study.setup.metric.against_next and not rate_is_expected:
            return self._stall_against_next([run.record for run in self.runs if run.record.error().value >= 0])
        return ""

    def _stall_against_next(self, records: list[Record]) -> str:
        # An unstable scheme makes slopes of its own, so the smallest shift counts.
        shift = min(record.regime.smear for record in records)
        if _FAR_SMALLER * shift < records[-1].error().value < shift:
            return (
                ", by less than a shift of one cell, as it can if the data jump inside a cell"
                f"{NEXT_STEP}start from cell averages, or give the exact solution"
                if self.has_jumps
                else f", but by less than a shift of one cell{NEXT_STEP}give the exact solution, or add finer levels"
            )
        return ""

    def unresolved_error(self, evidence: Evidence) -> float:
        """The largest error that a right solver can have on the finest mesh without its shrinking evenly."""
        return math.inf if self.jumps_keep_their_height else self.finest.record.regime.smear

    @property
    def jumps_keep_their_height(self) -> bool:
        """Whether the norm is Linf, and no declared order says that the solution is smooth."""
        return self.study.setup.metric.norm.name == "Linf" and not self.runs[0].task.solver.traits.order

    def lost_order(self, expected: float) -> tuple[str, Estimate | None]:
        """Why the expected order is missed, and the one cause of that; "" and None if nothing is known."""
        return "", None

    def notes(self, outcome: str) -> Iterator[str]:
        """What a reader should know of the tests beside a verdict of that outcome."""
        return iter(())

"""What is known of a right solver's errors when a part of its discretisation is the same on all levels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from verify.checks.check import Check
from verify.checks.diagnosis import Diagnosis
from verify.limit.signed_errors import ErrorLevels
from verify.runs.runner import Run
from verify.schemes.problem import EquationProblem, ModelProblem
from verify.study.definition import Study
from verify.verdicts.theories.paper import ALWAYS_BINDING, PaperTheory
from verify.verdicts.theories.random_solvers import RandomEquationTheory, RandomModelTheory, RandomTheory
from verify.verdicts.theories.theory import Theory
from verify.verdicts.theories.written import EquationTheory
from verify.verdicts.verdict import NEXT_STEP, UNDECIDED, Finding


def whole_theory(study: Study, runs: list[Run], diagnosis: Diagnosis) -> Theory:
    """The theory of levels that refine all of the discretisation."""
    problem, random = study.setup.problem, bool(study.setup.seeds)
    if isinstance(problem, ModelProblem):
        return (RandomModelTheory if random else PaperTheory)(study, runs, diagnosis, problem)
    if isinstance(problem, EquationProblem):
        return (RandomEquationTheory if random else EquationTheory)(study, runs, diagnosis, problem)
    return (RandomTheory if random else Theory)(study, runs, diagnosis)


@dataclass(frozen=True, eq=False)
class PartialTheory(Theory):
    """The levels tend to the solution of a discrete problem, so no limit fails a solver."""

    fixed: str  # "h" or "dt"

    @cached_property
    def _whole(self) -> Theory:
        return whole_theory(self.study, self.runs, self.diagnosis)

    @property
    def _excuse(self) -> str:
        return f"{self.fixed} is the same on all levels and leaves an error of its own"

    @cached_property
    def signed_errors(self) -> ErrorLevels | None:
        return self._whole.signed_errors if self.fixed == "dt" else None

    @cached_property
    def levels(self) -> None:
        return None

    def predicted_rate(self) -> float:
        return self._whole.predicted_rate() if self.study.setup.seeds else super().predicted_rate()

    def expected_order(self, declared: float) -> tuple[float, str]:
        return self._whole.expected_order(declared) if self.study.setup.seeds else (declared, "")

    def checks(self, floor: float) -> list[tuple[float, Check]]:
        return [(size, replace(one, binding=one.check in ALWAYS_BINDING)) for size, one in super().checks(floor)]

    def without_limit_check(self) -> Iterator[Finding]:
        """The error of a fixed step is often far below that of a fault, so a wrong limit is worth a doubt."""
        if self.fixed == "dt" and (levels := self._whole.levels) and not levels.evidence.holds:
            text = f"{self._whole.fault(levels.evidence)}\nthat need not be a fault, as {self._excuse}"
            yield Finding(UNDECIDED, f"{text}{NEXT_STEP}refine dt too")

    def stall(self, sizes: list[float], *, rate_is_expected: bool) -> str:
        if self.study.setup.metric.against_next:
            return self._whole.stall(sizes, rate_is_expected=rate_is_expected) if self.study.setup.seeds else ""
        return f', but {self._excuse}{NEXT_STEP}refine {self.fixed} too, or use reference = "next"'

    def notes(self, outcome: str) -> Iterator[str]:
        if self.study.equation is not None or self.study.model is not None:
            how = "cannot fail it" if self.fixed == "dt" else "is not tested"
            yield f"the equation {how}, as {self.fixed} is the same on all levels"

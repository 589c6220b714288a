"""What is known of a right solver's errors when it is random, and each level has been repeated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from verify.checks.check import Check
from verify.limit.error_pairings import OFFSET, SCALE
from verify.limit.evidence import Evidence
from verify.limit.levels import Levels
from verify.limit.random_levels import RandomLevels
from verify.measures.initial import split
from verify.models.terms import AbsentTerm, Term
from verify.rates.asymptotics import FEWEST_LEVELS
from verify.schemes.problem import ModelProblem
from verify.verdicts.theories.paper import ALWAYS_BINDING, PaperTheory
from verify.verdicts.theories.theory import Theory
from verify.verdicts.theories.written import EquationTheory
from verify.verdicts.verdict import NEXT_STEP

# At a wall the bias of a step is like sqrt(dt), if particles are projected onto it. The kinder order counts.
_ORDERS_AT_WALLS = (0.5, 1.0)
_SAME_NUMBER = "the number of particles is the same on all levels, and leaves an error of sampling"


class RandomTheory(Theory):
    """Errors are means, and rates are in the quantity that is refined."""

    @property
    def pace(self) -> str:
        return "h"

    @property
    def power(self) -> float:
        return 1.0

    @property
    def least_rate(self) -> float:
        return 0.0

    @property
    def rules_out_a_plateau(self) -> bool:
        return False

    @cached_property
    def signed_errors(self) -> None:
        return None

    @cached_property
    def levels(self) -> Levels | None:
        return self.repeated_levels([AbsentTerm(OFFSET), Term(SCALE)])

    def repeated_levels(self, terms: list[Term]) -> Levels | None:
        """The repeats of the levels that have them, with these terms."""
        runs = [run for run in self.runs if run.record.repeats]
        if len(runs) < FEWEST_LEVELS:
            return None
        sizes, steps = np.array([(run.task.mesh.size, run.task.mesh.dt or math.nan) for run in runs]).T
        # A solver that picks its own steps is taken to shorten them as its noise falls.
        steps = steps if (np.diff(steps) < 0).all() else sizes ** (0.5 if runs[0].task.mesh.refined == "1/N" else 1)
        levels = RandomLevels.of(sizes, steps, [run.record.repeats for run in runs], terms)
        orders = _ORDERS_AT_WALLS if getattr(self.study.setup.problem.domain, "walls", ()) else ()
        return next((one for order in orders if (one := replace(levels, order=order)).evidence.holds), levels)

    def predicted_rate(self) -> float:
        return self.expected_order(self.runs[0].task.solver.traits.order or 0)[0] or math.nan

    def expected_order(self, declared: float) -> tuple[float, str]:
        if self.runs[0].task.mesh.refined == "1/N":
            return 0.0, "the error is that of sampling, and its rate is in 1/N"
        return (0.0, _SAME_NUMBER) if self._sampling_stays else (declared, "")

    @property
    def _sampling_stays(self) -> bool:
        """Whether all levels have as many particles, and these stand for a density."""
        mesh, problem = self.runs[0].task.mesh, self.study.setup.problem
        if not isinstance(problem, ModelProblem):
            return bool(mesh.particles) and mesh.refined != "1/N"
        has_density = problem.model.diffusion or split(problem.initial)[1]
        return bool(has_density) and not (self.refines_a_mesh or self.runs[0].record.regime.on_grid)

    def checks(self, floor: float) -> list[tuple[float, Check]]:
        """Bounds on single paths do not bind."""
        return [(size, replace(one, binding=one.check in ALWAYS_BINDING)) for size, one in Theory.checks(self, floor)]

    def notes(self, outcome: str) -> Iterator[str]:
        yield from super().notes(outcome)
        errors = [error for run in self.runs if (error := run.record.error()).value > error.floor]
        if errors and not any(error.scatter > 1e-12 * error.value for error in errors):
            yield "all repeats gave the same errors; a random solver must draw from mesh.seed"

    def stall(self, sizes: list[float], *, rate_is_expected: bool) -> str:
        if self._sampling_stays:
            return f", but {_SAME_NUMBER}{NEXT_STEP}raise `particles` from level to level"
        if self.study.setup.metric.against_next and self.runs[0].task.mesh.refined != "1/N":
            return f", but the levels draw other random numbers, so their paths need not meet{NEXT_STEP}give `exact`"
        return ""

    def unresolved_error(self, evidence: Evidence) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class RandomModelTheory(RandomTheory, PaperTheory):
    """A random solver of a model."""

    @cached_property
    def levels(self) -> Levels | None:
        return self.repeated_levels([term for term in self.problem.terms if not term.discrete])


@dataclass(frozen=True, eq=False)
class RandomEquationTheory(RandomTheory, EquationTheory):
    """A random solver of a written equation. The scatter of its residuals is part of their noise."""

    @cached_property
    def levels(self) -> Levels | None:
        return self.speaking(super().levels)

"""The paper's lemmas, the weak form and the strict check, on the states of one run."""

import math
from dataclasses import replace

import numpy as np

from verify.checks import lemmas, weak_form
from verify.checks.check import Check
from verify.checks.conformance import Conformance
from verify.checks.waves import Waves
from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.references.measure import MeasureReference
from verify.runs.meters import SpeedMeter
from verify.runs.observers.observer import Observer
from verify.runs.records import Record
from verify.runs.tasks import Task
from verify.schemes.problem import ModelProblem
from verify.schemes.steps import Step, TimedState, TimeGrid

# The strict check sees every step; the other checks see this many, by dimension.
_SAMPLED_STEPS = {1: 24, 2: 6, 3: 6}
# The weak form is a mean over the steps, and that of an unknown solver may scatter from one to the next.
_MORE_FOR_USERS = 8
# A scheme of higher order may truly move a little faster than any speed met at its step times.
_UNSEEN_SPEED = 1.1


class Lemmas(Observer):
    """The bounds of the paper on sampled steps. `size` is that of the solution, and `rounding` that of positions."""

    def __init__(
        self,
        task: Task,
        problem: ModelProblem,
        time_grid: TimeGrid,
        meter: SpeedMeter,
        solution: MeasureReference | None,
        size: float,
        rounding: float,
    ) -> None:
        self.problem, self.mesh, self.meter, self.solution = problem, task.mesh, meter, solution
        self.claims, self.stepwise, built_in = task.solver.traits.claims, time_grid.stepwise, task.solver.built_in
        self.bounded = time_grid.midpoints(_SAMPLED_STEPS[problem.dim])
        self.averaged = time_grid.midpoints(_SAMPLED_STEPS[problem.dim] * (1 if built_in else _MORE_FOR_USERS))
        self.wave_vectors = problem.domain.fitting(weak_form.wave_vectors(problem.dim, size))
        self.strict = Conformance(self.claims, problem, task.mesh, rounding) if self.claims and not built_in else None
        self.step_residuals: list[float] = []
        self._start: list[Check] = []
        self._open_step: tuple[Step, Floats] | None = None  # a step whose weak form is still to be taken

    def start(self, first: TimedState) -> None:
        time, state, domain = first.time, first.state, self.problem.domain
        self.growth, self._calls = lemmas.Growth(state, time, self.mesh, domain), self.meter.calls
        self.waves = Waves(self.wave_vectors, state.points[0], octaves=1)
        if time == 0 and (truth := self.solution):
            # The paper bounds the grid's start. Agents that stand for a density may be placed otherwise.
            binding = (
                isinstance(state, GridDensity) or isinstance(self.problem.initial, Atoms) or self.claims == "lagrangian"
            )
            # Particles that diffuse are drawn at random, also from atoms.
            binding &= isinstance(state, GridDensity) or not self.problem.model.diffusion
            self._start = [lemmas.start_check(state, truth.at(0.0), truth.error, self.mesh.h, domain, binding=binding)]
        if self.strict:
            self.strict.start(state)

    def add(self, step: Step) -> None:
        # The paper's bounds are in terms of dt.
        sampled = self.mesh.dt is not None and (self.bounded(step) or step.number == 1 or step.last)
        averaged = self.mesh.dt is not None and self.averaged(step)
        unmetered = self.mesh.dt is not None and self.meter.calls == self._calls and not self.meter.speed_is_known
        # What needs the velocity of a new state waits for a step, in which the scheme finds it.
        self._close_step()
        if sampled or averaged or unmetered or self.strict:
            velocity = self.meter.at_own_points(step.before, step.start)
            if self.strict:
                self.strict.add(step, velocity)
            if sampled:
                self.growth.add(step, velocity if self.stepwise else None)
            if averaged and self.stepwise and not self.problem.model.diffusion:
                self._open_step = step, velocity
        self._calls = self.meter.calls

    def _close_step(self) -> None:
        if self._open_step:
            (step, before), self._open_step = self._open_step, None
            velocities = before, self.meter.at_own_points(step.after, step.end)
            self.step_residuals.append(weak_form.step_residual(step, velocities, self.waves))

    def finish(self, record: Record, last: TimedState) -> Record:
        self._close_step()
        mesh, regime, speed = self.mesh, record.regime, self.meter.speed
        # A diffusion moves mass faster than any speed.
        bounded = not (regime.signed or self.problem.model.diffusion)
        growth = self.growth.checks(
            (1 + 1e-9 if self.claims else _UNSEEN_SPEED) * speed,
            regime.rounding,
            on_grid=regime.on_grid,
            speed_is_sure=(self.meter.speed_is_known or self.stepwise) and bounded,
            papers_scheme=self.claims is not None,
        )
        checks = *record.checks, *self._start, *growth, *([self.strict.check] if self.strict else [])
        return replace(record, checks=checks).measuring(
            cfl=speed * mesh.dt / mesh.h if mesh.dt else math.nan,
            residual=self.problem.final_time * float(np.mean(self.step_residuals)) if self.step_residuals else math.nan,
            quadrature_error=self.solution.quadrature_error if self.solution else math.nan,
        )

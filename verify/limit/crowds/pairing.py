"""Pairing a run's states with the limit check's waves, as they stream past."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby, repeat

import numpy as np

from verify.checks.assumptions import speed_at_start
from verify.checks.smoothness import kernel_roughness, spikiness
from verify.checks.waves import Waves, WaveValues
from verify.limit.crowds.blocks import JoinedStates, kind_of
from verify.limit.crowds.diffusive_rates import diffusive_rates, diffusivity_of
from verify.limit.crowds.known_errors import SchemeErrors, fine_residuals, leading_errors
from verify.limit.crowds.truncation import knows_quadrature, lesser_errors, numerical_diffusions
from verify.limit.crowds.windows import FEWEST_SAMPLES, WINDOWS, KnownRates, Sample, kinks_in_time, residuals_of
from verify.limit.residuals import Residuals, Rows, as_rows
from verify.measures.arrays import Floats, norm
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.domain import Box
from verify.measures.initial import bounding_box, split
from verify.measures.intervals import Intervals
from verify.measures.sums import Measure
from verify.models.diffusion import coefficient
from verify.models.model import State
from verify.models.summation.particle_mesh import MESH_ACCURACY
from verify.models.velocity_terms import CONGESTION, INTERACTION, TIME, VELOCITY, Motion, terms_of
from verify.references.measure import MeasureReference
from verify.schemes.lagrangian import few_atoms
from verify.schemes.problem import ModelProblem

# The most times that are paired, by dimension. Users' solvers get more, since the check is meant for them.
_TIMES = {1: 48, 2: 16, 3: 16}
_MORE_FOR_USERS = 6
_TIMES_BESIDE_A_REFERENCE = 24
# States wait to be paired together until they have so many pieces. More would not stay in the cache.
_PIECES_IN_A_BLOCK = 4000
# How well our own sum over cells is known where the neighborhood turns, relative to the interaction.
_TURNING_ACCURACY = {1: 0.0, 2: 2e-3, 3: 2e-2}
_EXACTLY_SUMMED = 500
# Any rule finer than the midpoint and the trapezoidal one errs by at most this share of their bound.
_FINER_RULES = 0.25
# A congestion's weight is most often cut off at its radius, where it is small, so its sum errs by this share of that.
_CUT_WEIGHT = 0.25
# The share of negative mass that tells a scheme without a limiter from one like WENO.
_UNDERSHOOT = 0.02
# The width of an atom that has diffused, in standard deviations.
_DEVIATIONS = 4


def waves_of(problem: ModelProblem) -> Waves:
    """The test functions that all levels share. The longest wave is twice the crowd, its path or its spread."""
    low, high = bounding_box(problem.initial)
    speed = speed_at_start(problem.model, few_atoms(problem.initial), problem.final_time)
    spread = math.sqrt(2 * coefficient(problem.model.diffusion, np.zeros(1))[0] * problem.final_time)
    size = max(float((high - low).max()), speed * problem.final_time, _DEVIATIONS * spread) or 1.0
    slanted = np.array([[1.0, 1, 1], [1, -1, 1]])[: 2 * (problem.dim > 1), : problem.dim]
    directions = np.r_[np.eye(problem.dim), slanted / problem.dim**0.5]
    box, waves = problem.domain, Waves(problem.domain.fitting(np.pi / size * directions), (low + high) / 2)
    return waves.between_walls(box) if isinstance(box, Box) and box.walls and problem.model.diffusion else waves


class Pairing:
    """The samples of one run. Where its times are few, the true solution's at the same times are subtracted."""

    def __init__(
        self,
        problem: ModelProblem,
        waves: Waves,
        solution: MeasureReference | None,
        h: float,
        steps: int | None,
        *,
        thorough: bool,
    ) -> None:
        """`steps` is None if the states are not those of every step."""
        self.problem, self.model, self.waves, self.solution, self.h = problem, problem.model, waves, solution, h
        self.terms, self.thorough = terms_of(problem.model, problem.dim, thorough=thorough), thorough
        self.stepwise = steps is not None and steps + 1 >= FEWEST_SAMPLES
        self.subtracted = None if self.stepwise else solution
        count = _TIMES[problem.dim] * (_MORE_FOR_USERS if thorough else 1)
        count = _TIMES_BESIDE_A_REFERENCE if self.subtracted else count
        self.stride = problem.final_time * (math.ceil(steps / count) / steps if steps and self.stepwise else 1 / count)
        self.dt = problem.final_time / (steps or 1)
        self.samples: list[Sample] = []
        self.truths: list[Sample] = []
        self.waiting: list[tuple[float, State, Floats]] = []  # times, states and their velocities
        self.first, self.latest = math.inf, -math.inf  # the times of the first and the latest sample
        self.lacks_density = False  # a nonlinear diffusion has met atoms, which leaves no weak form
        # Times that a solver picks need not get closer with h.
        self.mean_speed, self.skipped = 0.0, not self.stepwise

    def add(self, time: float, state: State, velocity: Callable[[State, float], Floats]) -> None:
        if self.first == math.inf and time > 0 and self.subtracted:
            self.truths = [self._true_sample(self.subtracted, 0.0)]
            self.samples, self.latest = [*self.truths], 0.0
        self.first = min(self.first, time)
        due = time > self.latest + self.stride * (1 - 1e-6 if self.stepwise else 0.5)
        # Two samples a rounding apart would ruin the spline through them.
        if not due and (time < self.problem.final_time * (1 - 1e-9) or time < self.latest + 1e-4 * self.stride):
            self.skipped = True
            return
        own, self.latest = velocity(state, time), time
        self.mean_speed = max(self.mean_speed, float(state.weights @ norm(own)) / state.mass)
        self.truths += [self._true_sample(self.subtracted, time)] if self.subtracted else []
        self.waiting.append((time, state, own))
        if state.size * len(self.waiting) >= _PIECES_IN_A_BLOCK:
            self._pair_the_waiting()

    def _pair_the_waiting(self) -> None:
        for _, alike in groupby(self.waiting, lambda one: kind_of(one[1])):
            self.samples += self._samples(*zip(*alike, strict=True))
        self.waiting = []

    def _start(self) -> Rows:
        """The residuals of the first state, if that is the one at t = 0."""
        if self.first > 0:
            return []
        truth = self.solution.at(0.0) if self.solution else self._start_on_cells()
        return as_rows(self.samples[0].value - self.waves.pairings(truth.points, truth.weights / truth.mass, []))

    def _start_on_cells(self) -> Atoms:
        atoms, density, share = split(self.problem.initial)
        parts = [(atoms.points, atoms.weights)] if atoms else []
        parts += [(cells.points, share * cells.weights) for cells in ([density.on_grid(self.h)] if density else [])]
        return Atoms.unchecked(*map(np.concatenate, zip(*parts, strict=True)))

    def _has_enough_times(self) -> bool:
        times = [sample.time for sample in self.samples]
        if not (self.subtracted or self.stepwise):
            return len(times) >= 2 * FEWEST_SAMPLES and times[0] <= 1.5 * (times[1] - times[0])
        return len(times) >= 2

    def _samples(
        self, times: Sequence[float], measures: Sequence[Measure], velocities: Sequence[Floats]
    ) -> list[Sample]:
        """The samples of measures of one kind."""
        block, v = JoinedStates(list(map(_as_state, measures))), np.concatenate(velocities)
        diffusivities = [diffusivity_of(self.model.diffusion, one) for one in measures if self.model.diffusion]
        known = [one for one in diffusivities if one is not None]
        self.lacks_density |= len(known) < len(diffusivities)
        diffusivity = np.concatenate(known) if len(known) == len(measures) else None
        motions = list(map(Motion, repeat(self.model), block.states, times, velocities))
        fields = {
            term.name: np.concatenate(list(map(effect, motions))) for term, effect in self.terms.items() if effect
        }
        waves = WaveValues(self.waves, block.points, block.cuts)
        leading = numerical_diffusions(block, v, self.dt, diffusivity) if self.stepwise else []
        lesser: Sequence[KnownRates | None] = [None] * len(times)
        if self.stepwise and self.thorough:
            interaction = fields.get(INTERACTION.name)
            lesser = lesser_errors(self.model.at(times[0]), block, v, interaction, self.dt, waves, diffusivity)
        samples = []
        for k, sums in enumerate(waves.pairings(block.shares, [v, *fields.values()], leading)):
            rates = dict(zip(fields, sums[2:], strict=False))
            if diffusivity is not None:
                rates |= diffusive_rates(self.problem, self.waves, block.states[k], known[k], sums[1])
            flux = rates.get(TIME.name, sums[1])
            samples.append(Sample(times[k], sums[0], flux, rates, sums[2 + len(fields) :], lesser[k]))
        return samples

    def _true_sample(self, solution: MeasureReference, time: float) -> Sample:
        """The reference's sample. It suits any mesh, as runs that skip steps take no known errors of schemes."""

        def computed() -> tuple[Sample, bool]:
            measure = solution.at(time)
            lacks_density = bool(self.model.diffusion) and diffusivity_of(self.model.diffusion, measure) is None
            return self._samples([time], [measure], [self._true_velocity(measure, time)])[0], lacks_density

        sample, lacks_density = solution.once(("sample", time, self.thorough), computed)
        self.lacks_density |= lacks_density
        return sample

    def _true_velocity(self, measure: Measure, time: float) -> Floats:
        truth = _as_state(measure)
        # A sector at the middle of an interval would miss the half of it that lies ahead.
        places = (
            [measure.left, measure.right]
            if isinstance(measure, Intervals) and self.model.congestion
            else [truth.points]
        )
        return np.mean([self.model.velocity(truth, x, time) for x in places], axis=0)

    def residuals(self, last: State, rounding: float, *, on_grid: bool) -> tuple[Residuals, SchemeErrors] | None:
        """The run's residuals, and what the known errors would add to them. None if its times are too few."""
        self._pair_the_waiting()
        if self.lacks_density or not self._has_enough_times():
            return None
        samples, end = self.samples, self.problem.final_time
        values, noise, terms, spreading = residuals_of(samples, self.truths, self.waves, end, skipped=self.skipped)
        terms = terms if len(samples) >= FEWEST_SAMPLES else {}
        each = rounding + (2 * self.subtracted.error if self.subtracted else 0.0)
        noise += each * math.sqrt(WINDOWS * len(self.waves.longest))
        noise += 0.0 if on_grid or self.skipped or self.model.diffusion else kinks_in_time(samples)

        of_sums = self._uncertainty_of_sums(last, on_grid)
        of_kernel = of_sums * norm(np.array(terms.get(INTERACTION.name, terms.get(VELOCITY.name, [[0.0]]))))
        noise += _CUT_WEIGHT * of_sums * norm(np.array(terms.get(CONGESTION.name, [[0.0]])))
        unexplained = _FINER_RULES if knows_quadrature(self.model.at(0.0), last) else 1.0

        start = self._start()
        of_truth = self.solution.error if self.solution else self.h**2 * float(self.waves.lengths.max()) / 8
        few_times = bool(self.subtracted) and len(samples) < _TIMES_BESIDE_A_REFERENCE // 2
        alike = self.stepwise and len({sample.leading.shape for sample in samples}) == 1
        known = SchemeErrors(
            spike=spikiness(last, self.problem.domain) if isinstance(last, GridDensity) else 0.0,
            limited=bool(last.weights.clip(max=0).sum() > -_UNDERSHOOT * last.mass),
            leading=leading_errors(samples, end, self.dt) if alike else [],
            spreading=spreading,
            fine=fine_residuals(samples, end, self.dt, noise + unexplained * of_kernel) if alike else None,
        )
        return Residuals(values, (noise + of_kernel).tolist(), terms, start, rounding + of_truth, few_times), known

    def _uncertainty_of_sums(self, state: State, on_grid: bool) -> float:
        """How far a right solver's interaction may be from ours on this mesh, relative to its size."""
        if not on_grid:
            return MESH_ACCURACY[state.dim] if len(state.weights) > _EXACTLY_SUMMED else 1e-10
        turns = any(term.neighborhood.varies for term in getattr(self.model, "integrands", ()))
        size = float(np.pi / norm(self.waves.longest).min())
        return (
            kernel_roughness(self.model, self.waves.centre, size, self.h) / 4
            + turns * _TURNING_ACCURACY[state.dim]
            + 1e-8
        )


def _as_state(measure: Measure) -> State:
    return measure if isinstance(measure, Atoms | GridDensity) else Atoms.unchecked(measure.points, measure.weights)

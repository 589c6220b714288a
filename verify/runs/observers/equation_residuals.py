"""The residuals of a written equation, for the limit check."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from verify.equations.discrete.blocks import StateBlock, places_of, stacked
from verify.equations.discrete.grids import TensorGrid
from verify.equations.discrete.places import Places, Untestable
from verify.equations.discrete.stencils import Abscissae
from verify.limit.written.allowances import Allowances
from verify.limit.written.sampling import Sampler
from verify.limit.written.splines import GOLDEN
from verify.limit.written.time_scales import hidden_between, relaxation_in
from verify.limit.written.weak_residuals import FEWEST_TIMES, Integration, WeakResiduals
from verify.measures.arrays import Floats
from verify.measures.unknowns import Unknowns, by_name, precision_of
from verify.runs.observers.observer import Observer
from verify.runs.records import Record
from verify.schemes.contract import Mesh
from verify.schemes.problem import EquationProblem
from verify.schemes.steps import Step, TimedState

# A run's states are sampled until they hold about this many values, but at no fewer and no more times than these.
_WORK, _FEWEST_SAMPLES, _MOST_SAMPLES = 1_000_000, 64, 512
_VALUES_IN_A_BLOCK = 2**16
# The shares of the run at which the allowances are taken.
_PROBED = (0.2, 0.5, 0.8)
_STATES_FOR_A_RATE = 5

Fields = dict[str, Floats]


class EquationResiduals(Observer):
    """Samples the states at uneven times, which no period of a source can match, and pairs them in blocks."""

    def __init__(self, problem: EquationProblem, mesh: Mesh) -> None:
        self.problem, self.equation, self.sampler = problem, problem.equation, Sampler(problem.equation)
        self.allowances = Allowances(self.sampler, problem.final_time / mesh.likely_steps)
        self.count, self.taken, self.due, self.untested = 0, 0, 0.0, ""
        self.probes = [0.0] if problem.steady else [share * problem.final_time for share in _PROBED]
        self.places: Places | None = None
        self.recent: deque[tuple[float, Unknowns]] = deque(maxlen=_STATES_FOR_A_RATE)
        self.waiting: list[tuple[float, Fields, Fields, Fields]] = []

    def start(self, first: TimedState) -> None:
        size = first.state.size
        work = size**2 / 50 if self.sampler.has_conv and hasattr(self._named(first.state)[0], "points") else size
        self.most = int(np.clip(_WORK / work, _FEWEST_SAMPLES, _MOST_SAMPLES))
        self.stride = self.problem.final_time / self.most
        self.time_rounding = first.rounding
        self._see(first.time, first.state, last=False)

    def add(self, step: Step) -> None:
        self._see(step.end, step.after, last=step.last)

    def _named(self, state: Any) -> list[Any]:
        return list(by_name(state, self.equation.unknowns[0]).values())

    def _see(self, time: float, state: Any, *, last: bool) -> None:
        self.count += 1
        self.recent.append((time, by_name(state, self.equation.unknowns[0])))
        # Two samples a rounding apart would ruin the polynomial through them.
        near_the_end = abs(self.problem.final_time - time) < self.stride / 4 and self.taken
        if not self.untested and (last or (time >= self.due and not near_the_end)):
            self.taken += 1
            self.due = time + self.stride * (1 + self.taken * GOLDEN % 1) / 2
            try:
                self._take(*self.recent[-1])
            except Untestable as why:
                self.untested = str(why)

    def _take(self, time: float, state: Unknowns) -> None:
        if not (self.places and self.places.holds(state)):
            self._flush()
            self.places = places_of(state, self.problem.domain)
        fields = self._fields(state)
        self.waiting.append((time, fields, *self._rates(fields)))
        probed = bool(self.probes) and time >= self.probes[0]
        if probed or self.taken == 1 or len(self.waiting) * state.size > _VALUES_IN_A_BLOCK:
            block = self._block(self.waiting[-1:])
            self._flush()
            epsilon, self.rounding = precision_of(state)
            if self.taken == 1:
                self.first = self.probed = block
            if probed:
                self.probes = [later for later in self.probes if later > time]
                self.allowances.add(block, epsilon, self.rounding)
                self.probed = block

    def _fields(self, state: Unknowns) -> Fields:
        assert self.places
        return {name: self.places.values_of(state, name, pointwise=True) for name in state}

    def _rates(self, fields: Fields) -> tuple[Fields, Fields]:
        """The fields' time derivatives by backward differences, and again at a lower order."""
        if not (self.sampler.needs_rate and isinstance(self.places, TensorGrid)):
            return {}, {}
        times, states = zip(*((time, state) for time, state in self.recent if self.places.holds(state)), strict=True)
        history, nodes = stacked([*map(self._fields, states[:-1]), fields]), Abscissae(np.array(times))
        weights = (nodes.stencils(times[-1], 1, max(len(times) - fewer, 0)).toarray()[0] for fewer in (1, 2))
        return tuple({name: np.tensordot(one, array, 1) for name, array in history.items()} for one in weights)  # type: ignore[return-value]

    def _block(self, samples: list) -> StateBlock:
        assert self.places
        times, fields, rates, _ = zip(*samples, strict=True)
        return replace(StateBlock.of(self.places, times, fields, self.sampler.weak.parameters), rates=stacked(rates))

    def _flush(self) -> None:
        if self.waiting:
            self.sampler.add(self._block(self.waiting), stacked([sample[3] for sample in self.waiting]))
        self.waiting = []

    def finish(self, record: Record, last: TimedState) -> Record:
        found, steady = WeakResiduals(self.count, untested=self.untested), self.problem.steady
        if not self.untested and (steady or self.taken >= FEWEST_TIMES):
            try:
                self._flush()
                end = None if steady else self.problem.final_time
                integration = Integration(self.sampler, self.allowances, end, self.time_rounding)
                found = integration.residuals(self.count, self.first, self.rounding)
                if not steady:
                    relaxations = [relaxation_in(formula, self.probed) for formula in self.sampler.weak.formulas]
                    hidden = hidden_between(self.sampler, self.probed)
                    found = replace(found, most_times=self.most, hidden=hidden, relaxations=relaxations)
            except Untestable as why:
                found = replace(found, untested=str(why))
        return replace(record, weak=found)

"""The reference of a model: a measure at each time, with an estimate of its error."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from verify.distance.line import w1_in_steps
from verify.distance.norms import Lebesgue, Norm
from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.domain import Domain
from verify.measures.initial import Initial
from verify.measures.sampling.formulas import Function
from verify.measures.sampling.samples import Samples
from verify.measures.sums import Measure
from verify.measures.tiles import cell_range, is_small
from verify.references.reference import Accuracy, Comparison, Gap, NoReference, Reference, Truth, Unresolved
from verify.references.resolution import Resolution
from verify.runtime.activity import doing
from verify.runtime.machine import explain, machine_fault
from verify.schemes.steps import LATEST, Schedule, Step, TimedState, TimeGrid

Solution = Callable[[float], Measure]
Fact = TypeVar("Fact")


# Multiples of this, modulo 1, are the shares of the horizon at which the error is surveyed. They are irrational, so
# that a solution that returns at regular times cannot hide its error.
_GOLDEN = (5**0.5 - 1) / 2
_SECOND_ORDER = 3.4
_INNER_TIMES = {1: 31, 2: 3, 3: 2}
_KEPT_REFERENCES = 3
# An error against position is not drawn if its box is larger than this, and has so many cells for each occupied one.
_SMALL_BOX, _MOSTLY_EMPTY = 20_000, 30


@dataclass(frozen=True)
class MeasureReference(Reference):
    """A solution, with coarser versions of it whose gaps estimate its error in W1."""

    at: Solution
    kind: str
    rough: Solution | None = None  # the same, made more coarsely; the gap between the two covers the error
    unseen: float = 0.0  # error that this gap cannot show
    quadrature_error: float = 0.0  # the part of `unseen` that the initial masses have
    rougher: Solution | None = None  # coarser again, to show how fast the gaps fall
    largest_gap: float = 0.0  # over the times surveyed so far
    density: Callable[[float], Function] | None = None  # as a function of the point, where that is given
    facts: dict[Hashable, Any] = field(default_factory=dict, compare=False, repr=False)

    def once(self, name: Hashable, compute: Callable[[], Fact]) -> Fact:
        """A small fact about the solution, computed for the first of the study's runs that asks for it."""
        if name not in self.facts:
            self.facts[name] = compute()
        return self.facts[name]

    @property
    def error(self) -> float:
        """The estimated distance to the true solution."""
        return self.largest_gap + self.unseen

    def surveyed(self, times: Iterable[float], gap: Gap) -> Self:
        """The reference, with its error estimated at these times too."""
        largest = self.largest_gap
        for t in times if self.rough else ():
            rough = self.rough(t)  # type: ignore[misc]
            found = gap(self.at(t), rough)
            # Gaps that fall at second order add up to a third of this one from here on.
            if found > largest and self.rougher and gap(rough, self.rougher(t)) > _SECOND_ORDER * found:
                found /= 2
            largest = max(largest, found)
        return replace(self, largest_gap=largest)

    def continued(self, horizon: float, further: Callable[[], Any]) -> Self:
        """The reference up to the horizon, and after it the one that `further` gives."""

        def joined(name: str) -> Any:
            own = getattr(self, name)
            return own and (lambda t: own(t) if t <= horizon * (1 + 1e-9) else getattr(further(), name)(t))

        return replace(self, **{name: joined(name) for name in ("at", "rough", "rougher")})

    def _truth(self, norm: Norm, time: float) -> Any:
        return self.density(time) if self.density and not norm.transports else self.at(time)

    def schedule(self, time_grid: TimeGrid, norm: Norm, at: str, times: int | None) -> Schedule:
        return Schedule.of_measures(time_grid, at, times, inside=norm.transports)

    def compare(self, norm: Norm, time: float, state: Any, enough: float, rtol: float | None) -> Comparison:
        return norm.between(state, self._truth(norm, time), enough, rtol), None

    def compare_steps(self, norm: Norm, steps: Sequence[Step]) -> list[tuple[float, float]] | None:
        """The exact errors at the middle and the end of each step, computed together.

        None except for W1 on the open line, between many cells of one grid and fewer atoms.
        """
        first: Any = steps[0].before
        if norm.name != "W1" or norm.domain.period or first.dim > 1 or is_small(first.size):
            return None
        pairs: list[Any] = [(step.before, step.after) for step in steps]
        states = {id(state): state for pair in pairs for state in pair}.values()
        if not all(isinstance(state, GridDensity) and state.shares_grid_with(first) for state in states):
            return None
        truths, count = [], 0
        for time in (step.time(share) for step in steps for share in (0.5, 1)):
            truth = self.at(time)
            count = count or truth.weights.size
            if not (isinstance(truth, Atoms) and truth.weights.size == count <= first.weights.size):
                return None
            truths.append(truth)
        return w1_in_steps(pairs, truths)

    def accuracy(self, norm: Norm, peaks: set[float], last: TimedState, rounding: float, size: float) -> Accuracy:
        truth, uncertainty = self.at(last.time), self._uncertainty(norm, peaks, last)
        # Only a reference that is itself near round-off may raise the floor: a coarse one proves nothing exact.
        own_floor = min(20 * uncertainty, norm.of_displacement(1e-10 * size, last.state, truth))
        return Accuracy(uncertainty, max(norm.floor(rounding, last.state, truth), own_floor))

    def _uncertainty(self, norm: Norm, peaks: set[float], last: TimedState) -> float:
        end, gap = last.time, norm.gap_beside(last.state)
        if norm.name == "W1":
            return self.surveyed(peaks - {0, end}, gap).error
        if self.density and not norm.transports:
            return 0.0
        unseen = norm.of_displacement(self.unseen, last.state, self.at(end))
        return replace(self, largest_gap=0.0, unseen=unseen).surveyed(peaks | {0.0, 0.618 * end, end}, gap).error

    def difference(self, time: float, state: Any, domain: Domain) -> tuple[Floats, Samples] | None:
        if not isinstance(state, GridDensity):
            return None
        low, high = cell_range(state.cells)
        if math.prod((high - low + 1).tolist()) > max(_SMALL_BOX, _MOSTLY_EMPTY * len(state.cells)):
            return None
        try:
            return Lebesgue(1, domain).difference(state, self._truth(Lebesgue(1), time))
        except ValueError:
            return None


@dataclass(frozen=True)
class MeasureTruth(Truth):
    """One way to the solution of a model, at one resolution."""

    initial: Initial
    horizon: float
    resolution: Resolution

    @abstractmethod
    def build(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference:
        """The reference up to the horizon. `shared` keeps work that other resolutions can use again."""

    def reference(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference | NoReference:
        """The reference for one run, taken past the horizon only if a solver that picks its own steps overshoots."""
        built = self.kept(gap, shared)
        if isinstance(built, NoReference):
            return built

        def further() -> MeasureReference:
            later = replace(self, horizon=LATEST * self.horizon).kept(gap, shared)
            if isinstance(later, NoReference):
                raise Unresolved(f"there is no reference past final_time: {later.reason}")
            return later

        return built.continued(self.horizon, further)

    def kept(self, gap: Gap, shared: dict[Any, Any]) -> MeasureReference | NoReference:
        """The reference up to the horizon, built only if it is not among the last few."""
        key, references = (self.resolution, self.horizon), shared.setdefault("references", {})
        if key not in references:
            for stale in list(references)[: 1 - _KEPT_REFERENCES]:
                del references[stale]
            try:
                with doing("the reference"):
                    built = self.build(gap, shared.setdefault(self.horizon, {}))
                # Its facts are its own, and not those of a version from which it was made.
                built = replace(built, facts={})
                references[key] = built if math.isfinite(built.unseen) else NoReference("its error is not finite")
            except Exception as error:
                if machine_fault(error):
                    raise
                references[key] = NoReference(explain(error))
        return references[key]

    @property
    def has_cells(self) -> bool:
        return self.resolution.spacing > 0

    def fineness(self, h: float) -> float:
        return h / self.resolution.spacing if self.resolution.spacing else 0.0

    def refined(self, halvings: int) -> Self | None:
        finer = self.resolution.refined(self.initial, halvings)
        return replace(self, resolution=finer) if finer else None

    def times(self, inner: int | None = None) -> list[float]:
        """The times at which the error is surveyed first. Each run adds the times of its own largest errors."""
        shares = np.arange(1, 1 + (inner or _INNER_TIMES[self.initial.dim])) * _GOLDEN % 1
        return [0.0, self.horizon, *(self.horizon * shares).tolist()]

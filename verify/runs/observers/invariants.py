"""A run's invariants, at each of its states."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from verify.equations.discrete.blocks import StateBlock, places_of
from verify.equations.discrete.places import Places, Untestable
from verify.equations.weak import Piece
from verify.measures.arrays import EPS
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.sampling.of_densities import samples_of
from verify.measures.unknowns import Unknowns, by_name, precision_of
from verify.runs.observers.observer import Observer
from verify.runs.records import Record, Trace
from verify.runs.tasks import Task
from verify.runtime.bad_input import BadInput
from verify.schemes.steps import Step, TimedState

_DRAWN_TIMES = 100
# Implicit solvers lose digits to the condition of their matrices, so no state counts as more precise than this.
_BEST_PRECISION = 1e-10


@dataclass
class _Tracker:
    """One invariant so far. `limit` is the value that it must keep, or not pass."""

    kind: str
    formula: str
    tolerance: float | None
    limit: float = math.nan
    excess: float = 0.0
    time: float = 0.0
    allowed: float = 0.0
    untested: str = ""
    drawn: dict[int, tuple[float, float]] = field(default_factory=dict)

    def note(self, time: float, share: float, value: float, size: float, rounding: float) -> None:
        """Take in the invariant's value at that time and share of the run. A tolerance is relative to `size`."""
        self.limit = value if math.isnan(self.limit) else self.limit
        excess = {"conserved": abs(value - self.limit), "lower": self.limit - value}.get(self.kind, value - self.limit)
        self.allowed = max(self.allowed, rounding if self.tolerance is None else self.tolerance * size)
        key = math.ceil(_DRAWN_TIMES * share)
        if excess > self.excess or key not in self.drawn:
            self.drawn[key] = time, value
        if excess > self.excess:
            self.excess, self.time = excess, time
        if self.kind == "decreasing":
            self.limit = min(self.limit, value)

    def trace(self) -> Trace:
        times, values = map(list, zip(*self.drawn.values(), strict=True)) if self.drawn else ([], [])
        bound = self.limit if self.kind in ("lower", "upper") else math.nan
        untested = self.untested or ("it gives only one state" if math.isnan(bound) and len(times) < 2 else "")
        return Trace(self.kind, self.formula, times, values, self.excess, self.allowed, self.time, bound, untested)


class InvariantTraces(Observer):
    """Integrals are the plain sums over a state's cells, as a solver keeps them."""

    def __init__(self, task: Task) -> None:
        assert task.invariants
        self.invariants, self.problem, self.steps = task.invariants, task.problem, task.mesh.likely_steps
        self.places: Places | None = None

    def start(self, first: TimedState) -> None:
        given, state = self.invariants, self._fields(first.state)
        try:
            pieces, self.parameters = given.integrands(self.problem, list(state), state.dim)
        except ValueError as error:
            raise BadInput(f"invariants: {error}") from None
        kinds = ["conserved"] * len(given.conserved) + ["decreasing"] * len(given.decreasing)
        trackers = [
            _Tracker(kind, formula, given.tolerance) for kind, formula in zip(kinds, given.formulas, strict=True)
        ]
        self.integrals = list(zip(trackers, pieces, strict=True))
        for name in state if given.mass_tolerance else ():
            self.integrals.append((_Tracker("conserved", name, given.mass_tolerance), _total(name)))
        self.bounds = [
            _Tracker(kind, name, given.tolerance, float(limit))
            for name, pair in given.bounds.items()
            for kind, limit in zip(("lower", "upper"), pair, strict=True)
            if math.isfinite(limit)
        ]
        self._first_epsilon, self._looked_single = precision_of(state)[0], False
        self._see(first.time, state)

    def add(self, step: Step) -> None:
        self._see(step.end, self._fields(step.after))

    def _fields(self, state: Any) -> Unknowns:
        own = samples_of(state, self.problem.domain, None) if isinstance(state, GridDensity) else state
        return by_name(own, self.problem.field_names[0] if self.problem.field_names else "u")

    def _see(self, time: float, state: Unknowns) -> None:
        (epsilon, rounding), share = precision_of(state), time / self.problem.final_time
        if self._looked_single and epsilon == EPS and _needs_double(state):
            # Halving and adding in double precision gives numbers that look single for a few steps.
            for tracker in [*(tracker for tracker, _ in self.integrals), *self.bounds]:
                tracker.allowed *= tracker.tolerance is not None
            self._looked_single = False
        self._looked_single |= epsilon > self._first_epsilon
        # Rounding gathers with the steps, but that of printing does not.
        relative = max(_BEST_PRECISION, epsilon * (self.steps / 2 + 4))
        for tracker, piece in self.integrals:
            try:
                tracker.note(time, share, *self._integral(piece, time, state, relative, rounding))
            except Untestable as why:
                tracker.untested = tracker.untested or str(why)
        for tracker in self.bounds:
            own = state[tracker.formula]
            if isinstance(own, Atoms) or np.iscomplexobj(own.values):
                tracker.untested = "atoms and complex values have no bounds"
                continue
            values = own.values if own.inside is None else own.values[own.inside]
            extreme, size = values.min() if tracker.kind == "lower" else values.max(), float(np.abs(values).max())
            tracker.note(time, share, float(extreme), size, relative * size + rounding[tracker.formula])

    def _integral(
        self, piece: Piece, time: float, state: Unknowns, relative: float, rounding: dict[str, float]
    ) -> tuple[float, float, float]:
        """The integral, that of the absolute value, and how far the precision of the state can move it."""
        if not (self.places and self.places.holds(state)):
            self.places = places_of(state, self.problem.domain)
        fields = {name: self.places.values_of(state, name, pointwise=False) for name in state}
        moved = {name: values * (1 + relative) + rounding[name] for name, values in fields.items()}
        block = replace(StateBlock.of(self.places, [time], [fields], self.parameters), rule="sampled")
        own = block.evaluated(piece) * self.places.volumes
        if not np.isfinite(own).all():
            raise Untestable(f"it is not finite at t = {time:g}")
        other = replace(block, fields={name: one[None] for name, one in moved.items()}).evaluated(piece)
        size = float(np.abs(own).sum())
        return float(own.sum()), size, relative * size + 2 * float(np.nansum(np.abs(other * self.places.volumes - own)))

    def finish(self, record: Record, last: TimedState) -> Record:
        trackers = [*(tracker for tracker, _ in self.integrals), *self.bounds]
        return replace(record, invariants=tuple(tracker.trace() for tracker in trackers))


def _needs_double(state: Unknowns) -> bool:
    arrays = (one.points if isinstance(one, Atoms) else one.values.real for one in state.values())
    with np.errstate(over="ignore"):
        return any((one.astype(np.float32) != one).any() for one in arrays)


def _total(name: str) -> Piece:
    return Piece((), lambda values: values.unknown(name), unknowns=frozenset([name]), weight=(name, lambda values: 1.0))

"""What a study measures: schemes that it runs, and snapshots that another program saved."""

import math
import traceback
from collections.abc import Iterable, Iterator
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

from verify.analysis.lemmas import MASS_TOLERANCE
from verify.measures.arrays import NegativeMassError, as_masses, finite
from verify.measures.atoms import Atoms
from verify.measures.grid import GridDensity
from verify.models.model import State
from verify.schemes.definition import Mesh, Problem, SchemeFunction, Traits, traits_of
from verify.schemes.registry import BUILT_IN

_PACKAGE = Path(__file__).parents[1]


class RunFailure(Exception):
    """One run cannot go on. The others do."""

    def __init__(self, where: str, cause: BaseException | str) -> None:
        super().__init__(f"{where}: {cause if isinstance(cause, str) else explain(cause)}")
        self.out_of_memory = isinstance(cause, MemoryError)
        self.smallest = cause.smallest if isinstance(cause, NegativeMassError) else None


def explain(error: BaseException) -> str:
    """The error, with the last line of the user's own code that it passed through."""
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not (Path(frame.filename).is_relative_to(_PACKAGE) or "-packages" in frame.filename or "<" in frame.filename)
    ]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{'' if isinstance(error, ValueError) else type(error).__name__ + ': '}{error}{place}"


@dataclass(frozen=True)
class Scheme:
    name: str
    function: str | SchemeFunction  # a built-in one by its name
    claims: str | None = None
    mass_tolerance = MASS_TOLERANCE

    @property
    def built_in(self) -> bool:
        return isinstance(self.function, str)

    def _callable(self) -> SchemeFunction:
        return BUILT_IN[self.function] if isinstance(self.function, str) else self.function

    @property
    def traits(self) -> Traits:
        traits = traits_of(self._callable())
        if self.claims is None:
            return traits
        return replace(traits, claims=self.claims, between="line" if self.claims == "euler" else traits.between)

    @property
    def between(self) -> str:
        return self.traits.between

    def on(self, mesh: Mesh) -> "Scheme":
        return self

    def has_every_step(self, mesh: Mesh) -> bool:
        return True

    def times(self, mesh: Mesh, final_time: float) -> tuple[int, float]:
        """The number of steps, and the time at which they end."""
        return mesh.steps, final_time

    def states(self, problem: Problem, mesh: Mesh) -> Iterator[tuple[float, State]]:
        """The states with their times; any misbehaviour becomes a RunFailure that names the step."""
        count, first, walks = 0, None, self.between == "line"
        try:
            # The user's code may change the arrays that it is given, and those that it has yielded.
            states = self._callable()(replace(problem, initial=deepcopy(problem.initial)), mesh)
            if not isinstance(states, Iterable):
                raise ValueError(f"it must yield its states one by one, but it returns {states!r:.60}")
            for state in states:
                if count > mesh.steps:
                    raise ValueError(f"it yields more than the {mesh.steps + 1} states of {mesh.steps} steps")
                state = state if self.built_in else _checked_copy(state, problem.dim)
                first = first or state
                if walks and not (isinstance(state, Atoms) and len(state.weights) == len(first.weights)):
                    raise ValueError("between = 'line' needs Atoms, as many at every step")
                yield problem.final_time * (count / mesh.steps), state
                count += 1
        except (Exception, SystemExit) as error:
            raise RunFailure(f"step {count}", error) from error
        if count <= mesh.steps:
            raise RunFailure(
                f"step {count}", f"it ends after {count} states, but {mesh.steps} steps need {mesh.steps + 1}"
            )


def _checked_copy(state: object, dim: int) -> State:
    if not isinstance(state, State):
        raise ValueError(f"it must yield verify.Atoms or verify.GridDensity, not {type(state).__name__}")
    if state.dim != dim:
        raise ValueError(f"it yields a state in {state.dim}D for a problem in {dim}D")
    if isinstance(state, Atoms):
        return Atoms(state.points, state.weights)
    weights = as_masses(state.weights, "masses")
    return GridDensity.from_cells(copy(state.cells), weights, state.h, finite(state.origin, "origin"))


@dataclass(frozen=True)
class Snapshot:
    h: float
    time: float
    state: State | None
    # A file with negative values is a failed run rather than bad input: its message and least value.
    negative: tuple[str, float] | None = None


@dataclass(frozen=True)
class Snapshots:
    name: str
    saved: tuple[Snapshot, ...]
    order: float | None
    mass_tolerance: float
    claims: str | None = None
    built_in = False
    between = None  # only the stated times are compared

    @property
    def traits(self) -> Traits:
        return Traits(order=self.order, claims=self.claims)

    def on(self, mesh: Mesh) -> "Snapshots":
        saved = [snapshot for snapshot in self.saved if math.isclose(snapshot.h, mesh.h, rel_tol=1e-6)]
        return replace(self, saved=tuple(sorted(saved, key=lambda snapshot: snapshot.time)))

    def times(self, mesh: Mesh, final_time: float) -> tuple[int, float]:
        return len(self.saved) - 1, self.saved[-1].time

    def has_every_step(self, mesh: Mesh) -> bool:
        times = [snapshot.time for snapshot in self.saved]
        return len(times) == mesh.steps + 1 and all(abs(t / mesh.dt - n) < 1e-4 for n, t in enumerate(times))

    def states(self, problem: Problem, mesh: Mesh) -> Iterator[tuple[float, State]]:
        for snapshot in self.saved:
            if snapshot.state is None:
                raise RunFailure(f"t = {snapshot.time:g}", NegativeMassError(*snapshot.negative or ("",)))
            yield snapshot.time, snapshot.state


Solver = Scheme | Snapshots

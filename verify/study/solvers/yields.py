"""Checking what a user's scheme yields: its states, and their times."""

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

import numpy as np

from verify.measures.arrays import as_masses, as_points, finite, number
from verify.measures.atoms import Atoms
from verify.measures.domain import Box
from verify.measures.sampling.field import Field
from verify.measures.sampling.samples import Samples
from verify.models.model import State
from verify.runtime.limits import require_within
from verify.schemes.contract import Mesh
from verify.schemes.problem import Problem
from verify.schemes.steps import LATEST, TimedState


def is_timed(item: Any) -> bool:
    if not (isinstance(item, tuple | list) and len(item) == 2):
        return False
    return not isinstance(item[0], State | list) and np.ndim(item[0]) == 0 and not np.isscalar(item[1])


class Timeline:
    """The times of what a scheme yields, which is the state of every step, or else (t, state) at any times."""

    def __init__(self, final_time: float, mesh: Mesh) -> None:
        self.final_time, self.mesh, self.count = final_time, mesh, 0
        self._timed, self._before, self._latest = False, -1.0, -1.0

    @property
    def where(self) -> str:
        if self.count and self._timed:
            return f"state {self.count + 1}, after t = {self._before:g}"
        return "its first state" if self._timed or self.mesh.steps is None else f"step {self.count}"

    def items(self, returned: Any) -> Iterable[Any]:
        """What a scheme has returned, as items to iterate over. A single state counts as that of the final time."""
        if isinstance(returned, np.ndarray | Field | Mapping) or (
            isinstance(returned, State) and self.mesh.steps is None
        ):
            return [(self.final_time, returned)]
        if not isinstance(returned, Iterable):
            raise ValueError(f"it must yield its states one by one, but it returns {returned!r:.60}")
        return [returned] if is_timed(returned) else returned

    def place(self, item: Any) -> TimedState | None:
        """The scheme's next item as a state with its time; None if it repeats the final state."""
        self._before, timed, steps = self._latest, is_timed(item), self.mesh.steps
        if self.count and timed != self._timed:
            raise ValueError("it yields some states with their time and some without")
        self._timed = timed
        if timed:
            return self._at(number(item[0], "its time", least=0), item[1])
        if steps is None:
            raise ValueError("it must yield (t, state), the time first, as the meshes have no dt")
        if self.count > steps:
            raise ValueError(f"it yields more than the {steps + 1} states of {steps} steps")
        return TimedState(self.final_time * (self.count / steps), item, True)

    def _at(self, time: float, state: Any) -> TimedState | None:
        # A sum of steps misses the final time by rounding.
        time = self.final_time if abs(time / self.final_time - 1) < 1e-11 else time
        if time == self._latest == self.final_time:
            return None
        if time <= self._latest:
            how = "run backwards" if time < self._latest else "stand still"
            raise ValueError(f"its times must increase, but they {how} from {self._latest:g} to {time:g}")
        if time > LATEST * self.final_time:
            raise ValueError(f"it yields a state at t = {time:g}, far past final_time = {self.final_time:g}")
        require_within("steps", self.count, "the number of its states")
        self._latest = time
        return TimedState(time, state)

    def require_complete(self) -> None:
        steps, self._before = self.mesh.steps, self._latest
        if not self._timed and steps is not None and self.count <= steps:
            hint = "; a final state alone is yielded as (t, state)" * (self.count == 1)
            raise ValueError(f"it ends after {self.count} states, but {steps} steps need {steps + 1}{hint}")
        if not self.count or self._latest == 0:
            raise ValueError("it yields no state after t = 0")


def as_state(given: Any, problem: Problem, mesh: Mesh) -> Any:
    """A checked copy of what a scheme has yielded, as a state of the problem."""
    names = problem.fields_of(list(given) if isinstance(given, Mapping) else [])
    if not isinstance(given, Mapping):
        return _as_field(given, problem, mesh)
    if not given or not all(isinstance(name, str) for name in given):
        raise ValueError(f"a dictionary of fields needs names as its keys, not {list(given)}")
    fields = {}
    for name in names:
        try:
            fields[name] = _as_field(given[name], problem, mesh)
        except ValueError as error:
            raise ValueError(f"in the field {name}, {error}") from error
    return problem.state_of(fields)


def _as_field(given: Any, problem: Problem, mesh: Mesh) -> Any:
    box = problem.domain
    if not isinstance(given, State):
        if not isinstance(box, Box) or not (np.iterable(given) or isinstance(given, Field)):
            plain = "an array over the domain" if isinstance(box, Box) else "with a [domain] an array"
            raise ValueError(
                f"it must yield verify.Atoms or verify.GridDensity, or {plain}, not {type(given).__name__}"
            )
        return problem.as_state(Samples.of_array(given, box, problem.samples, mesh.n))
    if problem.dim not in (None, given.dim):
        raise ValueError(f"it yields a state in {given.dim}D for a problem in {problem.dim}D")
    # Its arrays may have been changed since it was made.
    own = copy(given)
    own.weights = as_masses(given.weights, "masses", signed=given.signed)
    if isinstance(own, Atoms):
        own.points = as_points(own.points)
        own.precision |= Atoms(own.points, given.weights).precision
        return own
    own.cells, own.origin = copy(own.cells), finite(own.origin, "origin")
    vars(own).pop("points", None)
    return problem.as_state(own)

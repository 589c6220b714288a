"""A function solve(n) as a scheme. Without a domain, the numbers that it returns become a state on [0, 1]."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from verify.measures.sampling.field import Field
from verify.rates.asymptotics import FEWEST_LEVELS
from verify.rates.extrapolation import richardson
from verify.runtime.bad_input import BadInput
from verify.schemes.contract import Mesh, Traits
from verify.schemes.problem import Problem
from verify.study.solvers.yields import is_timed


@dataclass(eq=False)
class Call:
    """A user's function solve(n) as a scheme. It is `timed` if it has a final time, and `plain` if it has no domain."""

    solve: Callable[[int], Any]
    traits: Traits
    timed: bool
    plain: bool
    exact: Any = None  # of a plain call
    raised: Exception | None = None  # by `solve`
    returned: dict[int, Any] = field(default_factory=dict)  # by n, the last numbers of a plain call

    def __call__(self, problem: Problem, mesh: Mesh) -> Iterator[tuple[float, Any]]:
        for time, state in self._states(mesh.n or 0, problem.final_time):
            if state is None:
                raise ValueError("it returns None")
            if self.exact is not None and not self.returned:
                self._require_exact_shape(state, time)
            yield time, self._as_points(state, mesh.n or 0) if self.plain else state

    def _states(self, n: int, final_time: float) -> Iterator[tuple[float, Any]]:
        try:
            result = self.solve(n)
            in_time = isinstance(result, Iterator) or (isinstance(result, list) and any(map(is_timed, result[:1])))
            if in_time and self.timed:
                yield from result
        except Exception as error:
            self.raised = error
            raise BadInput(str(error)) from error
        if isinstance(result, Iterator) and not self.timed:
            raise BadInput("it yields its states, so give final_time")
        if not (in_time and self.timed):
            yield final_time, result

    def _as_points(self, given: Any, n: int) -> Any:
        shapes = [_shape_of(one) for one in (*self.returned.values(), given)]
        if shapes[0] != shapes[-1]:
            raise BadInput(
                f"without a domain all levels must return one shape, not {shapes[0]} and {shapes[-1]}; "
                "for values on a grid, give a domain such as (0, 1)"
            )
        self.returned[n] = _each(np.array, given)
        return _each(_as_field, given)

    def _require_exact_shape(self, given: Any, time: float) -> None:
        """Refuse an `exact` whose shape is not that of the result. One exact number may stand for all."""
        states, exact = (one if isinstance(one, Mapping) else {"": one} for one in (given, self.exact))
        for name in states.keys() & exact.keys():
            wanted = exact[name](time) if callable(exact[name]) else exact[name]
            if np.size(wanted) > 1 and np.shape(np.squeeze(wanted)) != np.shape(np.squeeze(states[name])):
                raise BadInput(f"exact has the shape {np.shape(wanted)}, but solve gives {np.shape(states[name])}")

    def extrapolated(self) -> Any:
        """Richardson's limit of the three finest results alone; NaN with a domain, or if they do not settle."""
        if len(self.returned) < FEWEST_LEVELS:
            return math.nan
        n, results = zip(*sorted(self.returned.items())[-FEWEST_LEVELS:], strict=True)
        if isinstance(results[-1], Mapping):
            return {name: _limit(n, [one[name] for one in results]) for name in results[-1]}
        return _limit(n, results)


def _limit(n: Sequence[int], results: Sequence[Any]) -> Any:
    """Richardson's limit of three numbers or vectors. The order is that of their components along the last change."""
    last, change = results[-1], results[-1] - results[-2]
    if not np.abs(change).max() > 4 * np.spacing(np.abs(last).max()):
        return last[()]
    found = richardson(1 / np.array(n), [np.vdot(change / np.abs(change).max(), one - last).real for one in results])
    factor = 1 / ((n[-1] / n[-2]) ** found.order - 1) if found.status == "monotone" else math.nan
    return (last + factor * change)[()]


def plain_problem(exact: Any, keys: dict[str, Any]) -> tuple[tuple[int, int], Any]:
    """The domain and the exact solution that stand for those of a number or a vector."""
    defaults = {"samples": "averages", "periodic": False, "geometry": "cartesian"}
    for name in (name for name, default in defaults.items() if np.any(keys.get(name, default) != default)):
        raise ValueError(f"{name} needs a domain")
    if {"H1", "W1", "W2"} & {str(one).upper() for one in np.atleast_1d(keys.get("norm", "L1"))}:
        raise ValueError("without a domain, the norm must be L1, L2 or Linf")
    return (0, 1), None if exact is None else _each(_at_points, exact)


def _each(function: Callable[[Any], Any], given: Any) -> Any:
    return {name: function(one) for name, one in given.items()} if isinstance(given, Mapping) else function(given)


def _shape_of(given: Any) -> Any:
    return _each(np.shape, given)


def _as_field(numbers: Any) -> Field:
    values = np.ravel(numbers)
    count = len(values)
    return Field(values, points=(np.arange(count)[:, None] + 0.5) / count, weights=np.full(count, 1 / count))


def _at_points(exact: Any) -> Callable[..., Any]:
    """The function that gives each of the exact numbers at its point. They may be a function of t."""

    def values(x: Any, numbers: Any) -> Any:
        numbers, places = np.ravel(numbers), np.asarray(x) * np.size(numbers) - 0.5
        return numbers[places.round().astype(int).clip(0, len(numbers) - 1)]

    return (lambda x, t: values(x, exact(t))) if callable(exact) else lambda x: values(x, exact)

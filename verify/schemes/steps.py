"""A run in time: its timed states, its steps, and which of them are examined."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from verify.measures.atoms import Atoms
from verify.measures.domain import Domain, Space
from verify.measures.sums import Measure, blend
from verify.models.model import State

# A last step may overshoot the final time, but not beyond this multiple of it.
LATEST = 1.5
_BATCH, _DRAWN = 12, 6


class TimedState(NamedTuple):
    """A solver's state, with its time."""

    time: float
    state: Any  # a measure, or Samples
    on_step: bool = False  # the time is n dt because the state is the n-th
    rounding: float = 0.0  # how far printing may have moved the times of its run


@dataclass(frozen=True)
class Step:
    """Two neighbouring states, and what lies between them."""

    number: int  # from 1
    start: float
    end: float
    before: State
    after: State
    between: str | None  # None where nothing is known between the two, as for snapshots
    last: bool = False
    domain: Domain = Space()  # noqa: RUF009

    @property
    def length(self) -> float:
        return self.end - self.start

    def time(self, share: float) -> float:
        return self.end if share == 1 else self.start + share * self.length

    def state(self, share: float) -> Measure:
        if share in (0, 1):
            return self.after if share else self.before
        if self.between == "line":
            points = self.before.points + share * self.domain.separation(self.after.points, self.before.points)
            return Atoms.unchecked(points, self.before.weights)
        return blend(self.before, self.after, share)


@dataclass(frozen=True)
class TimeGrid:
    """How a run's states lie in time."""

    final_time: float
    steps: int | None = None  # None if that shows only at the end
    between: str | None = None
    stepwise: bool = False  # the states are those of every step of the mesh

    def spread(self, count: int) -> Callable[[Step], bool]:
        """A predicate that picks up to `count` steps, evenly spaced, with the last among them."""
        if self.steps is None:
            parts = count * (1 + 1e-9) / self.final_time
            return lambda step: step.last or int(step.end * parts) > int(step.start * parts)
        numbers = _spread(self.steps, count)
        return lambda step: step.number in numbers

    def midpoints(self, count: int) -> Callable[[Step], bool]:
        """A predicate that picks the middle step of each of `count` equal stretches.

        The mean over these steps estimates the mean over all.
        """
        if self.steps is None:
            return self.spread(count)
        numbers = {1 + (2 * stretch + 1) * self.steps // (2 * count) for stretch in range(count)}
        return lambda step: step.number in numbers


@dataclass(frozen=True)
class Schedule:
    """The times of a run at which its error is measured."""

    first: bool  # that of the first state
    chosen: Callable[[Step], bool]  # the ends of these steps
    drawn: Callable[[Step], bool]  # those of them that the error's history must show
    middles: bool = False  # the middles of the chosen steps too
    searched: bool = False  # and any time within the steps with the largest errors
    batch: int = 1  # so many steps are examined together, so that the largest error can rule out the others

    @classmethod
    def of_states(cls, time_grid: TimeGrid, at: str, times: int | None) -> Self:
        """The schedule that measures a run's own states: the first and all later ones, or `times` of these.

        With `at` = "final" the first is left out, and without `times` so are all but the last.
        """
        chosen = time_grid.spread(times) if times else lambda step: step.last or at != "final"
        return cls(at != "final", chosen, chosen)

    @classmethod
    def of_measures(cls, time_grid: TimeGrid, at: str, times: int | None, *, inside: bool) -> Self:
        """The schedule for a run of measures: all times, or `times` in all.

        These are the middle and end of evenly spaced steps, and the start if one is left over.
        Nothing between two states is examined unless the norm sees `inside` a step. Saved states are few, and all are.
        """
        middles, steps = bool(time_grid.between and at == "all" and inside), time_grid.steps
        if times and (steps is None or (time_grid.between and times <= 2 * steps)):
            chosen = time_grid.spread(times // 2)
            return cls(times % 2 == 1, chosen, chosen, middles, batch=_BATCH)
        every = cls.of_states(time_grid, at, None)
        return cls(every.first, every.chosen, time_grid.spread(_DRAWN), middles, searched=True, batch=_BATCH)


def _spread(steps: int, count: int) -> set[int]:
    return set(np.round(np.linspace(steps, 1, min(count, steps))).astype(int).tolist())

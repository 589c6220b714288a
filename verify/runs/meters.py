"""Instruments that watch a run from outside: its speeds, and its time."""

import gc
import math
import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, TypeVar

import numpy as np

from verify.measures.arrays import Floats, norm, show_point
from verify.models.model import State
from verify.runtime.compiling import seconds_compiling

Item = TypeVar("Item")


class SpeedMeter:
    """Stands in for the model, and notes the largest speed that it is asked for."""

    def __init__(self, model: Any, *, remembers: bool = False) -> None:
        """The meter `remembers` its answers only for schemes that are known to leave them as they are."""
        self.model, self.largest, self.calls, self.remembers = model, 0.0, 0, remembers
        self._answers: deque[tuple[State, float | None, Floats]] = deque(maxlen=2)

    @property
    def speed_is_known(self) -> bool:
        return self.model.speed_bound is not None and math.isfinite(self.model.speed_bound)

    @property
    def speed(self) -> float:
        """V, or the largest speed met where V is not known."""
        return self.model.speed_bound if self.speed_is_known else self.largest

    def at_own_points(self, measure: State, t: float) -> Floats:
        """The velocity for an observer, which is not computed again if it has just been asked for."""
        for known, when, velocity in self._answers:
            if known is measure and (when == t or not self.model.timed):
                return velocity
        self._answers.append((measure, t, self._metered(measure, measure.points, t)))
        return self._answers[-1][2]

    def velocity(self, measure: State, points: Floats, t: float | None = None) -> Floats:
        """The velocity for the solver."""
        velocity, self.calls = self._metered(measure, points, t), self.calls + 1
        if self.remembers and points is measure.points:
            self._answers.append((measure, t, velocity))
        return velocity

    def _metered(self, measure: State, points: Floats, t: float | None) -> Floats:
        velocity = self.model.velocity(measure, points, t)
        speeds = velocity[:, 0] if velocity.shape[1] == 1 else norm(velocity)
        fastest = float(max(speeds.max(initial=0), -speeds.min(initial=0)))
        if not math.isfinite(fastest):
            where = np.reshape(points, velocity.shape)[np.flatnonzero(~np.isfinite(speeds))[0]]
            raise ValueError(f"the velocity is not finite at {show_point(where)}")
        self.largest = max(self.largest, fastest)
        return velocity

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "model":
            raise AttributeError(name)
        return getattr(self.model, name)


def cpu_seconds() -> float:
    """The CPU time of all threads, and of the child processes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Stopwatch:
    """CPU time spent inside an iterator, less numba's compiling and the collection of others' garbage."""

    def __init__(self) -> None:
        self.seconds, self._collecting = 0.0, 0.0

    def _note_collection(self, phase: str, details: dict) -> None:
        self._collecting += time.process_time() * (1 if phase == "stop" else -1)

    def timed(self, items: Iterator[Item]) -> Iterator[Item]:
        with ExitStack() as stack:
            gc.callbacks.append(self._note_collection)
            stack.callback(gc.callbacks.remove, self._note_collection)
            while True:
                compiling, collecting, started = seconds_compiling(), self._collecting, cpu_seconds()
                item = next(items, None)
                compiled, collected = seconds_compiling() - compiling, self._collecting - collecting
                passed = cpu_seconds() - started
                # Most collections during a compilation are part of it.
                self.seconds += max(0.0, passed - max(compiled, collected))
                if item is None:
                    return
                yield item

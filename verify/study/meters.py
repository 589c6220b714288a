"""Instruments that watch a run from outside: its speeds, and its time."""

import math
import time
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numba.core import event

from verify.measures.arrays import Floats, norm, show_point
from verify.models.model import AnyModel, State

Item = TypeVar("Item")


class SpeedMeter:
    """Stands in for the model, and notes the largest speed that it is asked for."""

    def __init__(self, model: AnyModel) -> None:
        self._model, self.largest, self.calls = model, 0.0, 0

    def velocity(self, measure: State, points: Floats) -> Floats:
        velocity = self._model.velocity(measure, points)
        speeds = velocity[:, 0] if velocity.shape[1] == 1 else norm(velocity)
        fastest = float(max(speeds.max(initial=0), -speeds.min(initial=0)))
        if not math.isfinite(fastest):
            where = np.reshape(points, velocity.shape)[np.flatnonzero(~np.isfinite(speeds))[0]]
            raise ValueError(f"the velocity is not finite at {show_point(where)}")
        self.largest, self.calls = max(self.largest, fastest), self.calls + 1
        return velocity

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._model, name)


class Stopwatch:
    """Time spent inside an iterator, less what numba took to compile or load its loops."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def timed(self, items: Iterator[Item]) -> Iterator[Item]:
        compiling = event.TimingListener()
        with event.install_listener("numba:compiler_lock", compiling):
            while True:
                start = time.perf_counter() - (compiling.duration if compiling.done else 0)
                item = next(items, None)
                self.seconds += time.perf_counter() - (compiling.duration if compiling.done else 0) - start
                if item is None:
                    return
                yield item

"""Vector fields on R^d: the desired velocity, and a neighborhood's heading."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from verify.measures.arrays import AXES, Floats, number, show_point
from verify.models.formula import Formula


def checked(values: Any, points: Floats, shape: tuple[int, ...], name: str) -> Floats:
    """What a user's function returned at `points`, as a finite array of the given shape."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must return real numbers, not {type(values).__name__} of {array.dtype}")
    if array.shape == shape[1:]:
        array = np.broadcast_to(array, shape)
    elif array.shape != shape and not (array.shape[:1] == shape[:1] and array.size == np.prod(shape)):
        raise ValueError(f"{name} must return an array of shape {shape}, not {array.shape}")
    array = np.ascontiguousarray(array, dtype=float).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite at {show_point(points[np.argwhere(~np.isfinite(array))[0, 0]])}")
    return array


def takes_time(function: Callable[..., Any], after: int) -> bool:
    """Whether the function has a parameter `t` without a default, beyond its first `after` parameters."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[after:]
    except (TypeError, ValueError):
        return False
    return any(one.name == "t" and one.default is one.empty for one in parameters)


def with_time(points: Floats, time: float) -> Floats:
    return np.column_stack([points, np.full(len(points), time)])


@dataclass(frozen=True)
class Components:
    """A field with one number or formula per axis."""

    components: tuple[float | Formula, ...]
    time: float | None = None  # at which it is held

    @cached_property
    def timed(self) -> bool:
        return any(isinstance(part, Formula) and "t" in part.variables for part in self.components)

    def at(self, time: float) -> "Components":
        return replace(self, time=time) if self.timed else self

    def __call__(self, points: Floats) -> Floats:
        return self.add_to(np.zeros(points.shape), points)

    def add_to(self, values: Floats, points: Floats) -> Floats:
        if points.shape[1] != len(self.components):
            raise ValueError(f"a field with {len(self.components)} components meets points in {points.shape[1]}D")
        places = with_time(points, required(self.time)) if self.timed else points
        for axis, component in enumerate(self.components):
            values[:, axis] += component(places) if isinstance(component, Formula) else component
        return values

    def affine(self) -> tuple[Floats, Floats] | None:
        """(A, b) if the field is A x + b."""
        unit = np.eye(len(self.components) + 1)[0]
        rows = [part.affine() if isinstance(part, Formula) else part * unit for part in self.components]
        if self.timed or any(row is None for row in rows):
            return None
        return np.array(rows)[:, 1:], np.array(rows)[:, 0]

    def constant(self) -> Floats | None:
        affine = self.affine()
        return affine[1] if affine and not affine[0].any() else None


@dataclass(frozen=True, eq=False)
class FieldFunction:
    """A field given as a vectorised function, (n, d) -> (n, d)."""

    function: Callable[..., Any]
    name: str
    timed: bool = False
    time: float | None = None

    def at(self, time: float) -> "FieldFunction":
        return replace(self, time=time) if self.timed else self

    def __call__(self, points: Floats) -> Floats:
        keys = {"t": required(self.time)} if self.timed else {}
        return checked(self.function(points.copy(), **keys), points, points.shape, self.name)

    def add_to(self, values: Floats, points: Floats) -> Floats:
        return np.add(values, self(points), out=values)

    def affine(self) -> None:
        return None

    def constant(self) -> None:
        return None


Field = Components | FieldFunction


def required(time: float | None) -> float:
    if time is None:
        raise ValueError("this model changes in time, so its velocity needs `t`, as in velocity(measure, points, t=t)")
    return time


def as_field(given: Any, name: str) -> Field:
    if isinstance(given, Field):
        return given
    if callable(given):
        return FieldFunction(given, name, takes_time(given, after=1))
    parts = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if not 1 <= len(parts) <= 3:
        raise ValueError(f"{name} must have one number or formula per axis, 1 to 3, not {len(parts)}")
    return Components(tuple(_formula(p, AXES[: len(parts)]) if isinstance(p, str) else number(p, name) for p in parts))


def _formula(text: str, axes: tuple[str, ...]) -> Formula:
    timed = Formula(text, (*axes, "t"))
    return timed if timed.uses("t") else Formula(text, axes)

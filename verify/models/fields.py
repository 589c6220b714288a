"""Vector fields on R^d: the desired velocity, and a neighborhood's heading."""

from collections.abc import Callable
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Components:
    """A field with one number or formula per axis."""

    components: tuple[float | Formula, ...]

    def __call__(self, points: Floats) -> Floats:
        return self.add_to(np.zeros(points.shape), points)

    def add_to(self, values: Floats, points: Floats) -> Floats:
        if points.shape[1] != len(self.components):
            raise ValueError(f"a field with {len(self.components)} components meets points in {points.shape[1]}D")
        for axis, component in enumerate(self.components):
            values[:, axis] += component(points) if isinstance(component, Formula) else component
        return values

    def affine(self) -> tuple[Floats, Floats] | None:
        """(A, b) if the field is A x + b."""
        unit = np.eye(len(self.components) + 1)[0]
        rows = [part.affine() if isinstance(part, Formula) else part * unit for part in self.components]
        if any(row is None for row in rows):
            return None
        return np.array(rows)[:, 1:], np.array(rows)[:, 0]

    def constant(self) -> Floats | None:
        affine = self.affine()
        return affine[1] if affine and not affine[0].any() else None


@dataclass(frozen=True, eq=False)
class FieldFunction:
    """A field given as a vectorised function, (n, d) -> (n, d)."""

    function: Callable[[Floats], Any]
    name: str

    def __call__(self, points: Floats) -> Floats:
        return checked(self.function(points.copy()), points, points.shape, self.name)

    def add_to(self, values: Floats, points: Floats) -> Floats:
        return np.add(values, self(points), out=values)

    def affine(self) -> None:
        return None

    def constant(self) -> None:
        return None


Field = Components | FieldFunction


def as_field(given: Any, name: str) -> Field:
    if isinstance(given, Field):
        return given
    if callable(given):
        return FieldFunction(given, name)
    parts = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if not 1 <= len(parts) <= 3:
        raise ValueError(f"{name} must have one number or formula per axis, 1 to 3, not {len(parts)}")
    variables = AXES[: len(parts)]
    return Components(tuple(Formula(p, variables) if isinstance(p, str) else number(p, name) for p in parts))

"""Turning what a caller gave into checked arrays."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
AXES = ("x", "y", "z")
EPS = float(np.finfo(np.float64).eps)
# Differences of a cumulative sum are off by a few units in the last place of the total, and a solver gathers them.
_ROUNDED_TO_ZERO = 64 * EPS
_VALUES_IN_CACHE = 2**15


class NegativeMassError(ValueError):
    """Kept apart from other bad input, since from a scheme it is a failed positivity check."""

    def __init__(self, message: str, smallest: float = float("nan")) -> None:
        super().__init__(message)
        self.smallest = smallest


def finite(values: ArrayLike, name: str) -> Floats:
    """A fresh float array: callers go on changing their own arrays in place."""
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be real numbers, none missing, in rows of equal length") from None
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0]
        where = f" at index {index.tolist()}" if array.ndim else ""
        raise ValueError(f"{name} must be finite, but there is {array[tuple(index)]}{where}")
    return array


def epsilon_of(values: Floats) -> float:
    """The spacing of the floats that the values were computed in. Single precision shows in the digits, even
    after a cast; round numbers, such as 0.25 or 101325, show nothing."""
    with np.errstate(over="ignore", under="ignore"):
        sample = values.ravel()[:: 1 + values.size // 64]
        if (sample.astype(np.float32) != sample).any() or (values.astype(np.float32) != values).any():
            return EPS
    long = values[np.ldexp(np.frexp(values)[0], 16) % 1 != 0]
    is_round = all(float(f"{value:.9g}") == value for value in long[:: 1 + long.size // 64].tolist())
    return EPS if is_round else float(np.finfo(np.float32).eps)


def as_masses(values: ArrayLike, name: str, *, signed: bool = False) -> Floats:
    """Unless they are `signed`, negative values at the level of rounding become zero, and others are refused."""
    masses = finite(values, name)
    with np.errstate(over="ignore"):
        total = masses.sum()
    if not signed and masses.size and masses.min() < 0:
        if masses.min() < -max(_ROUNDED_TO_ZERO, 2 * epsilon_of(masses)) * max(total, 0):
            index = np.argwhere(masses == masses.min())[0].tolist()
            raise NegativeMassError(
                f"{name} must not be negative, but there is {masses.min():.3g} at index {index}", masses.min()
            )
        np.maximum(masses, 0, out=masses)
    if not 0 < total < np.inf:
        raise ValueError(f"{name} must have a positive, finite total, not {total:g}")
    return masses


def as_points(values: ArrayLike, name: str = "points") -> Floats:
    points = finite(values, name)
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise ValueError(f"{name} must have shape (n,) or (n, d) with d = 1, 2 or 3, not {points.shape}")
    return points


def as_vector(values: ArrayLike, name: str, dim: int | None = None) -> Floats:
    """One number per axis. Where `dim` is known, a single number stands for every axis."""
    vector = finite(values, name)
    if vector.ndim == 0:
        return np.full(dim or 1, vector)
    if vector.ndim != 1 or len(vector) not in ((dim,) if dim else (1, 2, 3)):
        raise ValueError(f"{name} must have one number per axis ({dim or '1 to 3'}), not {vector.size}")
    return vector


def number(value: Any, name: str, *, least: float = -np.inf) -> float:
    array = finite(value, name)
    if array.ndim:
        raise ValueError(f"{name} must be a single number")
    if array < least:
        raise ValueError(f"{name} must be at least {least:g}, not {array:g}")
    return float(array)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return float(value)


def norm(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...k,...k->...", vectors, vectors))


def lattice(axes: list[Any]) -> Any:
    """Every combination of the values on each axis, a row each, the last axis running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))


def slabs(shape: tuple[int, ...], axis: int) -> Iterator[tuple[slice, ...]]:
    """Parts of an array that hold whole lines along that axis, and are small enough to be worked on in the cache."""
    across = int(axis == 0) if len(shape) > 1 else 0
    count = max(1, _VALUES_IN_CACHE * shape[across] // math.prod(shape)) if len(shape) > 1 else shape[0]
    for start in range(0, shape[across], count):
        yield (slice(None),) * across + (slice(start, start + count),)


def show_point(point: Floats) -> str:
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"

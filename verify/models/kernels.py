"""Interaction kernels F(z). A radial one is F(z) = gain(|z|) z."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.measures.arrays import Floats, number
from verify.models.fields import FieldFunction, takes_time
from verify.models.formula import Formula


@dataclass(frozen=True)
class Repulsion:
    """The repulsive kernel F(z) = -a z / max(|z|, eps)^2."""

    a: float
    eps: float

    def __post_init__(self) -> None:
        number(self.a, "a")
        number(self.eps, "eps", least=0)

    def gain(self, distance: Floats) -> Floats:
        return -self.a / np.maximum(distance, self.eps) ** 2


@dataclass(frozen=True)
class Attraction:
    """The attractive kernel F(z) = a z."""

    a: float

    def __post_init__(self) -> None:
        number(self.a, "a")

    def gain(self, distance: Floats) -> Floats:
        return np.full(distance.shape, float(self.a))


@dataclass(frozen=True)
class Strength:
    """The kernel F(z) = f(|z|) z / max(|z|, eps), with f a formula in s. Without eps it is pointy, unless f(0) = 0."""

    strength: Formula
    eps: float = 0.0

    def gain(self, distance: Floats) -> Floats:
        return self.strength(distance[:, None]) / np.maximum(distance, self.eps)


Radial = Repulsion | Attraction | Strength
Kernel = Radial | FieldFunction


def as_kernel(given: Kernel | str | Callable[[Floats], Any]) -> Kernel:
    if isinstance(given, Kernel):
        return given
    if isinstance(given, str):
        return Strength(Formula(given, ("s",)))
    if not callable(given):
        raise ValueError(
            f"a kernel must be Repulsion, Attraction, a formula in s or a function F(z), not {type(given).__name__}"
        )
    if takes_time(given, after=1):
        raise ValueError("a kernel cannot depend on t; only the desired velocity and the heading can")
    return FieldFunction(given, "the kernel F")

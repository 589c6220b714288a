"""Neighborhoods: the cut-off chi_x(x + z), called with one x and one z a row."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from verify.measures.arrays import Floats, norm, number, positive, show_point
from verify.measures.densities import bump
from verify.models.fields import Field, as_field, checked


@dataclass(frozen=True)
class Everywhere:
    """The neighborhood without a cutoff: chi = 1."""

    radius = math.inf
    b = 0.0
    varies = False

    def __call__(self, x: Floats, z: Floats) -> Floats:
        return np.ones(len(z))


@dataclass(frozen=True)
class Ball:
    """The neighborhood chi = bump(|z| / radius; b). With b = 0 it is the sharp indicator of the ball."""

    radius: float
    b: float
    varies = False

    def __post_init__(self) -> None:
        positive(self.radius, "radius")
        number(self.b, "b", least=0)

    def __call__(self, x: Floats, z: Floats) -> Floats:
        return bump(norm(z) / self.radius, self.b)


@dataclass(frozen=True)
class Sector:
    """A neighborhood: a ball's chi times bump(phi / (degrees / 2); b), with phi the angle from the heading at x to z.

    The heading is the model's desired velocity unless given. The sector faces along it; the paper's
    sign of sin(theta) would mirror it.
    """

    radius: float
    degrees: float
    b: float
    heading: Any = None

    def __post_init__(self) -> None:
        Ball(self.radius, self.b)
        if positive(self.degrees, "degrees") > 360:
            raise ValueError(f"degrees must be at most 360, not {self.degrees}")
        if self.heading is not None:
            object.__setattr__(self, "heading", as_field(self.heading, "the heading"))

    @cached_property
    def varies(self) -> bool:
        return self.heading.constant() is None

    @property
    def half_angle(self) -> float:
        return math.radians(self.degrees) / 2

    def facing(self, x: Floats) -> Floats:
        heading = self.heading(x)
        length = np.hypot.reduce(np.abs(heading), axis=1)
        if not length.all():
            raise ValueError(
                f"the sector's heading vanishes at {show_point(x[length.argmin()])}; "
                "give the neighborhood a `heading` that does not"
            )
        return heading / length[:, None]

    def __call__(self, x: Floats, z: Floats) -> Floats:
        facing = self.facing(x)
        ahead = np.einsum("...k,...k->...", z, facing)
        angle = np.arctan2(norm(z - ahead[:, None] * facing), ahead)
        return bump(norm(z) / self.radius, self.b) * bump(angle / self.half_angle, self.b)


@dataclass(frozen=True, eq=False)
class Cutoff:
    """A neighborhood from a vectorised function chi(z) or chi(x, z), 0 from `radius` on. A finite radius saves time."""

    function: Callable[..., Any]
    radius: float = math.inf

    def __post_init__(self) -> None:
        if self.radius != math.inf:
            positive(self.radius, "radius")

    @property
    def varies(self) -> bool:
        parameters = inspect.signature(self.function).parameters.values()
        return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) == 2

    def __call__(self, x: Floats, z: Floats) -> Floats:
        values = self.function(x.copy(), z.copy()) if self.varies else self.function(z.copy())
        return checked(values, z, (len(z),), "the cut-off chi") * (norm(z) < self.radius)


Neighborhood = Everywhere | Ball | Sector | Cutoff


def as_neighborhood(given: Any) -> Neighborhood:
    if isinstance(given, Neighborhood):
        return given
    if given is None:
        return Everywhere()
    if callable(given):
        return Cutoff(given)
    raise ValueError(f"a neighborhood must be Ball, Sector, Cutoff or a function, not {type(given).__name__}")


def with_heading(shape: Neighborhood, desired: Field | None) -> Neighborhood:
    """The neighborhood with its heading set: a sector without one of its own faces along the desired velocity."""
    if not isinstance(shape, Sector):
        return shape
    shape = replace(shape, heading=shape.heading or desired)
    if shape.heading is None or not (shape.varies or shape.heading.constant().any()):
        raise ValueError("a sector needs a `heading` that is not zero where desired_velocity vanishes")
    return shape


def turns_in_time(shape: Neighborhood) -> bool:
    return isinstance(shape, Sector) and shape.heading.timed


def shape_at(shape: Neighborhood, time: float) -> Neighborhood:
    return replace(shape, heading=shape.heading.at(time)) if isinstance(shape, Sector) else shape

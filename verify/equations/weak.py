"""An equation as functions on arrays, with its derivatives moved outward where that is exact."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from verify.measures.arrays import Floats


class Values(Protocol):
    """A state as an integrand reads it. Several times make the first axis of all arrays."""

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        """One array for each axis. They broadcast against one another."""

    @property
    def t(self) -> Any: ...

    @property
    def parameters(self) -> Mapping[str, float]: ...

    def unknown(self, name: str) -> Floats: ...

    def rate(self, name: str) -> Floats:
        """The time derivative of an unknown."""

    def derivative(self, array: Floats, axis: int, order: int) -> Floats: ...

    def conv(self, kernel: Callable[..., Floats], array: Floats, key: Hashable) -> Floats:
        """The integral of kernel(*(x - x')) array(x'). Kernels with equal keys are the same function."""


Integrand = Callable[[Values], Any]


@dataclass(frozen=True)
class Piece:
    """D^orders(integrand), where `orders` counts the derivatives in x, [y, z,] t."""

    orders: tuple[int, ...]
    integrand: Integrand
    parameters: frozenset[str] = frozenset()
    unknowns: frozenset[str] = frozenset()
    differenced: bool = False  # a derivative in space remains in the integrand
    needs_rate: bool = False
    has_conv: bool = False
    timed: bool = False  # t itself stands in the integrand
    # (u, w) if the integrand is u*w, and w holds unknowns only inside conv.
    weight: tuple[str, Integrand] | None = None


@dataclass(frozen=True)
class Summand:
    """A term as written. Its pieces add up to `side` times it, which is its share of left - right."""

    text: str
    side: int
    pieces: tuple[Piece, ...]
    has_dirac_mass: bool = False  # which the pieces lack, as it is the derivative of a given function that jumps

    @property
    def parameters(self) -> frozenset[str]:
        return frozenset(name for piece in self.pieces for name in piece.parameters)

    @property
    def unknowns(self) -> frozenset[str]:
        return frozenset(name for piece in self.pieces for name in piece.unknowns)

    @property
    def differenced(self) -> bool:
        return any(piece.differenced for piece in self.pieces)

    @property
    def needs_rate(self) -> bool:
        return any(piece.needs_rate for piece in self.pieces)

    @property
    def has_conv(self) -> bool:
        return any(piece.has_conv for piece in self.pieces)

    @property
    def weight(self) -> tuple[str, Integrand] | None:
        """(u, w) if the term is one piece with the integrand u*w, where w holds unknowns only in conv; else None."""
        return self.pieces[0].weight if len(self.pieces) == 1 else None


@dataclass(frozen=True)
class Condition:
    """What holds at the low (0) or high (1) end of an axis. Each summand is one piece, of order zero."""

    text: str
    axis: int
    end: int
    summands: tuple[Summand, ...]


@dataclass(frozen=True)
class WeakForm:
    """All that a numerical check needs of an equation on a box."""

    formulas: tuple[tuple[Summand, ...], ...]
    conditions: Mapping[str, tuple[Condition, ...]]
    unchecked_sides: tuple[str, ...]  # neither periodic nor given a condition
    start: Mapping[str, Callable[..., Floats]]  # of the coordinates
    solution: Mapping[str, Callable[..., Floats]] | None  # of the coordinates and t
    parameters: Mapping[str, float]
    time_orders: Mapping[str, int]

"""Where a state's values lie. Arrays have a first axis for time, so that many states are treated at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, Literal

from verify.equations.weak import Integrand, Piece
from verify.measures.arrays import Floats
from verify.measures.domain import Box

KernelFunction = Callable[..., Floats]
# How a kernel is discretised: by its average over each cell; by that plus the part that the grid cannot resolve; or by
# its value at each centre.
KernelRule = Literal["averaged", "roughened", "sampled"]


class Untestable(ValueError):
    """A formula has no value on these states. The message says why."""


class Places(ABC):
    """The grid, the scattered points or the atoms of a state."""

    box: Box
    coordinates: tuple[Floats, ...]  # they broadcast against the values
    volumes: Floats

    @abstractmethod
    def holds(self, state: Any) -> bool:
        """Whether a later state lies on the same places."""

    @abstractmethod
    def values_of(self, state: Any, name: str, *, pointwise: bool) -> Floats:
        """One field of a state at these places. If `pointwise`, cell averages become values at the centres."""

    @abstractmethod
    def derivative(self, array: Floats, axis: int, order: int) -> Floats: ...

    @abstractmethod
    def conv(self, kernel: KernelFunction, array: Floats, key: Hashable, rule: KernelRule) -> Floats: ...

    def integrand_of(self, piece: Piece) -> Integrand:
        """What is summed over these places, times their volumes, for the integral of a piece."""
        return piece.integrand

"""What a run is measured against, and the recipe for it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from verify.distance.bounds import Distance
from verify.distance.norms import Norm
from verify.measures.arrays import Floats
from verify.measures.domain import Domain
from verify.measures.sampling.samples import Sampled
from verify.measures.sums import Measure
from verify.schemes.steps import Schedule, Step, TimedState, TimeGrid

# An upper bound on the norm of the difference of two measures.
Gap = Callable[[Measure, Measure], float]


class Accuracy(NamedTuple):
    """How well an error is known, in its norm."""

    uncertainty: float = 0.0  # the reference's own error
    floor: float = 0.0  # at or below which the error is round-off

    def worse(self, other: "Accuracy") -> "Accuracy":
        return Accuracy(*map(max, self, other))


# An error, and its accuracy unless that shows only at the end of the run.
Comparison = tuple[Distance, Accuracy | None]


class Unresolved(ValueError):
    """The model has lengths or times that no affordable reference resolves."""


class Unavailable(Exception):
    """The reference cannot be evaluated. The arguments say where and why."""


class Reference(ABC):
    """The true solution at any time, with its uncertainty."""

    kind: str  # in words

    @abstractmethod
    def schedule(self, time_grid: TimeGrid, norm: Norm, at: str, times: int | None) -> Schedule:
        """The times at which a run is compared with it, given the study's `at` and `times`."""

    @abstractmethod
    def compare(self, norm: Norm, time: float, state: Any, enough: float, rtol: float | None) -> Comparison:
        """The error of one state. Its bounds are `rtol` apart, or prove it to be at most `enough`."""

    def compare_steps(self, norm: Norm, steps: Sequence[Step]) -> list[tuple[float, float]] | None:
        """The exact errors at the middle and the end of each step, if they come faster together than one by one."""
        return None

    def accuracy(self, norm: Norm, peaks: set[float], last: TimedState, rounding: float, size: float) -> Accuracy:
        """The accuracy that shows only once a run has ended, and the times of its largest errors are known.

        `rounding` is that of the positions of the run's mass, and `size` that of the solution's support.
        """
        return Accuracy()

    @abstractmethod
    def difference(self, time: float, state: Any, domain: Domain) -> tuple[Floats, Sampled] | None:
        """The signed error at each place, and the state's values there; None unless both lie on a grid."""


@dataclass(frozen=True)
class NoReference:
    """A reference that could not be made. The run is still checked, but has no error."""

    reason: str


class Truth(ABC):
    """All that decides a reference: a frozen dataclass, small enough to be keyed for the store and sent to a worker."""

    @abstractmethod
    def reference(self, gap: Gap, shared: dict[Any, Any]) -> Any:
        """What one run is measured against. `shared` keeps work for the study's other runs in this process."""

    def refined(self, halvings: int) -> Self | None:
        """The recipe for a reference that is up to so many halvings finer, if there is one."""
        return None

    @property
    def has_cells(self) -> bool:
        """Whether the reference is made of cells, whose size must suit the errors that are measured against it."""
        return False

    def of_field(self, name: str) -> "Truth":
        """The recipe for the reference of one field of a system."""
        return self

    def fineness(self, h: float) -> float:
        """How many of the reference's cells make one of side h; 0 if it has none."""
        return 0.0

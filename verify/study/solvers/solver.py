"""What the runner asks of a solver of any kind."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

from verify.distance.norms import Norm
from verify.distance.setting import Setting
from verify.schemes.contract import Mesh, Traits
from verify.schemes.problem import Problem
from verify.schemes.steps import TimedState, TimeGrid
from verify.study.meshes import MeshSequence
from verify.study.solvers.user_modules import Sources


class Solver(ABC):
    """Anything that gives states on a mesh.

    Each kind is a frozen dataclass with a field `claims`, so that it can be keyed for the store.
    """

    name: str
    claims: str | None

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @abstractmethod
    def states(self, problem: Problem, mesh: Mesh) -> Iterator[TimedState]:
        """The states of a run, at least one, in the order of time. Any misbehaviour is a RunFailure that says where."""

    @abstractmethod
    def time_grid(self, first: TimedState, mesh: Mesh, final_time: float) -> TimeGrid: ...

    @abstractmethod
    def require_meshes(self, sequences: Sequence[MeshSequence], problem: Problem) -> None:
        """Raise ValueError if it cannot serve these meshes."""

    def end(self, final_time: float) -> float:
        """The time of its last state, as far as that is known beforehand."""
        return final_time

    @property
    def built_in(self) -> str | None:
        """The name of the package's scheme that this solver is; None for any other solver."""
        return None

    @property
    def is_saved(self) -> bool:
        """Whether its states come from files."""
        return False

    @property
    def was_run(self) -> bool:
        """Whether the study ran it, and so can hold it to the final time."""
        return True

    @property
    def n_counts_cells(self) -> bool:
        """Whether its states grow with n. Those of a call without a domain do not."""
        return True

    @property
    def time_rounding(self) -> float:
        """How far printing may have moved the time of its last state."""
        return 0.0

    @property
    def checks_its_order(self) -> bool:
        """Whether it declares an order that is to be checked. The paper's schemes are held to the paper's rates."""
        return self.traits.order is not None and not (self.built_in and self.traits.claims)

    def expected_rate(self, norm: Norm, setting: Setting, between: str | None, order: float | None = None) -> float:
        """The solver's expected rate in h on a model, at its own order in dt unless another is given.

        `between` is what is examined between its states; None gives the rate at step times.
        """
        order = order or self.traits.order or 1
        # A mixture is |v| dt / 2 away from an atom at mid-step. Anything else between steps is second order.
        of_interpolation = math.inf if between is None else 1 if between == "mixture" and setting.has_atoms else 2
        in_time = setting.delta * min(order, of_interpolation)
        if setting.on_grid:
            return norm.rate_on_cells(order, in_time, setting)
        return min(in_time, 1.0) if setting.has_density else in_time

    @property
    def sources(self) -> Sources:
        """The user's code, for the report to show."""
        return ()

    def on(self, mesh: Mesh) -> Self:
        """The solver cut down to what a run on that mesh needs."""
        return self

    def load(self) -> None:  # noqa: B027
        """Import what it needs, so that this is not timed as its work."""

"""What a solver is asked to solve."""

from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from verify.equations.equation import Equation
from verify.measures.cells import GridDensity
from verify.measures.domain import Box, Domain, Space
from verify.measures.initial import Initial
from verify.measures.sampling.samples import Kind, Sampled, Samples
from verify.measures.unknowns import Unknowns
from verify.models.model import AnyModel
from verify.models.terms import Term
from verify.models.velocity_terms import terms_of
from verify.runtime.bad_input import BadInput


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A domain and a final time. Nothing is known of the equation, so its states may hold any values."""

    final_time: float
    domain: Domain = field(default_factory=Space)
    samples: Kind = "averages"  # what a plain array holds

    if not TYPE_CHECKING:
        model = initial = equation = None  # users' schemes may ask any problem for these

    @property
    def dim(self) -> int | None:
        return self.domain.dim if isinstance(self.domain, Box) else None

    @property
    def steady(self) -> bool:
        """Whether the problem has no time. Its one state then counts as that of `final_time`."""
        return False

    @property
    def field_names(self) -> Sequence[str]:
        """What formulas call its fields; none if only its states can tell."""
        return ()

    def private_copy(self) -> Self:
        """A copy whose arrays a solver may change."""
        return self

    def as_state(self, given: Any) -> Any:
        """A solver's measure or Samples, in the form in which this problem's states are measured."""
        on_grid = isinstance(given, GridDensity) and isinstance(self.domain, Box)
        return Samples.of_density(given, self.domain) if on_grid else given  # type: ignore[arg-type]

    def fields_of(self, names: Collection[str]) -> Sequence[str]:
        """Which of a solver's named fields make up a state. A solver that names none gives an empty list."""
        return list(names)

    def state_of(self, fields: dict[str, Any]) -> Any:
        """The state that has these fields."""
        return Unknowns(fields)

    def require_inside(self, state: Any) -> None:
        """Raise ValueError if the state has left the region in which the equation holds."""


@dataclass(frozen=True, kw_only=True)
class EquationProblem(Problem):
    """A written equation, on the problem's domain."""

    equation: Equation = field()

    @cached_property
    def steady(self) -> bool:
        return self.equation.steady

    @property
    def field_names(self) -> Sequence[str]:
        return self.equation.unknowns

    def fields_of(self, names: Collection[str]) -> Sequence[str]:
        unknowns = self.equation.unknowns
        if not names and len(unknowns) > 1:
            raise BadInput(f"the state of a system is a dictionary with the keys {', '.join(unknowns)}")
        for lacking in (name for name in unknowns if names and name not in names):
            raise BadInput(f"the state lacks the unknown {lacking!r}; it has {', '.join(map(repr, names))}")
        return unknowns

    def state_of(self, fields: dict[str, Any]) -> Any:
        return Unknowns(fields) if len(fields) > 1 else fields[self.equation.unknowns[0]]


@dataclass(frozen=True, kw_only=True)
class ModelProblem(Problem):
    """The continuity equation of a model, for a probability measure."""

    model: AnyModel = field()
    initial: Initial = field()

    @property
    def dim(self) -> int:
        return self.initial.dim

    @property
    def terms(self) -> tuple[Term, ...]:
        """The named parts of its equation, the simplest first."""
        return tuple(terms_of(self.model, self.dim))

    @property
    def field_names(self) -> Sequence[str]:
        return ("rho",)

    def private_copy(self) -> Self:
        return replace(self, initial=deepcopy(self.initial))

    def as_state(self, given: Any) -> Any:
        if isinstance(given, Sampled):
            return given.as_density(signed=False)
        return self.domain.fitted(given) if isinstance(given, GridDensity) else given

    def fields_of(self, names: Collection[str]) -> Sequence[str]:
        if names:
            raise BadInput("a model has one density, so its state is no dictionary; a system needs [equation]")
        return ()

    def require_inside(self, state: Any) -> None:
        self.domain.require_inside(state)

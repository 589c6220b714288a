"""An equation as its user wrote it. SymPy is imported when the first one is made."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from verify.equations.weak import WeakForm
from verify.measures.arrays import AXES
from verify.measures.domain import Box, as_domain
from verify.measures.frozen import frozen
from verify.models.formula import WrongDimension

if TYPE_CHECKING:
    from verify.equations.analysis import Analysis

Written = str | float


@dataclass(frozen=True)
class Equation:
    """A partial differential equation, or a system of them, as in `Equation("u_t = nu*u_xx", parameters={"nu": 1})`.

    formula: "left = right", or a list with one for each unknown. Without a time derivative it is steady.
    unknowns: their names.
    parameters: numbers, and formulas that may use the coordinates, the unknowns and one another.
    start: a formula, or a table by unknown, which may hold `u_t` too.
    boundary: for `x_low`, `x_high`, `y_low` and so on, or `all` the others: "left = right", or a list.
    solution: the exact solution, as a formula or a table by unknown.
    manufactured: any smooth formula, or a table. What it leaves over is added to the right side of each formula
        and condition, and it is the start and the solution.
    domain: (low, high), or such a pair for each axis.
    periodic: true, false, or one of these for each axis.
    geometry: "cartesian", "cylindrical" (x is the radius, y the axis) or "spherical" (x is the radius).
    """

    formula: str | Sequence[str]
    _: KW_ONLY
    unknowns: Sequence[str] = ("u",)
    parameters: Mapping[str, Written | Sequence[Written]] | None = None
    start: Written | Mapping[str, Written] | None = None
    boundary: Mapping[str, str | Sequence[str]] | None = None
    solution: Written | Mapping[str, Written] | None = None
    manufactured: Written | Mapping[str, Written] | None = None
    domain: Any = None
    periodic: bool | Sequence[bool] = False
    geometry: str = "cartesian"

    def __post_init__(self) -> None:
        vars(self).update({field.name: _copied(getattr(self, field.name), field.name) for field in fields(self)})
        if isinstance(self.unknowns, str):
            vars(self).update(unknowns=(self.unknowns,))
        analysis_of(self)

    def __hash__(self) -> int:
        return hash(tuple(map(_hashable, vars(self).values())))

    @property
    def box(self) -> Box | None:
        """The domain, if the equation has one."""
        domain = as_domain(self.domain, self.periodic, "cartesian" if self.domain is None else self.geometry)
        return domain if isinstance(domain, Box) else None

    @property
    def steady(self) -> bool:
        """Whether no formula has a time derivative."""
        return analysis_of(self).system.steady

    @property
    def weak(self) -> WeakForm:
        """The terms, conditions, start and solution as functions on arrays."""
        return self._on_its_domain("the weak form").weak

    def on(self, box: Box) -> "Equation":
        """The same equation on the domain `box`."""
        if self.geometry not in ("cartesian", box.geometry):
            raise ValueError(f"the equation is {self.geometry}, but its domain is {box.geometry}")
        if self.box and _shown(self.box) != _shown(box):
            raise ValueError(f"the equation has a domain of its own, {_shown(self.box)}, which is not {_shown(box)}")
        ends = tuple(zip(box.low, box.high, strict=True))
        return replace(self, domain=ends, periodic=box.periodic, geometry=box.geometry)

    @property
    def is_curved(self) -> bool:
        """Whether its geometry adds anything to its formulas."""
        return analysis_of(self).is_curved

    def straightened(self) -> "Equation":
        """An equation with only these formulas, parameters and domain, and the operators of Cartesian geometry."""
        return Equation(
            self.formula, unknowns=self.unknowns, parameters=self.parameters, domain=self.domain, periodic=self.periodic
        )

    def source(self, *place: Any) -> Any:
        """The manufactured source at x, [y, z,] [t], which may be arrays. A system gives a tuple."""
        sources = self._at(place).source(*place)
        return sources if len(sources) > 1 else sources[0]

    def evaluate(self, formula: Written, *place: Any) -> Any:
        """Any formula, such as "u_x + 2*u", on the solution at x, [y, z,] [t]. A vector gives a tuple."""
        return self._at(place).evaluator(_copied(formula, "the formula"))(*place)

    def require_solved(self, final_time: float) -> None:
        """Raise ValueError unless `solution` holds until `final_time`. A new equation tests early times only."""
        self._on_its_domain("a test of the solution").require_solved(final_time)

    def warnings(self, final_time: float | None = None) -> list[str]:
        """A sentence for each thing that the solution, exact or manufactured, hides until `final_time`."""
        return self._on_its_domain("a search for what the solution hides").warnings(final_time or 1.0)

    def _on_its_domain(self, purpose: str) -> "Analysis":
        if self.domain is None:
            raise ValueError(f"{purpose} needs the equation's domain")
        return analysis_of(self)

    def _at(self, place: tuple) -> "Analysis":
        lowest = analysis_of(self)
        system = lowest.system
        dim = len(place) - (not system.steady)
        if dim == system.dim:
            return lowest
        if system.box is None and system.dim < dim <= len(AXES):
            return _analysed(self, dim)
        raise ValueError(f"give the arguments {', '.join(map(str, system.variables))}, not {len(place)} of them")


@lru_cache(128)
def _analysed(equation: Equation, dim: int) -> "Analysis":
    from verify.equations.analysis import Analysis

    return Analysis(equation, dim)


@lru_cache(128)
def analysis_of(equation: Equation) -> "Analysis":
    """The analysis in the dimension of the domain, or else in the lowest that the formulas allow."""
    if equation.box:
        return _analysed(equation, equation.box.dim)
    refusals = []
    for dim in range(1, len(AXES) + 1):
        try:
            return _analysed(equation, dim)
        except WrongDimension as refusal:
            refusals.append(str(refusal))
    raise ValueError("no number of dimensions fits the equation: " + "; ".join(refusals))


def _copied(given: Any, what: str) -> Any:
    """An immutable copy of plain data: numbers, text, and lists and tables of these."""
    if isinstance(given, np.ndarray | np.generic):
        given = given.tolist()
    if isinstance(given, Mapping):
        return frozen({key: _copied(value, f"{what}.{key}") for key, value in given.items()})
    if isinstance(given, list | tuple):
        return tuple(_copied(item, what) for item in given)
    if given is None or isinstance(given, str | int | float):
        return given
    raise ValueError(f"{what} must be made of numbers and text, not of a {type(given).__name__}")


def _hashable(value: Any) -> Any:
    if isinstance(value, dict):
        return frozenset(map(_hashable, value.items()))
    return tuple(map(_hashable, value)) if isinstance(value, tuple) else value


def _shown(box: Any) -> str:
    axes = zip(box.low, box.high, box.periodic, strict=True)
    return " by ".join(f"[{low:g}, {high:g}]" + " (periodic)" * periodic for low, high, periodic in axes)

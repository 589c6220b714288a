"""An equation read in a given number of dimensions, and refused if it makes no sense."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sympy import Expr

from verify.equations.calculus import derivative, filled, substituted, time_order
from verify.equations.equation import Equation
from verify.equations.expressions import ZERO, Parameter, T, Unknown, apply, number, symbols, unknowns_in
from verify.equations.geometry import VectorCalculus
from verify.equations.text import require_free_names, require_keys, summands
from verify.equations.translation import Translator, is_number
from verify.measures.arrays import AXES
from verify.measures.domain import radial_power
from verify.models.formula import WrongDimension, reading

SIDES = {f"{x}_{name}": (axis, end) for axis, x in enumerate(AXES) for end, name in enumerate(("low", "high"))}


class WrittenTerm(NamedTuple):
    """A summand, and the sign with which it enters left - right."""

    text: str
    sign: int
    expression: Expr


class Equality(NamedTuple):
    """A formula or a condition."""

    text: str
    terms: tuple[WrittenTerm, ...]

    @property
    def residual(self) -> Expr:
        """The left side less the right side."""
        return apply("Add", *(term.sign * term.expression for term in self.terms))


class System:
    """The formulas, conditions, start and solution of an equation, as expressions."""

    def __init__(self, equation: Equation, dim: int) -> None:
        self.dim = dim
        self.box = equation.box
        self.unknowns = _listed(equation.unknowns)
        self.manufactured = equation.manufactured is not None
        parameters = _table(equation.parameters, "parameters")
        _require_consistent(equation, self.unknowns, parameters)

        self.geometry = VectorCalculus(dim, radial_power(self.box.geometry if self.box else equation.geometry, dim))
        self.translator = Translator(self.unknowns, parameters, self.geometry)
        self.parameters = {name: float(value) for name, value in parameters.items() if is_number(value)}
        self.nominal = {Parameter(name): number(value) for name, value in self.parameters.items()}
        self.formulas = tuple(map(self._equality, _listed(equation.formula)))
        self.time_orders = {name: self._time_order(name) for name in self.unknowns}
        self.steady = not any(self.time_orders.values())
        self.variables = (*self.geometry.coordinates, *([] if self.steady else [T]))

        self.conditions = dict(self._conditions(_table(equation.boundary, "boundary")))
        self.solution = self._solution(equation)
        self.given_start = self._start(equation.start)
        for equality in (*self.formulas, *(one for listed in self.conditions.values() for one in listed)):
            self.require_timeless(equality.residual, equality.text)

    @property
    def has_axis(self) -> bool:
        """Whether x_low is the radius 0, which is no boundary."""
        return bool(self.geometry.m and self.box and self.box.low[0] == 0)

    @property
    def open_sides(self) -> list[str]:
        """The sides that are neither periodic nor the radius 0."""
        periodic = self.box.periodic if self.box else (False,) * self.dim
        sides = [side for side, (axis, _) in SIDES.items() if axis < self.dim and not periodic[axis]]
        return sides[1:] if self.has_axis else sides

    @property
    def start(self) -> dict[str, Expr]:
        """The initial condition by name, as given or else from the solution. It is to be taken at t = 0."""
        return self.solution_start | self.given_start

    @property
    def solution_start(self) -> dict[str, Expr]:
        if self.steady:
            return {}
        second_order = [name for name in self.solution if self.time_orders[name] > 1]
        return self.solution | {f"{name}_t": derivative(self.solution[name], T, self.box) for name in second_order}

    def on_solution(self, expression: Expr) -> Expr:
        """The expression with the solution and the parameters' values filled in, and all derivatives taken."""
        if unknowns_in(expression) and not self.solution:
            raise ValueError("it holds an unknown, and the equation has neither `solution` nor `manufactured`")
        fields = {Unknown(name): field for name, field in self.solution.items()}
        return substituted(expression, self.nominal | fields, self.box)

    def source(self, equality: Equality) -> Expr:
        """The residual of the manufactured solution in a formula or condition; 0 if there is no such solution."""
        with reading(equality.text):
            return self.on_solution(equality.residual) if self.manufactured else ZERO

    def require_timeless(self, expression: Expr, text: Any) -> None:
        """Refuse time in a steady equation."""
        if self.steady and (T in symbols(expression) or any(time_order(expression, u) for u in self.unknowns)):
            raise ValueError(f"{text!r} depends on t, but the equation has no time derivative, so it is steady")

    def _equality(self, text: Any) -> Equality:
        written = summands(text, self.translator.names)
        equality = Equality(
            text, tuple(WrittenTerm(term, sign, self.translator.scalar(term)) for sign, term in written)
        )
        if not unknowns_in(equality.residual):
            raise ValueError(f"{text!r} holds none of the unknowns ({', '.join(self.unknowns)})")
        with reading(text):
            filled(equality.residual, self.nominal)  # refuses a division by a parameter that is 0
        return equality

    def _time_order(self, name: str) -> int:
        if not any(name in unknowns_in(formula.residual) for formula in self.formulas):
            raise ValueError(f"the unknown {name!r} is in no formula")
        return max(time_order(formula.residual, name) for formula in self.formulas)

    def _conditions(self, boundary: Mapping[str, Any]) -> Iterator[tuple[str, tuple[Equality, ...]]]:
        require_keys(boundary, [*SIDES, "all"], "boundary")
        for side in boundary:
            if side in SIDES and SIDES[side][0] >= self.dim:
                raise WrongDimension(f"there is no side {side} in {self.dim}D")
            if side in SIDES and self.box and self.box.periodic[SIDES[side][0]]:
                raise ValueError(f"the side {side} is periodic, so it takes no condition")
        if "all" in boundary and not self.open_sides:
            raise ValueError("every side is periodic, so `all` has none to give its condition to")
        for side, given in boundary.items():
            if isinstance(given, int | float):
                raise ValueError(
                    f'boundary.{side}: a condition must read "left = right", as in "u = {given}" or "u_x = {given}"'
                )
        read = {side: tuple(map(self._equality, _listed(given))) for side, given in boundary.items()}
        for side in SIDES:
            if conditions := read.get(side, read.get("all") if side in self.open_sides else None):
                yield side, conditions

    def _solution(self, equation: Equation) -> dict[str, Expr]:
        key = "manufactured" if self.manufactured else "solution"
        return self._fields(getattr(equation, key), key, self.unknowns, self.unknowns)

    def _start(self, given: Any) -> dict[str, Expr]:
        if given is not None and self.steady:
            raise ValueError("the equation has no time derivative, so it is steady and takes no start")
        evolving = tuple(name for name in self.unknowns if self.time_orders[name])
        rates = [f"{name}_t" for name in evolving if self.time_orders[name] > 1]
        return self._fields(given, "start", evolving, (*self.unknowns, *rates))

    def _fields(self, given: Any, what: str, needed: tuple[str, ...], allowed: tuple[str, ...]) -> dict[str, Expr]:
        if given is None:
            return {}
        if not isinstance(given, Mapping) and len(self.unknowns) > 1:
            raise ValueError(f"{what} must be a table with a formula for each of {', '.join(needed)}")
        table = given if isinstance(given, Mapping) else {self.unknowns[0]: given}
        require_keys(table, allowed, what)
        if missing := [name for name in needed if name not in table]:
            raise ValueError(f"{what} lacks the unknown {missing[0]!r}")
        return {name: self._field(table[name], what) for name in allowed if name in table}

    def _field(self, given: Any, what: str) -> Expr:
        expression = self.translator.scalar(given)
        if unknowns_in(expression):
            raise ValueError(f"{what} cannot depend on an unknown, as {given!r} does")
        self.require_timeless(expression, given)
        with reading(str(given)):
            return substituted(expression, self.nominal, self.box)


def _require_consistent(equation: Equation, unknowns: tuple, parameters: Mapping[str, Any]) -> None:
    require_free_names(unknowns, parameters)
    for name, value in parameters.items():
        if is_number(value) and not abs(value) <= sys.float_info.max:
            raise ValueError(f"the parameter {name} is {value}, which is not finite")
    count = len(_listed(equation.formula))
    if count != len(unknowns) or not count:
        raise ValueError(f"give one formula for each unknown ({', '.join(unknowns)}), not {count}")
    if equation.manufactured is None:
        return
    for key in ("start", "solution"):
        if getattr(equation, key) is not None:
            raise ValueError(f"`manufactured` is the start and the solution, so leave out `{key}`")
    if "source" in (*unknowns, *parameters):
        raise ValueError("with `manufactured`, `source` names the term that it adds; choose another name")


def _listed(given: Any) -> tuple:
    return given if isinstance(given, tuple) else (given,)


def _table(given: Any, what: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{what} must be a table by name, not {given!r}")
    return given or {}

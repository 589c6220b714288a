"""All that is derived from an equation in a given number of dimensions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from sympy import Expr

from verify.equations.compiling import at_points, on_points
from verify.equations.equation import Equation
from verify.equations.expressions import kinds, rough_in
from verify.equations.geometry import off_axis
from verify.equations.integrands import piece
from verify.equations.outward import NONE, outward
from verify.equations.probing import Probe
from verify.equations.system import SIDES, Equality, System
from verify.equations.weak import Condition, Piece, Summand, WeakForm
from verify.measures.arrays import Floats
from verify.measures.domain import Box
from verify.measures.frozen import frozen
from verify.models.formula import reading

# A solution may hold only until a wave meets a wall, and the final time is not known yet.
_EARLY = 0.01


class Analysis:
    """The symbolic analysis of an equation. Making one finds every fault of the input that can be found."""

    def __init__(self, equation: Equation, dim: int) -> None:
        self.system = system = System(equation, dim)
        self._evaluators: dict[Any, Callable[..., Any]] = {}
        self._sources = tuple(map(system.source, system.formulas))
        self._formulas = tuple(self._summands(formula, moved=True) for formula in system.formulas)
        self._conditions = {
            side: tuple(Condition(one.text, *SIDES[side], self._summands(one, moved=False)) for one in conditions)
            for side, conditions in system.conditions.items()
        }
        if system.box:
            self.require_solved(_EARLY)
        elif equation.solution is not None and self._is_local_and_smooth():
            # Such a solution holds in every box, if in any.
            Probe(system, Box.between([0] * dim, [1] * dim), _EARLY).require_solved(sides=False)

    @cached_property
    def source(self) -> Callable[..., tuple[Floats, ...]]:
        return on_points(self._sources, self.system.dim, self.system.box)

    @cached_property
    def weak(self) -> WeakForm:
        system = self.system
        return WeakForm(
            formulas=self._formulas,
            conditions=frozen(self._conditions),
            unchecked_sides=tuple(side for side in system.open_sides if side not in system.conditions),
            start=frozen({name: self._function(field) for name, field in system.start.items()}),
            solution=frozen({name: self._function(field) for name, field in system.solution.items()}) or None,
            parameters=frozen(system.parameters),
            time_orders=frozen(system.time_orders),
        )

    @property
    def is_curved(self) -> bool:
        return any("over_radius" in kinds(formula.residual) for formula in self.system.formulas)

    def evaluator(self, formula: Any) -> Callable[..., Any]:
        """A formula on the solution, as a function of the coordinates and t."""
        if formula not in self._evaluators:
            system = self.system
            quantity = system.translator.quantity(formula)
            vector = isinstance(quantity, tuple)
            components = quantity if vector else (quantity,)
            for component in components:
                system.require_timeless(component, formula)
            with reading(str(formula)):
                exact = tuple(map(system.on_solution, components))
                self._evaluators[formula] = (
                    on_points(exact, system.dim, system.box) if vector else self._function(*exact)
                )
        return self._evaluators[formula]

    def require_solved(self, final_time: float) -> None:
        probe = self._probe(final_time)
        probe.require_defined()
        if self.system.solution and not self.system.manufactured:
            probe.require_solved()

    def warnings(self, final_time: float) -> list[str]:
        return list(self._probe(final_time).warnings()) if self.system.solution else []

    def _probe(self, final_time: float) -> Probe:
        assert self.system.box
        return Probe(self.system, self.system.box, final_time)

    def _is_local_and_smooth(self) -> bool:
        system = self.system
        parts = [*(formula.residual for formula in system.formulas), *system.solution.values(), *system.start.values()]
        return not any("conv" in kinds(part) or rough_in(part) for part in parts)

    def _function(self, expression: Expr) -> Callable[..., Floats]:
        return at_points(expression, self.system.dim, self.system.box)

    def _summands(self, equality: Equality, moved: bool) -> tuple[Summand, ...]:
        summands = []
        for text, sign, expression in equality.terms:
            with reading(text):
                share = sign * off_axis(expression)
                parts = outward(share, self.system.nominal) if moved else {NONE: share}
                pieces = tuple(piece(self._used(orders), integrand) for orders, integrand in parts.items())
            has_mass = bool(self.system.box) and any(map(self._probe(_EARLY).has_dirac_mass, parts.values()))
            summands.append(Summand(text, sign, pieces, has_mass))
        if self.system.manufactured:
            summands.append(Summand("source", -1, (self._source_piece(self.system.source(equality)),)))
        return tuple(summands)

    def _source_piece(self, source: Expr) -> Piece:
        return Piece(
            self._used(NONE), lambda values: -self._function(source)(*values.coordinates, values.t), timed=True
        )

    def _used(self, orders: tuple[int, ...]) -> tuple[int, ...]:
        return (*orders[: self.system.dim], orders[-1])

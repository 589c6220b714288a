"""From the syntax tree of a formula to an expression. No text reaches SymPy's own parser."""

import ast
import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
from sympy import Expr, Integer

from verify.equations.calculus import held
from verify.equations.expressions import VARIABLES, Parameter, T, Unknown, apply, depth, kinds, number, unknowns_in
from verify.equations.geometry import VectorCalculus
from verify.equations.text import as_derivative, as_text
from verify.models.formula import CONSTANTS, FUNCTIONS, WrongDimension, operation, reading, syntax
from verify.runtime.limits import require_within

Quantity = Any  # an expression, or a tuple of them, which is a vector

_OPERATORS = {"diff": (2, 3), "grad": (1,), "div": (1,), "laplace": (1,), "dot": (2,), "conv": (2,)}
_VARIABLES = {variable.name: variable for variable in VARIABLES}


def _bump(u: Expr, b: Expr) -> Expr:
    square = apply("Pow", u, 2)
    if square.is_Number and square >= 1:
        return number(0)
    return apply("gate", 1 - square, apply("exp", -b * square / (1 - square)))


_RULES: dict[Callable[..., Any], Callable[..., Expr]] = {
    **{function: partial(apply, name.replace("arc", "a")) for name, (function, _) in FUNCTIONS.items()},
    np.add: partial(apply, "Add"),
    np.subtract: lambda a, b: apply("Add", a, -b),
    np.multiply: partial(apply, "Mul"),
    np.divide: lambda a, b: apply("Mul", a, 1 / b if b.is_Number and b != 0 else apply("Pow", b, -1)),
    np.power: partial(apply, "Pow"),
    np.negative: lambda a: -a,
    np.positive: lambda a: a,
    np.less: partial(apply, "less"),
    np.greater: lambda a, b: apply("less", b, a),
    np.less_equal: lambda a, b: 1 - apply("less", b, a),
    np.greater_equal: lambda a, b: 1 - apply("less", a, b),
    np.log10: lambda a: apply("log", a) / math.log(10),
    np.hypot: lambda a, b: apply("sqrt", a**2 + b**2),
    FUNCTIONS["bump"][0]: _bump,
}
# For each operation, the allowed patterns of which operands are vectors.
_ON_VECTORS: dict[Callable[..., Any], list[tuple[bool, ...]]] = {
    np.add: [(True, True)],
    np.subtract: [(True, True)],
    np.multiply: [(True, False), (False, True)],
    np.divide: [(True, False)],
    np.negative: [(True,)],
    np.positive: [(True,)],
    np.where: [(False, True, True)],
}


class Translator:
    """Reads formulas in the given unknowns and parameters. Derivatives are held, and numeric parameters stay names."""

    def __init__(self, unknowns: tuple[str, ...], parameters: Mapping[str, Any], geometry: VectorCalculus) -> None:
        self.unknowns = unknowns
        self.parameters = parameters
        self.geometry = geometry
        self.names = (*(x.name for x in geometry.coordinates), "t", *unknowns, *parameters)
        self._filled: dict[str, Quantity] = {}
        self._filling: list[str] = []
        for name in parameters:
            self._parameter(name)

    def quantity(self, given: Any) -> Quantity:
        """The expression of a scalar formula, or the tuple of expressions of a vector."""
        text = as_text(given)
        with reading(text):
            return self._translate(syntax(text, self.names), 1)

    def scalar(self, given: Any) -> Expr:
        quantity = self.quantity(given)
        if isinstance(quantity, tuple):
            raise ValueError(f"{as_text(given)!r} is a vector, where a scalar is needed")
        return quantity

    def _translate(self, node: ast.expr, level: int) -> Quantity:
        require_within("formula_depth", level, "the nesting")
        translate = partial(self._translate, level=level + 1)
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return number(value)
            case ast.Name(id=name) if (meaning := self._meaning(name)) is not None:
                return meaning
            case ast.List(elts=items):
                return self._vector(tuple(map(translate, items)))
            case ast.Call(ast.Name(id=name), arguments, []) if name in _OPERATORS:
                return self._operator(name, list(map(translate, arguments)))
        function, nodes = operation(node, self.names, _OPERATORS)
        operands = list(map(translate, nodes))
        vectors = tuple(isinstance(operand, tuple) for operand in operands)
        if any(vectors) and vectors not in _ON_VECTORS.get(function, []):
            raise ValueError(f"{ast.unparse(node)!r} has a vector where a scalar is needed, or mixes the two")
        if function is np.power and operands[1].is_Number:
            require_within("formula_exponent", abs(float(operands[1])), "an exponent")
        return _by_component(_RULES[function], *operands)

    def _meaning(self, name: str) -> Quantity | None:
        if name in _VARIABLES:
            return self._variable(name)
        if name in self.unknowns:
            return Unknown(name)
        if name in self.parameters:
            return self._parameter(name)
        if found := as_derivative(name, self.unknowns):
            return reduce(held, map(self._variable, found[1]), Unknown(found[0]))
        return number(CONSTANTS[name]) if name in CONSTANTS else None

    def _variable(self, name: str) -> Expr:
        if _VARIABLES[name] not in (*self.geometry.coordinates, T):
            raise WrongDimension(f"there is no coordinate {name} in {self.geometry.dim}D")
        return _VARIABLES[name]

    def _parameter(self, name: str) -> Quantity:
        if is_number(self.parameters[name]):
            return Parameter(name)
        if name in self._filling:
            circle = [*self._filling[self._filling.index(name) :], name]
            raise ValueError(f"the parameters are defined in a circle: {' -> '.join(circle)}")
        if name not in self._filled:
            self._filling.append(name)
            require_within("formula_depth", len(self._filling), "the nesting of parameters")
            filled = self.quantity(self.parameters[name])
            nesting = np.max(_by_component(depth, filled))
            require_within("formula_depth", nesting, f"the nesting of {name} with parameters filled in")
            self._filled[self._filling.pop()] = filled
        return self._filled[name]

    def _vector(self, components: tuple) -> tuple:
        if any(isinstance(component, tuple) for component in components):
            raise ValueError("a component of a vector must be a scalar, not a vector")
        if len(components) != self.geometry.dim:
            raise WrongDimension(f"a vector in {self.geometry.dim}D cannot have {len(components)} component(s)")
        return components

    def _operator(self, name: str, arguments: list[Quantity]) -> Quantity:
        if len(arguments) not in _OPERATORS[name]:
            raise ValueError(
                f"{name} takes {' or '.join(map(str, _OPERATORS[name]))} argument(s), not {len(arguments)}"
            )
        match name, arguments:
            case "diff", _:
                return _diff(*arguments)
            case "grad", [Expr() as scalar]:
                return self.geometry.grad(scalar)
            case "div", [tuple() as vector]:
                return self.geometry.div(vector)
            case "laplace", [tuple() as vector]:
                return self.geometry.vector_laplace(vector)
            case "laplace", [scalar]:
                return self.geometry.laplace(scalar)
            case "dot", [tuple() as left, tuple() as right]:
                return apply("Add", *_by_component(_RULES[np.multiply], left, right))
            case "conv", [Expr(), _] | [_, Expr()]:
                return _by_component(self._conv, *arguments)
        takes = {"grad": "a scalar, not a vector", "conv": "at most one vector"}
        raise ValueError(f"{name} takes {takes.get(name, 'vectors, such as grad(u) or [a, b], and no scalar')}")

    def _conv(self, kernel: Expr, density: Expr) -> Expr:
        if self.geometry.m:
            raise ValueError("conv needs cartesian geometry")
        if unknowns_in(kernel) or "conv" in kinds(kernel):
            raise ValueError("the kernel W of conv(W, f) can hold neither an unknown nor a conv")
        return apply("conv", kernel, density, *self.geometry.coordinates)


def is_number(given: Any) -> bool:
    return isinstance(given, int | float) and not isinstance(given, bool)


def _diff(inner: Quantity, variable: Quantity, order: Quantity = 1) -> Quantity:
    if variable not in VARIABLES:
        raise ValueError("the second argument of diff must be a coordinate or t")
    if not isinstance(order, int | Integer) or order < 1:
        raise ValueError("the third argument of diff must be a whole number from 1 up")
    return _by_component(lambda component: held(component, variable, int(order)), inner)


def _by_component(rule: Callable[..., Any], *operands: Quantity) -> Quantity:
    lengths = [len(operand) for operand in operands if isinstance(operand, tuple)]
    if not lengths:
        return rule(*operands)
    vectors = [operand if isinstance(operand, tuple) else (operand,) * lengths[0] for operand in operands]
    return tuple(map(rule, *vectors))

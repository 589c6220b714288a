"""SymPy expressions of bounded size.

SymPy collects their sums, products and whole powers. Every other function is opaque to it, because it would ask
whether the arguments are real or positive, which can take exponential time.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from verify.models.formula import FUNCTIONS, finite_constant
from verify.runtime.limits import require_within

VARIABLES = sympy.symbols("x y z t")
X, T = VARIABLES[0], VARIABLES[-1]
ZERO, ONE = sympy.S.Zero, sympy.S.One
_NUMERIC: dict[str, Callable[..., Any]] = {
    **{name: function for name, (function, _) in FUNCTIONS.items()},
    "less": np.less,
    "power": np.power,
    "gate": lambda opening, value: value if opening > 0 else 0,
}
_LARGEST = 10**308
memoised = lru_cache(2**16)


class Unknown(sympy.Symbol):
    """A function of all variables."""


class UnknownRate(sympy.Symbol):
    """The time derivative of the unknown of the same name."""


class Parameter(sympy.Symbol):
    """A numeric parameter."""


def kind(expression: Expr) -> str:
    """The outermost operation: "Add", "Mul", "Pow", or the name of a function.

    Beside the functions of formulas, there are:

    - less(a, b), which is 1 or 0, and power(a, b), whose exponent is not whole;
    - gate(a, f), which is f where a > 0 and joins 0 smoothly;
    - over_radius(f), which is f/x and has a limit on the axis x = 0;
    - on_axis(f, n), which is f, where f stands for the derivative of order n of such a limit;
    - diff(f, *orders), a derivative in x, y, z and t that has not been taken;
    - conv(W, f, *pins). A pin is the axis' own coordinate, or a number at which x' is held on that axis.
    """
    return type(expression).__name__


def number(value: float) -> Expr:
    value = finite_constant(float(value))
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) < 2**53 else sympy.Float(value)


def apply(name: str, *arguments: Any) -> Expr:
    """The expression of the given kind, with its constant parts worked out."""
    arguments = tuple(map(_expression, arguments))
    if name in _NUMERIC and all(argument.is_Number for argument in arguments):
        with np.errstate(all="ignore"):
            return number(_NUMERIC[name](*map(float, arguments)))
    match name, arguments:
        case "Add" | "Mul", _:
            return bounded(getattr(sympy, name)(*arguments))
        case "Pow" | "power", (base, exponent):
            return bounded(_power(base, exponent))
        case "where", (condition, chosen, other) if condition.is_Number or chosen == other:
            return other if condition == 0 else chosen
        case "gate", (_, value) if value == 0:
            return ZERO
        case "conv", (kernel, density, *_) if kernel == 0 or density == 0:
            return ZERO
        case "diff", (inner, *orders) if not any(orders):
            return inner
        case "diff", (inner, *orders) if kind(inner) == "diff":
            return apply("diff", inner.args[0], *(a + b for a, b in zip(orders, inner.args[1:], strict=True)))
    return bounded(sympy.Function(name)(*arguments))


def _expression(given: Any) -> Expr:
    return given if isinstance(given, Expr) else number(given)


def _power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Number and exponent.is_Number:
        return apply("power", base, exponent)
    if not (exponent.is_Number and float(exponent).is_integer()):
        return sympy.Function("power")(base, exponent)
    whole = int(exponent)
    require_within("formula_size", abs(whole), "an exponent")
    return sympy.Mul(*(_whole_power(factor, whole) for factor in sympy.Mul.make_args(base)))


def _whole_power(base: Expr, exponent: int) -> Expr:
    if base.is_Number:
        return apply("power", base, exponent)
    # These are smooth at 0, which the chain rule would not see.
    if exponent % 2 == 0 and kind(base) == "sqrt":
        return _power(base.args[0], number(exponent // 2))
    if exponent % 2 == 0 and kind(base) == "abs":
        return _power(base.args[0], number(exponent))
    return base**exponent


def rebuilt(expression: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """The same operation on changed arguments."""
    if not expression.args:
        return expression
    if kind(expression) == "where" and (condition := change(expression.args[0])).is_Number:
        return change(expression.args[2 if condition == 0 else 1])  # the other branch may be undefined
    return apply(kind(expression), *map(change, expression.args))


def bounded(expression: Expr) -> Expr:
    """The expression itself. Raise ValueError if it is larger than the limit `formula_size`."""
    require_within("formula_size", size(expression), "the size with parameters filled in and derivatives taken")
    return expression


@memoised
def size(expression: Expr) -> float:
    """The number of operations and operands. A derivative that is yet to be taken is counted as doubling it."""
    if expression.is_Number:
        parts = (expression.p, expression.q) if expression.is_Rational else (expression,)
        if any(abs(part) > _LARGEST for part in parts):
            raise ValueError("a constant part of it is past the range of floating point")
    if kind(expression) == "diff":
        return size(expression.args[0]) * 2.0 ** min(int(sum(expression.args[1:])), 100)
    if expression.is_Pow:
        return size(expression.base) + abs(int(expression.exp))
    return 1 + sum(map(size, expression.args))


@memoised
def depth(expression: Expr) -> int:
    return 1 + max(map(depth, expression.args), default=0)


@memoised
def symbols(expression: Expr) -> frozenset[Expr]:
    return frozenset([expression] if expression.is_Symbol else []).union(*map(symbols, expression.args))


@memoised
def kinds(expression: Expr) -> frozenset[str]:
    """The kinds of operation, such as "Add" or "conv", in the expression and all its parts."""
    return frozenset([kind(expression)]).union(*map(kinds, expression.args))


def unknowns_in(expression: Expr) -> frozenset[str]:
    return frozenset(symbol.name for symbol in symbols(expression) if isinstance(symbol, Unknown | UnknownRate))


@memoised
def switches(expression: Expr, gates: bool = False) -> frozenset[Expr]:
    """Expressions that change sign where this one may have a kink or a jump, and with `gates` also at each gate."""
    match kind(expression), expression.args:
        case "abs" | "sign", (argument,):
            own = [argument]
        case "less" | "min" | "max", (left, right):
            own = [left - right]
        case "floor" | "ceil", (argument,):
            own = [apply("sin", np.pi * argument)]
        case "gate", (opening, _) if gates:
            own = [opening]
        case _:
            own = []
    return frozenset(own).union(*(switches(argument, gates) for argument in expression.args))


def rough_in(expression: Expr) -> frozenset[Expr]:
    """The variables in which the expression may have a kink or a jump."""
    return frozenset(VARIABLES) & frozenset().union(*map(symbols, switches(expression)))

"""Derivatives, one step at a time, so that the limit on size stops them as they grow.

Across a kink or a jump they are those of either side, with no Dirac mass between.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from sympy import Expr

from verify.equations.expressions import (
    ONE,
    VARIABLES,
    ZERO,
    T,
    Unknown,
    UnknownRate,
    X,
    apply,
    kind,
    memoised,
    rebuilt,
    rough_in,
    symbols,
    unknowns_in,
)
from verify.measures.domain import Box

_SLOPES: dict[str, Callable[[Expr], Expr]] = {
    "sin": lambda a: apply("cos", a),
    "cos": lambda a: -apply("sin", a),
    "tan": lambda a: 1 + apply("tan", a) ** 2,
    "asin": lambda a: 1 / apply("sqrt", 1 - a**2),
    "acos": lambda a: -1 / apply("sqrt", 1 - a**2),
    "atan": lambda a: 1 / (1 + a**2),
    "sinh": lambda a: apply("cosh", a),
    "cosh": lambda a: apply("sinh", a),
    "tanh": lambda a: 1 - apply("tanh", a) ** 2,
    "exp": lambda a: apply("exp", a),
    "log": lambda a: 1 / a,
    "erf": lambda a: 2 / math.sqrt(math.pi) * apply("exp", -(a**2)),
    "abs": lambda a: apply("sign", a),
}


@memoised
def derivative(expression: Expr, variable: Expr, box: Box | None = None) -> Expr:
    """The first derivative of the expression in `variable`. Without a `box`, a conv's in space falls on its kernel.

    An expression that holds unknowns outside a conv can be differentiated in time only.
    """
    if isinstance(expression, UnknownRate):
        raise ValueError(
            f"{expression.name}_tt stands inside a product, a function or a condition, where a second time "
            f"derivative cannot be tested; make {expression.name}_t an unknown of its own"
        )
    if isinstance(expression, Unknown):
        return UnknownRate(expression.name)
    if variable not in symbols(expression) and not unknowns_in(expression):
        return ZERO

    def d(part: Expr) -> Expr:
        return derivative(part, variable, box)

    match kind(expression), expression.args:
        case _, ():
            return ONE
        case "Add", terms:
            return apply("Add", *map(d, terms))
        case "Mul", factors:
            return apply("Add", *(apply("Mul", *factors[:k], d(f), *factors[k + 1 :]) for k, f in enumerate(factors)))
        case "Pow", (base, exponent):
            return apply("Mul", exponent, base ** (exponent - 1), d(base))
        case "sqrt", (base,):
            return _off_zero(base, d(base) / expression / 2)
        case "power", (base, exponent):
            growth = exponent * apply("power", base, exponent - 1) * d(base)
            if d(exponent) != 0:
                growth += expression * apply("log", base) * d(exponent)
            return _off_zero(base, growth)
        case "atan2", (a, b):
            return apply("Mul", b * d(a) - a * d(b), 1 / (a**2 + b**2))
        case "less" | "sign" | "floor" | "ceil", _:
            return ZERO
        case "where", (condition, a, b):
            return apply("where", condition, d(a), d(b))
        case "min", (a, b):
            return apply("where", apply("less", a, b), d(a), d(b))
        case "max", (a, b):
            return apply("where", apply("less", b, a), d(a), d(b))
        case "gate", (opening, value):
            return apply("gate", opening, d(value))
        case "on_axis", (value, n) if variable == X:
            # At x = 0, the derivative of order n of f/x is that of order n + 1 of f, over n + 1.
            return apply("on_axis", d(value) * (n + 1) / (n + 2), n + 1)
        case "on_axis", (value, n):
            return apply("on_axis", d(value), n)
        case "diff", (inner, *orders):
            return apply("diff", d(inner), *orders)
        case "conv", _:
            return _of_conv(expression, variable, box)
    (argument,) = expression.args
    return apply("Mul", _SLOPES[kind(expression)](argument), d(argument))


def _off_zero(base: Expr, slope: Expr) -> Expr:
    """`slope`, set to 0 where a `base` with a kink is 0.

    A root of max(f, 0) is flat where f < 0, though the chain rule gives 0/0.
    """
    return apply("where", base, slope, 0) if rough_in(base) else slope


def _of_conv(expression: Expr, variable: Expr, box: Box | None) -> Expr:
    kernel, density, *pins = expression.args
    on_kernel = apply("conv", derivative(kernel, variable), density, *pins)
    if variable == T:
        return on_kernel + apply("conv", kernel, derivative(density, T, box), *pins)
    if box is None or variable not in pins or rough_in(density):
        return on_kernel
    # By parts, which is exact also where the kernel or its slope jumps.
    axis = pins.index(variable)
    inside = apply("conv", kernel, derivative(density, variable, box), *pins)
    if box.periodic[axis]:
        return inside
    low, high = (
        apply("conv", kernel, density, *pins[:axis], end[axis], *pins[axis + 1 :]) for end in (box.low, box.high)
    )
    return apply("Add", inside, low, -high)


def derivatives(expression: Expr, orders: Sequence[int], box: Box | None = None) -> Expr:
    """The derivative of the given orders in x, y, z and t."""
    for variable, order in zip(VARIABLES, orders, strict=True):
        for _ in range(order):
            expression = derivative(expression, variable, box)
    return expression


def held(expression: Expr, variable: Expr, order: int = 1) -> Expr:
    """The derivative of the expression in `variable`, left unevaluated."""
    return apply("diff", expression, *(order * (each == variable) for each in VARIABLES))


def filled(expression: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """The expression with `values` for its symbols, and its derivatives still held."""

    @cache
    def change(part: Expr) -> Expr:
        return values[part] if part in values else rebuilt(part, change)

    return change(expression)


def substituted(expression: Expr, values: Mapping[Expr, Expr], box: Box | None = None) -> Expr:
    """The expression with `values` for its symbols, and all its derivatives taken."""

    @cache
    def change(part: Expr) -> Expr:
        if kind(part) == "diff":
            return derivatives(change(part.args[0]), part.args[1:], box)
        if kind(part) == "over_radius":
            inner = change(part.args[0])
            return apply("where", X, inner / X, apply("on_axis", derivative(inner, X), 0))
        return values[part] if part in values else rebuilt(part, change)

    return change(expression)


@memoised
def time_order(expression: Expr, unknown: str) -> int:
    """The highest time derivative of an unknown."""
    if unknown not in unknowns_in(expression):
        return 0
    own = int(expression.args[-1]) if kind(expression) == "diff" else 0
    return own + max((time_order(argument, unknown) for argument in expression.args), default=0)

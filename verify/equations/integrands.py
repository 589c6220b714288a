"""The pieces of a weak form: each integrand as a function of a state, and what it needs of that state."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from sympy import Expr

from verify.equations.calculus import derivatives
from verify.equations.compiling import compiled
from verify.equations.expressions import (
    ONE,
    VARIABLES,
    Parameter,
    apply,
    kind,
    kinds,
    memoised,
    rebuilt,
    symbols,
    unknowns_in,
)
from verify.equations.geometry import VectorCalculus, off_axis
from verify.equations.text import require_free_names
from verify.equations.translation import Translator, is_number
from verify.equations.weak import Integrand, Piece, Values
from verify.measures.arrays import Floats


def piece(orders: tuple[int, ...], expression: Expr) -> Piece:
    """The piece D^orders(expression) of a weak form, with its integrand compiled."""
    expression = _resolved(expression)
    return Piece(
        orders,
        _integrand(expression),
        parameters=frozenset(symbol.name for symbol in symbols(expression) if isinstance(symbol, Parameter)),
        unknowns=unknowns_in(expression),
        differenced="diff" in kinds(expression),
        needs_rate="UnknownRate" in kinds(expression),
        has_conv="conv" in kinds(expression),
        timed=VARIABLES[-1] in symbols(expression),
        weight=_weight(expression),
    )


def densities(
    formulas: Sequence[str], unknowns: tuple[str, ...], parameters: Mapping[str, Any], dim: int, m: int
) -> tuple[list[Piece], dict[str, float]]:
    """Formulas in the unknowns as integrands, where the volume element is x^m dx; and the numeric parameters."""
    require_free_names(unknowns, parameters)
    given = {name: tuple(value) if isinstance(value, list) else value for name, value in parameters.items()}
    translator = Translator(unknowns, given, VectorCalculus(dim, m))
    pieces = [piece((0,) * (dim + 1), off_axis(translator.scalar(formula))) for formula in formulas]
    for formula, one in zip(formulas, pieces, strict=True):
        if one.needs_rate or not one.unknowns:
            lacking = "a time derivative; make that a field of its own" if one.needs_rate else "none of the fields"
            raise ValueError(f"{formula!r} holds {lacking}")
    return pieces, {name: float(value) for name, value in parameters.items() if is_number(value)}


@memoised
def _resolved(expression: Expr) -> Expr:
    """The expression with those derivatives taken that need no differences: in time, and of known functions."""
    if kind(expression) != "diff":
        return rebuilt(expression, _resolved)
    inner, *in_space, in_time = expression.args
    inner = derivatives(_resolved(inner), (0, 0, 0, in_time))
    if unknowns_in(inner) or "conv" in kinds(inner):
        return apply("diff", inner, *in_space, 0)
    return derivatives(inner, (*in_space, 0))


def _weight(expression: Expr) -> tuple[str, Integrand] | None:
    local = _local(expression)
    if len(local) != 1 or "UnknownRate" in kinds(expression) or not _convolves_linearly(expression):
        return None
    (u,) = local
    factor = _over(expression, u)
    return None if factor is None else (u.name, _integrand(_on_kernels(factor)))


@memoised
def _convolves_linearly(expression: Expr) -> bool:
    """Whether the density of each conv is one unknown times a factor."""
    if kind(expression) == "conv":
        density, local = expression.args[1], _local(expression.args[1])
        if len(local) != 1 or _over(density, *local) is None:
            return False
    return all(map(_convolves_linearly, expression.args))


@memoised
def _local(expression: Expr) -> frozenset[Expr]:
    """The unknowns that occur outside every conv."""
    if kind(expression) == "Unknown":
        return frozenset([expression])
    return frozenset() if kind(expression) == "conv" else frozenset().union(*map(_local, expression.args))


def _over(expression: Expr, u: Expr) -> Expr | None:
    """The quotient expression/u, if the local value of u cancels; else None."""
    if expression == u:
        return ONE
    if expression == 0:
        return expression
    name, parts = kind(expression), expression.args
    local = [bool(_local(part)) for part in parts]
    if name == "Add":
        divided = [_over(part, u) for part in parts]
    elif name == "Mul" and sum(local) == 1:
        divided = [_over(part, u) if holds_u else part for part, holds_u in zip(parts, local, strict=True)]
    elif name == "where" and not local[0]:
        divided = [parts[0], _over(parts[1], u), _over(parts[2], u)]
    else:
        return None
    return None if None in divided else apply(name, *divided)


@memoised
def _on_kernels(expression: Expr) -> Expr:
    """The expression with the derivatives of each conv moved onto its kernel."""
    if kind(expression) == "diff":
        return derivatives(_on_kernels(expression.args[0]), expression.args[1:])
    return expression if kind(expression) == "conv" else rebuilt(expression, _on_kernels)


@memoised
def _integrand(expression: Expr) -> Integrand:
    function, inputs = compiled((expression,))
    readers = list(map(_reader, inputs))
    return lambda values: function(*(read(values) for read in readers))[0]


def _reader(part: Expr) -> Integrand:
    match kind(part):
        case "Unknown":
            return lambda values: values.unknown(part.name)
        case "UnknownRate":
            return lambda values: values.rate(part.name)
        case "Parameter":
            return lambda values: values.parameters[part.name]
        case "diff":
            return _differences(part)
        case "conv":
            return _convolution(part)
    if part == VARIABLES[-1]:
        return lambda values: values.t
    axis = VARIABLES.index(part)
    return lambda values: values.coordinates[axis]


def _differences(part: Expr) -> Integrand:
    inner = _integrand(part.args[0])
    steps = [(axis, int(order)) for axis, order in enumerate(part.args[1:]) if order]

    def read(values: Values) -> Floats:
        array = inner(values)
        for axis, order in steps:
            array = values.derivative(array, axis, order)
        return array

    return read


def _convolution(part: Expr) -> Integrand:
    kernel, density, *coordinates = part.args
    others = sorted(symbols(kernel) - set(coordinates), key=str)
    function, _ = compiled((kernel,), (*coordinates, *others))
    readers = list(map(_reader, others))
    inner = _integrand(density)

    def read(values: Values) -> Floats:
        def convolved(array: Floats, *numbers: Any) -> Floats:
            constants = tuple(map(float, numbers))
            return values.conv(partial(_kernel, function, constants), array, (function, constants))

        array, *_ = np.broadcast_arrays(inner(values), values.t, *values.coordinates)
        given = [reader(values) for reader in readers]
        if not any(map(np.ndim, given)):
            return convolved(array, *given)
        # The kernel changes in time, which is the first axis.
        columns = np.broadcast_arrays(*map(np.ravel, given))
        return np.concatenate([convolved(one[None], *numbers) for one, *numbers in zip(array, *columns, strict=True)])

    return read


def _kernel(function: Callable[..., Any], constants: tuple[float, ...], *separation: Floats) -> Floats:
    array, *components = np.broadcast_arrays(function(*separation, *constants)[0], *separation)
    # The slope of a cone is 0/0 at its tip.
    return np.where(np.isnan(array) & ~np.any(components, axis=0), 0.0, array)

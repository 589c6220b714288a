"""Expressions as NumPy functions.

The code that is run holds numbers, allowed functions and names made here, and nothing that a user wrote.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import erf
from sympy import Expr

from verify.equations.convolution import Convolution
from verify.equations.expressions import VARIABLES, T, kind, memoised, switches, symbols
from verify.equations.languages import PYTHON
from verify.equations.listing import Listing
from verify.measures.arrays import Floats
from verify.measures.domain import Box


@memoised
def inputs_of(expression: Expr) -> tuple[Expr, ...]:
    """The symbols, convolutions and held derivatives in the expression, without looking inside the last two."""
    if expression.is_Symbol or kind(expression) in ("conv", "diff"):
        return (expression,)
    return tuple(dict.fromkeys(part for argument in expression.args for part in inputs_of(argument)))


@lru_cache(1024)
def compiled(
    expressions: tuple[Expr, ...], leading: tuple[Expr, ...] = ()
) -> tuple[Callable[..., tuple], tuple[Expr, ...]]:
    """A function that gives the value of each expression, and the inputs that it takes, `leading` first."""
    inputs = tuple(dict.fromkeys([*leading, *(part for each in expressions for part in inputs_of(each))]))
    names = {part: f"a{index}" for index, part in enumerate(inputs)}
    listing = Listing(expressions, names, PYTHON)
    lines = [
        f"def function({', '.join(names.values())}):",
        *(f"{name} = np.asarray({name}, float)" for name in names.values()),
        *(f"{name} = {code}" for name, code in listing.assignments.items()),
        f"return [{', '.join(listing.values)}]",
    ]
    namespace: dict[str, Any] = {"np": np, "erf": erf}
    exec("\n    ".join(lines), namespace)
    # A branch of `where` that is not taken may well divide by zero.
    return np.errstate(all="ignore")(namespace["function"]), inputs


@lru_cache(1024)
def on_points(expressions: tuple[Expr, ...], dim: int, box: Box | None) -> Callable[..., tuple[Floats, ...]]:
    """Expressions without unknowns or parameters, as a function of the coordinates and t, which is 0 if left out."""
    function, inputs = compiled(expressions, (*VARIABLES[:dim], T))
    integrals = [_integral(part, box) for part in inputs[dim + 1 :]]

    def evaluate(*place: Any) -> tuple[Floats, ...]:
        place = (*place, 0.0)[: dim + 1]
        zeros = np.zeros(np.broadcast(*place).shape)
        return tuple(value + zeros for value in function(*place, *(integral(*place) for integral in integrals)))

    return evaluate


@lru_cache(1024)
def at_points(expression: Expr, dim: int, box: Box | None) -> Callable[..., Floats]:
    """An expression without unknowns or parameters, as a function of the coordinates and t, which is 0 if left out."""
    function = on_points((expression,), dim, box)
    return lambda *place: function(*place)[0]


def conv_parts(conv: Expr, box: Box | None) -> tuple[Expr, Expr, list[Expr], dict[str, Any]]:
    """The kernel, density and switches of a conv, and the other arguments of its `Convolution`."""
    if box is None:
        raise ValueError("conv is an integral over the domain, so give the equation a domain")
    kernel, density, *pins = conv.args
    settings = {
        "spans": tuple(zip(box.low, box.high, box.periodic, strict=True)),
        "pins": tuple(float(pin) if pin.is_Number else None for pin in pins),
        "changing": T in symbols(kernel),
    }
    return kernel, density, sorted(switches(kernel, gates=True), key=str), settings


@lru_cache(64)
def _integral(conv: Expr, box: Box | None) -> Convolution:
    kernel, density, changes, settings = conv_parts(conv, box)
    dim = len(settings["spans"])
    functions = [at_points(expression, dim, box) for expression in (kernel, density, *changes)]
    return Convolution(functions[0], functions[1], tuple(functions[2:]), **settings)

"""Writes a term as a sum of derivatives, D^orders(integrand), with as many of them outside as is exact."""

import itertools
import math
from collections.abc import Iterable, Mapping

import numpy as np
from sympy import Expr, Mul

from verify.equations.calculus import derivatives, substituted
from verify.equations.expressions import (
    ONE,
    VARIABLES,
    ZERO,
    Unknown,
    apply,
    kind,
    kinds,
    rough_in,
    symbols,
    unknowns_in,
)

# The orders of a derivative in x, y, z and t.
Orders = tuple[int, ...]
Derivatives = dict[Orders, Expr]
Powers = dict[Expr, Expr]  # the coefficient of each exponent
NONE = (0, 0, 0, 0)
# Multiplied out, a longer polynomial would lose its digits to cancellation.
_MOST_POWERS = 12


def outward(term: Expr, nominal: Mapping[Expr, Expr]) -> Derivatives:
    """The term as a sum of D^orders(integrand): the integrand for each order. `nominal` has the parameters' values."""
    if "diff" not in kinds(term) or (_is_known(term) and not rough_in(term)):
        return {NONE: term}
    if term.is_Add:
        return _merged(pair for part in term.args for pair in outward(part, nominal).items())
    if kind(term) == "diff":
        inner, *orders = term.args
        return {_plus(key, orders): integrand for key, integrand in outward(inner, nominal).items()}
    return _product(term, nominal) if term.is_Mul else {NONE: term}


def _product(term: Expr, nominal: Mapping[Expr, Expr]) -> Derivatives:
    known = [factor for factor in term.args if _is_known(factor) and not ("diff" in kinds(factor) and rough_in(factor))]
    others = [factor for factor in term.args if factor not in known]
    if known:
        return _times(substituted(Mul(*known), {}), outward(Mul(*others), nominal))
    slopes = [factor for factor in others if "diff" in kinds(factor)]
    if len(slopes) > 1:
        return {NONE: term}
    slope, rest = slopes[0], Mul(*(factor for factor in others if factor not in slopes))
    if slope.is_Add:
        return _merged(pair for part in slope.args for pair in outward(rest * part, nominal).items())
    return _integrated(rest, slope, nominal) or {NONE: term}


def _times(coefficient: Expr, pieces: Derivatives) -> Derivatives:
    """The product of a coefficient a and the pieces D^n f, with the derivatives moved outside.

    a D^n f = sum over k of (-1)^k C(n, k) D^(n - k)(f D^k a), in the variables in which a is smooth.
    """
    rough = [variable in rough_in(coefficient) for variable in VARIABLES]
    moved = []
    for orders, integrand in pieces.items():
        inside = apply("diff", integrand, *np.where(rough, orders, 0))
        outside = np.where(rough, 0, orders).tolist()
        for taken in itertools.product(*(range(order + 1) for order in outside)):
            weight = (-1) ** sum(taken) * math.prod(map(math.comb, outside, taken))
            left = _plus(outside, [-order for order in taken])
            moved.append((left, apply("Mul", weight, derivatives(coefficient, taken), inside)))
    return _merged(moved)


def _integrated(factor: Expr, slope: Expr, nominal: Mapping[Expr, Expr]) -> Derivatives | None:
    """The product f(u) u_x written as D F(u), with F' = f; None unless f is a sum of powers."""
    if kind(slope) != "diff" or not isinstance(slope.args[0], Unknown) or sum(slope.args[1:]) != 1:
        return None
    u, *orders = slope.args
    powers = _powers(factor, u)
    if powers is None:
        return None
    moved: list[tuple[Orders, Expr]] = []
    for exponent, coefficient in powers.items():
        if float(substituted(exponent, nominal)) != -1:
            primitive = apply("Pow", u, exponent + 1) / (exponent + 1)
        elif exponent.is_Number:
            primitive = apply("log", apply("abs", u))
        else:
            return None  # no one primitive serves the exponents on both sides of -1
        moved += _times(substituted(coefficient, {}), {_plus(NONE, orders): primitive}).items()
    return _merged(moved)


def _powers(expression: Expr, u: Expr) -> Powers | None:
    if _is_known(expression):
        return {ZERO: expression}
    match kind(expression), expression.args:
        case "Unknown", _ if expression == u:
            return {ONE: ONE}
        case "sqrt", (base,) if base == u:
            return {ONE / 2: ONE}
        case "Pow" | "power", (base, exponent) if base == u and _is_constant(exponent):
            return {exponent: ONE}
        case "Pow", (base, exponent) if exponent > 0:
            return _product_of_powers([base] * int(exponent), u)
        case "Pow", (base, exponent) if (inner := _powers(base, u)) and len(inner) == 1:
            return {power * exponent: coefficient**exponent for power, coefficient in inner.items()}
        case "Mul", factors:
            return _product_of_powers(factors, u)
        case "Add", terms:
            each = [_powers(term, u) for term in terms]
            return None if None in each else _merged(pair for one in each if one for pair in one.items())
    return None


def _product_of_powers(factors: Iterable[Expr], u: Expr) -> Powers | None:
    product = {ZERO: ONE}
    for factor in factors:
        powers = _powers(factor, u)
        if powers is None or len(product) > _MOST_POWERS:
            return None
        product = _merged((m + n, a * b) for m, a in product.items() for n, b in powers.items())
    return product


def _is_known(expression: Expr) -> bool:
    return not unknowns_in(expression) and "conv" not in kinds(expression)


def _is_constant(expression: Expr) -> bool:
    return _is_known(expression) and symbols(expression).isdisjoint(VARIABLES)


def _plus(orders: Iterable[int], more: Iterable[int]) -> Orders:
    return tuple(int(a + b) for a, b in zip(orders, more, strict=True))


def _merged(pairs: Iterable[tuple]) -> dict:
    sums: dict = {}
    for key, value in pairs:
        sums[key] = apply("Add", sums.get(key, ZERO), value)
    return {key: value for key, value in sums.items() if value != 0}

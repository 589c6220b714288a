"""The text of an equation: its two sides, their summands, and the names that it may use."""

import difflib
import re
from collections.abc import Collection, Iterator
from typing import Any

from verify.measures.arrays import AXES
from verify.models.formula import reading, syntax
from verify.runtime.limits import require_within

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)[eE][-+\N{MINUS SIGN}]?\d+|[\w.]+|\S")
_SIGNS = {"+": 1, "-": -1, "\N{MINUS SIGN}": -1}


def as_text(given: Any) -> str:
    """The formula for a number, a formula, or a tuple of these, which is a vector."""
    if isinstance(given, tuple):
        return f"[{', '.join(map(as_text, given))}]"
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise ValueError(f"expected a number or a formula, not {given!r}")
    require_within("formula_length", len(str(given)), "the length of a formula")
    return str(given)


def summands(equality: Any, names: Collection[str]) -> list[tuple[int, str]]:
    """The summands of "left = right" as written, each after the sign that it has in left - right."""
    sides = re.split("(?<![<>])=", as_text(equality))
    if len(sides) != 2 or not all(map(str.strip, sides)):
        raise ValueError(f'{equality!r} must read "left = right", with exactly one =')
    with reading(equality):
        for side in sides:
            syntax(side, names)
    signed = [*_split(sides[0], 1), *_split(sides[1], -1)]
    return [(sign, text) for sign, text in signed if not re.fullmatch(r"0*\.?0*", text)]


def _split(side: str, outer_sign: int) -> Iterator[tuple[int, str]]:
    tokens = list(_outermost(side))
    if any(token[0] in "<>" for token in tokens):
        yield outer_sign, side.strip()
        return
    sign, start, after_operand = outer_sign, None, False
    for token in tokens:
        if token[0] in _SIGNS and after_operand:
            yield sign, side[start : token.start()].strip()
            sign, start = outer_sign, None
        if start is None and token[0] in _SIGNS:
            sign *= _SIGNS[token[0]]
        elif start is None:
            start = token.start()
        after_operand = token[0] not in (*_SIGNS, "*", "/", "^")
    yield sign, side[start:].strip()


def _outermost(text: str) -> Iterator[re.Match[str]]:
    """The tokens outside all brackets. An opening bracket stands for all that it holds."""
    depth = 0
    for token in _TOKEN.finditer(text):
        if depth == 0:
            yield token
        depth += (token[0] in "([") - (token[0] in ")]")


def as_derivative(name: str, unknowns: Collection[str]) -> tuple[str, str] | None:
    """The unknown and the variables of a derivative's name, as ("u", "xy") for `u_xy`; None for any other name."""
    unknown, _, variables = name.rpartition("_")
    return (unknown, variables) if unknown in unknowns and re.fullmatch("[xyzt]+", variables) else None


def require_free_names(unknowns: Collection[Any], parameters: Collection[Any]) -> None:
    """Refuse a name that is no name, or that already means something."""
    taken = {**dict.fromkeys(AXES, "a coordinate"), "t": "the time"}
    for kind, names in (("an unknown", unknowns), ("a parameter", parameters)):
        for name in names:
            if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise ValueError(f"{name!r} cannot name {kind}: start with a letter, then use letters, digits and _")
            if name in taken or as_derivative(name, unknowns):
                meaning = taken.get(name, "a derivative of an unknown")
                raise ValueError(f"{name!r} cannot name {kind}, since it is already {meaning}")
            taken[name] = kind


def require_keys(table: Collection[Any], allowed: Collection[str], what: str) -> None:
    """Refuse a key of `table` that is not allowed, and suggest the nearest that is."""
    for key in table:
        if key not in allowed:
            nearest = difflib.get_close_matches(str(key), allowed, 1)
            hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
            raise ValueError(f"{what} cannot have the key {key!r}{hint}; its keys are {', '.join(allowed)}")

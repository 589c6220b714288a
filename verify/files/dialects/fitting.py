"""Making the names in a header fit the columns below it."""

import math
import re
from collections.abc import Sequence

from verify.files.dialects.numerals import is_missing, is_number, readings
from verify.files.names import is_error, is_order, key, role

Row = list[str]
_NUMBERED = re.compile(
    r"(?:^|(?<=[\s,;#%]))(?:col(?:umn)?\.? ?|\$)?(?:[\[(](\d{1,3})[\])] ?[=:]?|(\d{1,3}) ?[:=.)](?!\d)) *", re.I
)
_TITLE_WORDS = re.compile(
    r"(?i)=|\b(\d\w*|converg\w*|study|results?|tests?|table|data|run|output|scheme|method|solver|my|the|of|for|by)\b"
)


def numbered_names(comments: Sequence[str], width: int) -> Row | None:
    """The column names in comments such as "# [1]=time [2]=mass" or "# 1:h 2:error", or in one for each column."""
    numbers, names = [], []
    for comment in comments[-200:]:
        before, *parts = _NUMBERED.split(comment[:10_000])
        if not re.search(r"\w", re.sub(r"(?i)columns?", "", before)):
            numbers += [int(bracketed or plain) for bracketed, plain in zip(parts[::3], parts[1::3], strict=True)]
            names += [name.strip(" \t,;") for name in parts[2::3]]
    if len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers))) and numbers[0] < 2:
        if len(names) == width:
            return names
        if any(role(name) or is_error(name) for name in names):
            raise ValueError(f"its header numbers {len(names)} columns, but its rows have {width}")
    return None


def with_phrases_joined(words: Row, width: int) -> Row:
    """The header's words with phrases such as "L2 error" and "mesh size" joined, if that leaves `width` names."""
    for orders_too in (False, True):
        names: Row = []
        joined = False
        for word in words:
            joined = bool(names) and not joined and _is_phrase(names[-1], word, orders_too)
            names[-1:] = [f"{names[-1]} {word}"] if joined else [*names[-1:], word]
        if len(words) > width == len(names):
            return names
    return words


def _is_phrase(first: str, second: str, orders_too: bool) -> bool:
    if role(first + second) or re.fullmatch(r"(cpu|wall|run)time", key(first + second)):
        return True
    norm = is_error(first) or key(first) in ("max", "rel", "abs", "relative", "absolute")
    if role(first) == "error":
        return is_error(second) and role(second) != "error" and key(second) != "e"
    return norm and (role(second) == "error" or key(second) == "norm" or (orders_too and is_order(second)))


def spanning_names(words: Row, rows: Sequence[Row]) -> Row | None:
    """A name for each column, where one word spans an error and its orders, as in deal.II's tables; else None."""
    if len(rows) < 2 or any(map(is_order, words)) or not any(is_error(w) or role(w) in ("h", "count") for w in words):
        return None
    first, second = rows[:2]
    # The orders show by having no value in the first row,
    orders = [
        column > 1 and is_number(below) and (is_missing(cell) or (_is_zero(cell) and not _is_zero(below)))
        for column, (cell, below) in enumerate(zip(first, second, strict=False))
    ]
    names = with_phrases_joined(words, orders.count(False))
    if len(first) == len(second) and any(orders) and len(names) == orders.count(False):
        remaining = iter(names)
        return ["order" if order else next(remaining) for order in orders]
    # or by fitting the errors before them.
    names = [name for word in words for name in ([word, "order"] if is_error(word) else [word])]
    places = [place for place, name in enumerate(names) if name == "order"]
    if places and len(rows) > 2 and len(second) == len(rows[2]) == len(names):
        return names if all(_is_order_of(rows[2][k], second[k - 1], rows[2][k - 1]) for k in places) else None
    return None


def _is_order_of(*cells: str) -> bool:
    """Whether the cells (order, coarse error, fine error) agree, for meshes that are 1.1 to 10 times apart."""
    order, coarse, fine = (next(iter(readings(cell).values()), math.nan) for cell in cells)
    return (
        all(value > 0 for value in (order, coarse, fine)) and 0.09 < (math.log(coarse) - math.log(fine)) / order < 2.4
    )


def _is_zero(cell: str) -> bool:
    return 0 in readings(cell).values()


def could_be_names(words: Row, any_header: bool) -> bool:
    """Whether a comment with a word for each column names them. With `any_header` it does, unless it is plain prose."""
    telling = ("x", "y", "z", "h", "dt", "error", "density", "frame", "n", "cells", "dofs")
    # Words such as "particle" and "m" are names of columns, but turn up in remarks as well.
    if all(map(role, words)) or any(role(word) in telling or key(word) in telling for word in words):
        return True
    if len(words) < 2 or (any(" " in word for word in words) and not any_header):
        return False
    if any_header:
        return not _TITLE_WORDS.search(" ".join(words))
    symbols = all(re.fullmatch(r"[^\W\d]\w{0,2}|\w+[_\d]\w*", word) for word in words)
    return (symbols and not _TITLE_WORDS.search(" ".join(words))) or "mass" in map(role, words[1:])

"""Telling titles, the header and a row of units from the first row of data.

A row of data that is taken for a title is lost without a word, so a doubtful row counts as data: then it is
refused, with its place.
"""

import re
from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

from verify.files.dialects.fitting import Row, could_be_names, numbered_names, spanning_names, with_phrases_joined
from verify.files.dialects.numerals import is_missing, is_number
from verify.files.names import is_order, is_unit, role

_NO_UNIT = re.compile(r"[\[(]?[-\u2013\u2014\u2212]*[\])]?")


class Header(NamedTuple):
    names: Row | None
    start: int  # the first row of data
    width: int


class _Shape(NamedTuple):
    width: int
    words: int


def trimmed(cells: Row) -> Row:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def find_header(
    rows: list[Row], comments: list[str], lines: list[str] | None, width: int | None, any_header: bool
) -> Header:
    """The header of a table: its column names, its first row of data and its width.

    `lines` are the rows as written, if spaces separate them. `width` is the user's count of columns.
    With `any_header`, a comment that has a word for each column names them, even if no word is known,
    and a name may span an error and its orders.
    """
    rows = [trimmed(row) for row in rows]
    header = _header(rows, comments, lines, width, any_header)
    first = rows[header.start]
    # A lone dash may as well be a missing value, and skipping it would shift the cells.
    if header.names and len(first) > 1 and all(map(_NO_UNIT.fullmatch, first)) and header.start + 1 < len(rows):
        return Header(header.names, header.start + 1, header.width)
    return header


def _header(
    rows: list[Row], comments: list[str], lines: list[str] | None, width: int | None, any_header: bool
) -> Header:
    shapes = Counter(_shape(row) for row in rows if any(map(is_number, row[:50])))
    if not shapes:
        raise ValueError("holds no rows of numbers")
    usual = max(shapes, key=lambda shape: (shapes[shape], shape.width - 2 * shape.words))
    start = next(place for place, row in enumerate(rows) if _could_be_data(row, usual))
    above = rows[start - 1] if start else comments[-1].lstrip("#%!/ ").split() if comments else []
    if any_header and _is_text(above) and (names := spanning_names(above, rows[start:])):
        return Header(names, start, len(names))
    if lines is not None:
        rows = [_spaced_names(row, line, usual.width) for row, line in zip(rows, lines, strict=True)]
    place = _known_header(rows, usual)
    if place is None:
        commented = _commented_header(comments, usual.width, width == usual.width, any_header)
        return _other_header(rows, start, commented, usual)
    header = _with_units(rows, place, usual)
    return Header(None, header.start, usual.width) if header.width != usual.width == width else header


def _other_header(rows: list[Row], start: int, commented: Row | None, usual: _Shape) -> Header:
    """The header of a table without a row of known names: one in a comment, one of unknown names, or none."""
    if _is_pandas_default(rows[start]) and start + 1 < len(rows):
        return Header(rows[start], start + 1, len(rows[start]))
    known = commented is not None and any(map(role, commented))
    if not known and start and _is_text(rows[start - 1]):
        names = _with_row_names(rows[start - 1], rows[start:], usual)
        if len(names) == usual.width:
            return Header(names, start, usual.width)
    return Header(commented, start, usual.width)


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell) and not re.match(r"[-+\u2212]?[.,]?\d", cell)


def _shape(row: Row) -> _Shape:
    return _Shape(len(row), sum(map(_is_word, row[:50])))


def _is_text(row: Row) -> bool:
    return not any(map(is_number, row)) and any(map(_is_word, row))


def _could_be_data(row: Row, usual: _Shape) -> bool:
    extra_words = _shape(row).words - usual.words
    if not any(map(is_number, row)):
        return not any(map(_is_word, row)) or (extra_words <= 0 and len(row) == usual.width)
    return extra_words <= (1 if len(row) == usual.width else 0)


def _is_pandas_default(row: Row) -> bool:
    """Whether the row is the default header of pandas: an empty cell over the index, then the column numbers."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _names_columns(names: Row, width: int) -> bool:
    known = sum(bool(role(name)) or is_order(name) for name in names)
    return known > 0 if abs(len(names) - width) <= 1 and len(names) > 1 else 2 * known > len(names)


def _known_header(rows: list[Row], usual: _Shape) -> int | None:
    """The last row of names that we know, above the first row that is plainly data."""
    found = None
    for place, row in enumerate(rows):
        shape = _shape(row)
        if _is_text(row):
            fits = len(row) == usual.width or sum(map(bool, map(role, row))) * 2 > len(row)
            wide = len(row) > usual.width and sum(map(bool, map(role, row))) > 1
            follows_header = found is not None and (_is_units(row) or shape.words <= usual.words)
            if _names_columns(row, usual.width) and (fits or wide or len(row) < usual.width) and not follows_header:
                found = place
        elif found is not None or (shape.width == usual.width and shape.words <= usual.words):
            break
    return found


def _is_units(row: Row) -> bool:
    return _is_text(row) and any(is_unit(cell) or _NO_UNIT.fullmatch(cell) for cell in row if cell)


def _with_units(rows: list[Row], place: int, usual: _Shape) -> Header:
    names, start = rows[place], place + 1
    if start < len(rows) and _is_units(rows[start]):
        pairs = zip_longest(names, rows[start][: len(names)], fillvalue="")
        names = [
            name if not name or _NO_UNIT.fullmatch(unit) else f"{name} [{unit.strip('[]()')}]" for name, unit in pairs
        ]
        start += 1
    if start == len(rows):
        raise ValueError("holds no rows below its header")
    names = _with_row_names(names, rows[start:], usual)
    return Header(names, start, len(names))


def _with_row_names(names: Row, body: list[Row], usual: _Shape) -> Row:
    """The names, with an empty one in front if the first column has row names, which R's write.table leaves unnamed."""
    if len(names) + 1 != usual.width:
        return names
    first = [row[0] for row in body]
    counts = any(first == [str(start + row) for row in range(len(first))] for start in (0, 1))
    return ["", *names] if (counts and len(first) > 1) or all(map(_is_word, first)) else names


def _spaced_names(row: Row, line: str, width: int) -> Row:
    """The column names in a header where names such as "L2 error" hold a space, and wider gaps may part them."""
    if not _is_text(row):
        return row
    names, aligned = _with_units_joined(row), re.split(r"\s{2,}|\t", line.strip())
    return aligned if len(names) > width == len(aligned) else with_phrases_joined(names, width)


def _with_units_joined(words: Row) -> Row:
    """The header's words with each unit joined to its name, since splitting at spaces cuts "x [m]" in two."""
    names: Row = []
    for word in words:
        if names and re.fullmatch(r"[\[(].*[\])]", word) and names[-1][-1:] not in ("]", ")"):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _commented_header(comments: list[str], width: int, overruled: bool, any_header: bool) -> Row | None:
    """The column names in a comment above the data, or None.

    np.savetxt writes its header as given, so its separator need not be that of the data.
    """
    if not overruled and (numbered := numbered_names(comments, width)):
        return numbered
    unknown = None
    for comment in reversed(comments):
        text = re.sub(r"^[\s\"#%!/*]+(\w+: |(?=[,;]))?", "", comment[:10_000], count=1)
        for separator in ("[,;\t|]", r"\s{2,}", r"\s+"):
            names = trimmed([name.strip(' "') for name in re.split(separator, text.strip())])
            names = _with_units_joined([re.sub(r"^\d+[:.)] ?", "", name) for name in names])
            names = with_phrases_joined(names, width)
            if _is_text(names) and len(names) == width and could_be_names(names, any_header):
                if any(map(role, names)):
                    return names
                unknown = unknown or names
            if len(names) > 1 and all(map(role, names)) and not overruled:
                raise ValueError(f"{comment!r} has {len(names)} names for {width} columns; set columns")
    return unknown

"""xyz and extended xyz: for each moment a count, a remark, and a row for each atom."""

import re

import numpy as np

from verify.files.dialects.numerals import Notation, is_number
from verify.files.dialects.words import numbers_in, rows_of, whole
from verify.files.names import role
from verify.files.options import Options
from verify.files.stamps import choose, stamp_in
from verify.files.table import Table
from verify.measures.arrays import AXES

_PROPERTIES = re.compile(r'\bproperties\s*=\s*"?([\w:.-]+)', re.IGNORECASE)
_COUNT = re.compile(r"\s*([0-9]+)[ \t]*\n(.*)\n")
_BLANK = re.compile(r"\s*\Z")


def is_xyz(start: str) -> bool:
    """Whether a text starts as an xyz file does.

    A table may start with a count too, but then a header or another row follows, not a remark.
    """
    opening = _COUNT.match(start)
    if not opening:
        return False
    remark, row = opening[2].split(), start[opening.end() :].partition("\n")[0].split()
    if _PROPERTIES.search(opening[2]):
        return True
    if len(row) < 3 or not all(map(is_number, row[1:4])):
        return False
    roles = list(map(role, remark))
    is_header = "x" in roles and len(remark) == len(row) and roles[1:] != list(AXES)
    is_row = len(remark) == len(row) and all(map(is_number, remark[1:]))
    return not is_header and not is_row and (row[0][0].isalpha() or (row[0].isdigit() and len(row) > 3))


def read_xyz(text: str, options: Options) -> Table:
    frames = _frames(text + "\n")
    place, stamp = choose([stamp_in([re.sub(r'"[^"]* [^"]*"', "", remark)]) for _, remark, _, _ in frames], options)
    count, remark, start, end = frames[place]
    first_row, body = text.count("\n", 0, start) + 1, text[start:end]
    names = _names(remark, len(body.partition("\n")[0].split()))
    cells = rows_of(body, count, len(names), first_row)
    if "mass" in names:  # in a unit of physics, so only the shares count
        masses = numbers_in(cells[:, names.index("mass")], "mass")
        cells[:, names.index("mass")] = (masses / (np.abs(masses).sum() or 1)).astype(str)
    form = "extended xyz" if _PROPERTIES.search(remark) else "xyz"
    notation = Notation.of(cells, ".", options.decimal)
    return Table(cells, first_row + np.arange(count), names, notation=notation, form=form, stamp=stamp)


def _frames(text: str) -> list[tuple[int, str, int, int]]:
    """For each frame, its number of atoms, its remark, and where its rows start and end."""
    frames, end = [], 0
    while not _BLANK.match(text, end):
        opening = _COUNT.match(text, end)
        if not opening:
            row = text.count("\n", 0, end) + 1
            raise ValueError(f"is xyz, but row {row} is not the count of atoms that should follow those before")
        count, end = int(opening[1][:18]), opening.end()
        for found in range(count):
            end = text.find("\n", end) + 1
            if not end:
                raise ValueError(f"is xyz and states {count} atoms, but ends after {found} rows at most")
        frames.append((count, opening[2], opening.end(), end))
    return frames


def _names(remark: str, width: int) -> list[str]:
    """The column names of an xyz frame. Columns other than coordinates and weights are called _."""
    properties = _PROPERTIES.search(remark)
    if not properties:
        return ["_", *AXES, *["_"] * (width - 4)][: max(width, 3)]
    parts = properties[1].split(":")
    names: list[str] = []
    for name, count in zip(parts[::3], parts[2::3], strict=False):
        columns = min(whole(count, f"the number of columns of {name}"), width + 1)
        if name.lower() in ("pos", "positions") and columns <= 3:
            names += AXES[:columns]
        elif columns == 1 and name.lower() in ("mass", "masses", "weight", "weights"):
            names.append("mass" if name.lower().startswith("mass") else "weight")
        else:
            names += ["_"] * columns
    if "x" not in names:
        raise ValueError(f"is extended xyz, but has no pos among its Properties, {properties[1]}")
    return names

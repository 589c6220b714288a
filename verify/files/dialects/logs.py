"""Logs that give a mesh and its errors as "h=0.1 error=2e-3", on one line or several, among other lines."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verify.files.dialects.numerals import Notation, is_number
from verify.files.dialects.printouts import is_data, plain_numbers
from verify.files.names import GROUPS, is_error, key, role
from verify.files.table import Table
from verify.runtime.limits import require_within

_VALUE = r"[-+\u2212]?(?:\.?\d(?:[\w.+\u2212/^-]|,(?=\d))*|nan\b|inf\b)"
_PAIR = re.compile(
    rf"\b(?P<group>{'|'.join(GROUPS)})\"? ?[=:] ?\"?(?P<name>[a-z][\w.+-]*)|[=:]\s*(?P<value>{_VALUE})", re.I
)
_SPACED = re.compile(rf"(?<=[\w)|]) +(?=(?:{_VALUE}))", re.IGNORECASE)
_ERROR_IS = re.compile(r"(?i)(\berr(?:or)?) +(?:is +)?(?=\d*\.\d|\de)")
_SIZES = ("h", "dt", "count")


class _LogLine(NamedTuple):
    row: int
    pairs: dict[str, str]
    is_data: bool


def read_log(text: str, h: str | None, decimal: str | None) -> Table | None:
    """The table of mesh sizes and errors in a program's log; None unless several lines give a mesh size by name.

    A table in the text takes precedence, and gives None too, unless those lines also give errors.
    """
    texts = [
        (row, line[:2000]) for row, line in enumerate(plain_numbers(text).split("\n"), 1) if re.search(r"\w", line)
    ]
    lines = [_LogLine(row, _pairs(line), is_data(line)) for row, line in texts]
    uses = Counter(name for line in lines for name in line.pairs)
    sizes = _sizes(lines, uses, h)
    beside = {name for line in lines if line.pairs.keys() & set(sizes) for name in line.pairs}
    # An error that is given once, on a line of its own, is a tolerance or a summary.
    errors = [name for name in uses if _is_error(name) and name not in sizes and (name in beside or uses[name] > 1)]
    has_table = any(all(line.is_data and not line.pairs for line in two) for two in pairwise(lines))
    if not sizes or (has_table and not beside & set(errors)):
        return None
    records = _records(lines, sizes, errors)
    shared = [name for name in uses if all(name in record for _, record in records)]
    columns = [name for name in uses if name in errors or (name in shared and (not errors or _describes(name, sizes)))]
    require_within("cells", len(records) * len(columns), "its number of values")
    rows = [[_only(record.get(name, [""]), name, row) for name in columns] for row, record in records]
    cells, others = np.array(rows, dtype=np.dtypes.StringDType()), [name for name in shared if name not in columns]
    return Table(
        cells,
        np.array([row for row, _ in records]),
        columns,
        notation=Notation.of(cells, ".", decimal),
        form=f"a log, apart from its {', '.join(others)}" if others else "a log",
        skipped=sum(line.pairs.keys().isdisjoint(columns) for line in lines),
    )


def _sizes(lines: list[_LogLine], uses: Counter[str], h: str | None) -> list[str]:
    """The names of what is refined. One that comes more often than the first, as a dt may, is only progress."""
    chosen = [name for name in uses if h and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", h)]
    names = chosen + [name for wanted in _SIZES for name in uses if role(name) == wanted]
    names = [name for name in names[:20] if len({line.pairs[name] for line in lines if name in line.pairs}) > 1]
    return [name for name in names if uses[name] <= uses[names[0]]]


def _is_error(name: str) -> bool:
    return is_error(name) and ("err" in name.lower() or not re.search("resid|solution|tol", name.lower()))


def _describes(name: str, sizes: list[str]) -> bool:
    return name in sizes or key(name) in GROUPS or name == "label"


def _pairs(line: str) -> dict[str, str]:
    """The values in a line, named by the words before them. Those before a size, as in "upwind: h=0.1", label it."""
    words = line.split()
    if len(words) > 3 and role(words[0]) in _SIZES and all(map(is_number, words[1::2])) and not is_number(words[2]):
        line = _SPACED.sub("=", line)
    line = _ERROR_IS.sub(r"\1=", line)
    pairs, end = {}, 0
    for match in _PAIR.finditer(line):
        before, end = line[end : match.start()].strip(" \t,;:()[]{}\"'#%->"), match.end()
        name = re.sub(r"\s+", " ", re.split(r"[,;:] |\t| \| ", f" {before} ")[-1]).strip(" \"'")
        last = re.split(r"[\s(\[]", name)[-1]
        if match["group"]:
            pairs[match["group"]] = match["name"]
            continue
        if not role(name) and (role(last) in _SIZES or key(last) in GROUPS):
            name = last
        if role(name) in _SIZES and not pairs and (label := before.removesuffix(name).strip(" \t,;:()[]\"'")):
            pairs["label"] = label
        if re.search(r"[^\W\d]", name):
            twins = sum(other == name or other.startswith(f"{name} (") for other in pairs)
            pairs[f"{name} ({twins + 1})" if twins else name] = match["value"].rstrip(".")
    return pairs


def _records(lines: list[_LogLine], sizes: list[str], errors: list[str]) -> list[tuple[int, dict[str, list[str]]]]:
    """For each mesh of a log, the number of its first row, and all values that are stated until the next mesh."""
    opening = next(name for line in lines for name in line.pairs if name in sizes)
    records: list[tuple[int, dict[str, list[str]]]] = []
    groups: dict[str, str] = {}
    for row, pairs, _ in lines:
        groups |= {name: value for name, value in pairs.items() if key(name) in GROUPS}
        stated = [name for name in sizes if name in pairs]
        if stated and (not records or _is_another(records[-1][1], groups | pairs, stated, opening, errors)):
            records.append((row, {name: [value] for name, value in groups.items()}))
        if not records and set(pairs) & set(errors):
            raise ValueError(f"row {row} gives an error before any mesh size, so it is unclear which belong together")
        for name, value in pairs.items() if records else ():
            if name not in groups:
                records[-1][1].setdefault(name, []).append(value)
    return records


def _is_another(
    record: dict[str, list[str]], pairs: dict[str, str], stated: list[str], opening: str, errors: list[str]
) -> bool:
    differing = {name for name, value in pairs.items() if record.get(name, [value])[-1] != value}
    has_errors = bool(set(record) & set(errors))
    return bool(differing & {*stated, *errors}) or (
        has_errors and opening in pairs and any(key(name) in GROUPS for name in differing)
    )


def _only(values: list[str], name: str, row: int) -> str:
    if len(set(values)) > 1 and name != "label":
        raise ValueError(f"gives {len(values)} values of {name!r} for the mesh of row {row}; keep one for each mesh")
    return values[-1]

"""Finding the table among rows of cells: below its titles and header, and with no row lost."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from verify.files.dialects.headers import Header, find_header, trimmed
from verify.files.dialects.numerals import Cells, Notation, is_missing, is_number
from verify.files.names import is_order
from verify.files.table import Table
from verify.measures.arrays import Ints

_COMMENT = re.compile(r'[\s"]*(#|%|!|//|\*(\s+[A-Za-z]|\s*$))')
_EXCEL_ERROR = re.compile(r'[\s"]*(#[A-Z/0]+[!?]|#N/A|#NV\b|#{3,}[\s",;]+[-\d])')
_NEW_BLOCK = re.compile(r"\W*name:", re.IGNORECASE)  # Octave's next variable
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|median|min|max|std)s?:?", re.IGNORECASE)
_HEAD_ROWS = 400
_CHUNK_ROWS = 20_000


class TextRow(NamedTuple):
    row: int
    cells: list[str]
    comment: str = ""
    line: str = ""


def is_comment(line: str) -> bool:
    """Whether the line is a comment. One that starts with #N/A is not: it is a row with a missing value."""
    return bool(_COMMENT.match(line)) and not _EXCEL_ERROR.match(line)


def arrange(
    records: Iterable[TextRow],
    delimiter: str | None,
    decimal: str | None,
    width: int | None = None,
    any_header: bool = False,
) -> Table:
    """The table that the records make, with its header and notes.

    `delimiter` is None for a spreadsheet, where a short row cannot have shifted.
    `width` is the number of columns that the user named, which overrules a header that does not fit its rows.
    """
    tally = count()
    # The tally moves on once for each record that is drawn.
    records = (r for r, _ in zip((r for r in records if r.comment or _has_content(r.cells)), tally, strict=False))
    head = _head(records)
    data = [record for record in head if not record.comment]
    lines = [record.line for record in data] if delimiter == " " else None
    header = find_header([record.cells for record in data], _comments_above(head), lines, width, any_header)
    start = head.index(data[header.start])
    notes = [record.comment or " ".join(record.cells) for record in head[:start]]
    body = _full_rows(chain(head[start:], records), header, delimiter, data[header.start :])
    cells, rows = _stack(body)
    table = Table(cells, rows, header.names, notes, Notation.of(cells, "," if delimiter == ";" else ".", decimal))
    skipped = next(tally) - len(rows) - (header.names is not None)
    return _checked(_without_margins(replace(table, skipped=skipped)))


def _has_content(cells: list[str]) -> bool:
    """Whether a row has content: it is neither empty nor a rule such as |---|---|."""
    if cells and cells[0][-1:].isdigit():
        return True
    return any(cells) and not all(re.fullmatch(r"[-=+:]{3,}|```\w*|", cell) for cell in cells)


def _head(records: Iterator[TextRow]) -> list[TextRow]:
    head, kinds = [], Counter[bool]()
    for record in records:
        kinds[bool(record.comment)] += 1
        if not record.comment or kinds[True] <= 10_000:
            head.append(record)
        if kinds[False] == _HEAD_ROWS:
            break
    return head


def _comments_above(head: list[TextRow]) -> list[str]:
    comments = []
    for record in head:
        if record.comment:
            comments.append(record.comment)
        elif all(is_number(cell) or not cell for cell in record.cells) or sum(map(is_number, record.cells)) > 1:
            break
    return comments


def _full_rows(
    records: Iterable[TextRow], header: Header, delimiter: str | None, sample: list[TextRow]
) -> Iterator[TextRow]:
    width = header.width
    needed = 0 if delimiter is None else width if delimiter == " " else _last_numeric(sample, width) + 1
    for position, record in enumerate(records):
        if len(record.cells) == width:
            yield record
        elif not record.comment:
            cells = _with_first_orders(record.cells, header.names) if position == 0 else record.cells
            if len(cells) < needed or any(cells[width:]):
                fault = "a value is missing" if len(cells) < width else "check its separators, or set columns"
                raise ValueError(f"row {record.row} has {len(trimmed(cells))} values, not {width}: {fault}")
            yield TextRow(record.row, cells[:width] + [""] * (width - len(cells)))
        elif _NEW_BLOCK.match(record.comment):
            raise ValueError(f"row {record.row} starts another block of data; keep one table in a file")


def _last_numeric(sample: list[TextRow], width: int) -> int:
    rows = (enumerate(record.cells[:width]) for record in sample[:20])
    return max((column for row in rows for column, cell in row if is_number(cell)), default=width - 1)


def _with_first_orders(cells: list[str], names: list[str] | None) -> list[str]:
    """The row with an empty cell for each order that it leaves out.

    The first row of an error table has no orders, and with spaces nothing marks their place.
    """
    if names is None or len(cells) != sum(not is_order(name) for name in names):
        return cells
    values = iter(cells)
    return ["" if is_order(name) else next(values) for name in names]


def _stack(records: Iterator[TextRow]) -> tuple[Cells, Ints]:
    """The records' cells as one array, and their row numbers.

    It works in chunks, since NumPy holds a short string in a quarter of the space that Python does.
    """
    cells, rows = [], []
    while chunk := list(islice(records, _CHUNK_ROWS)):
        cells.append(np.array([record.cells for record in chunk], dtype=np.dtypes.StringDType()))
        rows.append(np.array([record.row for record in chunk]))
    return np.concatenate(cells), np.concatenate(rows)


def _without_margins(table: Table) -> Table:
    """Drop the empty columns that are left of a table, or that have a place in its header but no name."""
    filled = (table.cells != "").any(axis=0)
    if table.names is None:
        return table if filled[0] else table.keep(list(range(filled.argmax(), table.width)))
    table = table.keep([column for column, name in enumerate(table.names) if name or filled[column]])
    names = table.names or []
    return table if names[0] else table.named(["#", *names[1:]])  # the index of pandas or R


def _checked(table: Table) -> Table:
    if table.cells.dtype.kind != "f" and len(table) > 2:
        for column, cell in enumerate(table.cells[-1, :3]):
            if _SUMMARY.fullmatch(cell) and cell not in table.cells[:-1, column]:
                raise ValueError(f"row {table.rows[-1]} is a summary ({cell!r}), not data; delete it")
    if table.names is None and _starts_with_column_numbers(table.cells):
        raise ValueError(
            f"row {table.rows[0]} may be data or the column numbers that pandas writes; "
            "write its 0 as 0.0 if it is data, and otherwise replace it with names"
        )
    return table


def _starts_with_column_numbers(cells: Cells) -> bool:
    rest = cells[1:100]
    if not rest.size or cells[0, 0] != "0" or cells[0].tolist() != list(map(str, range(cells.shape[1]))):
        return False
    if not all(is_missing(cell) or re.search("[.,e]", cell) for cell in rest.flat):
        return False
    # A single column often starts at 0, so there it takes the look of pandas' floats as well.
    return cells.shape[1] > 1 or rest[0, 0] == "0.0" or bool(np.median(np.strings.str_len(rest)) >= 18)

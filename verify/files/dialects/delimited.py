"""Cutting text into rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from verify.files.dialects.numerals import is_number, readings
from verify.files.dialects.rows import TextRow, arrange, is_comment
from verify.files.names import role
from verify.files.table import Table
from verify.runtime.bad_input import BadInput
from verify.runtime.limits import require_within

SPACES = " "
_CALLED = {SPACES: "spaces", ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_WORD = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_REMARK = re.compile(r'[ \t]#(?![^"]*"\s*(?:[,;\t]|$))(?: |[g-z]).*', re.IGNORECASE)
_BLANK_OR_NOT = bytes(0 if byte in b" \t\n" else 1 for byte in range(256))
_SAMPLE_LINES = 400


def parse_table(
    text: str, names: list[str] | None, decimal: str | None, row_limit: str, any_header: bool = False
) -> Table:
    line_count = text.count("\n") + (not text.endswith("\n"))
    require_within(row_limit, line_count, "its number of rows")
    delimiter = _delimiter(text, names, decimal)
    if delimiter == SPACES:
        count = text.encode().translate(_BLANK_OR_NOT).count(b"\0\1")
    else:
        count = text.count(delimiter) + line_count
    require_within("cells", count, "its number of values")
    table = arrange(_records(text, delimiter), delimiter, decimal, len(names) if names else None, any_header)
    commas = ", with decimal commas" if table.notation.mark == "," and "," in text else ""
    return replace(table, form=f"text separated by {_CALLED[delimiter]}{commas}")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter != SPACES:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    if '"' in line or not line.isascii():
        return [(quoted or bare).strip() for quoted, bare in _WORD.findall(line.strip())]
    return line.split()


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for row, match in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), start=1):
        line = match[0]
        if line.strip():
            yield row, _REMARK.sub("", line) if "#" in line and not is_comment(line) else line


def _records(text: str, delimiter: str) -> Iterator[TextRow]:
    lines = _lines(text)
    for row, line in lines:
        if is_comment(line):
            yield TextRow(row, [], line.strip())
        elif '"' not in line and delimiter != SPACES:
            yield TextRow(row, [cell.strip() for cell in line.split(delimiter)])
        else:
            yield TextRow(row, _quoted_cells(row, line, lines, delimiter), line=line)


def _quoted_cells(row: int, line: str, later: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    if line.strip() == '""':
        return ["NaN"]  # how pandas writes a missing value in a single column, unlike an empty row
    if delimiter == SPACES:
        return split(line, delimiter)

    def with_continuations() -> Iterator[str]:
        yield line
        for _, more in later:
            if any(is_number(cell.strip()) for cell in more.partition('"')[0].split(delimiter)):
                break  # a stray quote must not swallow rows of data
            yield f" {more}"
        raise ValueError(f"row {row}: a quote is not closed")

    try:
        cells = next(csv.reader(with_continuations(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"row {row}: {error}") from None
    return [cell.strip() for cell in cells]


def _delimiter(text: str, names: list[str] | None, decimal: str | None) -> str:
    """The separator that leaves the most digits inside well-formed numbers."""
    data = (line[:4000] for _, line in _lines(text) if not is_comment(line))
    sample = list(islice(data, _SAMPLE_LINES))
    scores = {mark: _score(sample, mark) for mark in ";\t|," if _separates(sample, mark)}
    best = max(scores, key=scores.__getitem__, default=SPACES)
    if best == SPACES or (best == "\t" and _spaces_separate_too(sample)):
        return SPACES
    if best != ",":
        return best
    spaced = _score(sample, SPACES)
    if spaced == scores[","] and _could_be_decimals(sample):
        return _comma_or_decimal(text, sample, names, decimal)
    return SPACES if spaced > scores[","] else ","


def _score(sample: list[str], delimiter: str) -> int:
    # Spaces may group thousands, but that is no ground to read "1 234,5" as 1234 and 5.
    cells = (cell for line in sample for cell in split(line, delimiter) if is_number(cell) and " " not in cell)
    return sum(character.isdigit() for cell in cells for character in cell)


def _separates(sample: list[str], delimiter: str) -> bool:
    """Whether the delimiter stands beside a number in some row. Titles seldom hold one."""
    rows = (split(line, delimiter) for line in sample if delimiter in line)
    return any(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)


def _spaces_separate_too(sample: list[str]) -> bool:
    """Whether tabs only line the columns up, so that a run of them is not a missing value."""
    rows = [split(line, "\t") for line in sample]
    inside = (cell.split() for cells in rows for cell in cells if not is_number(cell))
    if any(len(words) > 1 and all(map(is_number, words)) for words in inside):
        return True
    words = [line.split() for line in sample]
    has_header = not any(map(is_number, words[0]))
    return has_header and len(set(map(len, words))) == 1 and len(set(map(len, rows))) > 1


def _could_be_decimals(sample: list[str]) -> bool:
    rows = [line.strip() for line in sample if any(map(is_number, split(line, ",")))]
    return all("," in readings(line) and " " not in line for line in rows)


def _comma_or_decimal(text: str, sample: list[str], names: list[str] | None, decimal: str | None) -> str:
    """The delimiter of rows such as 1,5, which are one column with a decimal comma, or two columns."""
    example = next((line.strip() for line in sample if "," in line and is_number(line.strip())), "1,5")
    header = _line_above_numbers(line for _, line in _lines(text))
    if decimal is not None:
        return SPACES if decimal == "," else ","
    if names is not None:
        return SPACES if len(names) == 1 else ","
    if role(header) and "," not in header:
        return SPACES
    if header.startswith(",") or any(map(role, header.split(","))) or all(map(role, header.split() or [""])):
        return ","
    raise BadInput(f'{example!r} may be one number or two; set decimal to "," for one column, or to "." for two')


def _line_above_numbers(lines: Iterable[str]) -> str:
    above = ""
    for line in lines:
        if is_number(line.strip()):
            break
        above = line.strip('#%!/ \t"')
    return above

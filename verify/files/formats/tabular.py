"""LaTeX's tabular."""

import re
from dataclasses import replace

from verify.files.dialects.numerals import is_number
from verify.files.dialects.printouts import plain_numbers
from verify.files.dialects.rows import TextRow, arrange
from verify.files.table import Table

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BEGIN = re.compile(
    rf"\\begin\{{(?:tabular[x*]?|tabulary|longtable|array|tblr)\}}(?:\s*(?:\[[^][]*\]|{_GROUP}(?!\s*&))){{0,3}}"
)
_RULES = re.compile(
    rf"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|end(?:first)?head|end(?:last)?foot)\b(?:\[[^][]*\])?"
    rf"|\\(?:cline|cmidrule|noalign|hhline|rowcolor|cellcolor|[hv]?phantom|[hv]space)(?:\(\w*\)|\[[^][]*\])*{_GROUP}"
)
_SPAN = re.compile(rf"\\multicolumn\s*\{{(\d\d?)\}}\s*{_GROUP}")
_TALL = re.compile(rf"\\multirow\s*(?:\[\w\])?\{{(\d{{1,3}})\}}\s*(?:\*|{_GROUP})")
_PLAIN = [
    (r"\\[dt]?frac\s*\{(\d+)\}\s*\{(\d+)\}", r"\1/\2"),
    (r"\\(times|cdot)(?![a-zA-Z])", " x "),
    (r"\\(math[a-z]+|text[a-z]*|num|tablenum|emph|bm|boldsymbol|bf|rm|left|right|operatorname)(?![a-zA-Z])", ""),
    (r"\\[,;:! ()]|[${}~]", ""),
    (r"\\(?=[a-zA-Z_#%&|])", ""),
    (r"\s+", " "),
]


def is_tabular(text: str) -> bool:
    return bool(_BEGIN.search(text) or re.search(r"&.*\\\\\s*(\\[a-z]+\s*)?$", text[:5000], re.MULTILINE))


def read_tabular(text: str, decimal: str | None, width: int | None) -> Table:
    text = re.sub(r"(?<!\\)%.*", "", text)
    openings = list(_BEGIN.finditer(text))
    if len(openings) > 1:
        raise ValueError(f"holds {len(openings)} LaTeX tables; keep one table in a file")
    start = openings[0].end() if openings else 0
    row, records = text.count("\n", 0, start) + 1, []
    tall: dict[int, tuple[str, int]] = {}
    for source in re.split(r"\\\\(?:\[[^][\n]*\])?|\\tabularnewline", text[start:].partition("\\end{")[0]):
        line = _RULES.sub("", source)
        first = row + line[: len(line) - len(line.lstrip())].count("\n")
        row += source.count("\n")
        if line.strip():
            records.append(TextRow(first, _cells(line, tall)))
    return replace(arrange(_with_one_header(records), "&", decimal, width), form="a LaTeX table")


def _cells(line: str, tall: dict[int, tuple[str, int]]) -> list[str]:
    """The cells of one row of a LaTeX table, as plain text.

    A cell that spans columns or rows is repeated in each. `tall` holds those that reach down from above.
    """
    cells: list[str] = []
    for source in re.split(r"(?<!\\)&", line):
        span, reach = _SPAN.search(source), _TALL.search(source)
        cell = _TALL.sub("", _SPAN.sub("", source))
        for pattern, replacement in _PLAIN:
            cell = re.sub(pattern, replacement, cell)
        cell = plain_numbers(cell.strip())
        above, rows_left = tall.get(len(cells), ("", 0))
        tall[len(cells)] = (cell, int(reach[1]) - 1) if reach else (above, rows_left - 1)
        if span and int(span[1]) > 1 and is_number(cell):
            cell = f"{cell} across {span[1]} columns"
        cells += [above if rows_left > 0 and not cell else cell] * (int(span[1]) if span else 1)
    return cells


def _with_one_header(records: list[TextRow]) -> list[TextRow]:
    """Join a header of several rows, as "L2" over "error" and "order"."""
    start = next((place for place, record in enumerate(records) if any(map(is_number, record.cells))), 0)
    head = [record.cells for record in records[:start] if len(set(record.cells)) > 1]
    if not head or {len(cells) for cells in head} != {len(records[start].cells)}:
        return records
    names = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*head, strict=True)]
    return [TextRow(records[start - 1].row, names), *records[start:]]

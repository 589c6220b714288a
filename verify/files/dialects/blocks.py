"""Text that holds several moments, one block of rows after another."""

import re
from dataclasses import replace
from typing import NamedTuple

from verify.files.dialects.delimited import parse_table
from verify.files.dialects.drawn import undrawn
from verify.files.dialects.endings import require_uncut
from verify.files.dialects.numerals import is_number
from verify.files.dialects.rows import is_comment
from verify.files.names import role
from verify.files.options import Options
from verify.files.stamps import Stamp, choose, stamp_in, without_stamps
from verify.files.table import Table

_HEAD_LINES = 50
_COUNTER = re.compile(r"[#%!/* ]+(\w+ ?[=:]|t|time) ?[-.\d]\S*( \w+)?", re.IGNORECASE)  # such as "# n = 2"
_TELLING = re.compile(r"\d|\b(x|snapshot|frame|step|block|time)\b", re.IGNORECASE)


class _Block(NamedTuple):
    start: int
    rows: int  # where its remarks end
    stamp: Stamp


def read_block(text: str, options: Options, row_limit: str) -> Table:
    """The table of the moment that is asked for."""

    def parse(block: _Block, end: int) -> Table:
        # A line such as "step 20" would look like a row with a mistyped number.
        head = (
            f"#{line}" if line.strip() and _is_remark(line.strip()) and not is_comment(line) else line
            for line in text[block.start : block.rows].split("\n")
        )
        rows = text[block.rows : end]
        table = parse_table(undrawn("\n".join(head) + rows), options.names, options.decimal, row_limit)
        require_uncut(rows, table.cells)
        return table

    blocks = _blocks(text)
    ends = [*(block.start for block in blocks[1:]), len(text)]
    first = parse(blocks[0], ends[0])
    if len(blocks) == 1:
        return replace(first, stamp=stamp_in(first.notes))
    if {"frame", "time"} & {role(options.renamed(name)) for name in options.names or first.names or []}:
        return parse(blocks[0], len(text))  # its rows say when they are, so a block may as well be an agent
    place, stamp = choose([block.stamp for block in blocks], options)
    table = parse(blocks[place], ends[place]) if place else first
    if table.names is None and table.width == first.width:
        table = replace(table, names=first.names)
    form = f"{table.form}, block {place + 1} of {len(blocks)}"
    return replace(table, rows=table.rows + text.count("\n", 0, blocks[place].start), stamp=stamp, form=form)


def _blocks(text: str) -> list[_Block]:
    """The blocks of rows in a text. Two empty lines start one, and so does a remark that states a step or a time."""
    blocks: list[_Block] = []
    opening: set[str] = set()
    gap: list[str] = []
    gap_start, empty, parted, in_rows = 0, 0, False, False
    ending = (line.strip() for line in reversed(text[-100_000:].split("\n")))
    last_row = next((line for line in ending if line and not _is_remark(line)), "")
    for match in re.finditer(r"^.*$", text, re.MULTILINE):
        line = match[0].strip()
        empty = 0 if line else empty + 1
        parted |= empty == 2
        if not line:
            continue
        if _is_remark(line) or not ((in_rows and not parted) or _is_row(line, last_row)):
            gap += [line][: _HEAD_LINES - len(gap)]
            in_rows = False
            continue
        if not blocks:
            opening = {_pattern(remark) for remark in gap if _TELLING.search(remark)}
        if not blocks or parted or any(_pattern(remark) in opening or _is_stamped(remark) for remark in gap):
            blocks.append(_Block(gap_start, match.start(), stamp_in(gap)))
        gap, gap_start, parted, in_rows = [], match.end(), False, True
    return blocks or [_Block(0, 0, Stamp())]


def _is_stamped(line: str) -> bool:
    return stamp_in([line]) != Stamp() or bool(_COUNTER.fullmatch(line[:200]))


def _is_remark(line: str) -> bool:
    if line[0].isdigit() or line[0] == "-":
        return False
    return is_comment(line) or (line[0].isalpha() and _is_stamped(line) and not re.search(r"\d", without_stamps(line)))


def _pattern(remark: str) -> str:
    """The remark without its numbers.

    A remark that opens the file and comes again, with other numbers, opens another block.
    """
    return re.sub(r"[-+\d.\s]+", " ", remark[:200])


def _is_row(line: str, last_row: str) -> bool:
    """Whether a line is data rather than a title or a header: mostly numbers, or laid out like the file's last row."""
    ours, last = ([is_number(word) for word in re.findall(r'[^\s,;|"]+', row[:200])] for row in (line, last_row))
    return any(ours) and (2 * sum(ours) > len(ours) or ours == last) and (len(ours) > 1 or len(last) == 1)

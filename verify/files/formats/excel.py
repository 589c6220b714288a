"""Excel workbooks."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

from verify.files.dialects.numerals import is_number
from verify.files.dialects.rows import TextRow, arrange, is_comment
from verify.files.table import Table
from verify.files.text import decoding
from verify.runtime.bad_input import BadInput
from verify.runtime.limits import require_within

LAST_ROW = 1_048_576  # of any sheet


def members(stream: BinaryIO) -> list[str]:
    """The names in a zip archive that is safe to unpack: zipfile never yields more than the stated sizes."""
    with decoding("a zip archive"), zipfile.ZipFile(stream) as archive:
        require_within("file_bytes", sum(member.file_size for member in archive.infolist()), "its unpacked size")
        return archive.namelist()


def read_workbook(stream: BinaryIO, sheet: str | None, decimal: str | None) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it leaves out
        with closing(_open(stream, results=True)) as book, closing(_open(stream, results=False)) as formulas:
            name = _choose_sheet(book, sheet)
            table = arrange(_records(book[name], formulas[name]), None, decimal)
            return replace(table, form=f"an Excel workbook, sheet {name}")


def _open(stream: BinaryIO, results: bool) -> Any:
    import openpyxl

    with decoding("an .xlsx workbook"):
        return openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)


def _choose_sheet(book: Any, sheet: str | None) -> str:
    sheets = {page.title: page for page in book.worksheets}
    if sheet is not None:
        if sheet not in sheets:
            raise ValueError(f"has no sheet {sheet!r}, only {list(sheets)}")
        return sheet
    filled = [name for name, page in sheets.items() if _holds_numbers(page)]
    if not filled:
        raise ValueError("holds no numbers; if it holds formulas, open and save it in a spreadsheet program")
    if len(filled) > 1:
        raise BadInput(f"has numbers on the sheets {filled}; choose one with sheet")
    return filled[0]


def _holds_numbers(page: Any) -> bool:
    return any(is_number(_text(value)) for row in _rows(page) for value in row if value is not None)


def _rows(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs state a wrong size
    count = 0
    with decoding("an .xlsx workbook"):
        for row in islice(page.iter_rows(values_only=True), LAST_ROW):
            count += len(row)
            require_within("cells", count, "its number of cells so far")
            yield row


def _records(results: Any, formulas: Any) -> Iterator[TextRow]:
    for row, (values, sources) in enumerate(zip(_rows(results), _rows(formulas), strict=True), start=1):
        cells = [_text(value) for value in values]
        if not any(cells) and any(_text(source) for source in sources):
            raise ValueError(f"row {row} has formulas without results; save it in a spreadsheet program")
        line = "\t".join(cells).strip()
        yield TextRow(row, [], line) if is_comment(line) else TextRow(row, cells)


def _text(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value):
        # As 1234e-3, a true number reads the same whichever decimal mark the text cells use.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else str(value).strip()

"""How numbers are written: decimal points and commas, thousands, Fortran's exponents and missing values."""

import re
from dataclasses import dataclass
from math import nan
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from verify.measures.arrays import Floats

Cells = NDArray[Any]
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2011dD\u00a0\u202f\u2009\u2019", "----ee   '")
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = {
    ".": re.compile(rf"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?[0-9]+(?:,[0-9]+)?{_EXPONENT}"),
}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '])[0-9]{3}(?:\1[0-9]{3})*(?:,[0-9]+)?"),
}
# Fortran drops the E when the exponent needs three digits.
_BARE_EXPONENT = re.compile(r"^([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})$")
_MISSING = re.compile(
    r"|[+-]?(nan(\(\w*\))?|inf|infinity)|n/?a|<na>|null|none|missing|[-.?\u2013\u2014]+|\*+|#{3,}"
    r"|#(n/a|nv|div/0!|value!|wert!|ref!|num!|name\?|null!)",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that can read it."""
    cell = _BARE_EXPONENT.sub(r"\1e\2", cell.translate(_SIGNS))
    values = {}
    for mark in ".,":
        if _PLAIN[mark].fullmatch(cell):
            values[mark] = float(cell.replace(",", "."))
        elif grouped := _GROUPED[mark].fullmatch(cell):
            values[mark] = float(cell.replace(grouped[1], "").replace(",", "."))
    return values


@dataclass(frozen=True)
class Notation:
    """The way in which a table writes numbers.

    `mark` is the decimal mark that the table shows, if any; `given` says that the user chose it.
    """

    mark: str | None = "."
    given: bool = False

    @classmethod
    def of(cls, cells: Cells, usual: str, decimal: str | None) -> Self:
        if decimal is not None:
            return cls(decimal, given=True)
        shown = [mark for mark in ".," if _shows(cells, mark)]
        return cls(None if len(shown) == 2 else shown[0] if shown else usual)

    def value(self, cell: str) -> float:
        """The number in a cell; NaN if it is no number, or an ambiguous one."""
        values = readings(cell)
        if self.given:
            return values.get(self.mark or ".", nan)
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        # 1.234 is a decimal where the table uses that mark, but is never taken for 1234 unasked.
        return values[self.mark] if values and self.mark and self.mark in cell else nan

    def values(self, cells: Cells) -> Floats:
        if self.mark == "." or (self.mark == "," and not _holds(cells, ".")):
            plain = cells if self.mark == "." else np.strings.replace(cells, ",", ".")
            try:
                if not _holds(cells, "_"):  # Python would read 1_0 as ten
                    with np.errstate(over="ignore"):
                        return plain.astype(np.float64)
            except ValueError:
                pass
        return np.fromiter(map(self.value, cells.flat), np.float64, cells.size).reshape(cells.shape)

    def fault(self, cell: str) -> str:
        """Why a cell gave no finite value."""
        values = readings(cell)
        if is_missing(cell):
            return f"the value is missing or not finite ({cell!r})" if cell else "the value is missing"
        if not values or np.isinf(list(values.values())).any():
            return f"{cell[:40]!r} is not a finite number"
        if self.given:
            return f"{cell!r} is not a number with decimal = {self.mark!r}"
        return f'{cell!r} may be {values["."]:g} or {values[","]:g}; set decimal to "." or ","'


def _holds(cells: Cells, character: str) -> bool:
    return bool((np.strings.find(cells, character) >= 0).any())


def _shows(cells: Cells, mark: str) -> bool:
    """Whether some cell can be read only with this decimal mark."""
    candidates = cells[np.strings.find(cells, mark) >= 0]
    return any(list(readings(cell)) == [mark] for cell in candidates)

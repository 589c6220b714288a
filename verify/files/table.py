"""A table as it was found in a file. Cells become numbers only when their column is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from verify.files.dialects.numerals import Cells, Notation, is_missing, is_number
from verify.files.digits import Rounding
from verify.files.names import role, spelling
from verify.files.stamps import Stamp
from verify.measures.arrays import EPS, Floats, Ints
from verify.runtime.bad_input import BadInput

# Fewer columns than this may well be an id, a frame and coordinates, so they are not taken for a transpose.
SURELY_WIDE = 9


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Table:
    cells: Cells  # text or floats; a stored array may have three axes
    rows: Ints  # where each row is in the file, counted from 1
    names: list[str] | None = None
    notes: list[str] = field(default_factory=list)  # comments and titles above the data
    notation: Notation = field(default_factory=Notation)
    variable: str = ""  # the name under which a bare array was stored
    form: str = ""  # the format, for the account of how it was read
    skipped: int = 0  # rows that are neither data, header nor empty
    stamp: Stamp = field(default_factory=Stamp)
    epsilon: float = EPS  # of the floats that were stored
    moved: float = 0.0  # by printing, for coordinates that were computed from printed numbers

    @classmethod
    def of_array(cls, array: Cells, names: list[str] | None = None, variable: str = "") -> Self:
        if array.size == 0:
            raise ValueError("holds an empty array")
        cells = array.reshape(-1, 1) if array.ndim < 2 else array
        return cls(cells, np.arange(1, len(cells) + 1), names, variable=variable)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def label(self, column: int) -> str:
        return f"column {self.names[column]!r}" if self.names else f"column {column + 1}"

    def account(self, used: Iterable[int] = ()) -> str:
        """The format, the columns that were `used` and the others, and the rows skipped."""
        names = [name or f"column {column + 1}" for column, name in enumerate(self.names or [])]
        columns = list(used)
        others = [name for column, name in enumerate(names) if column not in columns and name != "_"]
        parts = [self.form, f"columns {', '.join(names[column] for column in columns)}" if columns else ""]
        parts += [f"passed over {', '.join(others)}" if others else ""]
        parts += [f"{counted(self.skipped, 'row')} skipped" if self.skipped else ""]
        return "; ".join(filter(None, parts))

    def find(self, *roles: str) -> int | None:
        """The one column that has one of these roles."""
        found = [column for column, name in enumerate(self.names or []) if role(name) in roles]
        if len(found) > 1:
            first, second = map(self.label, found[:2])
            raise BadInput(
                f"{first} and {second} both stand for {roles[0]}; rename them with columns, where _ skips one"
            )
        return found[0] if found else None

    def holds_numbers(self, column: int) -> bool:
        """Whether a column is meant to be numeric, even if some of it is missing or mistyped."""
        if self.cells.dtype.kind == "f":
            return True
        written = [cell for cell in self.cells[:1000, column] if cell]
        present = [cell for cell in written if not is_missing(cell)]
        return bool(written) and 2 * sum(map(is_number, present)) >= len(present)

    def floats(self) -> Floats:
        """The cells as floats, with NaN for each that is not a number."""
        return self.cells if self.cells.dtype.kind == "f" else self.notation.values(self.cells)

    def numbers(self, column: int | None = None) -> Floats:
        """One column, or all cells, as finite numbers."""
        cells = self.cells if column is None else self.cells[:, column : column + 1]
        values = cells if cells.dtype.kind == "f" else self.notation.values(cells)
        if not np.isfinite(values).all():
            place = np.unravel_index(np.isfinite(values).argmin(), values.shape)
            raise ValueError(f"{self._where(place, column)}: {self.notation.fault(str(cells[place]))}")
        return values if column is None else values[:, 0]

    def rounding(self, values: Floats, column: int | None = None) -> Rounding:
        """The rounding of `values`, which `numbers` gave for that column or for all cells."""
        if self.cells.dtype.kind == "f":
            return Rounding(max(self.epsilon, Rounding.of_stored(values).epsilon))
        return Rounding.of_printed(values, self.cells if column is None else self.cells[:, column])

    def least_at(self, values: Floats, column: int | None = None) -> str:
        return self._where(np.unravel_index(values.argmin(), values.shape), column)

    def _where(self, place: tuple[Any, ...], column: int | None) -> str:
        return f"row {self.rows[place[0]]}, {self.label(place[1] if column is None else column)}"

    def take(self, rows: Any) -> Self:
        return replace(self, cells=self.cells[rows], rows=self.rows[rows])

    def keep(self, columns: list[int]) -> Self:
        names = self.names and [self.names[column] for column in columns]
        return replace(self, cells=self.cells[:, columns], names=names)

    def transposed(self) -> Self:
        rows = np.full(self.width, self.rows[0]) if len(self) == 1 else np.arange(1, self.width + 1)
        return replace(self, cells=self.cells.T, rows=rows)

    def named(self, names: list[str]) -> Self:
        """The table with the user's names for its columns."""
        lies_flat = self.names is None and (len(self) == 1 or self.width >= SURELY_WIDE)
        if lies_flat and len(self) == len(names) != self.width:
            return self.transposed().named(names)
        if len(names) != self.width:
            raise BadInput(f"has {self.width} columns, but columns names {len(names)}; _ skips a column")
        header = [spelling(name) for name in self.names or []]
        for column, name in enumerate(map(spelling, names)):
            if name and name in header and header[column] != name:
                raise BadInput(f"its header has {name!r} in another place than columns does; drop columns")
        return replace(self, names=names)

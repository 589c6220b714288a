"""What a user may say about a file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from verify.files.names import METRES, column_names, role, unit_named, without_unit
from verify.measures.arrays import as_vector, number

Columns = str | Sequence[str] | None


@dataclass(frozen=True)
class Options:
    columns: Columns = None
    decimal: str | None = None
    sheet: str | None = None
    variable: str | None = None
    frame: float | None = None
    time: float | None = None
    dim: int | None = None  # of the study, where there is one
    unit: str | None = None
    h: ArrayLike | None = None
    first: ArrayLike | None = None
    origin: ArrayLike | None = None
    values: str | None = None  # "mass" or "density", which a name in the file must not contradict
    unnamed: str | None = None  # which of the two is assumed if neither `values` nor the file says
    signed: bool = False
    any_mesh: bool = False  # uneven axes and unstructured cells are accepted too
    fields: tuple[str, ...] = ()  # the names that a study without a model has for its fields

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'decimal must be "." or ",", not {self.decimal!r}')
        if self.values not in (None, "mass", "density"):
            raise ValueError(f'values must be "mass" or "density", not {self.values!r}')
        if self.dim not in (None, 1, 2, 3):
            raise ValueError(f"dim must be 1, 2 or 3, not {self.dim!r}")
        if self.unit is not None and unit_named(str(self.unit)) not in METRES:
            raise ValueError(f"unit must be one of {', '.join(METRES)}, not {self.unit!r}")
        if self.h is not None and np.min(as_vector(self.h, "h")) <= 0:
            raise ValueError(f"h must be positive, not {self.h}")
        column_names(self.columns)
        for name in ("frame", "time"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, number(getattr(self, name), name))

    @property
    def names(self) -> list[str] | None:
        return column_names(self.columns)

    def renamed(self, name: str) -> str:
        """The name, as "field w" if it is a field's letter: w is then no weight, T no time and Y no coordinate."""
        letter = without_unit(name)
        return f"field {letter}" if letter in self.fields and len(letter) == 1 and role(letter) else name

    @property
    def axes(self) -> int:
        """The greatest number of axes for which h, first or origin gives a number."""
        return max((np.size(given) for given in (self.h, self.first, self.origin) if given is not None), default=1)

    @property
    def is_placed(self) -> bool:
        return self.first is not None or self.origin is not None

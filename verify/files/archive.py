"""Named arrays, as NumPy, MATLAB, HDF5 and NetCDF store them. An array is loaded only when it is used."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, Self

import numpy as np

from verify.files.dialects.numerals import Cells
from verify.files.digits import Rounding
from verify.files.names import key, role
from verify.files.stamps import Stamp
from verify.files.table import Table
from verify.measures.arrays import AXES, Floats
from verify.runtime.bad_input import BadInput
from verify.runtime.limits import require_within

_POINT_LISTS = ("x", "xy", "xyz", "pos", "position", "positions", "points", "coords")
_TIMES = re.compile(r"t(ime)?(s|out|eval|vals|values?|points|grid|list|array|saved?)")
# Groups that describe the whole file, and not a run or a moment of their own.
_COMMON_GROUP = re.compile(r"(?i)grid|mesh|coord(inate)?s|axes|scales|times?|meta(data)?|header|info|param(eter)?s")


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    load: Callable[[Any], Cells]  # takes an index
    dims: tuple[str, ...] | None = None  # the names of its axes
    rounding: Rounding | None = None  # if it was printed or packed
    is_attribute: bool = False
    label: str = ""  # what it is a coordinate of, if the file marks it as one
    scales: tuple["Stored | None", ...] = ()  # the coordinates that the file ties to each of its axes
    bounds: "Stored | None" = None  # of a coordinate's cells, along one more axis
    foreign: frozenset[str] = frozenset()  # the paths of coordinates that the file gives to other arrays only

    @classmethod
    def of(cls, array: Cells, **keys: Any) -> Self:
        return cls(array.shape, array.__getitem__, **keys)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def scale(self, axis: int) -> "Stored | None":
        return self.scales[axis] if self.scales else None

    def shares_axis(self, other: "Stored") -> bool:
        """Whether two arrays may share an axis: they do not if both name their dimensions, and have none in common."""
        return not (self.dims and other.dims) or not set(self.dims).isdisjoint(other.dims)

    def read(self, index: tuple[Any, ...] = ()) -> Cells:
        moments = math.prod(length for length, part in zip(self.shape, index, strict=False) if isinstance(part, int))
        require_within("cells", self.size // moments, "the number of values in one of its arrays")
        return np.asarray(self.load((*index, ...)))


@dataclass(frozen=True)
class Archive:
    form: str
    arrays: dict[str, Stored]  # by path, as in "step_3/rho"

    def called(self, path: str) -> str:
        return self.arrays[path].label or base_name(path)

    def beside(self, field: str, wanted: Callable[[str], object]) -> list[str]:
        """The arrays with a wanted name that are nearest to a field in the tree of groups."""

        def distance(path: str) -> tuple[int, int]:
            ours, theirs = field.split("/"), path.split("/")[:-1]
            shared = next((n for n, part in enumerate(theirs) if ours[n : n + 1] != [part]), len(theirs))
            return -shared, len(theirs) - shared

        others = {field, *self.arrays[field].foreign}
        found = {path: distance(path) for path in self.arrays if path not in others and wanted(self.called(path))}
        # What is attached to another array says nothing of this one.
        found = {path: far for path, far in found.items() if not (far[1] and self.arrays[path].is_attribute)}
        least = min(found.values(), default=None)
        return [path for path in found if found[path] == least]

    def along(self, field: str, wanted: Callable[[str], object]) -> list[str]:
        """The arrays beside a field that have a wanted name, apart from those on other dimensions."""
        return [path for path in self.beside(field, wanted) if self.arrays[field].shares_axis(self.arrays[path])]

    def clocks(self, field: str, wanted: Callable[[str], object]) -> list[str]:
        """The paths of a field's times or steps: from the groups that hold the field, or from a common one."""
        named = (path for path in self.arrays if wanted(self.called(path)) and belongs_to(field, path))
        return replace(self, arrays={path: self.arrays[path] for path in (field, *named)}).along(field, wanted)

    def scalar(self, paths: list[str]) -> float | None:
        """The single number that these arrays agree on."""
        found = [self.arrays[path] for path in paths if self.arrays[path].size == 1]
        values = {float(shortest(stored.read()).item()) for stored in found}
        return values.pop() if len(values) == 1 else None

    def stamp(self, field: str) -> Stamp:
        return Stamp(self.scalar(self.clocks(field, is_step)), self.scalar(self.clocks(field, is_time)))

    def named(self, variable: str, among: list[str]) -> list[str]:
        """The paths that `variable` stands for: itself, or the arrays of that name in any group."""
        wanted = str(variable).strip("/")
        found = [wanted] if wanted in self.arrays else [path for path in among if base_name(path) == wanted]
        if not found:
            raise BadInput(f"has no numeric variable {variable!r}, only {among}")
        return found


def base_name(path: str) -> str:
    return path.rpartition("/")[2]


def belongs_to(field: str, path: str) -> bool:
    """Whether an array lies in a group that holds the field, or in one that describes the whole file."""
    groups = zip_longest(path.split("/")[:-1], field.split("/"))
    return all(theirs in (None, ours) or _COMMON_GROUP.fullmatch(theirs) for theirs, ours in groups)


def is_time(name: str) -> bool:
    is_temperature = re.match("T(?!ime|IME)", name)
    return not is_temperature and (role(name) == "time" or bool(_TIMES.fullmatch(key(name))))


def is_step(name: str) -> bool:
    return role(name) == "frame" or key(name) in ("step", "cycle", "iteration")


def real(array: Cells) -> Floats:
    if array.dtype.kind not in "iuf":
        raise ValueError(f"holds values of type {array.dtype}, not real numbers")
    with np.errstate(invalid="ignore", over="ignore"):
        return array.astype(np.float64, copy=False)


def shortest(array: Cells) -> Floats:
    """The array in float64, with each float32 read as its shortest decimal: a time of 0.1 is meant as 0.1."""
    return array.astype(str).astype(np.float64) if array.dtype == np.float32 else real(array)


def table_of(archive: Archive, variable: str | None) -> Table:
    """The table of an archive's one array, or of its vectors of one length side by side."""
    paths = [path for path, stored in archive.arrays.items() if not stored.is_attribute]
    if variable is None:
        # Single numbers beside arrays are parameters, such as the time.
        chosen = [path for path in paths if archive.arrays[path].size > 1] or paths
    else:
        chosen = archive.named(variable, paths)
    if not chosen:
        raise ValueError("holds no numeric array")
    if len(set(map(base_name, chosen))) < len(chosen):
        raise BadInput(f"holds the variables {chosen}; choose one with variable")
    return side_by_side(archive, chosen)


def side_by_side(archive: Archive, paths: list[str]) -> Table:
    require_within("cells", sum(archive.arrays[path].size for path in paths), "its number of values")
    arrays = {base_name(path): archive.arrays[path].read() for path in paths}
    table = array_table(*arrays.popitem()) if len(arrays) == 1 else _columns(arrays)
    stamp = archive.stamp(paths[-1])
    return replace(table, form=f"{archive.form}, variable {', '.join(paths)}", stamp=stamp)


def _columns(arrays: dict[str, Cells]) -> Table:
    columns: list[tuple[str, Cells]] = []
    for name, array in arrays.items():
        if array.ndim == 2 and len(array) > 1 and array.shape[1] in (2, 3) and key(name) in _POINT_LISTS:
            columns += zip(AXES, array.T, strict=False)
        else:
            columns.append((name, array.ravel() if array.size == max(array.shape, default=1) else array))
    if len({values.shape for _, values in columns}) != 1 or columns[0][1].ndim != 1:
        raise BadInput(f"holds the variables {list(arrays)}; choose one with variable")
    return _stacked(columns)


def _stacked(columns: list[tuple[str, Cells]]) -> Table:
    table = Table.of_array(np.stack([real(values) for _, values in columns], 1), [name for name, _ in columns])
    return replace(table, epsilon=max(Rounding.of_stored(values).epsilon for _, values in columns))


def array_table(variable: str, array: Cells) -> Table:
    if array.dtype.names is None:
        table = Table.of_array(real(array), variable=variable)
        return replace(table, epsilon=Rounding.of_stored(array).epsilon)
    fields = [(name, array[name]) for name in array.dtype.names]
    if not fields or any(values.ndim != 1 for _, values in fields):
        raise ValueError("holds records that are not the rows of a table")
    if all(values.dtype.kind in "iuf" for _, values in fields):
        return _stacked(fields)
    cells = np.stack([values.astype(str).astype(np.dtypes.StringDType()) for _, values in fields], 1)
    return Table.of_array(cells, list(array.dtype.names))

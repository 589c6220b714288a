"""NetCDF 3 and 4, through xarray, which unpacks scaled values and marks missing ones."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from verify.files.archive import Archive, Stored
from verify.files.dialects.numerals import Cells
from verify.files.digits import Rounding
from verify.files.formats.hdf5 import attributes, contents, load
from verify.files.grids.coordinates import meaning_of
from verify.files.text import PathLike, decoding, first_bytes, library
from verify.runtime.limits import require_within

# What NetCDF leaves where nothing was written, and xarray takes for a value. Bytes have none.
_DEFAULT_FILL = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -2147483647,
    "uint32": 4294967295,
    "int64": -9223372036854775806,
    "uint64": 18446744073709551614,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}
_AXES = {"X": "x", "Y": "y", "Z": "z", "T": "time"}


@contextmanager
def open_netcdf(path: PathLike) -> Iterator[Archive]:
    xarray = library("xarray", "NetCDF", "netcdf")
    groups: dict[str, dict[str, Any]] = {"": {"engine": "scipy"}}
    if not first_bytes(path).startswith(b"CDF"):
        library("h5netcdf", "NetCDF 4", "netcdf")
        with contents(path) as found:
            names = [name for name, item in found.items() if hasattr(item, "keys")]
        groups = {name: {"engine": "h5netcdf", "group": name or None, "phony_dims": "sort"} for name in names}
    arrays: dict[str, Stored] = {}
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of conventions that xarray would rather see followed
        for group, keys in groups.items():
            with decoding("NetCDF"):
                raw = stack.enter_context(xarray.open_dataset(path, decode_cf=False, cache=False, **keys))
                data = xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)
                arrays |= _arrays(group, data, raw)
        yield Archive("NetCDF", {name: _with_scales(name, arrays) for name in arrays})


def _arrays(group: str, data: Any, raw: Any) -> dict[str, Stored]:
    require_within("file_bytes", data.nbytes, "its unpacked size")
    numeric = {
        name: Stored(array.shape, partial(_load, name, array, raw.variables[name]), array.dims, _packing(array))
        for name, array in data.variables.items()
        if array.dtype.kind in "iufc"
    }
    bounds = {name: str(raw.variables[name].attrs.get("bounds")) for name in numeric}
    listed = {name: str(raw.variables[name].attrs.get("coordinates", "")).split() for name in numeric}
    auxiliary = {name for names in listed.values() for name in names} - set(data.dims)
    arrays = attributes(group, data.attrs)
    for name, stored in numeric.items():
        array = data.variables[name]
        if str(array.attrs.get("units")).startswith("degree") and name in data.dims:
            raise ValueError(f"{name} is in degrees, and only a flat grid can be used")
        if name not in bounds.values():
            path = f"{group}/{name}".lstrip("/")
            foreign = frozenset(f"{group}/{one}".lstrip("/") for one in auxiliary - set(listed[name] or auxiliary))
            arrays[path] = replace(stored, label=_label(name, array), bounds=numeric.get(bounds[name]), foreign=foreign)
            arrays |= attributes(path, array.attrs)
    return arrays


def _label(name: str, array: Any) -> str:
    """What a coordinate variable stands for: by its name, or else by its attribute `axis` or `standard_name`."""
    axis = "T" if str(array.attrs.get("standard_name")) == "time" else str(array.attrs.get("axis"))
    marked = None if meaning_of(name) else _AXES.get(axis)
    return marked or (name if array.dims == (name,) else "")


def _with_scales(path: str, arrays: dict[str, Stored]) -> Stored:
    """The array at `path`, with the coordinates of its dimensions.

    A dimension's coordinates are the variable of its name, in the same group or the nearest above it.
    """

    def scale(dim: str) -> Stored | None:
        groups = path.split("/")[:-1]
        found = (arrays.get("/".join([*groups[:depth], dim])) for depth in range(len(groups), -1, -1))
        return next((stored for stored in found if stored and stored.dims == (dim,)), None)

    return replace(arrays[path], scales=tuple(map(scale, arrays[path].dims or ())))


def _packing(array: Any) -> Rounding | None:
    if "scale_factor" not in array.encoding or np.dtype(array.encoding.get("dtype", float)).kind not in "iu":
        return None
    half = abs(float(array.encoding["scale_factor"])) / 2
    return Rounding(float(np.finfo(array.dtype).eps), half, half * array.size)


def _load(name: str, array: Any, raw: Any, index: Any) -> Cells:
    """The unpacked values, with NaN where nothing was written."""
    values, stored = load("NetCDF", array, index), load("NetCDF", raw, index)
    fill = _DEFAULT_FILL.get(stored.dtype.name)
    has_default_fill = stored.dtype.kind == "f" or not {"_FillValue", "_Unsigned"} & raw.attrs.keys()
    if fill and has_default_fill and (stored == fill).any():
        values = np.where(stored == fill, np.nan, values)
    # xarray compares with a mark in double precision, which no value in single precision equals.
    marks = np.ravel(raw.attrs.get("missing_value", ()))
    if stored.dtype.kind == marks.dtype.kind == "f":
        values = np.where(np.isin(stored, marks.astype(stored.dtype)), np.nan, values)
    if (_is_invalid(values, stored, raw.attrs) & np.isfinite(values)).any():
        raise ValueError(
            f"a value of {name} is outside the valid range that the file states, which marks it as missing"
        )
    return values


def _is_invalid(values: Cells, stored: Cells, attrs: Any) -> Cells:
    """The mask of the values outside the variable's valid range.

    A valid range is one of stored values, unless it is given in floats for packed integers.
    """
    limits = dict(zip(("valid_min", "valid_max"), np.ravel(attrs.get("valid_range", ())), strict=False))
    invalid = np.zeros(values.shape, dtype=bool)
    for name, side in (("valid_min", -1), ("valid_max", 1)):
        limit = np.asarray(limits.get(name, attrs.get(name, "")))
        if limit.dtype.kind not in "iuf":
            continue
        compared, slack = stored, 0.0
        if stored.dtype.kind == "f":
            limit = limit.astype(stored.dtype)
        elif limit.dtype.kind == "f":
            compared, slack = values, abs(float(attrs.get("scale_factor", 0))) / 2
        elif attrs.get("_Unsigned") == "true":
            compared, limit = (each.astype(f"u{stored.itemsize}") for each in (stored, limit))
        invalid |= side * (compared.astype(float) - limit) > slack
    return invalid

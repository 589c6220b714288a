"""HDF5, through h5py."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from verify.files.archive import Archive, Stored, base_name, is_time
from verify.files.dialects.numerals import Cells
from verify.files.grids.coordinates import meaning_of
from verify.files.text import PathLike, decoding, library
from verify.runtime.limits import require_within


@contextmanager
def contents(path: PathLike) -> Iterator[dict[str, Any]]:
    """The groups and datasets by path, once they are known to be safe to unpack. Links are not followed."""
    h5py = library("h5py", "HDF5", "hdf5")
    with decoding("HDF5"):
        file = h5py.File(path, "r")
    with file:
        found = {"": file}
        with decoding("HDF5"):
            file.visititems(found.__setitem__)
            datasets = [item for item in found.values() if isinstance(item, h5py.Dataset) and item.shape is not None]
            require_within("file_bytes", sum(map(_unpacked_size, datasets)), "its unpacked size")
            elsewhere = [dataset.name for dataset in datasets if dataset.external or dataset.is_virtual]
        if elsewhere:
            raise ValueError(f"keeps {elsewhere[0]} in other files; copy it into one with h5repack")
        yield found


def _unpacked_size(dataset: Any) -> float:
    """The bytes needed to unpack a dataset. A chunk is unpacked whole, and may be larger than its dataset."""
    return max(np.prod(shape, dtype=float) for shape in (dataset.shape, dataset.chunks or ())) * dataset.dtype.itemsize


def is_netcdf(path: PathLike) -> bool:
    with contents(path) as found, decoding("HDF5"):
        return any(mark in item.attrs for item in found.values() for mark in ("_NCProperties", "_Netcdf4Dimid"))


@contextmanager
def open_hdf5(path: PathLike) -> Iterator[Archive]:
    with contents(path) as found:
        if "VTKHDF" in found:
            raise ValueError("is VTKHDF; save it as .vti, .vtr or .vtu")
        arrays = {}
        with decoding("HDF5"):
            for name, item in found.items():
                if getattr(item, "shape", None) is not None and item.dtype.kind in "iufcV":
                    arrays[name] = _stored(item)
                arrays |= attributes(name, item.attrs)
        yield Archive("HDF5", arrays)


def load(form: str, array: Any, index: Any) -> Cells:
    with decoding(form):
        return np.asarray(array[index])


def attributes(owner: str, given: Any) -> dict[str, Stored]:
    """The attributes that hold a few numbers, such as the spacing, or a list of times, by path."""
    values = {f"{owner}/{name}".lstrip("/"): np.asarray(given[name]) for name in given if not name.endswith("_LIST")}
    numbers = {name: value for name, value in values.items() if value.size and value.dtype.kind in "iuf"}
    numbers = {name: value for name, value in numbers.items() if value.size <= 3 or is_time(base_name(name))}
    return {name: Stored.of(value, is_attribute=True) for name, value in numbers.items()}


def _stored(dataset: Any) -> Stored:
    if dataset.is_scale:
        return _scale(dataset)
    attached = ([_scale(scale) for scale in dim.values()] for dim in dataset.dims)
    # Of several scales on one axis, the time comes first, and then any that we know.
    scales = tuple(
        min(found, key=lambda scale: (not is_time(scale.label), not meaning_of(scale.label)), default=None)
        for found in attached
    )
    labels = zip(_labels(dataset), scales, strict=True)
    dims = tuple(label or (scale.label if scale else "") for label, scale in labels)
    return Stored(dataset.shape, partial(load, "HDF5", dataset), dims if any(dims) else None, scales=scales)


def _scale(dataset: Any) -> Stored:
    name, given = base_name(dataset.name), dataset.attrs.get("NAME", "")
    given = given.decode(errors="replace") if isinstance(given, bytes) else str(given)
    label = given if meaning_of(given) and not meaning_of(name) else name
    return Stored(dataset.shape, partial(load, "HDF5", dataset), label=label)


def _labels(dataset: Any) -> list[str]:
    labels = [dim.label for dim in dataset.dims]
    for attribute in {"axes", "dims", "dimensions", "axisLabels"} & set(dataset.attrs) if not any(labels) else ():
        words = re.findall(r"[^\W\d]\w*", " ".join(map(str, np.ravel(dataset.attrs[attribute]).astype(str))))
        labels = words if len(words) == dataset.ndim else labels
    return labels

"""Arrays stored by NumPy and MATLAB. Sizes are checked before loading, and nothing is unpickled."""

import math
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, BinaryIO

import numpy as np

from verify.files.archive import Archive, Stored, array_table
from verify.files.dialects.numerals import Cells
from verify.files.table import Table
from verify.files.text import PathLike, decoding
from verify.runtime.limits import require_within

_MAT_COMPRESSED = 15
_MAT_NOT_NUMERIC = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def read_npy(path: PathLike) -> Table:
    with open(path, "rb") as stream:
        return array_table("", _npy_array(stream, os.fstat(stream.fileno()).st_size))


@contextmanager
def open_npz(path: PathLike) -> Iterator[Archive]:
    def load(name: str, index: Any) -> Cells:
        with decoding("an .npz archive"), archive.open(name) as member:
            return _npy_array(member, archive.getinfo(name).file_size)[index]

    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with decoding("an .npz archive"), archive.open(name) as member:
                shape, dtype = _npy_header(member)
            if dtype.kind in "iuf" or math.prod(shape) > 1:  # not a title or a flag
                arrays[name.removesuffix(".npy")] = Stored(shape, partial(load, name))
        yield Archive("an .npz archive", arrays)


@contextmanager
def open_mat(path: PathLike) -> Iterator[Archive]:
    from scipy.io import loadmat, whosmat

    def load(name: str, index: Any) -> Cells:
        require_within("cells", arrays[name].size, f"the number of values in {name}")
        with decoding("a .mat file"):
            stream.seek(0)
            array = loadmat(stream, variable_names=[name])[name]
            return (array.toarray() if hasattr(array, "toarray") else array)[index]

    with open(path, "rb") as stream:
        with decoding("a .mat file"):
            _limit_unpacked_size(stream)
            stream.seek(0)
            listed = [entry for entry in whosmat(stream) if entry[2] not in _MAT_NOT_NUMERIC and entry[0][:2] != "__"]
        if not listed:
            raise ValueError("holds no numeric array; save plain arrays, or a struct's fields with save -struct")
        arrays = {name: Stored(tuple(map(int, shape)), partial(load, name)) for name, shape, _ in listed}
        yield Archive("a .mat file", arrays)


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    return shape, dtype


def _npy_array(stream: IO[bytes], size: int) -> Cells:
    with decoding("an .npy array"):
        shape, dtype = _npy_header(stream)
        if dtype.hasobject:
            raise ValueError("it holds Python objects, which are never loaded; save an array of floats")
        if math.prod(shape) * max(dtype.itemsize, 1) > size - stream.tell():
            raise ValueError(f"it is too short for the shape {shape} that it states")
        require_within("cells", math.prod(shape) * len(dtype.names or [0]), "its number of values")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def _limit_unpacked_size(stream: BinaryIO) -> None:
    """Refuse a MATLAB file whose unpacked size is past the limit.

    A compressed variable does not state its size, so it is unpacked once in pieces that are not kept.
    """
    header = stream.read(128)
    if not header.startswith(b"MATLAB"):
        return  # version 4, which has no compression
    total = 0
    while len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack("<II" if header[126:] == b"IM" else ">II", tag)
        end, unpacker = stream.tell() + size, zlib.decompressobj()
        while kind == _MAT_COMPRESSED and (piece := stream.read(min(16_384, end - stream.tell()))):
            total += len(unpacker.decompress(piece))
            require_within("file_bytes", total, "its unpacked size so far")
        stream.seek(end)

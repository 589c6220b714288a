"""Telling a file's format from its content, since names often mislead, and reading the table in it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Any

from verify.files.archive import Archive, table_of
from verify.files.dialects.blocks import read_block
from verify.files.formats import clawpack, hdf5, lammps, netcdf, tecplot, variables, vtk_files, xyz
from verify.files.formats.excel import members, read_workbook
from verify.files.options import Options
from verify.files.table import Table
from verify.files.text import PathLike, first_bytes, first_lines, whole_text
from verify.runtime.bad_input import BadInput
from verify.runtime.limits import require_within


class Form(StrEnum):
    TEXT = "text"
    EXCEL = "an Excel workbook"
    NPY = "an .npy array"
    NPZ = "an .npz archive"
    MAT = "a .mat file"
    HDF5 = "HDF5"
    NETCDF = "NetCDF"
    VTK = "VTK"
    CLAWPACK = "Clawpack's output"
    TECPLOT = "Tecplot"
    XYZ = "xyz"
    LAMMPS = "a LAMMPS dump"
    SQLITE = "a JuPedSim database"
    JSON = "Pathfinder's JSON"


ARCHIVES = (Form.NPZ, Form.MAT, Form.HDF5, Form.NETCDF)
_MARKS = {b"\x93NUMPY": Form.NPY, b"CDF\x01": Form.NETCDF, b"CDF\x02": Form.NETCDF, b"SQLite format 3\0": Form.SQLITE}
_UNREADABLE = {
    b"MATLAB 7.3": "is a MATLAB 7.3 file; save it with the option -v7",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "is compressed; unpack it first",
    b"CDF\x05": "is NetCDF's 64-bit data format, CDF-5; convert it with nccopy -k nc4",
    b"#!TDV": "is binary Tecplot; save it as ASCII",
    b"#!SZPLT": "is binary Tecplot; save it as ASCII",
}
_TEXTS = {
    Form.VTK: vtk_files.is_vtk,
    Form.CLAWPACK: clawpack.is_clawpack,
    Form.LAMMPS: lammps.is_dump,
    Form.TECPLOT: tecplot.is_tecplot,
    Form.XYZ: xyz.is_xyz,
    Form.JSON: lambda start: start.lstrip().startswith("{"),
}


def form_of(path: PathLike) -> Form:
    start = first_bytes(path)
    for mark, advice in _UNREADABLE.items():
        if start.startswith(mark):
            raise BadInput(advice)
    for mark, form in _MARKS.items():
        if start.startswith(mark):
            return form
    if b"\x89HDF" in (start[:4], start[512:516], start[1024:1028]):  # a user's block may come first
        return Form.NETCDF if hdf5.is_netcdf(path) else Form.HDF5
    if start.startswith(b"PK\x03\x04"):
        with open(path, "rb") as stream:
            return Form.NPZ if all(name.endswith(".npy") for name in members(stream)) else Form.EXCEL
    if b"\0" in start and (start.startswith(b"MATLAB") or Path(path).suffix.lower() == ".mat"):
        return Form.MAT
    lines = first_lines(start)
    return next((form for form, fits in _TEXTS.items() if fits(lines)), Form.TEXT)


def unused_in_reading(path: PathLike, *, atoms: bool, **keys: Any) -> dict[str, str]:
    """For each of these options for reading that the file has no use for, the reason."""
    form = form_of(path)
    uses = {
        "columns": form not in (Form.SQLITE, Form.JSON),
        "decimal": form in (Form.TEXT, Form.EXCEL, Form.XYZ),
        "sheet": form == Form.EXCEL,
        "variable": form in ARCHIVES or not atoms,
    }
    reasons = {key: f"the file is {form}" + " of atoms" * (key == "variable") for key in keys if not uses[key]}
    if "variable" in keys and not atoms and form in (Form.TEXT, Form.NPY, Form.EXCEL):
        with suppress(ValueError):  # It may take more options to read, such as a time.
            if read_table(path, form, Options(**keys), axes=3).names is None:
                reasons["variable"] = "the file names no columns"
    return reasons


@contextmanager
def opened(path: PathLike, form: Form) -> Iterator[Archive]:
    openers = {Form.NPZ: variables.open_npz, Form.MAT: variables.open_mat, Form.HDF5: hdf5.open_hdf5}
    with openers.get(form, netcdf.open_netcdf)(path) as archive:
        yield archive


def read_table(path: PathLike, form: Form, options: Options, row_limit: str = "cells", axes: int = 2) -> Table:
    """The table in a file. `row_limit` names the limit on its rows, and a stored array may have up to `axes` axes."""
    return with_columns(_table(path, form, options, row_limit), options, row_limit, axes)


def with_columns(table: Table, options: Options, row_limit: str = "cells", axes: int = 2) -> Table:
    if table.cells.ndim > (2 if options.names else axes):
        raise ValueError(f"holds an array of shape {table.cells.shape}, which has too many axes")
    require_within(row_limit, len(table), "its number of rows")
    return table if options.names is None else table.named(options.names)


def _table(path: PathLike, form: Form, options: Options, row_limit: str) -> Table:
    if form in ARCHIVES:
        with opened(path, form) as archive:
            return table_of(archive, options.variable)
    match form:
        case Form.TEXT:
            return read_block(whole_text(path), options, row_limit)
        case Form.NPY:
            return replace(variables.read_npy(path), form=form)
        case Form.EXCEL:
            with open(path, "rb") as stream:
                return read_workbook(stream, options.sheet, options.decimal)
        case Form.TECPLOT:
            return tecplot.read_zone(whole_text(path), options).table()
        case Form.XYZ:
            return xyz.read_xyz(whole_text(path), options)
        case Form.LAMMPS:
            return lammps.read_dump(whole_text(path), options)
        case Form.VTK | Form.CLAWPACK:
            raise BadInput(f'is {form}, which holds cells; set holds to "cells", or kind to "array" in [initial]')
    raise BadInput(f"is {form}, which holds trajectories and is read only as positions")

"""VTK's legacy and XML files, through VTK itself."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from verify.files.archive import is_step, is_time, real, shortest
from verify.files.dialects.endings import require_uncut
from verify.files.dialects.numerals import Cells, is_number
from verify.files.digits import Rounding
from verify.files.formats.vtk_headers import limit_legacy, limit_xml, require_sound_cells, tags
from verify.files.formats.vtk_meshes import as_array, grid_in_data_set, vtk_module
from verify.files.formats.vtk_xml import require_as_declared
from verify.files.grids.raw_grid import RawGrid
from verify.files.names import mass_or_density
from verify.files.options import Options
from verify.files.stamps import Stamp, stamp_in
from verify.files.text import PathLike, decode, decoding, first_lines
from verify.runtime.bad_input import BadInput

_XML = re.compile(r"<VTKFile\b[^>]*?\btype\s*=\s*[\"'](\w+)")
_LEGACY = re.compile(r"\s*# vtk DataFile.*\n(.*)\n\s*(\w+)\s+DATASET\s+(\w+)", re.IGNORECASE)
_READERS = {
    "ImageData": "StructuredPoints",
    "RectilinearGrid": "RectilinearGrid",
    "StructuredGrid": "StructuredGrid",
    "UnstructuredGrid": "UnstructuredGrid",
}
_BOOKKEEPING = re.compile(r"(vtk|avt)[A-Z]\w*")
_GHOSTS = ("vtkGhostType", "vtkGhostLevels", "avtGhostZones")
# Where Fortran writes a D for the E, or nothing before an exponent of three digits.
_FORTRAN_EXPONENT = re.compile(r"(\.\d+|\d\.)(?:[dD](?=[-+]?\d+[\s<\"'])|(?=[-+]\d{3}[\s<\"']))")


def is_vtk(start: str) -> bool:
    return start.lstrip().lower().startswith("# vtk datafile") or (start.lstrip()[:1] == "<" and "<VTKFile" in start)


def read_vtk(path: PathLike, options: Options) -> RawGrid:
    content = Path(path).read_bytes()
    start = first_lines(content[:16_384])
    legacy, xml = _LEGACY.match(start), _XML.search(start)
    kind = xml[1] if xml else legacy[3].title().replace("_", "") if legacy else None
    if kind not in (_READERS if xml else _READERS.values()):
        raise ValueError(
            f"is VTK of the type {kind or 'unknown'}; only one image, rectilinear, structured or unstructured grid "
            "in one file can be used"
        )
    if legacy[2].upper() == "ASCII" if legacy else not re.search(rb"encoding\s*=\s*.raw", content):
        content, path = _plain_text(decode(content)), ""
    (limit_xml if xml else limit_legacy)(content)
    if legacy and kind == "UnstructuredGrid":
        require_sound_cells(content, is_text=not path)
    data = _data_set(f"vtkXML{kind}Reader" if xml else f"vtk{kind}Reader", path, content)
    name, at, array = _field(data, options.variable)
    if xml:
        require_as_declared(content, data, name, at == "cells")
    values = real(array)
    if not np.isfinite(values).all():
        raise ValueError(f"value {np.isfinite(values).argmin() + 1} of {name} is missing or not finite")
    printed = (
        legacy[2].upper() == "ASCII"
        if legacy
        else any((inside.get("Name"), inside.get("format")) == (name, "ascii") for _, inside in tags(content))
    )
    rounding = Rounding.of_printed(values, array) if printed else Rounding()
    grid = grid_in_data_set(data, values, at == "cells")
    return replace(
        grid,
        account=f"VTK {kind}, variable {name}",
        at=at,
        holds=mass_or_density(options.renamed(name)),
        stamp=_stamp(data).or_else(stamp_in([legacy[1]] if legacy else [])),
        rounding=replace(rounding, epsilon=max(rounding.epsilon, Rounding.of_stored(array).epsilon)),
        least_at=f"value {values.argmin() + 1} of {name}",
    )


def _plain_text(text: str) -> bytes:
    """The text as VTK can read it: in UTF-8, and with the exponents of C."""
    last_numbers = list(takewhile(is_number, reversed(text[-1000:].split()[1:])))
    require_uncut(text, np.array(last_numbers[::-1], dtype=str))
    text = re.sub(r"^<\?xml[^>]*>", "", text.lstrip(), count=1) + "\n"
    return _FORTRAN_EXPONENT.sub(r"\1e", text).encode()


@contextmanager
def _complaints_raised() -> Iterator[None]:
    """A block that raises VTK's messages as a ValueError. VTK only prints them, and carries on with zeros."""
    core = vtk_module("vtkCommonCore")
    window, usual, shown = (
        core.vtkStringOutputWindow(),
        core.vtkOutputWindow.GetInstance(),
        core.vtkObject.GetGlobalWarningDisplay(),
    )
    verbosity = core.vtkLogger.GetCurrentVerbosityCutoff()
    core.vtkOutputWindow.SetInstance(window)
    core.vtkObject.SetGlobalWarningDisplay(1)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        core.vtkOutputWindow.SetInstance(usual)
        core.vtkObject.SetGlobalWarningDisplay(shown)
        core.vtkLogger.SetStderrVerbosity(verbosity)
    if complaint := window.GetOutput():
        lines = (complaint if isinstance(complaint, str) else complaint.decode(errors="replace")).strip().split("\n")
        raise ValueError(re.sub(r"^\w+ \(\w+\): ", "", lines[min(1, len(lines) - 1)])[:200])


def _data_set(reader_name: str, path: PathLike, content: bytes) -> Any:
    """The data set that the VTK reader of that name makes of a file.

    Text is handed over as `content`, which is free of marks and odd line ends, and the rest by its path.
    """
    is_xml = "XML" in reader_name
    reader = getattr(vtk_module("vtkIOXML" if is_xml else "vtkIOLegacy"), reader_name)()
    if path:
        reader.SetFileName(os.fspath(path))
    else:
        reader.ReadFromInputStringOn()
        reader.SetInputString(content.decode())
    if not is_xml:
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    with decoding("VTK"), _complaints_raised():
        reader.Update()
    if is_xml and reader.GetNumberOfTimeSteps() > 1:
        raise ValueError("is VTK with several time steps; save one file for each")
    return reader.GetOutput()


def _field(data: Any, variable: str | None) -> tuple[str, Any, Cells]:
    """The name of the field, where it sits, and its values. Of two with one name, that on the cells counts."""
    fields = {}
    for at, arrays, count in (
        ("nodes", data.GetPointData(), data.GetNumberOfPoints()),
        ("cells", data.GetCellData(), data.GetNumberOfCells()),
    ):
        for array in filter(None, map(arrays.GetArray, range(arrays.GetNumberOfArrays()))):
            name = str(array.GetName())
            if name in _GHOSTS and as_array(array).any():
                raise ValueError(f"is VTK with ghost or hidden cells, marked by {name}; save it without them")
            if array.GetNumberOfComponents() == 1 and not _BOOKKEEPING.fullmatch(name):
                fields[name] = at, array, count
    real_nodes = data.GetFieldData().GetArray("avtRealDims")
    if real_nodes and math.prod(np.diff(as_array(real_nodes).ravel())[::2] + 1) < data.GetNumberOfPoints():
        raise ValueError("is VTK with ghost cells, marked by avtRealDims; save it without them")
    if not fields:
        raise ValueError("is VTK without a scalar field on its cells or points")
    if variable is None and len(fields) > 1:
        raise BadInput(f"holds the fields {list(fields)}; choose one with variable")
    name = next(iter(fields)) if variable is None else variable
    if name not in fields:
        raise BadInput(f"has no scalar variable {name!r}, only {list(fields)}")
    at, array, count = fields[name]
    if array.GetNumberOfTuples() != count or not count:
        raise ValueError(f"is VTK with {array.GetNumberOfTuples()} values of {name} for {count} {at}")
    with decoding("VTK"):
        return name, at, as_array(array)


def _stamp(data: Any) -> Stamp:
    notes = data.GetFieldData()
    arrays = filter(None, map(notes.GetArray, range(notes.GetNumberOfArrays())))
    single = {str(array.GetName()): array for array in arrays if array.GetNumberOfValues() == 1}
    found = (
        [shortest(as_array(single[name])).item() for name in filter(wanted, single)] for wanted in (is_step, is_time)
    )
    return Stamp(*(values[0] if values else None for values in found))

"""The raw values on a grid, from a file in any format."""

from dataclasses import replace
from typing import Any

from verify.files.formats.clawpack import read_clawpack
from verify.files.formats.tecplot import read_zone
from verify.files.formats.vtk_files import read_vtk
from verify.files.grids.labels import names_matrix_axes
from verify.files.grids.named_axes import grid_in_archive
from verify.files.grids.placing import placed
from verify.files.grids.raw_grid import RawGrid
from verify.files.grids.tabled import grid_in_table
from verify.files.options import Options
from verify.files.reading import ARCHIVES, Form, form_of, opened, read_table, with_columns
from verify.files.table import Table
from verify.files.text import PathLike, naming, whole_text
from verify.runtime.bad_input import BadInput


def read_grid(path: PathLike, **keys: Any) -> RawGrid:
    """The values as the file has them. `keys` are those of `Options`; they must not contradict the file."""
    with naming(path):
        options = Options(**keys)
        # For a matrix, `columns` names the axes and not the columns.
        for_tables = replace(options, columns=None) if names_matrix_axes(options) else options
        found = _contents(path, options, for_tables)
        grid = placed(grid_in_table(found, options) if isinstance(found, Table) else found, options)
        return replace(grid, account=f"{path}: {grid.account}")


def _contents(path: PathLike, options: Options, for_tables: Options) -> RawGrid | Table:
    form = form_of(path)
    if form in (Form.VTK, Form.CLAWPACK):
        if options.names:
            raise BadInput(f"is {form}, which states its axes; drop columns")
        return (read_vtk if form == Form.VTK else read_clawpack)(path, options)
    if form in (Form.XYZ, Form.LAMMPS):
        raise BadInput(f"is {form}, which holds atoms, not cells")
    if form == Form.TECPLOT:
        return read_zone(whole_text(path), options).grid(options)
    if form not in ARCHIVES:
        return read_table(path, form, for_tables, axes=3)
    with opened(path, form) as archive:
        found = grid_in_archive(archive, options)
    return with_columns(found, for_tables, axes=3) if isinstance(found, Table) else found

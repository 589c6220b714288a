"""A grid in a table: a row for each cell with its centre, or a bare array."""

import math
import re
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from verify.files.dialects.preambles import require_understood, spacing_in
from verify.files.grids.coordinates import with_radius_as_x
from verify.files.grids.labels import labelled_grid, require_no_labels, without_numbering
from verify.files.grids.lattice import in_order, lattice_spacing, locate
from verify.files.grids.raw_grid import OwnMesh, RawGrid
from verify.files.grids.spacing import is_graded, place_of
from verify.files.names import mass_or_density, role, without_unit
from verify.files.options import Options
from verify.files.points import axis_columns
from verify.files.table import Table
from verify.files.trajectories import one_moment
from verify.measures.arrays import AXES, Floats, Ints, finite
from verify.runtime.bad_input import BadInput

_HEADERLESS = ", without a header"


def grid_in_table(table: Table, options: Options) -> RawGrid:
    table = one_moment(without_numbering(_renamed(table, options)), options)
    if table.names is None and (labelled := labelled_grid(table, options)):
        return labelled
    if table.names is None and (named := _with_centres_named(table, options)):
        require_understood(table.notes, titles=1)
        table = named
    return _bare(table, options) if table.find("x") is None else _listed(table, options)


def _renamed(table: Table, options: Options) -> Table:
    """The table with names that say what its columns are.

    A column T is a temperature if, as a time, it would leave fewer than two cells to a moment.
    """
    for column, name in enumerate(table.names or []):
        if without_unit(name) == "T" and 2 * len(np.unique(table.cells[:, column])) > len(table) > 1:
            options = replace(options, fields=(*options.fields, "T"))
    names = table.names and with_radius_as_x([options.renamed(name) for name in table.names], options)
    return replace(table, names=names, variable=options.renamed(table.variable))


def _with_centres_named(table: Table, options: Options) -> Table | None:
    """A table without a header, with its columns named as coordinates and a value; None if it is an array of values.

    An option that places the table makes it an array.
    """
    if table.cells.ndim > 2 or len(table) == 1:
        return None
    if options.dim == 1 and len(table) == 2 and table.width > 4:
        table = table.transposed()
    dim = table.width - 1
    if not 1 <= dim <= 3:
        return None
    if options.is_placed and (dim, options.dim) != (1, 1):
        if not _seems_to_list_centres(table, options):
            return None
        if options.dim != dim:
            raise BadInput("seems to list the centres of its cells; drop first and origin")
    if options.dim not in (None, dim):
        return None
    counts = [len(np.unique(column)) for column in table.numbers().T[:-1]]
    if options.dim is None and dim > 1 and (min(counts) == 1 or (counts[0] == len(table) > 2 and options.h is None)):
        raise ValueError(
            f"has no header, and its first {dim} columns may not all be coordinates; name them with columns, "
            'as in "x rho _", or, if it is a bare array, place it with h and origin'
        )
    return replace(table, names=[*AXES[:dim], table.variable or "value"], form=table.form + _HEADERLESS)


def _seems_to_list_centres(table: Table, options: Options) -> bool:
    if options.h is None or len(table) <= table.width:
        return False
    centres = table.numbers()[:, :-1]
    try:
        cells, _ = locate(centres, np.resize(finite(options.h, "h"), centres.shape[1]), table.rows)
    except ValueError:
        return False
    if len(np.unique(cells, axis=0)) < len(cells):
        return False
    # Scattered whole numbers lie on many a lattice by chance.
    by_chance = (centres % 1 == 0).all() or options.axes not in (1, centres.shape[1])
    return not by_chance or np.prod(cells.max(axis=0) + 1.0) == len(cells)


def _listed(table: Table, options: Options) -> RawGrid:
    x, y, z = map(table.find, AXES)
    axes = [x, z] if x is not None and y is None and z is not None else axis_columns(table)
    column = _value_column(table, options.variable)
    centres = np.stack([table.numbers(axis) for axis in axes], axis=1)
    values, holds = table.numbers(column), mass_or_density((table.names or [])[column])
    is_density = (holds or options.values or options.unnamed) == "density"
    h = None if options.h is None else finite(options.h, "h")
    stated: dict[str, Any] = {"account": table.account([*axes, column]), "holds": holds, "stamp": table.stamp}
    stated |= {"rounding": table.rounding(values, column), "least_at": table.least_at(values, column)}
    try:
        lists_all = is_density or not values.all() or len(values) > 100
        spacing, uncertainty = lattice_spacing(centres, h, lists_all)
        cells, start = locate(centres, spacing, table.rows)
        if options.any_mesh and not options.is_placed:
            _require_no_grading(centres, cells)
    except ValueError as error:
        if not (options.any_mesh and (uneven := _on_uneven_axes(centres, values, table.rows))):
            raise
        return RawGrid(uneven[0], mesh=replace(uneven[1], refusal=str(error)), **stated)
    order = in_order(cells, table.rows)
    return RawGrid(values[order], cells=cells[order], spacing=spacing, start=start, uncertainty=uncertainty, **stated)


def _require_no_grading(centres: Floats, cells: Ints) -> None:
    """Refuse a full grid that is graded, even by less than the 1% of a cell by which centres may miss the lattice."""
    lines = [np.unique(column) for column in centres.T]
    if math.prod(map(len, lines)) == len(cells) == math.prod((cells.max(axis=0) + 1).tolist()):
        for name in compress(AXES, map(is_graded, lines)):
            raise ValueError(f"its grid is uneven along {name}")


def _on_uneven_axes(centres: Floats, values: Floats, rows: Ints) -> tuple[Floats, OwnMesh] | None:
    """The array and its axes, if the rows hold every combination of their coordinates, and these are uneven."""
    lines, cells = zip(*(np.unique(column, return_inverse=True) for column in centres.T), strict=True)
    shape = list(map(len, lines))
    mesh = math.prod(shape) == len(values) and place_of(dict(zip(AXES, lines, strict=False))).get("mesh")
    return (values[in_order(np.transpose(cells), rows)].reshape(shape), mesh) if mesh else None


def _bare(table: Table, options: Options) -> RawGrid:
    account = f"{table.account()}; a bare array with axis 0 along x"
    if table.names is None:
        require_understood(table.notes, titles=0)
        require_no_labels(table, options)
    else:
        column = _value_column(table, options.variable)
        _require_one_axis(table)
        account, table = table.account([column]), replace(table.keep([column]), variable=table.names[column])
    values = table.numbers()
    least_at, rounding = table.least_at(values), table.rounding(values)
    if values.ndim == 2 and 1 in values.shape and (options.dim or options.axes) == 1:
        values = values.ravel()
    holds, spacing = mass_or_density(table.variable), spacing_in(table.notes, values.ndim)
    return RawGrid(
        values, account, spacing=spacing, holds=holds, stamp=table.stamp, rounding=rounding, least_at=least_at
    )


def _require_one_axis(table: Table) -> None:
    """Refuse a table that has a column of coordinates or indices, but no x.

    A column of values is a line of cells only if nothing beside it says where they are.
    """
    for column, name in enumerate(table.names or []):
        if role(name) in AXES or re.fullmatch(r"[jk]|i[yz]", name.lower()):
            raise BadInput(f"has {table.label(column)} but no column x; name the coordinates with columns")


def _value_column(table: Table, variable: str | None) -> int:
    names = table.names or []
    if variable in names:
        return names.index(variable)
    if len(called := [c for c, name in enumerate(names) if without_unit(name) in (variable, f"field {variable}")]) == 1:
        return called[0]
    others = [c for c, name in enumerate(names) if role(name) not in (*AXES, "id", "skip", "frame", "time")]
    others = [column for column in others if table.holds_numbers(column)]
    # In an archive `variable` has chosen the array, and a column without a name may be any variable.
    unnamed = table.variable or ", variable " in table.form or table.form.endswith(_HEADERLESS)
    if variable is not None and (len(others) > 1 or not unnamed):
        raise BadInput(f"has no variable {variable!r}, only {[names[column] for column in others]}")
    named = table.find("mass", "density")
    if named is None and len(others) != 1:
        raise BadInput(
            f"has no one column of values among {names}; choose one with variable, "
            "or name the columns in order with columns"
        )
    return others[0] if named is None else named

"""Positions of agents, from a table or from one moment of a trajectory."""

from functools import partial
from typing import Any

import numpy as np

from verify.files.formats.crowds import read_data_archive, read_jupedsim
from verify.files.formats.pathfinder import read_pathfinder
from verify.files.formats.vadere import has_footsteps, positions_at
from verify.files.names import METRES, unit_named, unit_of
from verify.files.options import Columns, Options
from verify.files.points import atoms_account, atoms_of, axis_columns, point_columns, with_point_names
from verify.files.reading import Form, form_of, opened, read_table
from verify.files.stamps import Stamp, confirmed
from verify.files.states import Saved, chosen
from verify.files.table import Table
from verify.files.text import PathLike, naming, whole_text
from verify.files.trajectories import in_unit, is_trajectory, is_viswalk, metres_per_unit, moment_of, stated_unit
from verify.measures.atoms import Atoms


def read_positions(
    path: PathLike,
    *,
    frame: int | None = None,
    time: float | None = None,
    unit: str | None = None,
    columns: Columns = None,
    decimal: str | None = None,
    sheet: str | None = None,
    variable: str | None = None,
) -> Atoms:
    """Atoms from the columns x, y, z and weight of a table, or from an xyz file or a LAMMPS dump.

    `frame` or `time` chooses among moments. A trajectory of people gives x and y in metres, and `unit` is the file's
    unit of length. `columns` names the columns in order, as in "id frame x y z", where _ skips one. `decimal` is "."
    or ","; `sheet` and `variable` choose within a workbook and a file of named arrays.
    """
    keys: dict[str, Any] = {"unit": unit, "columns": columns, "decimal": decimal, "sheet": sheet, "variable": variable}
    return chosen(saved_positions(path, frame=frame, time=time, **keys), frame, time).state()


def saved_positions(path: PathLike, **keys: Any) -> Saved:
    with naming(path):
        options = Options(**keys)
        if options.frame is not None and options.time is not None:
            raise ValueError("set frame or time, not both")
        unit = options.unit and unit_named(options.unit)
        table = with_point_names(_table(path, options, unit), None)
        asked = options.frame is not None or options.time is not None
        if is_trajectory(table) or (asked and table.find("time") is not None):
            axes = axis_columns(table)[:2]  # a z is a person's height, or a floor
            scales = [metres_per_unit(stated_unit(table, column), unit) for column in axes]
            table = moment_of(table, options.frame, options.time)
        else:
            axes = point_columns(table, None)
            scales = _scales([unit_of((table.names or [])[column]) for column in axes], unit)
        account = f"{path}: {atoms_account(table, axes)}" + (", turned into metres" if set(scales) != {1} else "")
        return Saved(path, account, confirmed(table.stamp, options), None, partial(atoms_of, table, axes, scales))


def _table(path: PathLike, options: Options, unit: str | None) -> Table:
    """The table of positions in a file. Formats of crowds are in metres, unless they or the user say otherwise."""
    form = form_of(path)
    if form == Form.SQLITE:
        return in_unit(read_jupedsim(path), unit or "m")
    if form == Form.JSON:
        return in_unit(read_pathfinder(whole_text(path)), unit or "m")
    if form == Form.HDF5 and options.variable is None:
        with opened(path, form) as archive:
            has_trajectory = "trajectory" in archive.arrays
        if has_trajectory:
            return in_unit(read_data_archive(path), unit or "m")
    table = read_table(path, form, options, "atoms")
    if has_footsteps(table):
        points, names = positions_at(table, options.time), ["x [m]", "y [m]"]
        stamp = Stamp(time=options.time)
        return Table(points, np.arange(1, len(points) + 1), names, form="Vadere's footsteps", stamp=stamp)
    return in_unit(table, unit or "m") if is_viswalk(table) else table


def _scales(stated: list[str | None], unit: str | None) -> list[float]:
    if unit is not None:
        return [metres_per_unit(each, unit) for each in stated]
    for other in sorted(METRES.keys() & set(stated) - {"m"}):
        # A study may well be set in those units, so neither converting nor keeping them is safe.
        raise ValueError(f'is in {other}; set unit to "{other}" for metres, or columns to keep its numbers')
    return [1.0] * len(stated)

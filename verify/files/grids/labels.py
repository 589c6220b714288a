"""Matrices whose first row and column are coordinates or numbering, and so are no mass."""

import re

import numpy as np

from verify.files.dialects.numerals import is_missing, is_number
from verify.files.grids.raw_grid import RawGrid
from verify.files.grids.spacing import fitted_axis, is_even, place_of
from verify.files.names import mass_or_density, role
from verify.files.options import Options
from verify.files.points import without_labels
from verify.files.table import Table
from verify.measures.arrays import Floats
from verify.runtime.bad_input import BadInput

_WAY_OUT = 'set columns to "x y" if x runs down and y across, or to "y x"'


def names_matrix_axes(options: Options) -> bool:
    """Whether `columns` holds no value, and so can only say what runs down and across."""
    return sorted(str(role(name)) for name in options.names or []) == ["x", "y"]


def without_numbering(table: Table) -> Table:
    """Drop the 0, 1, 2 that pandas and R write around a matrix."""
    bare = without_labels(table)
    if (
        bare.names is None
        and bare.width < table.width
        and table.holds_numbers(0)
        and role((table.names or [])[0]) == "id"
    ):
        index = table.numbers(0)
        if table.width > 2 and (np.diff(index) != 1).any():
            raise ValueError("its row labels do not count 0, 1, 2, so they may be coordinates; write x over them")
    return bare


def labelled_grid(table: Table, options: Options) -> RawGrid | None:
    """The grid of a matrix whose first row and column are coordinates; None unless its corner or `columns` says so."""
    if table.cells.ndim > 2 or len(table) < 2 or table.width < 2:
        return None
    down = _axis_down(table, options)
    if down is None:
        return None
    body = table.take(slice(1, None))
    labels = [body.numbers(0), table.take(slice(1)).keep(list(range(1, table.width))).numbers()[0]]
    body = body.keep(list(range(1, table.width)))
    values, orders = body.numbers(), [np.argsort(line) for line in labels]
    rounding, least_at = body.rounding(values), f"row {body.rows[values.min(axis=1).argmin()]}"
    values, lines = values[np.ix_(*orders)], [np.sort(line) for line in labels]
    if down == "y":
        values, lines = values.T, lines[::-1]
    return RawGrid(
        values,
        f"{table.account()}; a matrix with {down} in its first column and the other axis in its first row",
        holds=mass_or_density(table.variable),
        stamp=table.stamp,
        rounding=rounding,
        least_at=least_at,
        **place_of(dict(zip("xy", lines, strict=True))),
    )


def _axis_down(table: Table, options: Options) -> str | None:
    """The axis whose coordinates are in the first column."""
    corner = str(table.cells[0, 0])
    given = role((options.names or [])[0]) if names_matrix_axes(options) else None
    stated = role(re.split(r"[\\/]", corner)[0])  # "y\x" is y down and x across
    if stated in ("x", "y"):
        if given not in (None, stated):
            raise BadInput(f"its corner says that {stated} runs down, but columns says {given}; drop columns")
        return stated
    if given or table.width < 3:
        return given
    if not is_number(corner):
        if (is_missing(corner) or re.search(r"[^\W\d]", corner)) and all(map(_is_monotone, _edges(table))):
            raise ValueError(f"is a matrix whose corner, {corner!r}, does not say which labels are x; {_WAY_OUT}")
        return None
    # gnuplot's nonuniform matrix has the number of its columns in the corner.
    if table.take(slice(1)).numbers(0)[0] != table.width - 1 or not all(map(_is_monotone, edges := _edges(table))):
        return None
    lists_centres = table.width <= 4 and len(table) > table.width and not _progresses(edges[1])
    # Two numbers are always in order, so for so small an array h must fit too.
    by_chance = options.is_placed and max(map(len, edges)) < 3 and not all(_steps_by_h(line, options) for line in edges)
    return None if lists_centres or by_chance else "y"


def _edges(table: Table) -> tuple[Floats, Floats]:
    """The first row and column without the corner, with NaN for what is no number."""
    lines = table.cells[0, 1:], table.cells[1:, 0]
    across, down = (line if line.dtype.kind == "f" else table.notation.values(line) for line in lines)
    return across, down


def _is_monotone(line: Floats) -> bool:
    return bool(np.isfinite(line).all() and ((np.diff(line) > 0).all() or (np.diff(line) < 0).all()))


def _progresses(line: Floats) -> bool:
    return len(line) > 1 and _is_monotone(line) and is_even(fitted_axis(np.sort(line)))


def _steps_by_h(line: Floats, options: Options) -> bool:
    sides = np.ravel(np.nan if options.h is None else options.h)
    return _progresses(line) and bool((np.abs(abs(line[1] - line[0]) / sides - 1) < 0.02).any())


def require_no_labels(table: Table, options: Options) -> None:
    """Refuse a matrix whose first row or column seems to hold labels: it counts evenly, where the next does not."""
    if table.cells.ndim > 2:
        return
    values = table.numbers()
    whole = values == np.round(values)
    if len(values) > 1 and whole[0].all() and not whole.all() and values[0].prod() == values[1:].size > 1:
        raise ValueError(f"row {table.rows[0]} may count the cells; delete it")
    if min(values.shape) < 2:
        return

    def stands_out(lines: Floats) -> bool:
        return _progresses(lines[0]) and not _progresses(lines[1])

    edges = values[0, 1:], values[1:, 0]
    if values.shape == (3, 3):
        labelled = all(_steps_by_h(line, options) and line[1] - line[0] != line[0] - values[0, 0] for line in edges)
    else:
        labelled = all(map(_progresses, edges)) and (stands_out(values[:, 1:]) or stands_out(values.T[:, 1:]))
    if labelled:
        raise ValueError(f"its first row and column seem to be labels, not values; {_WAY_OUT}")
    for lines, name in ((values, "row"), (values.T, "column")):
        numbering = lines[0, 0] in (0, 1) and (np.diff(lines[0]) == 1).all() and not whole.all()
        coordinates = lines.shape[1] > 3 and _steps_by_h(lines[0], options)
        if lines.shape[1] > 2 and stands_out(lines) and (numbering or coordinates):
            raise ValueError(f"its first {name} seems to hold labels, not values; delete it, or set columns")

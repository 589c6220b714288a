"""Which columns of a table are coordinates and weights."""

import math
import re
from dataclasses import replace

import numpy as np

from verify.files.dialects.preambles import require_understood
from verify.files.digits import as_weights
from verify.files.names import are_placeholders, key, role
from verify.files.table import SURELY_WIDE, Table, counted
from verify.measures.arrays import AXES, Floats
from verify.measures.atoms import Atoms
from verify.measures.weighted import Precision
from verify.runtime.limits import require_within

_HARMLESS = re.compile(
    r"[uv]|[vuaf][xyz]|vel.*|.*velocity|speed|radius|angle|heading|group|type|label|name|colou?r|step|notes?"
)
_WEIGHT_OR_AXIS = re.compile(r".*(weight|mass|gewicht|prob).*|[pnq]|mu|val|values?|count|share|[xyz]\d|zz")


def point_columns(table: Table, dim: int | None) -> list[int]:
    """The columns of the coordinates. Those past `dim` are dropped if they are zero, as z is in a plane's xyz."""
    axes = axis_columns(table)
    _refuse_unknown_columns(table, len(axes), table.find("mass") is not None, dim)
    while dim and len(axes) > dim and not table.numbers(axes[-1]).any():
        axes.pop()
    return axes


def atoms_of(table: Table, axes: list[int], scales: float | list[float] = 1.0) -> Atoms:
    """The atoms in a table, with their coordinates in the columns `axes`. `scales` convert the unit of each axis."""
    require_within("atoms", len(table), "its number of points")
    coordinates = [table.numbers(column) for column in axes]
    roundings = list(map(table.rounding, coordinates, axes))
    moves = np.array([max(rounding.each, table.moved) for rounding in roundings]) * scales
    precision = Precision(max(rounding.epsilon for rounding in roundings), position=math.hypot(*moves))
    weights, column = None, table.find("mass")
    if column is not None:
        values = table.numbers(column)
        weights, of_weights = as_weights(values, table.rounding(values, column), table.least_at(values, column))
        precision |= of_weights
    atoms = Atoms(np.stack(coordinates, axis=1) * scales, weights)
    atoms.precision = precision
    return atoms


def atoms_account(table: Table, axes: list[int]) -> str:
    weights = table.find("mass")
    used = axes if weights is None else [*axes, weights]
    return "; ".join(
        filter(None, [table.account(used), str(table.stamp), f"{counted(len(table), 'atom')} in {len(axes)}D"])
    )


def axis_columns(table: Table) -> list[int]:
    found = [table.find(axis) for axis in AXES]
    columns = [column for column in found if column is not None]
    if not columns or found[: len(columns)] != columns:
        raise ValueError(
            f"has no column {AXES[found.index(None)]} among {table.names}; "
            'name them in order with columns, as in "id x y", where _ skips one'
        )
    return columns


def without_labels(table: Table) -> Table:
    """Drop the index from a table whose header says nothing else, and then that header."""
    if table.names is None:
        return table
    kept = [column for column, name in enumerate(table.names) if role(name) not in ("id", "skip")]
    if kept and are_placeholders([table.names[column] for column in kept]):
        return replace(table.keep(kept), names=None, notes=table.notes[:-1])
    return table


def with_point_names(table: Table, dim: int | None) -> Table:
    table = without_labels(table)
    if table.names is None:
        return _name_by_position(table, dim)
    others = [column for column, name in enumerate(table.names) if role(name) not in ("id", "skip")]
    # With an index beside it, the header could be a title over two coordinates: "Particle positions".
    indexed = [name for name in table.names if role(name) == "id" and name != "#" and key(name) != "id"]
    if len(others) == 1 and not indexed and key(table.names[others[0]]) in ("position", "positions", "pos"):
        return replace(table.keep(others), names=["x"])
    return table


def _name_by_position(table: Table, dim: int | None) -> Table:
    require_understood(table.notes, titles=1)
    if len(table) == 1 and table.width > 1:
        table = _single_row(table, dim)
    way_out = 'name them in order with columns, as in "x y", "id x y", "x y weight" or "frame id x y"'
    if table.width > (3 if dim is None else dim + 1):
        raise ValueError(f"has {table.width} columns and no header; with a row for each point, {way_out}")
    if table.width > 1 and not table.holds_numbers(0):
        raise ValueError(f"has no header, and row {table.rows[0]} starts with text; {way_out}")
    if table.width > (dim or 1) and (ambiguity := _ambiguity(table.numbers(), weights_expected=dim is not None)):
        raise ValueError(f"has no header, and {ambiguity}; {way_out}")
    if table.width == 1 and len(table) > 2 and table.cells[0, 0] == str(len(table) - 1):
        rest = table.numbers(0)[1:]
        if (rest != np.round(rest)).any():
            raise ValueError(f'row {table.rows[0]} may count the points; delete it, or set columns to "x"')
    names = [*AXES[:dim], "weight"] if dim and table.width > dim else list(AXES[: table.width])
    return replace(table, names=names)


def _single_row(table: Table, dim: int | None) -> Table:
    """A table of one row as one point, or transposed if it can only be a row vector of points on a line."""
    if table.width >= SURELY_WIDE or (table.width > 3 and table.variable) or (dim == 1 and table.width > 2):
        return table.transposed()
    if dim == 1 or (dim is None and table.variable):
        raise ValueError('has one row: one point, or several on a line? Set columns to "x" for several')
    return table


def _ambiguity(values: Floats, weights_expected: bool) -> str | None:
    """Why the columns might not be what their places suggest."""
    whole = (values == np.round(values)).all(axis=0)
    for column in np.flatnonzero(whole[: -1 if weights_expected else None]):
        counts = len(values) > 1 and values[0, column] in (0, 1) and (np.diff(values[:, column]) == 1).all()
        stands_out = column == 0 and not whole.all() and np.ptp(values[:, 0]) > 0
        if (counts and stands_out) or (len(values) > 2 and (counts or stands_out)):
            return f"column {column + 1} may be an id or a frame rather than a coordinate"
    last = values[:, -1]
    if not weights_expected and len(last) > 1 and last.min() > 0 and abs(last.sum() - 1) < 1e-4:
        return "its last column adds up to 1, so it may hold weights rather than a coordinate"
    return None


def _refuse_unknown_columns(table: Table, axes: int, weighted: bool, dim: int | None) -> None:
    """Refuse a numeric column that may be a misspelt y or weight, which must not be passed over."""
    for column, name in enumerate(table.names or []):
        if role(name) not in (None, "density", "count") or not table.holds_numbers(column):
            continue
        may_be_y = axes == 1 and dim is None and not _HARMLESS.fullmatch(key(name))
        may_weigh = role(name) == "density" or _WEIGHT_OR_AXIS.fullmatch(key(name))
        if may_be_y or (may_weigh and not weighted):
            raise ValueError(
                f"{table.label(column)} may be a coordinate or a weight; "
                f"name all {table.width} in order with columns, as x, y, z, weight, or _ to skip one"
                + "; if it holds a density, say that the file holds cells"
                * (role(name) == "density")
            )

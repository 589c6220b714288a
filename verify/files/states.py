"""A state that another solver saved: atoms, or a density on cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verify.files.cell_values import read_grid
from verify.files.digits import as_weights
from verify.files.grids.placing import first_and_origin
from verify.files.grids.raw_grid import RawGrid
from verify.files.options import Columns, Options
from verify.files.own_meshes import as_stated
from verify.files.points import atoms_account, atoms_of, point_columns, with_point_names
from verify.files.reading import form_of, read_table
from verify.files.stamps import Stamp, confirmed, require_stated
from verify.files.text import PathLike, naming
from verify.files.trajectories import one_moment
from verify.measures.arrays import EPS, Floats, Ints
from verify.measures.cells import GridDensity
from verify.measures.weighted import Precision
from verify.runtime.bad_input import BadInput


@dataclass(frozen=True)
class Saved:
    """What a file holds. The state is made apart, since a run with negative mass still has its time and its h."""

    path: PathLike
    account: str
    stamp: Stamp
    h: float | None  # along x
    make: Callable[[], Any]
    grid: RawGrid | None = None  # if it holds cells

    def state(self) -> Any:
        with naming(self.path):
            return self.make()


def read_cells(
    path: PathLike,
    *,
    variable: str | None = None,
    frame: int | None = None,
    time: float | None = None,
    h: ArrayLike | None = None,
    origin: ArrayLike | None = None,
    first: ArrayLike | None = None,
    values: str | None = None,
    signed: bool = False,
    columns: Columns = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> GridDensity:
    """The density in a file of cell values, with the total that it has. The format is told from the content.

    `variable` chooses among fields, and `frame` or `time` among moments. A file that does not state its grid needs
    `h`, and `origin` or `first`: its element 0 is centred on origin + first * h. Values are densities, unless their
    name or `values` says "mass". `signed` accepts undershoots. The other options are those of `read_positions`.
    """
    keys: dict[str, Any] = {"variable": variable, "frame": frame, "time": time, "h": h, "origin": origin}
    keys |= {"first": first, "values": values, "signed": signed, "columns": columns, "decimal": decimal, "sheet": sheet}
    return chosen(saved_cells(path, unnamed="density", **keys), frame, time).state()


def chosen(saved: Saved, frame: float | None, time: float | None) -> Saved:
    """`saved` itself, once its file is known to state the frame or time that is asked for.

    This is for callers where a frame or time can only be meant to choose, and not to label what the file holds.
    """
    with naming(saved.path):
        require_stated(saved.stamp, Options(frame=frame, time=time))
    return saved


def saved_atoms(path: PathLike, **keys: Any) -> Saved:
    """The atoms in a file. Masses and lengths are kept as given, so that a leak shows."""
    with naming(path):
        options = Options(**keys)
        if options.values == "density" or options.signed:
            raise BadInput('atoms have masses, never a density or a signed one; set holds to "cells"')
        table = with_point_names(read_table(path, form_of(path), options, "atoms"), options.dim)
        table = one_moment(table, options)
        axes, stamp = point_columns(table, options.dim), confirmed(table.stamp, options)
        if options.dim not in (None, len(axes)):
            raise ValueError(f"holds a state in {len(axes)}D, not {options.dim}D; check its shape, or set columns")
        return Saved(path, f"{path}: {atoms_account(table, axes)}", stamp, None, partial(atoms_of, table, axes))


def saved_cells(path: PathLike, *, any_total: bool = False, **keys: Any) -> Saved:
    """The cell values in a file. With `any_total` they make no measure, but values that can be compared with others."""
    grid = read_grid(path, **keys)
    with naming(path):
        options = Options(**keys)
        if grid.mesh:
            # Cells of many sizes make the two differ by more than a factor, and a density is the usual one.
            grid = replace(grid, holds=held_in(grid, replace(options, unnamed="density")))
            account = f"{grid.account}; each is a {grid.holds}"
            return Saved(path, account, grid.stamp, None, lambda: as_stated([grid])[0], grid)
        if grid.start is None and not options.is_placed:
            raise BadInput(
                "has no column x of cell centres; name its columns with columns, or, if it is a bare array "
                "of cell values, place it with origin (the centre of its first cell) or first (that cell's index)"
            )
        if grid.spacing is None or grid.start is None:
            raise BadInput("does not show the size of its cells, so set h")
        holds = held_in(grid, options)
        place = _place(grid.start, grid.spacing, options)
        make = (
            partial(_values, grid, holds == "density", *place)
            if any_total
            else partial(_density, grid, holds == "density", options.signed, *place)
        )
        account = f"{grid.account}; each is a {holds}"
        return Saved(path, account, grid.stamp, float(grid.spacing[0]), make, replace(grid, holds=holds))


def held_in(grid: RawGrid, options: Options) -> str:
    """What the grid's values are, "mass" or "density", by the file or else by the options."""
    if grid.holds and options.values not in (None, grid.holds):
        raise BadInput(
            f'says that it holds a {grid.holds}, but values is "{options.values}"; set values to "{grid.holds}"'
        )
    if holds := grid.holds or options.values or options.unnamed:
        return holds
    raise BadInput('does not say what its cells hold; set values to "mass" or "density"')


def _place(start: Floats, spacing: Floats, options: Options) -> tuple[Ints, Floats, Floats]:
    """The index of the first cell, the origin and the spacing. The origin is the user's, or else near zero."""
    first, origin = first_and_origin(options, len(start))
    if options.is_placed and (origin + first * spacing == start).all():
        return first, origin, spacing
    first, _ = first_and_origin(Options(first=np.floor(start / spacing + 0.5 + 1e-9)), len(start))
    origin = start - first * spacing
    return first, np.where(np.abs(origin) <= 1e-9 * spacing + 4 * EPS * np.abs(start), 0.0, origin), spacing


def _values(grid: RawGrid, is_density: bool, first: Ints, origin: Floats, sides: Floats) -> GridDensity:
    cells = np.argwhere(np.ones(grid.shape)) if grid.cells is None else grid.cells
    weights = grid.numbers.ravel() * (float(sides.prod()) if is_density else 1.0)
    return GridDensity.from_cells(np.ascontiguousarray(cells + first), weights, sides, origin)


def _density(grid: RawGrid, is_density: bool, signed: bool, first: Ints, origin: Floats, sides: Floats) -> GridDensity:
    values, precision = as_weights(grid.numbers, grid.rounding, grid.least_at, signed)
    volume, uncertainty = (float(sides.prod()), len(sides) * grid.uncertainty) if is_density else (1.0, 0.0)
    cells = np.argwhere(values) if grid.cells is None else grid.cells[values != 0]
    density = GridDensity.from_cells(np.ascontiguousarray(cells + first), values[values != 0] * volume, sides, origin)
    if not 0 < density.mass < np.inf:
        raise ValueError(f"its cells must have a positive, finite mass, not {density.mass:g}")
    density.signed = bool(signed)
    density.precision = Precision(precision.epsilon, precision.mass * volume + uncertainty * density.mass)
    return density

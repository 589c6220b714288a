"""Where a grid lies: what its file states, and what the options add without contradicting it."""

import math
from dataclasses import replace

import numpy as np

from verify.files.grids.raw_grid import OwnMesh, RawGrid
from verify.files.grids.spacing import READERS, ROUNDING
from verify.files.options import Options
from verify.files.stamps import confirmed
from verify.measures.arrays import Floats, Ints, as_vector
from verify.measures.tiles import FARTHEST_CELL
from verify.runtime.bad_input import BadInput


def placed(grid: RawGrid, options: Options) -> RawGrid:
    if grid.mesh:
        return _on_its_own(grid, grid.mesh, options)
    grid = _without_flat_axes(grid, options)
    if options.dim not in (None, len(grid.shape)):
        raise ValueError(f"holds a state in {len(grid.shape)}D, not {options.dim}D; check its shape, or set columns")
    grid = _spaced(grid, options)
    if options.is_placed and (spacing := grid.spacing) is not None:
        first, origin = first_and_origin(options, len(grid.shape))
        start = origin + first * spacing
        if grid.corner is not None and (np.abs((start - grid.corner) / spacing - 0.25) > 0.25 + ROUNDING).any():
            raise ValueError(
                f"starts at {_shown(grid.corner)}, but the options centre its first cell on {_shown(start)}"
            )
        if grid.start is None:
            grid = replace(grid, start=start)
        elif (np.abs(start - grid.start) > ROUNDING * spacing).any():
            raise ValueError(
                f"centres its first cell on {_shown(grid.start)}, but the options say {_shown(start)}; "
                "drop first and origin"
            )
    stamp = confirmed(grid.stamp, options)
    return replace(grid, stamp=stamp, account="; ".join(filter(None, [grid.account, str(stamp), _extent(grid)])))


def _on_its_own(grid: RawGrid, mesh: OwnMesh, options: Options) -> RawGrid:
    """The grid of values on an uneven or unstructured mesh, checked against the options. h only names the level."""
    if not options.any_mesh:
        raise ValueError(f"{mesh.refusal}, and only a uniform grid can be used here; {READERS}")
    if options.is_placed:
        raise BadInput("states where its values lie; drop first and origin")
    for k in reversed(range(1, len(mesh.axes))):
        if grid.shape[k] == 1 and len(mesh.axes) > (options.dim or 1):
            mesh = replace(mesh, axes=mesh.axes[:k] + mesh.axes[k + 1 :])
            grid = replace(grid, numbers=grid.numbers.squeeze(k))
    (low, high), stamp = mesh.ends, confirmed(grid.stamp, options)
    if options.dim not in (None, len(low)):
        raise ValueError(f"holds a state in {len(low)}D, not {options.dim}D; check its shape, or set columns")
    where = "uneven axes" if mesh.axes else "an unstructured mesh"
    extent = f"{_extent(grid)} on {where} from {_shown(low)} to {_shown(high)}"
    return replace(grid, mesh=mesh, stamp=stamp, account="; ".join(filter(None, [grid.account, str(stamp), extent])))


def first_and_origin(options: Options, dim: int) -> tuple[Ints, Floats]:
    first = as_vector(0 if options.first is None else options.first, "first", dim)
    if (first != np.round(first)).any() or np.abs(first).max() >= FARTHEST_CELL:
        raise ValueError("first must be whole numbers below 2^52; use origin to shift the grid")
    return first.astype(np.int64), as_vector(0.0 if options.origin is None else options.origin, "origin", dim)


def _without_flat_axes(grid: RawGrid, options: Options) -> RawGrid:
    """The grid without each y or z of one cell that the study has no use for, or whose thickness nothing states."""
    if grid.spacing is None:
        return grid
    kept = list(range(len(grid.shape)))
    for k in reversed(range(1, len(grid.shape))):
        is_unwanted = options.dim or (grid.start is not None and np.isnan(grid.spacing[k]))
        if grid.shape[k] == 1 and is_unwanted and len(kept) > (options.dim or options.axes):
            kept.remove(k)
    return replace(
        grid,
        numbers=grid.numbers.reshape([grid.shape[k] for k in kept]) if grid.cells is None else grid.numbers,
        cells=None if grid.cells is None else grid.cells[:, kept],
        spacing=grid.spacing[kept],
        start=None if grid.start is None else grid.start[kept],
        corner=None if grid.corner is None else grid.corner[kept],
    )


def _spaced(grid: RawGrid, options: Options) -> RawGrid:
    """The grid with the spacing from the file and the option h, which must agree.

    A single h holds for x, and for the axes whose spacing the file does not show to be another.
    """
    dim = len(grid.shape)
    stated = np.full(dim, np.nan) if grid.spacing is None else grid.spacing
    if options.h is None:
        if np.isnan(stated).all():
            return replace(grid, spacing=None)
        return replace(grid, spacing=np.where(np.isnan(stated), np.nanmin(stated), stated))
    given = as_vector(options.h, "h", dim)
    misfit = np.nan_to_num(np.abs(stated / given - 1))
    if (misfit if np.size(options.h) > 1 else misfit[:1]).max() > max(1e-3, grid.uncertainty):
        raise ValueError(
            f"its cells have the spacing {_shown(stated)}, but h is {_shown(np.ravel(options.h))}; check h"
        )
    # Within the rounding of the file, h is the sharper of the two.
    sharper = misfit <= 2 * grid.uncertainty + 1e-12
    return replace(
        grid, spacing=np.where(sharper, given, stated), uncertainty=0.0 if sharper.all() else grid.uncertainty
    )


def _shown(vector: Floats) -> str:
    text = ", ".join(f"{number:.8g}" for number in vector)
    return text if len(vector) == 1 else f"({text})"


def _extent(grid: RawGrid) -> str:
    text = f"{' x '.join(map(str, grid.shape))} {grid.at or 'values'}"
    if grid.numbers.size < math.prod(grid.shape):
        text += f", {grid.numbers.size} of them listed,"
    if grid.spacing is not None:
        text += f" with spacing {_shown(grid.spacing)}"
    return text.rstrip(",") if grid.start is None else f"{text}, the first at {_shown(grid.start)}"

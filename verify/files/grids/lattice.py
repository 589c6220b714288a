"""Cells of a grid from a list of their centres, in which empty cells may be left out."""

import math

import numpy as np

from verify.files.grids.spacing import READERS, ROUNDING, fitted_axis, is_even, spacing_of
from verify.measures.arrays import AXES, Floats, Ints, as_vector
from verify.measures.tiles import FARTHEST_CELL


def lattice_spacing(centres: Floats, h: Floats | None, lists_all: bool) -> tuple[Floats, float]:
    """The spacing along each axis, and the share by which it is uncertain.

    `lists_all` says that the cells cannot be a few occupied ones far apart, as at the start from atoms.
    """
    distinct = [_distinct(column) for column in centres.T]
    axes = [fitted_axis(coordinates) for coordinates in distinct]
    steps, uncertainty = spacing_of(axes)
    counts = list(map(len, distinct))
    shows_itself = (
        all(map(is_even, axes)) and max(counts) > 1 and (math.prod(counts) <= len(centres) or min(counts) > 2)
    )
    if h is None:
        if shows_itself:
            return np.where(np.isnan(steps), np.nanmin(steps), steps), uncertainty
        spacing = np.full(len(axes), _smallest_gap(distinct))
    else:
        spacing = as_vector(h, "h", len(axes))
        steps = np.where(np.isnan(steps), spacing, steps)
        strides = steps / spacing
        misfit = np.abs(strides - np.round(strides)).max() > 1e-3
        if shows_itself and abs(strides[0] - 1) < 1e-3 and (lists_all or misfit or strides.max() < 1.5):
            return steps, uncertainty
    if h is None or lists_all:
        _require_neighbours(_indices(centres, spacing), spacing)
    return spacing, 0.0


def _distinct(coordinates: Floats) -> Floats:
    values = np.unique(coordinates)
    return values[np.r_[True, np.diff(values) > 1e-12 * np.abs(values).max()]]


def _smallest_gap(distinct: list[Floats]) -> float:
    """The smallest gap between coordinates, averaged over the grid to undo the rounding of the centres."""
    gaps = np.concatenate([np.diff(coordinates) for coordinates in distinct])
    if not gaps.size:
        raise ValueError("has one cell, which does not show its size; set h")
    steps = np.round(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    return float(f"{gaps.sum() / steps.sum():.12g}")


def _indices(centres: Floats, spacing: Floats) -> Ints:
    steps = (centres - centres[0]) / spacing
    if not np.abs(centres / spacing).max() < FARTHEST_CELL / 2:
        raise ValueError(f"h = {spacing.min():g} is below the resolution of coordinates near {np.abs(centres).max():g}")
    cells = np.round(steps).astype(np.int64)
    return cells - cells.min(axis=0)


def _require_neighbours(cells: Ints, spacing: Floats) -> None:
    """Refuse centres that are all a multiple of several cells apart.

    A grid of spacing 2h lies on the lattice of h too, and would read as a comb.
    """
    for axis, stride, h in zip(AXES, np.gcd.reduce(cells), spacing, strict=False):
        if stride > 1:
            raise ValueError(f"its centres are {stride * h:g} apart along {axis}, but h is {h:g}; check h")


def locate(centres: Floats, spacing: Floats, rows: Ints) -> tuple[Ints, Floats]:
    """Each centre's cell, counted from 0, and the centre of cell 0."""
    cells = _indices(centres, spacing)
    offsets = centres - cells * spacing
    start = np.median(offsets, axis=0)
    misses = np.abs(offsets - start)
    if (misses > ROUNDING * spacing).any():
        raise ValueError(
            f"row {rows[(misses / spacing).max(axis=1).argmax()]}: the centre is not on one grid of spacing "
            f"{spacing[0]:g} with the others; check h, and that the centres are written with enough digits. "
            f"An uneven grid must list all its points; {READERS}"
        )
    whole = np.round(start / spacing) * spacing
    return cells, np.where(np.abs(start - whole) <= misses.max(), whole, start)


def in_order(cells: Ints, rows: Ints) -> Ints:
    order = np.lexsort(cells.T[::-1])
    for place in np.flatnonzero((np.diff(cells[order], axis=0) == 0).all(axis=1)):
        raise ValueError(f"rows {rows[order[place]]} and {rows[order[place + 1]]} are the same cell")
    return order

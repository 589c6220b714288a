"""A grid among named arrays: a field, and its axes as centres, edges or mesh grids, in any order and direction."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from verify.files.archive import (
    Archive,
    Stored,
    base_name,
    belongs_to,
    is_step,
    is_time,
    real,
    shortest,
    side_by_side,
    table_of,
)
from verify.files.dialects.numerals import Cells
from verify.files.digits import Rounding
from verify.files.grids.axis_order import WAY_OUT, layout_of, names_axes
from verify.files.grids.coordinates import (
    CLOCK,
    CoordinateLine,
    axis_named,
    is_coordinate,
    line_along,
    lines_beside,
    meanings,
    named_after,
    with_radius_as_x,
)
from verify.files.grids.raw_grid import RawGrid, least_index
from verify.files.grids.spacing import place_of
from verify.files.names import mass_or_density, role
from verify.files.options import Options
from verify.files.stamps import Stamp, choose
from verify.files.table import Table
from verify.measures.arrays import AXES, Floats
from verify.runtime.bad_input import BadInput

_SIDES, _CORNER = ("h|dx|spacing", "d{}"), ("origin|low|lower", "{}_?(low|lower|min)")


def grid_in_archive(archive: Archive, options: Options) -> RawGrid | Table:
    """The grid of the chosen field in an archive; a table if the arrays list cells one by one, or for a bare array."""
    archive, options = _renamed(archive, options)
    fields = [path for path in archive.arrays if _is_field(archive, path)]
    chosen = fields if options.variable is None else archive.named(options.variable, fields)
    stamps = [archive.stamp(path) for path in chosen]
    if len(chosen) > 1 and len(set(map(base_name, chosen))) == 1 and Stamp() not in stamps and len(set(stamps)) > 1:
        order = sorted(range(len(chosen)), key=lambda k: (stamps[k].time or 0, stamps[k].frame or 0))
        place, stamp = choose([stamps[k] for k in order], options)
        chosen, stamps = [chosen[order[place]]], [stamp]
    stored = [archive.arrays[path] for path in chosen]
    if len(chosen) != 1:
        if any(each.dims for each in stored):
            raise BadInput(f"holds the fields {chosen}; choose one with variable")
        return table_of(archive, None)
    axes = archive.along(chosen[0], lambda name: role(name) in AXES)
    if _lists_cells(stored[0], [archive.arrays[path] for path in axes], options):
        clocks = [path for path in archive.clocks(chosen[0], is_time) if archive.arrays[path].size == stored[0].size]
        return side_by_side(archive, [*clocks, *axes, *chosen])
    has_axes = any(archive.arrays[path].size > 1 for path in archive.beside(chosen[0], axis_named))
    has_parameters = any(np.isfinite(_parameters(archive, chosen[0], *names)).any() for names in (_SIDES, _CORNER))
    has_axes |= _clock_beside(archive, chosen[0]) is not None
    if not (has_axes or stored[0].dims or options.names):
        _require_no_unknown_axis(archive, chosen[0])
    if has_axes or (has_parameters and not options.names) or stored[0].dims or names_axes(options):
        grid = grid_of_field(archive, chosen[0], options)
        # A single time cannot be that of each of several moments.
        return grid if grid.numbers.size < stored[0].size else replace(grid, stamp=grid.stamp.or_else(stamps[0]))
    return replace(table_of(archive, chosen[0]), stamp=stamps[0])


def _renamed(archive: Archive, options: Options) -> tuple[Archive, Options]:
    """The arrays and the variable, under names that say what they are to the study."""
    names = with_radius_as_x([options.renamed(base_name(path)) for path in archive.arrays], options)
    paths = {path: path.removesuffix(base_name(path)) + name for path, name in zip(archive.arrays, names, strict=True)}
    called = dict(zip(map(base_name, paths), names, strict=True)) | paths
    variable = options.variable and called.get(options.variable.strip("/"), options.variable)
    arrays = {paths[path]: stored for path, stored in archive.arrays.items()}
    return replace(archive, arrays=arrays), replace(options, variable=variable)


def _is_field(archive: Archive, path: str) -> bool:
    stored, name = archive.arrays[path], base_name(path)
    if stored.size < 2 or stored.is_attribute or stored.label or is_coordinate(name) or is_time(name) or is_step(name):
        return False
    if stored.size <= 3 and re.fullmatch(f"{_SIDES[0]}|{_CORNER[0]}", name):
        return False
    return name not in (stored.dims or ()) and set(meanings(stored)) != {CLOCK}


def _require_no_unknown_axis(archive: Archive, field: str) -> None:
    """Refuse a field with an array beside it that may hold the times along one of its axes.

    Times go by many names, but they always rise, and are as many as an axis of the field is long.
    """
    lengths = [length for length in archive.arrays[field].shape if length > 1]
    for path, stored in archive.arrays.items() if len(lengths) > 1 else ():
        is_list = stored.size in lengths and stored.size in stored.shape
        if is_list and _is_field(archive, path) and _rises(stored.read()):
            raise BadInput(f"{path} may hold the times along an axis of {field}; {WAY_OUT}")


def _rises(values: Cells) -> bool:
    return values.dtype.kind in "iuf" and bool((np.diff(real(values).ravel()) > 0).all())


def _lists_cells(field: Stored, axes: list[Stored], options: Options) -> bool:
    if not axes or field.size != max(field.shape, default=1) or any(field.size not in axis.shape for axis in axes):
        return False
    # With h, a line may leave out its empty cells.
    return len(axes) > 1 or axes[0].size > field.size or (options.h is not None and not field.dims)


def _parameters(archive: Archive, field: str, together: str, each: str) -> Floats:
    """A number for each axis, from a short vector or from single numbers, with NaN where there is none."""
    found = np.full(3, np.nan)
    for path in archive.beside(field, re.compile(together, re.IGNORECASE).fullmatch):
        if 0 < (size := archive.arrays[path].size) <= 3:
            found[:size] = shortest(archive.arrays[path].read()).ravel()
    patterns = (re.compile(each.format(axis), re.IGNORECASE) for axis in AXES)
    singles = (archive.scalar(archive.beside(field, pattern.fullmatch)) for pattern in patterns)
    return np.array([whole if single is None else single for whole, single in zip(found, singles, strict=True)])


def _with_parameters(array: Cells, axes: list[str], archive: Archive, field: str) -> RawGrid:
    """The grid of a field without coordinates, with the spacing and the corner that may be stored beside it."""
    places = [AXES.index(axis) for axis in axes]
    sides, corner = (_parameters(archive, field, *names)[places] for names in (_SIDES, _CORNER))
    return RawGrid(real(array), "", spacing=np.where(sides > 0, sides, np.nan), corner=corner)


def _clock_beside(archive: Archive, field: str) -> Floats | None:
    """A list of times or steps that is as long as an axis of the field, or None.

    Even that of another group counts, since it makes the meaning of the axis uncertain.
    """
    shape = archive.arrays[field].shape
    for path in (*archive.along(field, is_time), *archive.along(field, is_step)):
        clock = archive.arrays[path]
        if clock.size in shape if clock.size > 1 else clock.shape == shape[:1]:
            return shortest(clock.read()).ravel()
    return None


def _ticks(archive: Archive, field: str, k: int, wanted: Callable[[str], bool]) -> Sequence[float | None]:
    """The time or the step of each moment along axis k of a field."""
    stored = archive.arrays[field]
    scale, own_dims = stored.scale(k), stored.dims and (stored.dims[k],)
    found = [archive.arrays[path] for path in archive.clocks(field, wanted)]
    found = [clock for clock in found if not (own_dims and clock.dims) or clock.dims == own_dims]
    # A scale of any name holds the times, unless it counts steps or a time lies on its dimension.
    is_default = scale and wanted is is_time and not is_step(scale.label) and not any(clock.dims for clock in found)
    if scale and (wanted(scale.label) or is_default):
        found = [scale]
    lists = [shortest(clock.read()).ravel() for clock in found if clock.size == stored.shape[k]]
    if any(not np.allclose(other, lists[0], atol=0, equal_nan=True) for other in lists):
        raise ValueError(f"has several lists of times or steps for {field}, and they differ; keep one of them")
    return lists[0].tolist() if lists else [None] * stored.shape[k]


def grid_of_field(archive: Archive, field: str, options: Options) -> RawGrid:
    stored, lines, stamp = archive.arrays[field], lines_beside(archive, field), Stamp()
    layout = layout_of(archive, field, lines, _clock_beside(archive, field), options)
    names = [axis for axis in AXES if axis in layout]
    index: list[int | slice] = [slice(None) if k in layout.values() else 0 for k in range(len(stored.shape))]
    if CLOCK in layout:
        steps, times = (_ticks(archive, field, layout[CLOCK], wanted) for wanted in (is_step, is_time))
        index[layout[CLOCK]], stamp = choose(list(map(Stamp, steps, times)), options)
    array = stored.read(tuple(index)).transpose(np.argsort(np.argsort([layout[axis] for axis in names])))
    order = ", ".join(sorted(layout, key=layout.__getitem__))
    along = {axis: line_along(stored, layout[axis], lines.get(axis)) for axis in names}
    grid = _along(array, along) if any(along.values()) else _with_parameters(array, names, archive, field)
    if not np.isfinite(grid.numbers).all():
        raise ValueError(f"{field} is missing or not finite in {least_index(np.isfinite(grid.numbers))}")
    borrowed = _borrowed(archive, field, names, has_lines=any(along.values()))
    return replace(
        grid,
        account=f"{archive.form}, variable {field} with its axes in the order {order}{borrowed}",
        holds=mass_or_density(base_name(field)),
        stamp=stamp,
        rounding=stored.rounding or Rounding.of_stored(array),
        least_at=least_index(grid.numbers),
    )


def _borrowed(archive: Archive, field: str, axes: list[str], *, has_lines: bool) -> str:
    """The words that name the coordinates, spacings and corners that a field takes from another field's group."""
    if has_lines:
        paths = [path for axis in axes for path in named_after(axis, archive, field)]
    else:
        patterns = {pattern.format(axis) for pattern in (*_SIDES, *_CORNER) for axis in axes}
        paths = [path for one in patterns for path in archive.beside(field, re.compile(one, re.IGNORECASE).fullmatch)]
    others = sorted(path for path in paths if not (belongs_to(field, path) or any(archive.arrays[field].scales)))
    return f", placed by {', '.join(others)} of another group" if others else ""


def _along(array: Cells, lines: dict[str, CoordinateLine | None]) -> RawGrid:
    """The grid of an array with these coordinates, sorted so that every axis ascends."""
    axes, edged = {}, []
    for k, (name, line) in enumerate(lines.items()):
        if line is None or not line.fits(array.shape[k]):
            found = f"{len(line.values)} {'edges' if line.is_edges else 'coordinates'}" if line else "no coordinates"
            raise ValueError(f"has {array.shape[k]} values along {name}, but {found}")
        edged.append(len(line.values) > array.shape[k])
        ascending = line.values[:: 1 if line.values[0] <= line.values[-1] else -1]
        array = np.take(array, np.argsort(line.values[: array.shape[k]]), axis=k)
        axes[name] = ascending if edged[-1] else np.sort(line.values)
    return RawGrid(real(array), "", at="cells" if all(edged) else None, **place_of(axes, edged))

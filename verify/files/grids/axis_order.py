"""Which axis of a stored array runs along x, y, z and time."""

from itertools import permutations

from verify.files.archive import Archive, Stored, base_name, is_time
from verify.files.grids.coordinates import CLOCK, CoordinateLine, meaning_of, meanings
from verify.files.names import role
from verify.files.options import Options
from verify.measures.arrays import AXES, Floats
from verify.runtime.bad_input import BadInput

Layout = dict[str, int]  # which axis of the array runs along x, y, z and the clock
WAY_OUT = 'name its axes in order with columns, as in "y x" or "time x y"'


def layout_of(
    archive: Archive, field: str, lines: dict[str, CoordinateLine], clock: Floats | None, options: Options
) -> Layout:
    stored = archive.arrays[field]
    layout = _stated_layout(archive, field, lines, options) or _layout_by_lengths(stored.shape, lines, clock, field)
    if not set(layout) & set(AXES):
        raise ValueError(f"{field} of shape {stored.shape} seems to have no axis but time; {WAY_OUT}")
    return layout


def names_axes(options: Options) -> bool:
    return bool(options.names) and all(role(name) in (*AXES, "time", "frame") for name in options.names or [])


def _given_layout(stored: Stored, lines: dict[str, CoordinateLine], options: Options) -> Layout:
    """The layout of the array's axes that `columns` gives. It may call the axes of an x-z plane x and y."""
    names = [meaning_of(name) or "" for name in options.names or []]
    long = [k for k, length in enumerate(stored.shape) if length > 1]
    places = long if len(names) == len(long) else list(range(len(stored.shape)))
    if not names_axes(options) or not len(set(names)) == len(places) == len(names):
        raise BadInput(f"its array has the shape {stored.shape}; {WAY_OUT}")
    stated = [meanings(stored)[k] if stored.dims else None for k in places]
    ours = [axis for axis in AXES if axis in names]
    theirs = [axis for axis in AXES if axis in stated] or [axis for axis in lines if len(lines[axis].values) > 1]
    if len(ours) == len(theirs):
        names = [theirs[ours.index(name)] if name in ours else name for name in names]
    if any(meaning not in (None, name) for meaning, name in zip(stated, names, strict=True)):
        raise BadInput(f"names its axes {stored.dims}, and columns says otherwise; drop columns")
    return dict(zip(names, places, strict=True))


def _stated_layout(archive: Archive, field: str, lines: dict[str, CoordinateLine], options: Options) -> Layout | None:
    """The layout of the array's axes that `columns` or the names of its dimensions give; None if neither does."""
    stored = archive.arrays[field]
    if options.names:
        return _given_layout(stored, lines, options)
    if not stored.dims:
        return None
    long = [k for k, length in enumerate(stored.shape) if length > 1]
    served = {archive.arrays[path].dims: CLOCK for path in archive.clocks(field, is_time)}
    served |= {line.dims: axis for axis, line in lines.items()}
    along = [meaning or served.get((dim,)) for dim, meaning in zip(stored.dims, meanings(stored), strict=True)]
    unknown = [k for k in long if along[k] is None]
    if len(unknown) == 1 and not lines and not set(along) & set(AXES):
        along[unknown.pop()] = "x"
    layout = {meaning: k for k, meaning in enumerate(along) if meaning}
    if not unknown and set(long) <= set(layout.values()):
        return layout
    labelled = any(stored.scales) or any(base_name(path) in stored.dims for path in archive.arrays)
    if set(layout) & set(AXES) or (not lines and (layout or labelled)):
        raise BadInput(f"does not say which of its axes {stored.dims} are x, y and z; {WAY_OUT}")
    return None


def _layout_without_lines(shape: tuple[int, ...], clock: Floats | None, field: str) -> Layout:
    """The layout of an array without coordinates: x, y and z in turn, but for an axis as long as the list of times."""
    timed = [
        k for k, length in enumerate(shape) if clock is not None and length == len(clock) and (length > 1 or not k)
    ]
    places = [k for k in range(len(shape)) if k not in timed]
    long = [k for k in places if shape[k] > 1]
    if len(timed) > 1 or len(long) > 3:
        raise BadInput(f"{field} of shape {shape} does not show which axes are time, x, y and z; {WAY_OUT}")
    spatial = places if len(long) > 1 and len(places) <= 3 else long
    return dict(zip(AXES, spatial, strict=False)) | ({CLOCK: timed[0]} if timed else {})


def _layout_by_lengths(
    shape: tuple[int, ...], lines: dict[str, CoordinateLine], clock: Floats | None, field: str
) -> Layout:
    long = [k for k, length in enumerate(shape) if length > 1]
    if not lines:
        return _layout_without_lines(shape, clock, field)
    lines = {axis: line for n, (axis, line) in enumerate(lines.items()) if len(line.values) > 1 or n < len(shape)}
    if clock is not None and len(long) > sum(len(line.values) > 1 for line in lines.values()):
        lines = lines | {CLOCK: CoordinateLine(clock)}
    spatial = [axis for axis in lines if axis != CLOCK]
    places = [lines[axis].place for axis in spatial]
    usual = (
        sorted(spatial, key=lambda axis: lines[axis].place or 0)
        if len(set(places) - {None}) == len(places)
        else spatial
    )

    def in_usual_order(layout: Layout) -> bool:
        return sorted(spatial, key=layout.__getitem__) == usual

    layouts = [dict(zip(lines, order, strict=True)) for order in permutations(range(min(len(shape), 6)), len(lines))]
    layouts = [
        layout
        for layout in layouts
        if set(long) <= set(layout.values())
        and all(lines[axis].fits(shape[k], exactly=axis == CLOCK) for axis, k in layout.items())
        and (in_usual_order(layout) or not any(line.is_mesh for line in lines.values()))
    ]
    # Axes are all centres or all edges, unless nothing else fits.
    alike = [each for each in layouts if len({len(lines[axis].values) - shape[each[axis]] for axis in spatial}) == 1]
    distinct = {tuple(k if k in long else -1 for k in each.values()): each for each in reversed(alike or layouts)}
    layouts = list(distinct.values())
    if len(layouts) > 1 and alike:
        layouts = list(filter(in_usual_order, layouts)) or layouts
    if len(layouts) != 1:
        lengths = ", ".join(f"{len(line.values)} for {axis}" for axis, line in lines.items())
        fault = "fits its axes in several ways" if layouts else "does not fit its axes"
        raise ValueError(f"{field} of shape {shape} {fault}, which have {lengths or 'no'} numbers; {WAY_OUT}")
    return layouts[0]

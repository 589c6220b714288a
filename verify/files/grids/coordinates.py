"""The arrays that hold the coordinates of a field."""

import re
from dataclasses import dataclass

import numpy as np

from verify.files.archive import Archive, Stored, base_name, is_step, is_time, real
from verify.files.dialects.numerals import Cells
from verify.files.grids.spacing import ROUNDING
from verify.files.names import key, role
from verify.files.options import Options
from verify.measures.arrays import AXES

CLOCK = "t"
_EDGE = "edges?|faces?|nodes?|vertices|verts|interfaces?"
_EDGES = re.compile(rf"([xyz])(?:{_EDGE}|e|f)|(?:{_EDGE})([xyz])")
_OTHER = re.compile(r"([xyz])(?:s|\1|g|v|grid|mesh|axis|vals|values)|(?:grid|mesh|axis)([xyz])")
_BOUNDS = re.compile(r".+(bnds|bounds)")


@dataclass(frozen=True)
class CoordinateLine:
    """The coordinates along one axis."""

    values: Cells
    is_edges: bool = False  # by its name; one number more than there are values shows edges too
    dims: tuple[str, ...] | None = None
    place: int | None = None  # the axis along which its array runs, if that has several
    is_mesh: bool = False

    def fits(self, length: int, exactly: bool = False) -> bool:
        return len(self.values) - length in ((0,) if exactly else (1,) if self.is_edges else (0, 1))


def axis_named(name: str) -> str | None:
    if role(name) in AXES:
        return role(name)
    match = _EDGES.fullmatch(key(name)) or _OTHER.fullmatch(key(name))
    return match[1] or match[2] if match else None


def with_radius_as_x(names: list[str], options: Options) -> list[str]:
    """The names with a radius r renamed to x, the first axis.

    That is done only where a field may lie on any mesh, r is not the field's name, and there is no x.
    """
    radii = {name for name in names if key(name) in ("r", "radius")} - {options.variable, *options.fields}
    if not options.any_mesh or not len(radii) == 1 < len(set(names)) or "x" in map(axis_named, names):
        return names
    return ["x" if name in radii else name for name in names]


def meaning_of(name: str) -> str | None:
    """The axis that a dimension of this name runs along: x, y, z or the clock."""
    if is_time(name) or is_step(name) or name.lower() == "nt":
        return CLOCK
    return axis_named(name) or axis_named(re.sub("^(n|dim)_?", "", name.lower()))


def meanings(field: Stored) -> list[str | None]:
    """What each dimension of a field runs along, by its own name or by that of its scale."""
    labels = [scale.label if (scale := field.scale(k)) else "" for k in range(len(field.shape))]
    return [meaning_of(dim) or meaning_of(label) for dim, label in zip(field.dims or (), labels, strict=False)]


def is_coordinate(name: str) -> bool:
    return bool(axis_named(name) or _BOUNDS.fullmatch(key(name)))


def lines_beside(archive: Archive, field: str) -> dict[str, CoordinateLine]:
    """The coordinates for each axis: the field's own scale, or else an array that is named after the axis."""
    stored, lines = archive.arrays[field], {}
    scales = {axis: stored.scale(k) for k, axis in enumerate(meanings(stored))}
    for axis in AXES:
        if (scale := scales.get(axis)) and (line := _line(scale, scale.label)):
            lines[axis] = line
            continue
        paths = named_after(axis, archive, field)
        candidates = (_line(archive.arrays[path], path, _is_edges(path)) for path in paths)
        found = list(filter(None, candidates))
        # Centres come before edges, and a mesh grid, which shows the order of the axes, before a vector.
        found.sort(key=lambda line: (len(line.values) == 1, line.is_edges, len(line.values), not line.is_mesh))
        alike = [
            line for line in found if (line.is_edges, len(line.values)) == (found[0].is_edges, len(found[0].values))
        ]
        if any(not np.allclose(line.values, found[0].values, atol=0) for line in alike):
            raise ValueError(f"{paths} all stand for {axis}, and differ; keep one of them")
        if found:
            lines[axis] = found[0]
    return lines if stored.dims or any(len(line.values) > 1 for line in lines.values()) else {}


def line_along(field: Stored, k: int, named: CoordinateLine | None) -> CoordinateLine | None:
    """The coordinates of axis k of a field, given those that are `named` after what it runs along."""
    if not field.dims:
        return named
    if named and named.dims == (field.dims[k],) and not named.is_edges:
        return named
    if scale := field.scale(k):
        return _line(scale, scale.label)
    # Another dimension of the same length may be staggered, but one with a number more holds the edges.
    is_foreign = named and named.dims and named.dims != (field.dims[k],) and len(named.values) == field.shape[k]
    return None if is_foreign else named


def named_after(axis: str, archive: Archive, field: str) -> list[str]:
    """The paths of the arrays named after `axis`: on the field's own dimensions, or else those that may hold edges."""

    def wanted(name: str) -> bool:
        return axis_named(name) == axis

    paths = archive.along(field, wanted) or [
        path
        for path in archive.beside(field, wanted)
        if any(length - 1 in archive.arrays[field].shape for length in archive.arrays[path].shape)
    ]
    return [path for path in paths if archive.arrays[path].size]


def _is_edges(path: str) -> bool:
    return bool(_EDGES.fullmatch(key(base_name(path))))


def _from_bounds(stored: Stored, bounds: Stored, path: str) -> Cells:
    """The edges of a line of cells, or the centres of a mesh, from the bounds of each cell.

    The coordinate itself may be anywhere in its cell.
    """
    if bounds.shape[-1 - len(stored.shape) : -1] != stored.shape or bounds.shape[-1] < 2:
        raise ValueError(f"the bounds of {path} have the shape {bounds.shape}, which does not fit it")
    # Joining files copies the bounds for each moment.
    corners = bounds.read().reshape(-1, *stored.shape, bounds.shape[-1])[0]
    if len(stored.shape) > 1:
        return corners.mean(axis=-1)
    descends = corners[0].min() > corners[-1].min()
    entries, exits = np.sort(corners)[:, [-1, 0] if descends else [0, -1]].T
    if (np.abs(entries[1:] - exits[:-1]) > ROUNDING * np.abs(exits - entries).min()).any():
        raise ValueError(f"the bounds of {path} overlap or leave gaps, and only a uniform grid can be used")
    return np.r_[entries, exits[-1:]]


def _line(stored: Stored, path: str, is_edges: bool = False) -> CoordinateLine | None:
    """The coordinates along one axis in a stored array; None if it is the same everywhere, as z is on a plane."""
    array = _from_bounds(stored, stored.bounds, path) if stored.bounds and stored.shape else stored.read()
    if not np.isfinite(real(array)).all():
        raise ValueError(f"a coordinate in {path} is missing or not finite")
    long = [k for k, length in enumerate(array.shape) if length > 1]
    if len(long) < 2:
        constant = array.size > 1 and array.min() == array.max()
        place = long[0] if long and array.ndim > 1 else None
        return None if constant else CoordinateLine(array.ravel(), is_edges, stored.dims, place)
    spans = [float(np.ptp(real(array), axis=k).max()) for k in range(array.ndim)]
    place = int(np.argmax(spans))
    if not spans[place]:
        return None
    if sorted(spans)[-2] > 1e-3 * spans[place] / array.shape[place]:
        raise ValueError(
            f"{path} changes along two axes, as on a curved or turned grid; only a uniform one can be used"
        )
    values = array[tuple(slice(None) if k == place else 0 for k in range(array.ndim))]
    return CoordinateLine(values, is_edges, stored.dims and (stored.dims[place],), place, is_mesh=True)

"""The grid in one of VTK's data sets."""

from typing import Any

import numpy as np

from verify.files.archive import Archive, Stored, shortest
from verify.files.dialects.numerals import Cells
from verify.files.formats.vtk_elements import elements_in
from verify.files.grids.lattice import in_order, locate
from verify.files.grids.named_axes import grid_of_field
from verify.files.grids.raw_grid import RawGrid
from verify.files.grids.spacing import Uneven, even_axis, printed_spacing, spacing_of
from verify.files.options import Options
from verify.files.text import library
from verify.measures.arrays import AXES, Floats, Ints

# The dimension of each type of cell that can be a box, by VTK's number for it.
# From 68 on they are Lagrange and Bezier cells, which are boxes if they are linear.
_BOXES = {3: 1, 7: 2, 8: 2, 9: 2, 11: 3, 12: 3, 68: 1, 70: 2, 72: 3, 75: 1, 77: 2, 79: 3}
_OTHERS = {1: "vertices", 5: "triangles", 6: "triangles", 10: "tetrahedra", 13: "wedges", 14: "pyramids"}


def vtk_module(name: str) -> Any:
    return library(f"vtkmodules.{name}", "VTK", "vtk")


def as_array(array: Any) -> Cells:
    if array is None:
        raise ValueError("is VTK without coordinates")
    return np.array(vtk_module("util.numpy_support").vtk_to_numpy(array))


def grid_in_data_set(data: Any, values: Floats, on_cells: bool) -> RawGrid:
    if data.IsA("vtkUnstructuredGrid"):
        return _unstructured(data, values, on_cells)
    extent = np.reshape(data.GetExtent(), (3, 2))
    nodes = extent[:, 1] - extent[:, 0] + 1
    array = values.reshape(np.maximum(nodes - on_cells, 1)[::-1]).T
    if data.IsA("vtkImageData"):
        return _image(data, array, extent, on_cells)
    if data.IsA("vtkRectilinearGrid"):
        names = tuple(AXES[k] for k in _used_axes(nodes > 1))
        lines = {axis: as_array(getattr(data, f"Get{axis.upper()}Coordinates")()) for axis in names}
        arrays = {f"{axis}_edges" if on_cells else axis: Stored.of(line) for axis, line in lines.items()}
        field = Stored.of(array.squeeze(tuple(np.flatnonzero(nodes == 1))), dims=names)
    else:
        points = as_array(data.GetPoints() and data.GetPoints().GetData())
        meshes = points.reshape(*nodes[::-1], 3).T
        arrays = {axis: Stored.of(mesh.squeeze()) for axis, mesh in zip(AXES, meshes, strict=True)}
        field = Stored.of(array.reshape([count - on_cells for count in nodes if count > 1]))
    return grid_of_field(Archive("VTK", {**arrays, "field": field}), "field", Options())


def _used_axes(extended: Cells) -> Ints:
    """The axes along which a grid extends. They become x, y and z in turn, so an x-z plane is a plane."""
    if not extended.any():
        raise ValueError("its grid extends along no axis")
    return np.flatnonzero(extended)


def _image(data: Any, array: Floats, extent: Cells, on_cells: bool) -> RawGrid:
    axes = _used_axes(extent[:, 1] > extent[:, 0])
    turn = np.reshape(data.GetDirectionMatrix().GetData(), (3, 3))
    if (turn != np.diag(np.diag(turn))).any():
        raise ValueError("is a turned VTK image, and only a grid along the axes can be used")
    steps, origin = (np.diag(turn) * data.GetSpacing())[axes], np.array(data.GetOrigin())[axes]
    if not np.isfinite([steps, origin]).all():
        raise ValueError("its origin or spacing is not finite")
    spacing, uncertainty = printed_spacing(np.abs(steps), np.abs(steps))
    array = np.flip(array.reshape([array.shape[k] for k in axes]), tuple(np.flatnonzero(steps < 0)))
    lowest = origin + (extent[axes].T * np.sign(steps) * spacing).min(axis=0)
    return RawGrid(array, "", spacing=spacing, start=lowest + on_cells * spacing / 2, uncertainty=uncertainty)


def _unstructured(data: Any, values: Floats, on_cells: bool) -> RawGrid:
    points = as_array(data.GetPoints() and data.GetPoints().GetData())
    offsets, members = map(as_array, (data.GetCells().GetOffsetsArray(), data.GetCells().GetConnectivityArray()))
    kinds = np.fromiter(map(data.GetCellType, range(data.GetNumberOfCells())), np.int64)
    try:
        return _equal_boxes(points, _corners(kinds, offsets, members), values, on_cells)
    except Uneven as error:
        return elements_in(points, kinds, offsets, members, values, on_cells, str(error))


def _equal_boxes(points: Cells, corners: Cells, values: Floats, on_cells: bool) -> RawGrid:
    if not np.isfinite(points).all() or corners.min() < 0 or corners.max() >= len(points):
        raise ValueError("is VTK with cells whose points are missing or not finite")
    spans = np.ptp(points[corners], axis=1)
    axes = _used_axes(spans.max(axis=0) > 1e-6 * spans.max())
    dim, flat_last = len(axes), [*axes, *np.setdiff1d(range(3), axes)]
    points, spans = points[:, flat_last], spans[:, flat_last]
    sides = np.median(spans[:, :dim], axis=0).astype(float)
    shares = (points[corners] - points[corners].min(axis=1, keepdims=True))[..., :dim] / spans[:, None, :dim]
    if (
        2**dim != corners.shape[1]
        or not np.abs(shares - shares.round()).max() < 0.02
        or sides.min() <= 0
        or np.abs(spans[:, :dim] / sides - 1).max() > 0.02
    ):
        raise Uneven("its cells are uneven or turned")
    if dim < 3 and np.ptp(points[corners][..., dim:], axis=(0, 1)).max() > 1e-3 * sides.min():
        raise Uneven("its cells are not in one line or plane")
    used = np.unique(corners)
    spacing, uncertainty = _spacing(points[used, :dim], sides)
    nodes = np.zeros((len(points), dim), dtype=np.int64)
    try:
        nodes[used], start = locate(shortest(points[used, :dim]), spacing, used)
    except ValueError:
        raise Uneven("its cells are uneven or skewed") from None
    cells = nodes[corners].min(axis=1)
    codes = (nodes[corners] - cells[:, None]) @ 2 ** np.arange(dim)
    if (np.sort(codes, axis=1) != np.arange(2**dim)).any():
        raise Uneven("its cells are skewed")
    if on_cells:
        order = in_order(cells, np.arange(1, len(cells) + 1))
        return RawGrid(values[order], "", cells[order], spacing, start + spacing / 2, uncertainty=uncertainty)
    # Some programs write a node once for each of its cells.
    distinct, firsts, copies = np.unique(nodes[used], axis=0, return_index=True, return_inverse=True)
    at_nodes = values[used][firsts]
    if np.abs(at_nodes[copies.ravel()] - values[used]).max() > 1e-6 * np.abs(values).max():
        raise Uneven("has several values at one node, as a discontinuous field does unless it is saved as cell data")
    return RawGrid(at_nodes, "", distinct, spacing, start, uncertainty=uncertainty)


def _corners(types: Cells, offsets: Cells, points: Cells) -> Cells:
    """The corner points of each cell. Raise Uneven unless all cells can be boxes of one dimension."""
    kinds = set(np.unique(types).tolist())
    for kind in sorted(kinds - _BOXES.keys()):
        raise Uneven(f"holds {_OTHERS.get(kind, f'cells of the VTK type {kind}')}")
    dims = {_BOXES[kind] for kind in kinds}
    if len(dims) != 1 or (np.diff(offsets) != 2 ** max(dims)).any():
        raise Uneven("holds no cells, triangles, polygons, or cells of higher order or mixed dimension")
    return points.reshape(-1, 2 ** max(dims))


def _spacing(points: Cells, sides: Floats) -> tuple[Floats, float]:
    axes = []
    for name, coordinates, side in zip(AXES, points.T, sides, strict=False):
        distinct = np.unique(coordinates)
        distinct = distinct[np.r_[True, np.diff(distinct) > side / 10]]
        # The cells may form islands; the longest stretch without a gap gives the spacing.
        stretches = np.split(distinct, np.flatnonzero(np.diff(distinct) > 1.5 * side) + 1)
        axes.append(even_axis(max(stretches, key=len), name))
    return spacing_of(axes)

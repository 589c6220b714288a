"""The mesh of an unstructured VTK grid whose cells are not equal boxes."""

import numpy as np

from verify.files.dialects.numerals import Cells
from verify.files.grids.raw_grid import OwnMesh, RawGrid
from verify.files.grids.spacing import blur_of
from verify.measures.arrays import Floats

_LINE, _TRIANGLE, _QUADRILATERAL = [0, 1], [0, 2, 1, 2], [0, 3, 1, 2]
_TETRAHEDRON, _HEXAHEDRON = [0, 3, 2, 3, 1, 3, 2, 3], [0, 4, 3, 7, 1, 5, 2, 6]
# By VTK's number for a type of cell, its point at each corner of the unit cube, with the last axis running fastest.
# From 68 on they are Lagrange and Bezier cells, which count if they are linear.
_CORNERS = {
    **dict.fromkeys((3, 68, 75), _LINE),
    **dict.fromkeys((5, 69, 76), _TRIANGLE),
    **dict.fromkeys((9, 70, 77), _QUADRILATERAL),
    **dict.fromkeys((10, 71, 78), _TETRAHEDRON),
    **dict.fromkeys((12, 72, 79), _HEXAHEDRON),
    8: [0, 2, 1, 3],  # a pixel
    11: [0, 4, 2, 6, 1, 5, 3, 7],  # a voxel
    13: [0, 3, 2, 5, 1, 4, 2, 5],  # a wedge
    14: [0, 4, 3, 4, 1, 4, 2, 4],  # a pyramid
    1: [0],  # a vertex
}
_POLYGON = 7


def elements_in(
    points: Cells, kinds: Cells, offsets: Cells, members: Cells, values: Floats, on_cells: bool, refusal: str
) -> RawGrid:
    """The values on the unstructured mesh that VTK's points and cells make.

    Cells of a lower dimension, with which meshers mark the boundary, are left out.
    """
    counts = np.diff(offsets)
    kinds = np.where(kinds == _POLYGON, np.select([counts == 3, counts == 4], [5, 9], _POLYGON), kinds)
    present = np.unique(kinds).tolist()
    for kind in present:
        if kind not in _CORNERS or (counts[kinds == kind] != max(_CORNERS[kind]) + 1).any():
            raise ValueError(
                f"holds polygons or cells of higher order (the VTK type {kind}); save linear lines, triangles, "
                "quadrilaterals, tetrahedra, hexahedra, wedges or pyramids"
            )
    width = max((len(_CORNERS[kind]) for kind in present), default=1)
    if width == 1:
        raise ValueError("holds no cells, or only vertices")
    corners, kept = np.zeros((len(kinds), width), np.int64), np.zeros(len(kinds), bool)
    for kind in (kind for kind in present if len(_CORNERS[kind]) == width):
        corners[kinds == kind] = members[np.add.outer(offsets[:-1][kinds == kind], _CORNERS[kind])]
        kept |= kinds == kind
    if not np.isfinite(points).all() or corners.min() < 0 or corners.max() >= len(points):
        raise ValueError("is VTK with cells whose points are missing or not finite")
    used = np.bincount(corners[kept].ravel(), minlength=len(points)) > 0
    spans = np.ptp(points[used], axis=0)
    places = points[used][:, spans > 1e-6 * spans.max()]
    if 2 ** places.shape[1] != width:
        raise ValueError("its cells do not lie in one line or plane along the axes, as those of a surface do not")
    mesh = OwnMesh(refusal, blur_of(places), points=places.astype(float), corners=(used.cumsum() - 1)[corners[kept]])
    return RawGrid(values[kept if on_cells else used], "", mesh=mesh)

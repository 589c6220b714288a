"""A file's values as a state on its own mesh: a grid with uneven axes, or unstructured cells."""

from dataclasses import replace

import numpy as np

from verify.files.grids.raw_grid import OwnMesh, RawGrid
from verify.measures.arrays import EPS, Floats
from verify.measures.domain import Box
from verify.measures.sampling.axes import slack_of
from verify.measures.sampling.elements import centroids_and_volumes
from verify.measures.sampling.field import Field
from verify.measures.sampling.samples import IN_WORDS, Kind, Sampled, Samples
from verify.measures.sampling.scattered import Scattered, points_in
from verify.runtime.bad_input import BadInput


def on_own_mesh(grid: RawGrid, box: Box, kind: Kind) -> Sampled:
    """The state of values on an uneven or unstructured mesh. They are kept as they are, be they masses or densities."""
    mesh = grid.mesh
    assert mesh
    if grid.at and (grid.at == "nodes") != (kind == "nodes"):
        fitting = '"nodes"' if grid.at == "nodes" else '"averages" or "centres"'
        raise BadInput(f"has its values on {grid.at}, so they are no {IN_WORDS[kind]}; set samples to {fitting}")
    slack = slack_of(box, EPS) + 2 * mesh.blur
    state = _on_axes(grid.values, mesh, box, kind, slack) if mesh.axes else _on_cells(grid, mesh, box, kind, slack)
    # A value at a rounded place is off by its slope times that rounding.
    printing = grid.rounding.each + mesh.blur * _steepest(state)
    return replace(state, epsilon=grid.rounding.epsilon, printing=printing)


def as_densities(masses: Sampled) -> Sampled:
    """The state with each mass divided by its volume."""
    volumes = np.where(np.greater(masses.volumes, 0), masses.volumes, np.inf)
    return replace(masses, values=masses.values / volumes, printing=masses.printing / float(volumes.min()))


def _on_axes(values: Floats, mesh: OwnMesh, box: Box, kind: Kind, slack: Floats) -> Samples:
    for k, (line, ring) in enumerate(zip(mesh.axes, box.periodic, strict=False)):
        # A file may repeat the first node of a periodic axis at its end.
        if (
            ring
            and kind == "nodes"
            and len(line) == values.shape[k]
            and line[-1] - line[0] >= box.lengths[k] - slack[k]
        ):
            values = np.delete(values, -1, k)
    field = Field(values, *mesh.axes)
    return Samples(field.values, box, kind).on_axes(field.axes, slack)


def _on_cells(grid: RawGrid, mesh: OwnMesh, box: Box, kind: Kind, slack: Floats) -> Scattered:
    """The state of values on an unstructured mesh. A node weighs an equal share of each cell that it belongs to."""
    assert mesh.points is not None and mesh.corners is not None
    points = points_in(box, mesh.points, slack)
    corners = points[mesh.corners]
    centroids, volumes = centroids_and_volumes(corners, box.radial_power)
    for flat in np.flatnonzero(~(volumes > 0)):
        raise ValueError(f"its cell {flat + 1} has no volume")
    if kind != "nodes":
        return Scattered(grid.numbers, centroids, volumes, box, corners=corners if kind == "averages" else None)
    nodes = np.sort(mesh.corners, axis=1)
    distinct = np.diff(nodes, axis=1, prepend=-1) > 0
    shares = distinct * (volumes / distinct.sum(axis=1))[:, None]
    return Scattered(grid.numbers, points, np.bincount(nodes.ravel(), shares.ravel()).astype(float), box)


def _steepest(state: Sampled) -> float:
    """The steepest slope between neighbours. Scattered points have none, and get that of one wave across the box."""
    if isinstance(state, Scattered):
        return float(2 * np.pi * np.ptp(state.values) / state.box.lengths.min())
    rises = (np.diff(np.moveaxis(state.values, k, -1)) / np.diff(state.positions(k)) for k in range(state.dim))
    return max(float(np.abs(rise).max(initial=0)) for rise in rises)


def as_stated(grids: list[RawGrid]) -> list[Sampled]:
    """The states of grids that have no study: on the box that they span, as averages if on cells, and else at nodes."""
    grids = [grid if grid.mesh else replace(grid, mesh=OwnMesh("", 0.0, _even_axes(grid))) for grid in grids]
    ends = [grid.mesh.ends for grid in grids if grid.mesh]
    if len({end.shape for end in ends}) > 1:
        raise ValueError(f"the first file is in {ends[0].shape[1]}D but the second in {ends[1].shape[1]}D")
    box = Box.between(np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1)))
    states = [on_own_mesh(grid, box, "averages" if grid.at == "cells" else "nodes") for grid in grids]
    return [as_densities(one) if grid.holds == "mass" else one for grid, one in zip(grids, states, strict=True)]


def _even_axes(grid: RawGrid) -> tuple[Floats, ...]:
    assert grid.start is not None and grid.spacing is not None
    edged = grid.at == "cells"
    lines = zip(grid.start, grid.spacing, grid.shape, strict=True)
    return tuple(start + step * (np.arange(count + edged) - edged / 2) for start, step, count in lines)

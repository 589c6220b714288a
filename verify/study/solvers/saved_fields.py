"""A file's values as a state over the domain of a study."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from verify.files.cell_values import read_grid
from verify.files.grids.raw_grid import RawGrid
from verify.files.options import Options
from verify.files.own_meshes import as_densities, on_own_mesh
from verify.files.states import held_in, saved_cells
from verify.files.text import naming
from verify.measures.arrays import AXES
from verify.measures.domain import Box, Domain
from verify.measures.sampling.samples import IN_WORDS, Kind, Sampled, Samples


def over_the_domain(grid: RawGrid, box: Box, kind: Kind, n: int | None, values: str | None) -> Sampled:
    """The state that a file's grid gives on the domain.

    `values` is what the study says that they are. An even grid must have `n` cells along x, if that is known.
    """
    holds = held_in(grid, Options(values=values, unnamed="density"))
    state = on_own_mesh(grid, box, kind) if grid.mesh else _on_even_cells(grid, box, kind, n)
    return as_densities(state) if holds == "mass" else state


def finer_run_in(path: Path, domain: Domain, kind: Kind, accounts: list[str], **options: Any) -> Any:
    """The state in the file that `error.reference` names. `options` are those of reading."""
    options["unnamed"] = "density"
    if not isinstance(domain, Box):
        saved = saved_cells(path, **options)
        accounts.append(saved.account)
        return saved.state()
    grid = read_grid(path, dim=domain.dim, any_mesh=True, **options)
    accounts.append(f"{grid.account}; taken for {IN_WORDS[kind]}")
    with naming(path):
        return over_the_domain(grid, domain, kind, None, options.get("values"))


def _on_even_cells(grid: RawGrid, box: Box, kind: Kind, n: int | None) -> Samples:
    values = grid.values
    if grid.at and grid.cells is not None:
        # A table leaves out empty cells, but a mesh has none outside its domain.
        outside = np.ones(values.shape, bool)
        outside[tuple(grid.cells.T)] = False
        values = np.ma.array(values, mask=outside)
    if grid.spacing is not None and grid.start is not None and kind == "nodes":
        # A file may repeat the first node of a periodic axis at its end.
        counts = np.round(box.lengths / grid.spacing).astype(int)
        values = values[tuple(slice(count if ring else None) for count, ring in zip(counts, box.periodic, strict=True))]
    samples = Samples.of_array(values, box, kind, n)
    assert isinstance(samples, Samples)
    for axis in range(box.dim) if grid.start is not None and grid.spacing is not None else ():
        wanted = samples.positions(axis)[[0, -1]]
        found = grid.start[axis] + grid.spacing[axis] * np.array([0, values.shape[axis] - 1])  # type: ignore[index]
        if np.abs(found - wanted).max() > 0.05 * samples.sides[axis]:
            raise ValueError(
                f"its values lie from {AXES[axis]} = {found[0]:g} to {found[1]:g}, but {IN_WORDS[kind]} of the domain "
                f"lie from {wanted[0]:g} to {wanted[1]:g}; check [domain] and error.samples"
            )
    return replace(samples, epsilon=grid.rounding.epsilon, printing=grid.rounding.each)

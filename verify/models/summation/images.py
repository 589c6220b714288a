"""Periodic axes, by copies of the sources that lie within reach across the seam."""

import numpy as np

from verify.measures.arrays import Floats, Ints
from verify.measures.domain import Box
from verify.models.interaction import Interaction


def with_images(interaction: Interaction, sources: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The sources and their weights, with the periodic images that are within reach of a target in the domain."""
    box = interaction.domain
    if not (isinstance(box, Box) and box.period):
        return sources, weights
    reach = np.minimum(interaction.radius, box.lengths / 2) * (1 + 1e-9)
    return _copied(box.wrapped(sources), weights, np.array(box.low), box.lengths * box.periodic, reach)


def cells_with_images(cells: Ints, weights: Floats, counts: Ints, reach: int) -> tuple[Ints, Floats]:
    """The cells and their weights, with the periodic images within `reach` of a target between 0 and `counts`.

    `counts` are the cells to each period, and 0 on an open axis.
    """
    return _copied(wrapped_cells(cells, counts), weights, 0 * counts, counts, np.minimum(reach, counts // 2 + 2))


def wrapped_cells(cells: Ints, counts: Ints) -> Ints:
    return np.where(counts > 0, cells % np.maximum(counts, 1), cells)


def _copied(
    places: np.ndarray, weights: Floats, low: np.ndarray, periods: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, Floats]:
    for axis in np.flatnonzero(periods):
        within, shift = places[:, axis] - low[axis], periods * (np.arange(len(periods)) == axis)
        first, last = within <= reach[axis], within >= periods[axis] - reach[axis]
        places = np.concatenate([places[last] - shift, places, places[first] + shift])
        weights = np.concatenate([weights[last], weights, weights[first]])
    return places, weights

"""The correlation of `correlation.py` by one FFT in plain NumPy: for periodic grids, and for small open ones."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from verify.measures import folding
from verify.measures.arrays import Floats, Ints
from verify.measures.tiles import cell_range, is_small
from verify.models.summation.correlation import Correlator, backward
from verify.models.summation.images import cells_with_images, wrapped_cells

SMALL_BOX = 2**15
# A periodic grid that is emptier than this is transformed in tiles, as an open one would be.
_SPARSE = 16


class WholeBox:
    """A correlation with a stencil by one FFT over a whole box.

    `counts` are the cells to each period, 0 on an open axis. What does not suit one box goes to `tiled`.
    """

    def __init__(self, tiled: Correlator, counts: tuple[int, ...]) -> None:
        self.tiled, self.counts = tiled, np.array(counts)
        self._shape: tuple[int, ...] = ()
        self._spectra: list[np.ndarray] = []

    def __call__(self, cells: Ints, weights: Floats, targets: Ints) -> Iterator[Floats]:
        counts, reach = self.counts, self.tiled.reach
        if not (counts.any() or is_small(len(cells))):
            return self.tiled(cells, weights, targets)
        if counts.all() and math.prod(counts.tolist()) <= max(SMALL_BOX, _SPARSE * len(cells)):
            return self._in_one_box(cells, weights, targets, 0 * counts, tuple(counts.tolist()))
        low, high = cell_range(cells if targets is cells else np.array([*cell_range(cells), *cell_range(targets)]))
        spans = (high - low + 1).tolist()
        shape = tuple(
            count or _padded(span + min(span, reach)) for count, span in zip(counts.tolist(), spans, strict=True)
        )
        if math.prod(shape) <= max(SMALL_BOX, _SPARSE * len(cells) * bool(counts.any())):
            return self._in_one_box(cells, weights, targets, np.where(counts > 0, 0, low), shape)
        if not counts.any():
            return self.tiled(cells, weights, targets)
        return self.tiled(*cells_with_images(cells, weights, counts, reach), wrapped_cells(targets, counts))

    def _in_one_box(
        self, cells: Ints, weights: Floats, targets: Ints, low: Ints, shape: tuple[int, ...]
    ) -> Iterator[Floats]:
        if shape != self._shape:
            self._shape, self._spectra = shape, self._transformed(shape)
        if is_small(len(cells)):
            places = _flat(cells, low, shape)
            masses = np.asarray(np.bincount(places, weights, math.prod(shape)), float)
        else:
            masses = np.zeros(math.prod(shape))
            places = folding.scatter(cells, weights, low, shape, masses)
        spectrum = fft.rfftn(masses.reshape(shape).astype(self.tiled.real, copy=False))
        places = places if targets is cells else _flat(targets, low, shape)
        for kernel in self._spectra:
            yield backward((spectrum * kernel)[None], shape).reshape(-1).take(places)

    def _transformed(self, shape: tuple[int, ...]) -> list[np.ndarray]:
        """The FFT of each channel of the stencil, in a box of that shape.

        On a periodic axis the stencil is folded, so that a cell astride half the period gets both its parts.
        """
        reaches = [
            min(self.tiled.reach, count // 2 + 1 if count else (length - 1) // 2)
            for count, length in zip(self.counts.tolist(), shape, strict=True)
        ]
        axes = [np.arange(-reach, reach + 1) for reach in reaches]
        places = np.ravel_multi_index(np.ix_(*(-axis for axis in axes)), shape, mode="wrap").ravel()
        folded = (np.bincount(places, channel.ravel(), math.prod(shape)) for channel in self.tiled.stencil.values(axes))
        return [fft.rfftn(channel.reshape(shape).astype(self.tiled.real)) for channel in folded]


def _padded(length: int) -> int:
    """An FFT length of at least `length`, from a few widely spaced ones, so that a moving crowd seldom outgrows it."""
    step = 1 << max(length.bit_length() - 3, 2)
    return step * min(factor for factor in (1, 2, 3, 4, 5, 6, 8) if factor * step >= length)


def _flat(cells: Ints, low: Ints, shape: tuple[int, ...]) -> Ints:
    return np.ravel_multi_index(tuple((cells - low if low.any() else cells).T), shape, mode="wrap")

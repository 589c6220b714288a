"""out[i] = sum_j weights[j] stencil(cells[j] - i) on scattered cells, by FFT with cached spectra.

Compact mass is transformed in one box. Scattered mass is transformed tile by tile, and the pairs of tiles
within reach are combined in frequency space, so the empty space between groups costs nothing.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numba import njit
from scipy import fft

from verify.measures.arrays import Floats, Ints, lattice
from verify.measures.tiles import cell_range, tiles_of

_LARGEST_TABLE = 50_000_000
_SPECTRA_BYTES = 600_000_000
_SMALLEST_TILE_BITS = {1: 7, 2: 4, 3: 3}
_SMALL_BOX = 4096


class Correlator:
    """`stencil` maps offsets (n, d) to (n, channels), and is zero past `reach` cells on any axis.

    `real` is the type that the transforms work in.
    """

    def __init__(
        self, stencil: Callable[[Ints], Floats], reach: float, dim: int, channels: int, real: type = np.float64
    ) -> None:
        self.stencil, self.dim, self.channels, self.real = stencil, dim, channels, real
        self.reach = int(min(reach, 2.0**60))
        self._rows: dict[tuple[int, ...], int] = {}
        self._shape: tuple[int, ...] = ()
        self._outline: tuple = ()
        self._bits: int | None = None
        self._spectra = np.empty((0, 0, 0), complex)

    def __call__(self, cells: Ints, weights: Floats, targets: Ints) -> Iterator[Floats]:
        """Each channel's values at the target cells."""
        both = cells if targets is cells else np.concatenate([cells, targets])
        weights, (low, high) = weights.astype(self.real, copy=False), cell_range(both)
        box = tuple(_padded(side + min(side, self.reach)) for side in (high - low + 1).tolist())
        # A state changes little in a step, so the choice of layout is kept until it has grown.
        if (outline := (box, round(8 * math.log(len(both))))) != self._outline:
            self._outline, self._bits = outline, self._tile_bits(both, low, high, math.prod(box))
        if self._bits is None:
            return self._in_one_box(cells, weights, targets, low, box)
        return self._by_tiles(cells, weights, targets, self._bits)

    def _tile_bits(self, cells: Ints, low: Ints, high: Ints, box: int) -> int | None:
        """The tile size with the least estimated work, or None if one box is cheaper."""
        if box <= max(_SMALL_BOX, 2 * len(cells)):
            return None
        smallest = _SMALLEST_TILE_BITS[self.dim]
        counts = _tile_counts(tiles_of(cells, smallest)[0], (int((high - low).max()) >> smallest).bit_length())
        within_reach = counts[min(max(self.reach.bit_length() - smallest, 0), len(counts) - 1)]
        best, least = None, box * (math.log2(box) + 3)
        for bits, count in enumerate(counts, smallest):
            volume, offsets = 2 ** ((bits + 1) * self.dim), (2 * -(-self.reach >> bits) + 1) ** self.dim
            partners = min(count, offsets, 2**self.dim * count / within_reach)
            work = count * volume * (math.log2(volume) + 3 + partners)
            if work < least and 8 * volume * self.channels * min(offsets, count * partners) < max(
                _SPECTRA_BYTES, 8 * box * self.channels
            ):
                best, least = bits, work
        return best

    def _in_one_box(
        self, cells: Ints, weights: Floats, targets: Ints, low: Ints, shape: tuple[int, ...]
    ) -> Iterator[Floats]:
        places = _places(cells, low, shape)
        spectrum = fft.rfftn(_scattered(places, weights, math.prod(shape)).reshape(shape))
        places = places if targets is cells else _places(targets, low, shape)
        row = self._spectrum_rows([(0,) * self.dim], shape)[0]
        for kernel in self._spectra[:, row]:
            yield fft.irfftn(spectrum * kernel.reshape(spectrum.shape), shape, overwrite_x=True).take(places)

    def _by_tiles(self, cells: Ints, weights: Floats, targets: Ints, bits: int) -> Iterator[Floats]:
        shape, axes = (2 << bits,) * self.dim, tuple(range(1, self.dim + 1))
        tiles, places = _tile_places(cells, bits)
        masses = _scattered(places, weights, len(tiles) * math.prod(shape))
        spectra = fft.rfftn(masses.reshape(-1, *shape), axes=axes)
        target_tiles, places = (tiles, places) if targets is cells else _tile_places(targets, bits)
        pairs, offsets = _pairs_within(target_tiles, tiles, -(-self.reach >> bits))
        if not len(pairs):
            yield from np.zeros((self.channels, len(targets)))
            return
        distinct, which = tiles_of(offsets, 0)
        rows = np.array(self._spectrum_rows(list(map(tuple, distinct.tolist())), shape))[which]
        for kernels in self._spectra:
            total = _combine(spectra.reshape(len(tiles), -1), kernels, pairs, rows, len(target_tiles))
            yield fft.irfftn(total.reshape(-1, *spectra.shape[1:]), shape, axes, overwrite_x=True).take(places)

    def _spectrum_rows(self, offsets: list[tuple[int, ...]], shape: tuple[int, ...]) -> list[int]:
        """Where `_spectra` holds the stencil for tiles that lie `offsets` apart."""
        missing = [offset for offset in offsets if offset not in self._rows]
        if shape != self._shape or (missing and self._spectra.nbytes > _SPECTRA_BYTES):
            self._rows, self._shape, missing = {}, shape, offsets
        if missing:
            known = len(self._rows)
            spectra = np.empty(
                (self.channels, known + len(missing), math.prod(shape[:-1]) * (shape[-1] // 2 + 1)),
                np.result_type(self.real, 1j),
            )
            if known:
                spectra[:, :known] = self._spectra
            for row, offset in enumerate(missing, known):
                self._transform(offset, shape, spectra[:, row])
            self._spectra = spectra
            self._rows.update((offset, row) for row, offset in enumerate(missing, known))
        return [self._rows[offset] for offset in offsets]

    def _transform(self, offset: tuple[int, ...], shape: tuple[int, ...], spectra: np.ndarray) -> None:
        # A correlation: index k of the convolution's kernel holds the stencil at -k.
        axes = [
            tile * side // 2 - np.r_[: (side + 1) // 2, -(side // 2) : 0]
            for tile, side in zip(offset, shape, strict=True)
        ]
        inside = [np.flatnonzero(np.abs(axis) <= self.reach) for axis in axes]
        offsets = [axis[kept] for axis, kept in zip(axes, inside, strict=True)]
        values = self._values(offsets)
        patch: Floats = np.zeros(shape, self.real)
        for channel, spectrum in zip(values, spectra, strict=True):
            patch[np.ix_(*inside)] = channel
            spectrum[:] = fft.rfftn(patch).ravel()

    def _values(self, axes: list[Ints]) -> Floats:
        """The stencil on a product of offsets, channel by channel. Each value is computed once, if it fits."""
        if self._table is None:
            return self.stencil(lattice(axes)).T.reshape(-1, *map(len, axes))
        table, known = self._table
        places = np.ix_(*(axis + self.reach for axis in axes))
        missing = lattice(axes)[~known[places].ravel()]
        if len(missing):
            table[:, *(missing + self.reach).T] = self.stencil(missing).T
            known[places] = True
        return table[(slice(None), *places)]  # type: ignore[arg-type]

    @cached_property
    def _table(self) -> tuple[Floats, np.ndarray] | None:
        shape = (2 * self.reach + 1,) * self.dim
        if math.prod(shape) * self.channels > _LARGEST_TABLE:
            return None
        return np.zeros((self.channels, *shape), self.real), np.zeros(shape, bool)


def _padded(side: int) -> int:
    """A fast FFT length from a sparse ladder, so that a slowly growing box keeps its spectra."""
    step = 1 << max(side.bit_length() - 4, 2)
    return step * min(factor for factor in (1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16) if factor * step >= side)


def _tile_counts(tiles: Ints, doublings: int) -> list[int]:
    """How many tiles are occupied at this size, and at each doubling of it."""
    if tiles.shape[1] == 1:
        parents = np.sort(tiles[:, 0]) >> np.arange(doublings + 1)[:, None]
        return (1 + (parents[:, 1:] != parents[:, :-1]).sum(axis=1)).tolist()
    return [len(tiles_of(tiles, bits)[0]) for bits in range(doublings + 1)]


def _tile_places(cells: Ints, bits: int) -> tuple[Ints, Ints]:
    """The occupied tiles, and each cell's flat index in a stack of them, each padded to twice its side."""
    tiles, rows = tiles_of(cells, bits)
    return tiles, _append_position(rows, cells, (bits,) * cells.shape[1])


@njit(cache=True, nogil=True)
def _append_position(rows: Ints, cells: Ints, bits: tuple) -> Ints:
    for n in range(len(cells)):
        for axis in range(len(bits)):
            rows[n] = (rows[n] << (bits[0] + 1)) | (cells[n, axis] & ((1 << bits[0]) - 1))
    return rows


@njit(cache=True, nogil=True)
def _places(cells: Ints, low: Ints, shape: tuple) -> Ints:
    places = np.empty(len(cells), np.int64)
    for n in range(len(cells)):
        place = 0
        for axis in range(len(shape)):
            place = place * shape[axis] + cells[n, axis] - low[axis]
        places[n] = place
    return places


def _scattered(places: Ints, weights: Floats, size: int) -> Floats:
    array = np.zeros(size, weights.dtype)
    array[places] = weights
    return array


@njit(cache=True, nogil=True)
def _pairs_within(targets: Ints, sources: Ints, reach: int) -> tuple[Ints, Ints]:
    """Rows (target, source) of the tiles at most `reach` apart on every axis, and their offsets."""
    dim = targets.shape[1]
    pairs, offsets = np.empty((0, 2), np.int64), np.empty((0, dim), np.int64)
    for filling in range(2):
        count = 0
        for i in range(len(targets)):
            for j in range(len(sources)):
                apart = 0
                for axis in range(dim):
                    apart = max(apart, abs(sources[j, axis] - targets[i, axis]))
                if apart <= reach and filling:
                    pairs[count, 0], pairs[count, 1] = i, j
                    for axis in range(dim):
                        offsets[count, axis] = sources[j, axis] - targets[i, axis]
                count += apart <= reach
        if not filling:
            pairs, offsets = np.empty((count, 2), np.int64), np.empty((count, dim), np.int64)
    return pairs, offsets


@njit(cache=True, nogil=True, fastmath={"contract"})
def _combine(spectra: np.ndarray, kernels: np.ndarray, pairs: Ints, rows: Ints, count: int) -> np.ndarray:
    total = np.zeros((count, spectra.shape[1]), spectra.dtype)
    for pair in range(len(pairs)):
        target, source, kernel = total[pairs[pair, 0]], spectra[pairs[pair, 1]], kernels[rows[pair]]
        for k in range(len(target)):
            target[k] += source[k] * kernel[k]
    return total

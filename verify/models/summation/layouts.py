"""Laying scattered cells out for FFTs: in one box, or in tiles that skip the empty space."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from verify.measures.arrays import Floats, Ints
from verify.measures.tiles import cell_range, tiles_of
from verify.runtime.compiling import compiled

SPECTRA_BYTES = 600_000_000
_SMALLEST_TILE_BITS = {1: 7, 2: 4, 3: 3}
_SMALL_BOX = 4096


@dataclass(frozen=True)
class Layout:
    """Blocks of `side` cells that start at low + tiles * side, each padded with zeros to `shape`."""

    low: Ints
    tiles: Ints  # in lexicographic order
    side: tuple[int, ...]
    shape: tuple[int, ...]

    def scatter(self, cells: Ints, weights: Floats) -> tuple[Floats, Ints] | None:
        """The weights in a stack of blocks, and each cell's flat index in it; None if a cell lies in no block.

        The blocks are padded on the last axis only.
        """
        shape = (*self.side[:-1], self.shape[-1])
        blocks, places = np.zeros((len(self.tiles), *shape), weights.dtype), np.empty(len(cells), np.int64)
        fits = _scatter(cells, weights, self.low, self.tiles, self.side, shape, blocks.reshape(-1), places)
        return (blocks, places) if fits else None


def layout_for(cells: Ints, reach: int, channels: int) -> Layout:
    low, high = cell_range(cells)
    spans = (high - low + 1).tolist()
    shape = tuple(_padded(span + min(span, reach), channels) for span in spans)
    bits = _tile_bits(cells, max(spans), math.prod(shape), reach, channels)
    if bits is None:
        side = tuple(max(length - reach, length // 2) for length in shape)
        # The spare room lies on both sides, as the mass may move either way.
        return Layout(low - np.subtract(side, spans) // 2, np.zeros((1, len(spans)), np.int64), side, shape)
    tiles = np.unique(tiles_of(cells, bits)[0], axis=0)
    return Layout(0 * low, np.ascontiguousarray(tiles), (1 << bits,) * len(spans), (2 << bits,) * len(spans))


def _padded(length: int, channels: int) -> int:
    """A fast FFT length of at least `length`.

    Many spectra are costly to renew, so they take one of a few widely spaced lengths, which a box seldom outgrows.
    """
    if channels <= 3 and length > 256:
        return next_fast_len(length, real=True)
    step = 1 << max(length.bit_length() - 4, 2)
    return step * min(factor for factor in (1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16) if factor * step >= length)


def _tile_bits(cells: Ints, span: int, box: int, reach: int, channels: int) -> int | None:
    """The tile size with the least estimated work, or None if one box of `box` cells is cheaper."""
    if box <= max(_SMALL_BOX, 2 * len(cells)):
        return None
    dim = cells.shape[1]
    smallest = _SMALLEST_TILE_BITS[dim]
    tiles = tiles_of(cells, smallest)[0]
    counts = [len(tiles_of(tiles, bits)[0]) for bits in range((span >> smallest).bit_length() + 1)]
    groups = counts[min(max(reach.bit_length() - smallest, 0), len(counts) - 1)]
    best, least = None, box * (math.log2(box) + 3)
    for bits, count in enumerate(counts, smallest):
        volume, offsets = 2 ** ((bits + 1) * dim), (2 * -(-reach >> bits) + 1) ** dim
        partners = min(count, offsets, 2**dim * count / groups)
        work = count * volume * (math.log2(volume) + 3 + partners)
        if work < least and volume * min(offsets, count * partners) < max(SPECTRA_BYTES / 8 / channels, box):
            best, least = bits, work
    return best


@compiled()
def _row_of(tiles: Ints, tile: Ints) -> int:
    start, end = 0, len(tiles)
    while start < end:
        middle, axis = (start + end) >> 1, 0
        while axis < len(tile) and tiles[middle, axis] == tile[axis]:
            axis += 1
        if axis == len(tile):
            return middle
        start, end = (middle + 1, end) if tiles[middle, axis] < tile[axis] else (start, middle)
    return -1


@compiled()
def _scatter(
    cells: Ints, weights: Floats, low: Ints, tiles: Ints, side: tuple, shape: tuple, blocks: Floats, places: Ints
) -> bool:
    dim, n = len(side), 0
    tile, corner = np.empty(dim, np.int64), np.zeros(3, np.int64)
    while n < len(cells):
        for axis in range(dim):
            tile[axis] = (cells[n, axis] - low[axis]) // side[axis]
            corner[axis] = low[axis] + tile[axis] * side[axis]
        row, (x, y, z) = _row_of(tiles, tile), corner
        if row < 0:
            return False
        # Neighbours in the list mostly share a block.
        while n < len(cells):
            m, place, inside = np.uint64(n), row, True
            for axis in range(dim):
                within = cells[m, axis] - (x if axis == 0 else y if axis == 1 else z)
                place, inside = place * shape[axis] + within, inside & (within >= 0) & (within < side[axis])
            if not inside:
                break
            places[m] = place
            blocks[np.uint64(place)] += weights[m]
            n += 1
    return True


@compiled()
def pairs_within(tiles: Ints, reach: int) -> tuple[Ints, Ints]:
    """Rows (target, source) of the tiles at most `reach` apart on every axis, and their offsets."""
    dim = tiles.shape[1]
    pairs, offsets = np.empty((0, 2), np.int64), np.empty((0, dim), np.int64)
    for filling in range(2):
        count = first = 0
        for i in range(len(tiles)):
            while tiles[first, 0] < tiles[i, 0] - reach:
                first += 1
            for j in range(first, len(tiles)):
                if tiles[j, 0] > tiles[i, 0] + reach:
                    break
                apart = 0
                for axis in range(dim):
                    apart = max(apart, abs(tiles[j, axis] - tiles[i, axis]))
                if apart <= reach and filling:
                    pairs[count, 0], pairs[count, 1] = i, j
                    for axis in range(dim):
                        offsets[count, axis] = tiles[j, axis] - tiles[i, axis]
                count += apart <= reach
        if not filling:
            pairs, offsets = np.empty((count, 2), np.int64), np.empty((count, dim), np.int64)
    return pairs, offsets

"""out[i] = sum_j weights[j] stencil(cells[j] - i) on scattered cells, by FFT with cached spectra.

Compact mass is transformed in one box. Scattered mass is transformed tile by tile, and the pairs of tiles
within reach are combined in frequency space, so the empty space between groups costs nothing.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import fft

from verify.measures.arrays import Floats, Ints
from verify.measures.tiles import tiles_of
from verify.models.summation.layouts import SPECTRA_BYTES, Layout, layout_for, pairs_within
from verify.models.summation.stencils import Stencil
from verify.runtime.compiling import compiled

_STRETCH = 1100  # frequencies summed at once, to stay in the fastest cache
_BATCH = 2**17  # values of the stencil transformed at once


class Correlator:
    def __init__(self, stencil: Stencil) -> None:
        self.stencil, self.reach, self.channels, self.real = stencil, stencil.reach, stencil.channels, stencil.real
        self._rows: dict[tuple[int, ...], int] = {}
        self._shape: tuple[int, ...] = ()
        self._spectra = np.empty((0, 0, 2, 0))
        self._layout: Layout | None = None
        self._laid_out = 0

    def __call__(self, cells: Ints, weights: Floats, targets: Ints) -> Iterator[Floats]:
        """The correlation of the weights with each channel of the stencil, at the target cells."""
        first_target = 0 if targets is cells else len(cells)
        if first_target:
            cells, weights = np.concatenate([cells, targets]), np.r_[weights, np.zeros(len(targets))]
        blocks, places = self._scatter(cells, weights.astype(self.real, copy=False))
        spectra = _forward(blocks, self._shape)
        total = np.empty((len(blocks), spectra[0].size), spectra.dtype)
        parts = _split(spectra.reshape(total.shape)) if len(blocks) > 1 else None
        for kernels in self._spectra:
            if parts is None:
                _multiply(spectra.reshape(-1), kernels[self._pair_rows[0]], total[0])
            else:
                _combine(parts, kernels, self._pairs, self._pair_rows, total)
            yield _gather(backward(total.reshape(spectra.shape), blocks.shape[1:]).reshape(-1), places[first_target:])

    def _scatter(self, cells: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """The weights laid out in a stack of blocks, and each cell's flat index in it.

        A state changes little in a step, so a layout is kept until it no longer fits.
        """
        similar = self._laid_out / 2 < len(cells) < 2 * self._laid_out
        scattered = self._layout.scatter(cells, weights) if self._layout and similar else None
        if scattered:
            return scattered
        self._layout, layout = None, layout_for(cells, self.reach, self.channels)
        self._pairs, offsets = pairs_within(layout.tiles, -(-self.reach // layout.side[0]))
        distinct, which = tiles_of(offsets, 0)
        self._pair_rows = np.array(self._spectrum_rows(list(map(tuple, distinct.tolist())), layout.shape))[which]
        self._layout, self._laid_out = layout, len(cells)
        return self._scatter(cells, weights)

    def _spectrum_rows(self, offsets: list[tuple[int, ...]], shape: tuple[int, ...]) -> list[int]:
        """Where `_spectra` holds the stencil for tiles that lie `offsets` apart."""
        missing = [offset for offset in offsets if offset not in self._rows]
        if shape != self._shape or (missing and self._spectra.nbytes > SPECTRA_BYTES):
            self._rows, self._shape, missing = {}, shape, offsets
        if missing:
            known = len(self._rows)
            length = math.prod(shape[:-1]) * (shape[-1] // 2 + 1)
            spectra: Floats = np.empty((self.channels, known + len(missing), 2, length), self.real)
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
        values = self.stencil.values([axis[kept] for axis, kept in zip(axes, inside, strict=True)])
        count = max(1, _BATCH // math.prod(shape))
        for start in range(0, self.channels, count):
            part = values[start : start + count]
            for axis in range(len(shape), 0, -1):
                part = _placed(part, inside[axis - 1], shape[axis - 1], axis)
                part = fft.rfft(part) if axis == len(shape) else fft.fft(part, axis=axis, overwrite_x=True)
            part = part.reshape(len(part), -1)
            spectra[start : start + count, 0], spectra[start : start + count, 1] = part.real, part.imag


def _placed(values: np.ndarray, places: Ints, length: int, axis: int) -> np.ndarray:
    """The values at `places` along an axis of `length` zeros. The places ascend in few runs, which are copied whole."""
    if len(places) == length:
        return values
    padded = np.zeros((*values.shape[:axis], length, *values.shape[axis + 1 :]), values.dtype)
    starts = np.flatnonzero(np.diff(places, prepend=-2) > 1).tolist()
    for start, end in pairwise([*starts, len(places)]):
        padded.swapaxes(0, axis)[places[start] : places[end - 1] + 1] = values.swapaxes(0, axis)[start:end]
    return padded


def _forward(blocks: Floats, shape: tuple[int, ...]) -> np.ndarray:
    """The FFT of each block, padded with zeros to `shape`.

    Each axis is padded only when its turn comes, so that no row of zeros is transformed.
    """
    spectra = fft.rfft(blocks)
    for axis in range(len(shape) - 1, 0, -1):
        spectra = fft.fft(spectra, shape[axis - 1], axis, overwrite_x=True)
    return spectra


def backward(spectra: np.ndarray, kept: tuple[int, ...]) -> Floats:
    """The inverse FFT of each block, which overwrites `spectra`.

    Each axis but the last is cut to its `kept` length before the next is transformed.
    """
    for axis, length in enumerate(kept[:-1], 1):
        spectra = fft.ifft(spectra, axis=axis, overwrite_x=True)[*[slice(None)] * axis, :length]
    return fft.irfft(spectra, kept[-1])


@compiled()
def _gather(values: Floats, places: Ints) -> Floats:
    """The values at `places`, as `take` gives them but without its check of every index."""
    chosen = np.empty(len(places), values.dtype)
    for n in range(len(places)):
        chosen[n] = values[np.uint64(places[n])]
    return chosen


@compiled()
def _multiply(spectrum: np.ndarray, kernel: Floats, product: np.ndarray) -> None:
    for k in range(len(spectrum)):
        product[k] = spectrum[k] * complex(kernel[0, k], kernel[1, k])


@compiled()
def _split(spectra: np.ndarray) -> Floats:
    """The spectra with real and imaginary parts in separate rows: only then are complex products vectorised well."""
    parts = np.empty((len(spectra), 2, spectra.shape[1]), spectra.real.dtype)
    for i in range(len(spectra)):
        for k in range(spectra.shape[1]):
            parts[i, 0, k], parts[i, 1, k] = spectra[i, k].real, spectra[i, k].imag
    return parts


@compiled(fastmath={"contract"})
def _combine(spectra: Floats, kernels: Floats, pairs: Ints, rows: Ints, total: np.ndarray) -> None:
    """total[i] = the sum of spectra[j] kernels[row] over the pairs (i, j), which come in the order of i."""
    real, imaginary = np.empty(_STRETCH, spectra.dtype), np.empty(_STRETCH, spectra.dtype)
    for start in range(0, total.shape[1], _STRETCH):
        end, pair = min(start + _STRETCH, total.shape[1]), 0
        for i in range(len(total)):
            for k in range(end - start):
                real[k] = imaginary[k] = 0
            while pair < len(pairs) and pairs[pair, 0] == i:
                j, row = pairs[pair, 1], rows[pair]
                a, b = spectra[j, 0, start:end], spectra[j, 1, start:end]
                c, d = kernels[row, 0, start:end], kernels[row, 1, start:end]
                for k in range(end - start):
                    p, q, r, s = a[k], b[k], c[k], d[k]
                    real[k] += p * r - q * s
                    imaginary[k] += p * s + q * r
                pair += 1
            target = total[i, start:end]
            for k in range(end - start):
                target[k] = complex(real[k], imaginary[k])

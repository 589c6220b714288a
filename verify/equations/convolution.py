"""The integral of W(x - x') f(x') over a box, by Gauss rules on panels in the separation x - x'.

The panels shrink towards 0, and end where W has a kink or a jump. f is taken to be smooth.
"""

# This file is printed as part of a Python source, so it imports nothing from its package.

import math
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load when first used
from numpy.polynomial import chebyshev, legendre

Function = Callable[..., np.ndarray]  # of the coordinates and t
Span = tuple[float, float, bool]  # the ends of an axis, and whether it is periodic

GRADING = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1])
# The Gauss nodes in each panel, by dimension.
NODES = {1: 40, 2: 20, 3: 8}
# The degrees of the Chebyshev series to try for the density f, by dimension.
DEGREES = {1: (48, 96, 192, 384, 768), 2: (24, 48, 96, 192)}
BATCH = 2**18


class PanelledKernel(NamedTuple):
    """The kernel W of a convolution at one time. It is smooth except at 0, and where one of `switches` changes sign."""

    function: Function
    switches: tuple[Function, ...]
    spans: tuple[Span, ...]
    t: float

    def on_line(self, function: Function, axis: int, offset: float) -> Function:
        """`function` restricted to a line along `axis`, with the separation `offset` on the other axes."""
        return lambda s: function(*(s if k == axis else offset for k in range(len(self.spans))), self.t)


class Convolution(NamedTuple):
    """The integral of W(x - x') f(x') over x', as a function of the coordinates and t.

    On an axis with a pin, x' is held there in place of being integrated.
    """

    kernel: Function
    density: Function
    switches: tuple[Function, ...]
    spans: tuple[Span, ...]
    pins: tuple[float | None, ...]
    changing: bool  # whether W depends on t

    def __call__(self, *place: Any) -> np.ndarray:
        *point, times = np.broadcast_arrays(*(np.asarray(each, float) for each in place))
        method = self._directly
        if len(point) == 1 and None in self.pins and not self.changing:
            method = self._on_line
        elif len(point) == 2 and None in self.pins:
            method = self._in_plane
        result = np.empty(times.shape)
        for t in np.unique(times).tolist():
            kernel = PanelledKernel(self.kernel, self.switches, self.spans, t if self.changing else 0.0)
            result[times == t] = method(kernel, [x[times == t] for x in point], t)
        return result

    def _directly(self, kernel: PanelledKernel, point: list[np.ndarray], t: float) -> np.ndarray:
        """The convolution at the points, by a tensor product of quadrature rules for each point."""
        dim = len(point)
        nodes = math.prod(len(edges_of(kernel, k)) * NODES[dim] for k in range(dim) if self.pins[k] is None)
        sums = []
        for batch in np.array_split(np.array(point), -(-len(point[0]) // max(BATCH // nodes, 1)), axis=1):
            separations, places, weights = [], [], np.ones(())
            for axis, x in enumerate(batch):
                shape = (len(x), *(-1 if k == axis else 1 for k in range(dim)))
                s, w = self._rule(kernel, axis, x)
                separations.append(s.reshape(shape))
                places.append(wrapped(x[:, None] - s, self.spans[axis]).reshape(shape))
                weights = weights * w.reshape(shape)
            values = np.where(weights > 0, self.kernel(*separations, t) * self.density(*places, t), 0)
            sums.append((weights * values).reshape(len(weights), -1).sum(axis=1))
        return np.concatenate(sums)

    def _rule(self, kernel: PanelledKernel, axis: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (pin := self.pins[axis]) is not None:
            return from_pin(x, pin, self.spans[axis])[:, None], np.ones((len(x), 1))
        dim = len(self.spans)
        s, w = gauss(within_box(edges_of(kernel, axis), x, self.spans[axis]), NODES[dim], clustered=dim < 3)
        return s.reshape(len(x), -1), w.reshape(len(x), -1)

    def _on_line(self, kernel: PanelledKernel, point: list[np.ndarray], t: float) -> np.ndarray:
        """The convolution in 1D, with f expanded in polynomials, whose integrals are cached for the same points."""
        series = self._series(t)
        return moments(kernel, tuple(point[0].tolist()), len(series)) @ series

    def _in_plane(self, kernel: PanelledKernel, point: list[np.ndarray], t: float) -> np.ndarray:
        """The convolution in 2D. With W and f expanded in products of polynomials, it splits into 1D integrals."""
        first, second = (0, 1) if self.pins[1] is None else (1, 0)
        series = self._series(t).transpose(first, second)
        on_grid = math.prod(len(np.unique(x)) for x in point) <= 16 * len(point[0])
        sums = []
        for batch in np.array_split(np.array(point), 1 if on_grid else -(-len(point[0]) // 64), axis=1):
            xs, row = np.unique(batch[first], return_inverse=True)
            ys, column = np.unique(batch[second], return_inverse=True)
            left = against_kernel(kernel, first, self.pins[first], tuple(xs), len(series)) @ series
            right = overlaps(kernel, second, tuple(ys), len(series))
            sums.append((left.reshape(len(xs), -1) @ right.reshape(len(ys), -1).T)[row, column])
        return np.concatenate(sums)

    def _series(self, t: float) -> np.ndarray:
        """The Chebyshev coefficients of f, as many as it needs."""
        for degree in DEGREES[len(self.spans)]:
            shares = (1 + np.cos(np.pi * (np.arange(degree) + 0.5) / degree)) / 2
            grid = np.ix_(*(low + (high - low) * shares for low, high, _ in self.spans))
            series = scipy.fft.dctn(self.density(*grid, t)) / degree ** len(grid)
            views = [series, series.T][: len(grid)]
            for view in views:
                view[0] /= 2
            if max(abs(view[-4:]).max() for view in views) <= 1e-11 * abs(series).max():
                break
        return series


@cache
def unit_rule(count: int, clustered: bool) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of a Gauss rule on [0, 1]. Clustering at the ends removes a square-root singularity."""
    nodes, weights = legendre.leggauss(count)
    if clustered:
        nodes, weights = np.sin(np.pi / 2 * nodes), weights * np.pi / 2 * np.cos(np.pi / 2 * nodes)
    return (nodes + 1) / 2, weights / weights.sum()


def gauss(edges: np.ndarray, count: int, clustered: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of a Gauss rule on each panel, of shape (..., panel, node)."""
    nodes, weights = unit_rule(count, clustered)
    widths = np.diff(edges)[..., None]
    return edges[..., :-1, None] + widths * nodes, widths * weights


def wrapped(x: np.ndarray, span: Span) -> np.ndarray:
    low, high, periodic = span
    return low + (x - low) % (high - low) if periodic else np.clip(x, low, high)


def from_pin(x: np.ndarray, pin: float, span: Span) -> np.ndarray:
    """The separation x - pin. A point on that side of the box counts as just inside it, since W may jump at 0."""
    return np.where(x == pin, 1e-15 * (span[0] + span[1] - 2 * pin), x - pin)


def within_box(edges: np.ndarray, x: np.ndarray, span: Span) -> np.ndarray:
    """For each x, the edges of the panels, clipped to the separations of x from points of the box."""
    low, high, periodic = span
    return np.tile(edges, (len(x), 1)) if periodic else np.clip(edges, x[:, None] - high, x[:, None] - low)


@lru_cache(256)
def edges_of(kernel: PanelledKernel, axis: int, offset: float = 0.0) -> np.ndarray:
    """The ends of the panels on a line along `axis`."""
    low, high, periodic = kernel.spans[axis]
    reach = (high - low) * (0.5 if periodic else 1.25)  # ghost cells lie a little outside
    edges = [*(reach * GRADING), *(-reach * GRADING)]
    scan = reach * np.arange(-1024, 1025) / 1024
    for switch in kernel.switches:
        along = kernel.on_line(switch, axis, offset)
        signs = np.sign(along(scan))
        changes = np.flatnonzero(abs(np.diff(signs)) >= 1)
        edges += [scipy.optimize.brentq(along, scan[k], scan[k + 1], xtol=1e-15 * reach) for k in changes]
    return np.unique(edges)


def basis(s: np.ndarray, low: Any, high: Any) -> np.ndarray:
    """The orthonormal polynomials of the panel [low, high] at s, along a new last axis."""
    scales = np.sqrt((2 * np.arange(NODES[2]) + 1) / np.asarray(high - low)[..., None])
    return legendre.legvander(np.clip(2 * (s - low) / (high - low) - 1, -1, 1), NODES[2] - 1) * scales


def row_of(kernel: PanelledKernel, axis: int, offset: float) -> np.ndarray:
    """The coefficients of W on a line along `axis`, in the polynomials of that axis' panels."""
    edges = edges_of(kernel, axis)
    finer = np.union1d(edges, edges_of(kernel, axis, offset))
    s, w = gauss(finer, 2 * NODES[2], clustered=True)
    panel = np.searchsorted(edges, finer[:-1], side="right") - 1
    values = w * kernel.on_line(kernel.function, axis, offset)(s)
    row = np.zeros((len(edges) - 1, NODES[2]))
    np.add.at(row, panel, np.einsum("pn,pnk->pk", values, basis(s, edges[panel, None], edges[panel + 1, None])))
    return row.ravel()


@lru_cache(16)
def coefficients_of(kernel: PanelledKernel) -> np.ndarray:
    """The coefficients of W in the products of the polynomials along x and y."""
    blocks = []
    for low, high in pairwise(edges_of(kernel, 0)):
        (s,), (w,) = gauss(np.array([low, high]), 2 * NODES[2], clustered=True)
        blocks.append((w * basis(s, low, high).T) @ [row_of(kernel, 1, offset) for offset in s])
    return np.concatenate(blocks)


def chebyshev_at(x: np.ndarray, span: Span, degree: int) -> np.ndarray:
    low, high, _ = span
    return chebyshev.chebvander(2 * (wrapped(x, span) - low) / (high - low) - 1, degree - 1)


@lru_cache(32)
def moments(kernel: PanelledKernel, places: tuple[float, ...], degree: int) -> np.ndarray:
    """For each place x on a line, the integrals of W(x - x') times each Chebyshev polynomial of x'."""
    (span,), rows = kernel.spans, []
    for x in np.array_split(np.array(places), -(-len(places) * degree // 1024)):
        s, w = gauss(within_box(edges_of(kernel, 0), x, span), NODES[1] + degree // 2, clustered=True)
        weights = np.where(w > 0, w * kernel.function(s, kernel.t), 0)
        rows.append(np.einsum("xpn,xpnk->xk", weights, chebyshev_at(x[:, None, None] - s, span, degree)))
    return np.concatenate(rows)


@lru_cache(16)
def overlaps(kernel: PanelledKernel, axis: int, places: tuple[float, ...], degree: int) -> np.ndarray:
    """For each place x, the integrals over x' of each polynomial of x - x' times each Chebyshev polynomial of x'."""
    x, edges, span = np.array(places), edges_of(kernel, axis), kernel.spans[axis]
    s, w = gauss(within_box(edges, x, span), NODES[2] + degree // 2)
    weighted = w[..., None] * basis(s, edges[:-1, None], edges[1:, None])
    return (weighted.swapaxes(-1, -2) @ chebyshev_at(x[:, None, None] - s, span, degree)).reshape(len(x), -1, degree)


@lru_cache(32)
def against_kernel(
    kernel: PanelledKernel, axis: int, pin: float | None, places: tuple[float, ...], degree: int
) -> np.ndarray:
    """For each place, the integrals along `axis` of W times each Chebyshev polynomial, as rows along the other axis."""
    if pin is None:
        return coefficients_of(kernel).T @ overlaps(kernel, axis, places, degree)
    span = kernel.spans[axis]
    rows = np.array([row_of(kernel, 1 - axis, offset) for offset in from_pin(np.array(places), pin, span)])
    return rows[..., None] * chebyshev_at(np.array(pin), span, degree)

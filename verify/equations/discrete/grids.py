"""Differences and convolutions on a tensor grid."""

from collections.abc import Hashable
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import fft

from verify.equations.discrete.places import KernelFunction, KernelRule, Places, Untestable
from verify.equations.discrete.stencils import Abscissae, along
from verify.measures.arrays import Floats
from verify.measures.sampling.samples import Samples
from verify.measures.unknowns import Unknowns

# Gauss points on each axis of a cell for a kernel's average, by dimension. An even number misses the centre.
_KERNEL_POINTS = {1: 16, 2: 4, 3: 2}
_KEPT_KERNELS = 32


class TensorGrid(Places):
    """The grid of a state's first field. Fields on other grids are interpolated to it."""

    def __init__(self, state: Unknowns) -> None:
        self.state, self.first = state, next(iter(state.values()))
        self.box, self.axes, self.shape = self.first.box, _axes_of(self.first), self.first.values.shape
        self.volumes = np.broadcast_to(self.first.volumes, self.shape)
        points = [axis.points for axis in self.axes]
        if self.box.radial_power and points[0][0] == 0:
            # Terms in 1/x have no value on the axis, where the volume vanishes.
            points[0] = np.r_[points[0][1] / 2, points[0][1:]]
        self.coordinates = np.ix_(np.zeros(1), *points)[1:]
        self._differences, self._kernels = cache(self._difference_matrix), dict[Any, Any]()

    def holds(self, state: Unknowns) -> bool:
        return all(isinstance(state[name], Samples) and _alike(own, state[name]) for name, own in self.state.items())

    def values_of(self, state: Unknowns, name: str, *, pointwise: bool) -> Floats:
        field = state[name]
        if np.iscomplexobj(field.values):
            raise Untestable("its values are complex; make the real and the imaginary part two unknowns")
        values = _at_centres(field) if pointwise and field.kind == "averages" else field.values
        for axis, matrix in self._transfers[name]:
            values = along(matrix, values, axis)
        return values

    @cached_property
    def _transfers(self) -> dict[str, list[tuple[int, Any]]]:
        return {
            name: [
                (number, own.stencils(shared.points, degree=3))
                for number, (own, shared) in enumerate(zip(_axes_of(field), self.axes, strict=True))
                if not np.array_equal(own.points, shared.points)
            ]
            for name, field in self.state.items()
        }

    def _difference_matrix(self, axis: int, order: int) -> Any:
        return self.axes[axis].stencils(self.axes[axis].points, order, degree=4 + (order - 1) // 2 * 2)

    def derivative(self, array: Floats, axis: int, order: int) -> Floats:
        array = np.broadcast_to(array, np.broadcast_shapes(np.shape(array), (1, *self.shape)))
        return along(self._differences(axis, order), array, axis + 1)

    def conv(self, kernel: KernelFunction, array: Floats, key: Hashable, rule: KernelRule) -> Floats:
        """The convolution of `array` with the kernel, by FFT.

        An uneven axis hands its masses to an even one, and the result is interpolated back.
        """
        lattice, masses = self._even_axes, array * self.volumes
        for axis, (_, back) in enumerate(lattice):
            masses = masses if back is None else along(back.T, masses, axis + 1)
        spatial = tuple(range(1, masses.ndim))
        sizes = [count * (2 - ring) for count, ring in zip(masses.shape[1:], self.box.periodic, strict=True)]
        if (key, rule) not in self._kernels:
            if len(self._kernels) > _KEPT_KERNELS:
                self._kernels.clear()
            self._kernels[key, rule] = fft.rfftn(self._table(kernel, sizes, [side for side, _ in lattice], rule))
        result = fft.irfftn(fft.rfftn(masses, sizes, spatial) * self._kernels[key, rule], sizes, spatial)
        result = result[tuple(map(slice, masses.shape))]
        for axis, (_, back) in enumerate(lattice):
            result = result if back is None else along(back, result, axis + 1)
        return result

    @cached_property
    def _even_axes(self) -> list[tuple[float, Any]]:
        """For each axis, a uniform spacing, and the matrix that interpolates back from it; None if it is uniform."""
        found: list[tuple[float, Any]] = []
        for own, low, length in zip(self.axes, self.box.low, self.box.lengths, strict=True):
            gaps, count = np.diff(own.points), 2 * len(own.points)
            if np.ptp(gaps) < 1e-9 * gaps[0]:
                found.append((float(gaps.mean()), None))
            else:
                even = Abscissae(low + (np.arange(count) + 0.5) * length / count, own.period)
                found.append((length / count, even.stencils(own.points, degree=1)))
        return found

    def _table(self, kernel: KernelFunction, sizes: list[int], sides: list[float], rule: KernelRule) -> Floats:
        """The kernel at each separation of two cells, in the order of an FFT."""
        steps = np.ix_(*(fft.fftfreq(size, 1 / size) for size in sizes))

        def at(shares: Any) -> Floats:
            lines = zip(steps, shares, sides, self.axes, strict=True)
            return kernel(*(_nearest((step + share) * side, axis.period) for step, share, side, axis in lines))

        nodes, weights = np.polynomial.legendre.leggauss(_KERNEL_POINTS[self.box.dim])
        rules = product(zip(nodes / 2, weights / 2, strict=True), repeat=self.box.dim)
        table: Any = sum(np.prod([w for _, w in rule]) * at([x for x, _ in rule]) for rule in rules)
        if rule == "sampled":
            return np.where(np.isfinite(sampled := at([0.0] * self.box.dim)), sampled, table)
        if rule == "roughened":
            # A kink or a jump at 0 sits alike in the cells of every level, so its error extrapolates.
            near = sum(np.abs(step) > 2 for step in steps) == 0
            far = sum(np.abs(step) >= size / 2 - 3 for step, size in zip(steps, sizes, strict=True)) > 0
            counted = ~near & (~far | any(self.box.periodic))
            return table + counted * sum(np.abs(_fourth_difference(table, k)) / 8 for k in range(table.ndim))
        return table


def _axes_of(field: Samples) -> list[Abscissae]:
    periods = field.box.period or [None] * field.dim
    return [Abscissae(field.positions(axis), period) for axis, period in enumerate(periods)]


def _alike(one: Samples, other: Samples) -> bool:
    pairs = zip((one.inside, *one.coordinates), (other.inside, *other.coordinates), strict=False)
    same_size = (one.values.shape, len(one.coordinates)) == (other.values.shape, len(other.coordinates))
    return same_size and all(a is b or np.array_equal(a, b) for a, b in pairs)  # type: ignore[arg-type]


def _nearest(separation: Floats, period: float | None) -> Floats:
    return separation - period * np.round(separation / period) if period else separation


def _fourth_difference(array: Floats, axis: int) -> Floats:
    return sum(w * np.roll(array, k, axis) for k, w in enumerate((1, -4, 6, -4, 1), -2))  # type: ignore[return-value]


def _at_centres(averages: Samples) -> Floats:
    """The values at the cells' centres, to fourth order: average - second difference / 24.

    A limiter leaves jumps, and signs, as they are.
    """
    values = averages.values
    for axis, ring in enumerate(averages.box.periodic):
        if values.shape[axis] < 5:
            continue
        line = np.moveaxis(values, axis, 0)
        second = np.diff(np.concatenate([line[-2:], line, line[:2]]) if ring else line, 2, axis=0)
        second = second if ring else np.concatenate([second[:1], second[:1], second, second[-1:], second[-1:]])
        below, own, above = second[:-2], second[1:-1], second[2:]
        most = 2 * np.minimum(np.abs(below), np.abs(above)) * (below * own > 0) * (above * own > 0)
        corrected = line - own.clip(-most, most) / 24
        values = np.moveaxis(np.where(corrected * line > 0, corrected, line), 0, axis)
    return values

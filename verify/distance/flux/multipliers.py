"""The search for a potential and a flux, by alternating directions (ADMM). No bound rests on it.

It maximises loads . c over the spline's coefficients c, with controls G c no longer than 1. Its state z holds, at each
control, an allowed vector q = z / max(1, |z|) plus u = z - q, which is the flux over the penalty. A step solves
G'G c = loads / penalty + G'(q - u) by cosine or Fourier transforms, and moves z by G c - q. Single precision is enough.
"""

from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from verify.distance.flux.certificates import net_inflow, padded
from verify.distance.flux.joint_grid import JointAxis
from verify.measures.arrays import Floats
from verify.runtime.compiling import compiled

Singles = NDArray[np.float32]
_PENALTY, _RELAXATION = 0.6, 1.8
_inner = compiled(fastmath=True, error_model="numpy", forceinline=True)


class Search:
    def __init__(self, loads: Floats, axes: list[JointAxis]) -> None:
        self.axes, angles = axes, _angles(axes)
        waves = [(2 * np.sin(angle) / axis.step) ** 2 for angle, axis in zip(angles, axes, strict=True)]
        self.laplacian = reduce(np.add.outer, waves)
        self.laplacian.flat[0] = np.inf
        smoothing = reduce(np.multiply.outer, [1 + np.cos(angle) ** 2 for angle in angles])
        self.inverse = (1 / (self.laplacian * smoothing)).astype("f4")  # Of the spectrum of G'G.
        # The penalty has to be near the size of the flux, as the flux of least squares shows it.
        squares = sum((flux * axis.step) ** 2 for flux, axis in zip(self._least_flux(loads), axes, strict=True))
        self.penalty = _PENALTY * float(np.sum(squares) / (np.sqrt(squares).sum() or 1.0)) or 1.0
        self.loads = (loads * 2 ** len(axes) / self.penalty).astype("f4")
        self.state = np.zeros((3, *[1] * (3 - len(axes)), *(2 * axis.count + 1 for axis in axes)), "f4")
        self.coefficients = self._solve(self.loads, self.inverse)

    def step(self, stiffening: float = 1.0) -> None:
        """Take one step of the method of multipliers.

        A penalty that grows by `stiffening` draws the last controls that are too long back to length 1.
        """
        values = padded(self.coefficients, self.axes)
        sums, shape = np.zeros_like(values), (1,) * (3 - values.ndim) + values.shape
        scales = np.array([0, *((axis.count > 1) / axis.step for axis in self.axes)], "f4")[-3:]
        _sweep(values.reshape(shape), scales, np.float32(1 / stiffening), self.state, sums.reshape(shape))
        for k, axis in enumerate(self.axes):
            rows = sums.swapaxes(0, k)
            rows[-2 if axis.periodic else 1] += rows[0]
            rows[1 if axis.periodic else -2] += rows[-1]
            sums = rows[1:-1].swapaxes(0, k)
        if stiffening != 1:
            self.penalty *= stiffening
            self.loads /= stiffening
        self.coefficients = self._solve(sums + self.loads, self.inverse)

    def fluxes(self, masses: Floats) -> list[Floats]:
        """The flux along each axis between the uniform cells, corrected so that it delivers their `masses`."""
        dim = len(self.axes)
        state = self.state[3 - dim :].reshape(dim, *self.state.shape[-dim:])
        excess = np.einsum("k...,k...->...", state, state)
        np.sqrt(np.maximum(excess, 1, out=excess), out=excess)
        excess = np.subtract(1, np.reciprocal(excess, out=excess), out=excess)
        fluxes = []
        for direction, own in enumerate(self.axes):
            flux = state[direction] * excess
            for k in range(dim):
                rows = flux.swapaxes(0, k)
                knots, centres = rows[::2], rows[1::2]
                if k == direction:
                    rows = knots[1:] + (centres + np.roll(centres, -1, 0)) / 2
                    rows[-1] *= own.periodic
                else:
                    rows = centres + (knots[1:] + knots[:-1]) / 2
                flux = rows.swapaxes(0, k)
            fluxes.append(flux.astype(float) * (self.penalty / 2**dim / own.step))
            masses = masses - net_inflow(fluxes[-1], direction)
        return [flux + more for flux, more in zip(fluxes, self._least_flux(masses), strict=True)]

    def _least_flux(self, masses: Floats) -> list[Floats]:
        values, fluxes = self._solve(masses, 1 / self.laplacian), []
        for k, axis in enumerate(self.axes):
            fluxes.append((np.roll(values, -1, k) - values) / axis.step**2)
            fluxes[-1].swapaxes(0, k)[-1] *= axis.periodic
        return fluxes

    def _solve(self, values: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        closed = [k for k, axis in enumerate(self.axes) if not axis.periodic]
        cyclic = [k for k, axis in enumerate(self.axes) if axis.periodic]
        values = fft.dctn(values, axes=closed) if closed else values
        if cyclic:
            values = fft.irfftn(fft.rfftn(values, axes=cyclic) * inverse, [values.shape[k] for k in cyclic], cyclic)
        else:
            values *= inverse
        return fft.idctn(values, axes=closed, overwrite_x=True) if closed else values


def _angles(axes: list[JointAxis]) -> list[Floats]:
    """Half the phase from one cell to the next, of each wave in the transform."""
    angles = [np.pi * np.arange(axis.count) / (axis.count * (1 if axis.periodic else 2)) for axis in axes]
    for k in [k for k, axis in enumerate(axes) if axis.periodic][-1:]:
        angles[k] = angles[k][: axes[k].count // 2 + 1]
    return angles


@compiled(forceinline=True)
def _stencil(control: int, count: int) -> tuple[tuple, tuple, float]:
    """The weights of three successive padded cells in the value and in the difference at a control; and its weight."""
    if count == 1:
        return (1.0, 0.0, 0.0), (0.0, 0.0, 0.0), 1.0
    if control % 2:
        return (0.0, 1.0, 0.0), (-0.5, 0.0, 0.5), 1.0
    return (0.5, 0.5, 0.0), (-1.0, 1.0, 0.0), 1.0 if 0 < control < count - 1 else 0.5


@compiled(fastmath=True, error_model="numpy")
def _sweep(values: Singles, scales: Singles, shrink: np.float32, state: Singles, sums: Singles) -> None:
    """Move z, scale u by `shrink` and add G'(q - u) to `sums`, one row of controls at a time, so that it vectorises."""
    _, rows, columns, length = state.shape
    cells, controls = np.empty((3, values.shape[2]), np.float32), np.empty((3, length), np.float32)
    for i in range(rows):
        value_x, slope_x, weight_x = _stencil(i, rows)
        for j in range(columns):
            value_y, slope_y, weight_y = _stencil(j, columns)
            for n in range(3):
                for k in range(cells.shape[1]):
                    cells[n, k] = 0
            for backward in range(2):
                for a in range(3):
                    for b in range(3):
                        x = np.float32(slope_x[a] * value_y[b] * scales[0])
                        y = np.float32(value_x[a] * slope_y[b] * scales[1])
                        z = np.float32(value_x[a] * value_y[b] * scales[2])
                        if x == 0 and y == 0 and z == 0:
                            continue
                        if backward:
                            _scatter(cells, x, y, z, np.float32(weight_x * weight_y), sums[i // 2 + a, j // 2 + b])
                        else:
                            _gather(values[i // 2 + a, j // 2 + b], x, y, z, cells)
                if not backward:
                    _to_controls(cells, controls)
                    _move(state[0, i, j], state[1, i, j], state[2, i, j], controls[0], controls[1], controls[2], shrink)
                    _to_cells(controls, cells)


@_inner
def _gather(row: Singles, x: np.float32, y: np.float32, z: np.float32, cells: Singles) -> None:
    for k in range(len(row)):
        cells[0, k] += x * row[k]
        cells[1, k] += y * row[k]
        cells[2, k] += z * row[k]


@_inner
def _scatter(cells: Singles, x: np.float32, y: np.float32, z: np.float32, weight: np.float32, row: Singles) -> None:
    for k in range(len(row)):
        row[k] += weight * (x * cells[0, k] + y * cells[1, k] + z * cells[2, k])


@_inner
def _to_controls(cells: Singles, controls: Singles) -> None:
    """Fill a row of `controls` from `cells`: values for the first two components, and differences for the third."""
    half, last = np.float32(0.5), cells.shape[1] - 2
    for n in range(2):
        for k in range(last):
            controls[n, 2 * k], controls[n, 2 * k + 1] = half * (cells[n, k] + cells[n, k + 1]), cells[n, k + 1]
        controls[n, 2 * last] = half * (cells[n, last] + cells[n, last + 1])
    for k in range(last):
        controls[2, 2 * k], controls[2, 2 * k + 1] = (
            cells[2, k + 1] - cells[2, k],
            half * (cells[2, k + 2] - cells[2, k]),
        )
    controls[2, 2 * last] = cells[2, last + 1] - cells[2, last]


@_inner
def _to_cells(controls: Singles, cells: Singles) -> None:
    """The transpose of `_to_controls`, with half weight at the ends."""
    half, last = np.float32(0.5), cells.shape[1] - 2
    for n in range(3):
        controls[n, 0] *= half
        controls[n, 2 * last] *= half
    for n in range(2):
        for k in range(last):
            cells[n, k + 1] = controls[n, 2 * k + 1] + half * (controls[n, 2 * k] + controls[n, 2 * k + 2])
        cells[n, 0], cells[n, last + 1] = half * controls[n, 0], half * controls[n, 2 * last]
    # What crosses each knot leaves one cell and enters the next.
    first, final = controls[2, 0] + half * controls[2, 1], controls[2, 2 * last] + half * controls[2, 2 * last - 1]
    cells[2, 0], cells[2, last + 1] = -first, final
    for k in range(last - 1):
        controls[0, k + 1] = controls[2, 2 * k + 2] + half * (controls[2, 2 * k + 1] + controls[2, 2 * k + 3])
    controls[0, 0], controls[0, last] = first, final
    for k in range(last):
        cells[2, k + 1] = controls[0, k] - controls[0, k + 1]


@_inner
def _move(x: Singles, y: Singles, z: Singles, a: Singles, b: Singles, c: Singles, shrink: np.float32) -> None:
    """Move z = (x, y, z) towards the controls (a, b, c), and then replace these by q - u."""
    one, relaxation = np.float32(1), np.float32(_RELAXATION)
    for k in range(len(x)):
        p, q, r = x[k], y[k], z[k]
        kept = one - relaxation / np.sqrt(max(p * p + q * q + r * r, one))
        p, q, r = kept * p + relaxation * a[k], kept * q + relaxation * b[k], kept * r + relaxation * c[k]
        allowed = one / np.sqrt(max(p * p + q * q + r * r, one))
        plus, minus = allowed + shrink * (one - allowed), allowed - shrink * (one - allowed)
        x[k], y[k], z[k], a[k], b[k], c[k] = plus * p, plus * q, plus * r, minus * p, minus * q, minus * r

"""The bounds on W1 that follow from any potential and any flux."""

import itertools
import math

import numpy as np
from scipy.sparse import csr_array

from verify.distance.clustered.boxes import box_above
from verify.distance.clustered.clusters import HALF
from verify.distance.flux.joint_grid import JointAxis, along, along_each, sparse
from verify.measures.arrays import EPS, Floats
from verify.runtime.compiling import compiled


def spline_means(axis: JointAxis) -> csr_array:
    """The mean over each interval of the quadratic B-spline on each even cell. Open ends reflect."""
    start, end = axis.edges[:-1] / axis.step - axis.cells, axis.edges[1:] / axis.step - axis.cells
    mean, square = (start + end) / 2, (start**2 + start * end + end**2) / 3
    values = (1 - 2 * mean + square) / 2, 0.5 + mean - square, square / 2
    splines = np.add.outer([-1, 0, 1], axis.cells).ravel()
    splines = splines % axis.count if axis.periodic else splines.clip(0, axis.count - 1)
    return sparse(np.concatenate(values), splines, np.tile(np.arange(len(mean)), 3))


def padded(coefficients: np.ndarray, axes: list[JointAxis]) -> np.ndarray:
    """With the neighbours beyond both ends of each axis."""
    result = np.empty([axis.count + 2 for axis in axes], coefficients.dtype)
    result[(slice(1, -1),) * len(axes)] = coefficients
    for k, axis in enumerate(axes):
        rows = result.swapaxes(0, k)
        rows[0], rows[-1] = (rows[-2], rows[1]) if axis.periodic else (rows[1], rows[-2])
    return result


def steepest(coefficients: Floats, axes: list[JointAxis]) -> float:
    """A bound on the gradient of the spline: the greatest length of a control point of that gradient."""
    values, longest = padded(coefficients, axes), 0.0
    for on_knot in itertools.product([False, True], repeat=len(axes)):
        square = 0.0
        for direction, axis in enumerate(axes):
            slope = values
            for k, knot in enumerate(on_knot):
                rows = slope.swapaxes(0, k)
                if k == direction:
                    rows = (rows[1:] - rows[:-1]) / axis.step if knot else (rows[2:] - rows[:-2]) / (2 * axis.step)
                else:
                    rows = (rows[1:] + rows[:-1]) / 2 if knot else rows[1:-1]
                slope = rows.swapaxes(0, k)
            square = square + slope * slope
        longest = max(longest, math.sqrt(np.max(square)))
    return longest


def net_inflow(flux: Floats, axis: int) -> Floats:
    """The mass that each cell gains from a flux along `axis`.

    A flux holds the mass that crosses the upper face of each cell. The last face is also the first cell's lower.
    """
    return np.roll(flux, 1, axis) - flux


def on_joint_grid(fluxes: list[Floats], masses: Floats, axes: list[JointAxis]) -> list[Floats]:
    """The flux on the joint grid: `fluxes` between the uniform cells, plus one that levels the masses inside them.

    The masses are levelled one axis at a time.
    """
    spreading, joint = [axis.spreading for axis in axes], []
    for k, (axis, flux) in enumerate(zip(axes, fluxes, strict=True)):
        levelled = along(k, axis.spreading, along(k, axis.gathering, masses))
        inflow = along_each(spreading, net_inflow(flux, k)) + (masses - levelled)
        entering = along_each(spreading[:k] + spreading[k + 1 :], np.asarray(flux.take(-1, k)))
        joint.append(np.expand_dims(entering, k) - inflow.cumsum(k))
        masses = levelled
    return joint


def flux_cost(fluxes: list[Floats], masses: Floats, axes: list[JointAxis]) -> float:
    """An upper bound on W1: the integral of |m| for the flux m, plus a crossing of the box for any undelivered mass."""
    rounding = 0.0
    for k, (axis, flux) in enumerate(zip(axes, fluxes, strict=True)):
        if not axis.periodic:
            flux.swapaxes(0, k)[-1] = 0
        masses, rounding = masses - net_inflow(flux, k), rounding + 8 * EPS * np.abs(flux).sum()
    flat = 3 - len(axes)
    x, y, z = (np.array(f, order="C", ndmin=3, copy=None) for f in [np.zeros(masses.shape)] * flat + fluxes)
    dx, dy, dz = [np.zeros(1)] * flat + [axis.widths for axis in axes]
    astray = float(np.abs(masses).sum() + rounding)
    return _integral(x, y, z, dx, dy, dz) + astray * math.hypot(*(axis.length for axis in axes))


@compiled(error_model="numpy")
def _integral(x: Floats, y: Floats, z: Floats, dx: Floats, dy: Floats, dz: Floats) -> float:
    """An upper bound on the integral of |m|, for the flux m with the components x, y and z.

    Each component of m is linear along its own axis, so on a cell m times the volume is uniform on a box.
    """
    box, zero, total = np.zeros((1, 2 * HALF)), np.zeros((1, HALF)), 0.0
    for i in range(len(dx)):
        for j in range(len(dy)):
            for k in range(len(dz)):
                lower = x[i - 1, j, k] * dx[i], y[i, j - 1, k] * dy[j], z[i, j, k - 1] * dz[k]
                upper, size = (x[i, j, k] * dx[i], y[i, j, k] * dy[j], z[i, j, k] * dz[k]), 0.0
                for n in range(3):
                    box[0, n], box[0, HALF + n] = (upper[n] + lower[n]) / 2, abs(upper[n] - lower[n]) / 2
                    size += abs(box[0, n]) + box[0, HALF + n]
                total += box_above(box, 0, zero, 0) if size > 1e-40 else size  # Sixth powers would underflow.
    return total

"""The truncation errors that schemes are known for, as they show in the residuals of the limit check.

They are the first terms of a scheme's modified equation, computed on the solver's own states. All vanish with h.
"""

import numpy as np

from verify.checks.waves import Derivative, WaveValues
from verify.limit.crowds.adjacency import Adjacency
from verify.limit.crowds.blocks import JoinedStates
from verify.limit.crowds.limiters import limiter_errors
from verify.limit.crowds.windows import KnownRates
from verify.measures.arrays import Floats
from verify.measures.cells import GridDensity
from verify.models.model import AnyModel, Model, State
from verify.models.summation.density_sums import has_rough_sums, rough_sums


def numerical_diffusions(
    block: JoinedStates, v: Floats, dt: float, diffusivity: Floats | None = None
) -> list[Derivative]:
    """The numerical diffusions of an Euler step, of upwinding, of Lax and Friedrichs, and of sharing a moved cell.

    With a `diffusivity`, Phi(rho) / rho, Euler's step errs by dt / 2 times the square of drift plus diffusion.
    """
    euler = [Derivative(2, lambda unit: dt * (v @ unit) ** 2)]
    if (d := diffusivity) is not None:
        euler += [Derivative(3, lambda unit: dt * d * (v @ unit)), Derivative(4, lambda unit: dt * d**2)]
    if (h := block.sides) is None:
        return euler
    part = v * dt / h % 1
    # Explicit steps of a diffusion fall like h^2, and then h^2 / dt does not vanish.
    central = h**2 / dt if d is None else h * block.largest(np.abs(v))
    per_axis = np.abs(v) * h, np.ones(v.shape) * central, part * (1 - part) * h**2 / dt
    return [*euler, *(_along_axes(2, one) for one in per_axis)]


def lesser_errors(
    model: AnyModel,
    block: JoinedStates,
    v: Floats,
    interaction: Floats | None,
    dt: float,
    waves: WaveValues,
    diffusivity: Floats | None = None,
) -> list[KnownRates]:
    """By state, the known errors other than diffusions, paired with the waves. `interaction` is that part of v."""

    def paired(derivatives: list[Derivative]) -> np.ndarray:
        return waves.pairings(block.shares, [], derivatives)[:, 1:]

    euler = Derivative(3, lambda unit: dt**2 * (v @ unit) ** 3)
    if (h := block.sides) is None:
        return [KnownRates(dispersion[:0], dispersion, dispersion[:0]) for dispersion in paired([euler])]
    cells = Adjacency(block, model.domain)
    slopes = np.array([cells.slope(v, axis) for axis in range(block.dim)])  # dv_j / dx_k at [k, cell, j]
    stretch = np.einsum("kik->ik", slopes)
    first = _of_first_order(h, dt, v, block.largest(np.abs(v)), slopes, stretch)
    second = [euler, *_dispersions(h, dt, v), *_of_faces(cells, stretch), *_of_quadrature(model, block, interaction)]
    second += [] if diffusivity is None else [_along_axes(4, np.outer(diffusivity, h**2))]
    upwind, limiting = np.split(limiter_errors(block.shares, cells, v, stretch, dt, waves), [1], axis=1)
    of_first, of_second = np.split(paired(first + second), [len(first)], axis=1)
    return list(map(KnownRates, np.hstack([of_first, upwind]), of_second, limiting))


def _of_first_order(
    h: Floats, dt: float, v: Floats, fastest: Floats, slopes: Floats, stretch: Floats
) -> list[Derivative]:
    """Rusanov's diffusion, and a velocity taken at a face or a step further on."""
    return [
        _along_axes(2, fastest * h),
        _along_axes(1, h * np.sign(v) * stretch),
        _along_axes(1, dt * np.einsum("ik,kij->ij", v, slopes)),
    ]


def _dispersions(h: Floats, dt: float, v: Floats) -> list[Derivative]:
    """The dispersions of central fluxes, and of sharing a moved cell."""
    part = v * dt / h % 1
    variance = part * (1 - part) * h**2
    return [
        _along_axes(3, v * h**2),
        _along_axes(3, variance * (1 - 2 * part) * h / dt),
        Derivative(3, lambda unit: (v @ unit) * (variance @ unit**2)),
    ]


def _of_faces(cells: Adjacency, stretch: Floats) -> list[Derivative]:
    """The errors of a velocity taken on both faces of a cell."""
    bend = np.column_stack([cells.slope(along, axis) for axis, along in enumerate(stretch.T)])
    return [_along_axes(2, cells.sides**2 * stretch), _along_axes(1, cells.sides**2 * bend)]


def knows_quadrature(model: AnyModel, state: State) -> bool:
    """Whether the errors of the usual rules for the kernel over a cell are among the lesser ones."""
    if not (isinstance(state, GridDensity) and isinstance(model, Model) and model.kernels):
        return False
    return has_rough_sums(model.interaction, state)


def _of_quadrature(model: AnyModel, block: JoinedStates, interaction: Floats | None) -> list[Derivative]:
    """The errors of a kernel taken at points of a cell. Zero where unknown, so that all levels have as many."""
    if interaction is None or not knows_quadrature(model, block.states[0]):
        return [_along_axes(1, np.zeros(block.points.shape))] * 2
    assert isinstance(model, Model) and model.agents
    sums = np.hstack([rough_sums(model.interaction, state) for state in block.states])  # type: ignore[arg-type]
    return [_along_axes(1, model.agents * rough - interaction) for rough in sums]


def _along_axes(order: int, coefficients: Floats) -> Derivative:
    return Derivative(order, lambda unit: coefficients @ unit**order)

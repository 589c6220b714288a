"""The signed error of one state, paired with long waves."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from verify.checks.waves import OCTAVES
from verify.limit.residuals import Residuals, Rows, as_rows
from verify.measures.arrays import AXES, Floats
from verify.measures.domain import Box
from verify.measures.sampling.samples import Sampled, Samples

# The terms: what the error would be if the values were off by 1, were twice as large, or were those of a later time.
# Each axis names that of a solution that lies further along it.
OFFSET, SCALE, TIME = "offset", "scale", "time"
# The share of a right solver's error that need not extrapolate, as where a shock sits in its cell.
ERRATIC = 0.1
# A solution is rough if what the grid cannot follow is over this share of the error.
ROUGH_SHARE = 1e-3
# The hat functions that take local means divide each axis into so many parts.
_PARTS = 16


@dataclass(frozen=True)
class ErrorPairings(Residuals):
    """The error against waves, and for values also against waves times the solution, which sees short ones."""

    uncertainty: float = 0.0  # of one pairing, from rounding and the reference
    jump: float = 0.0  # what moving the solution's jumps by one cell would add to one
    # For a rough solution, the state less its exact integrals against the waves, as real and imaginary parts in turn.
    integrals: list[float] = field(default_factory=list)
    exact_integrals: list[float] = field(default_factory=list)  # the moduli of those exact ones
    # For a rough solution, the mean error under each hat function, and which of these lie clear of jumps and kinks.
    local_errors: Rows = field(default_factory=list)  # the real parts, and the imaginary ones
    clear: list[bool] = field(default_factory=list)
    mean_error: float = 0.0  # of its absolute value

    def linear(self, table: Rows | Floats) -> Floats:
        """The entries that are linear in a shift. At a jump, those that the solution carries are not."""
        entries = np.reshape(table, (OCTAVES, 2, -1))
        return entries[..., : entries.shape[-1] // 2 if self.integrals else None].ravel()


def paired(masses: np.ndarray, state: Any, box: Box) -> np.ndarray:
    """The sums of masses at the state's places times exp(i k . x), by octave and direction of k."""
    axes, on_grid = range(box.dim), isinstance(state, Samples)
    factors: list[Any] = []
    for axis in axes:
        places = state.positions(axis) if on_grid else state.points[:, axis]
        phase = (1 + box.periodic[axis]) * np.pi * (places - box.low[axis]) / box.lengths[axis]
        factors += [np.exp(1j * np.outer(phase, [0, *2 ** np.arange(OCTAVES)])), [axis * on_grid, box.dim + axis]]
    places = list(axes) if on_grid else [0]
    if on_grid and np.isrealobj(masses):
        # The last axis is summed in real arithmetic, as a complex copy of a large grid would cost more than the sum.
        *factors, last, _ = factors
        masses, places[-1] = (masses @ last.view(float)).view(complex), 2 * box.dim - 1
    sums = np.einsum(masses, places, *factors, [box.dim + axis for axis in axes], optimize=True)
    return np.array([[sums[turns] for turns in product((0, 1 + k), repeat=box.dim)] for k in range(OCTAVES)])


def is_rough(errors: Floats, beyond: Floats) -> bool:
    """Whether the solution has jumps or kinks that matter beside these errors. `beyond` is what is `unresolved`."""
    return bool(beyond.sum() > ROUGH_SHARE * np.abs(errors).sum())


def pairings_of_values(
    state: Sampled, truth: Sampled, beyond: Floats, uncertainty: float, in_time: Floats | None, averages: Sampled | None
) -> ErrorPairings:
    """The pairings of a state's errors, as means over the domain.

    `beyond` is what the grid cannot follow of the solution. `uncertainty` is that of the mean error.
    `in_time` is the solution's derivative in t, if that is known. `averages` are the solution's, if it is rough.
    """
    errors, box, volume = state.values - truth.values, truth.box, truth.holding(np.ones(truth.values.shape)).total
    shares = truth.volumes / volume
    shape = np.conj(truth.values - (shares * truth.values).sum())
    carriers = [shares, shares * shape / (np.abs(shape).max() or 1.0)]

    def table(values: Floats) -> Rows:
        return as_rows(np.array([paired(values * carrier, truth, box) for carrier in carriers]))

    terms = {OFFSET: np.ones(errors.shape), SCALE: truth.values} | ({} if in_time is None else {TIME: in_time})
    tables = {name: table(effect) for name, effect in terms.items()}
    jump = float((beyond * shares).sum())
    if isinstance(truth, Samples):
        tables |= {AXES[axis]: table(-_slope(truth, axis)) for axis in range(box.dim) if errors.shape[axis] > 2}
    values, mean_error = table(errors), float((np.abs(errors) * shares).sum())
    noise = ERRATIC * mean_error + jump / 2 + uncertainty * len(values[0]) ** 0.5
    found = ErrorPairings(
        values, [noise] * OCTAVES, tables, few_times=True, uncertainty=uncertainty, jump=jump, mean_error=mean_error
    )
    if averages is not None:
        own, exact = (paired(one.values * one.volumes / volume, one, box) for one in (state, averages))
        integrals = (own - exact).ravel().view(float).tolist()
        found = replace(found, integrals=integrals, exact_integrals=np.abs(exact).ravel().tolist())
    if isinstance(truth, Samples) and is_rough(errors, beyond):
        means, clear = local_means(errors, truth).ravel(), _clear_of(local_means(beyond, truth))
        found = replace(found, local_errors=[means.real.tolist(), means.imag.tolist()], clear=clear.ravel().tolist())
    return found


def local_means(values: Floats, grid: Samples) -> Floats:
    """The means of the values under hat functions on fixed, even knots; 0 under one that holds no value."""
    sums = np.array([values * grid.volumes, np.broadcast_to(grid.volumes, values.shape)])
    for axis in range(grid.dim):
        knots = _PARTS * (grid.positions(axis) - grid.box.low[axis]) / grid.box.lengths[axis]
        sums = np.tensordot(sums, np.maximum(1 - np.abs(knots[:, None] - np.arange(_PARTS + 1)), 0), (1, 0))
    return sums[0] / np.where(sums[1] == 0, 1, sums[1])


def _clear_of(roughness: Floats) -> np.ndarray:
    """The hats that hold no jump or kink, and whose neighbours hold none, since a scheme smears it."""
    from scipy.ndimage import maximum_filter

    return maximum_filter(roughness, 3, mode="wrap") <= ROUGH_SHARE * roughness.max()


def pairings_of_atoms(atoms: Any, fine: Samples, coarse: Samples) -> ErrorPairings:
    """The pairings of atoms less a density, which is given by its averages on two grids."""
    box, volume = fine.box, fine.holding(np.ones(fine.values.shape)).total

    def table(values: Floats, like: Samples = fine) -> np.ndarray:
        return paired(values * like.volumes, like, box)[None] / volume

    exact = table(fine.values)
    errors = paired(atoms.weights, atoms, box)[None] / volume - exact
    rounding = 32 * atoms.precision.epsilon * atoms.mass / volume
    uncertainties = np.abs(exact - table(coarse.values, coarse)) + rounding + ERRATIC * np.abs(errors)
    terms = {OFFSET: as_rows(table(np.ones(fine.values.shape))), SCALE: as_rows(exact)}
    return ErrorPairings(as_rows(errors), np.linalg.norm(uncertainties[0], axis=1).tolist(), terms, few_times=True)


def _slope(truth: Samples, axis: int) -> Floats:
    values, places = truth.values, truth.positions(axis)
    if not truth.box.periodic[axis]:
        return np.gradient(values, places, axis=axis)
    around = np.r_[places[-1] - truth.box.lengths[axis], places, places[0] + truth.box.lengths[axis]]
    slopes = np.gradient(values.take(np.arange(-1, len(places) + 1), axis, mode="wrap"), around, axis=axis)
    return slopes.take(np.arange(1, len(places) + 1), axis)

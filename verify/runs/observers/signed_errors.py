"""What the signed error of the last state says."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verify.checks.smoothness import bends_of, steps_between_cells, unresolved
from verify.distance.norms import Lebesgue, Norm
from verify.limit.error_pairings import ErrorPairings, is_rough, pairings_of_atoms, pairings_of_values
from verify.measures.arrays import AXES, Floats
from verify.measures.atoms import Atoms
from verify.measures.domain import Box
from verify.measures.sampling.samples import IN_WORDS, Sampled, Samples
from verify.references.values import FINE_CELLS, ValueReference, empty_grid, rounding_of, values_on
from verify.runs.observers.observer import Observer
from verify.runs.records import OtherReading, Record
from verify.schemes.steps import TimedState

# Of a jump in the middle of a cell, `unresolved` sees only a quarter.
_UNSEEN = 4
_LARGEST_TO_SQUARE = 1e100
_MOST_GHOST_CELLS = 4
# A field is noise unless it is this many times its error.
_NOISE = 4
# An error above this share of the largest value is never taken for round-off unless the floor itself explains it.
_MOST_LOST = 1.5e-10
# A scheme of second order can shift a wave of fewer cells by a radian, over some twenty wavelengths.
_CELLS_TO_RESOLVE = 30
# Waves are smooth on the grid if their differences of order 8 are below this share of their second differences.
_SMOOTH = 0.01
# A step between cells that is this many times their mean belongs to a jump.
_ABRUPT = 4


@dataclass(frozen=True)
class SignedErrors(Observer):
    """The last state against the values of its reference. Only an `exact` one is the same on every level."""

    reference: ValueReference
    norm: Norm
    exact: bool

    def finish(self, record: Record, last: TimedState) -> Record:
        state, (solution, on_grid) = last.state, self.reference.beside(last.time, last.state)
        if on_grid is None:
            return replace(record, signed_errors=self._of_atoms(state, solution))
        values, uncertainties = on_grid
        # An implicit solver loses more digits than the floor allows for, as its matrices are ill-conditioned.
        conditioning = max(state.counts) ** 1.5 / 2
        lost = min(conditioning, _MOST_LOST / rounding_of(replace(state, printing=0.0), np.ones(1)))
        largest, scale = float(np.abs(values).max()), record.regime.scale
        # A field that should vanish holds nothing but the rounding of the others.
        if 0 < rounding_of(state, values) < scale and largest <= _NOISE * np.abs(state.values - values).max():
            lost, largest = lost * rounding_of(state, np.array(scale)) / rounding_of(state, values), scale
        # Printing comes last, so nothing magnifies it.
        printed = state.printing >= state.epsilon * largest
        record = record.in_regime(noise=1.0 if printed else lost, conditioning=1.0 if printed else conditioning)
        truth = state.holding(values)
        beyond = unresolved(truth)
        if self.exact and np.abs(state.values).max() < _LARGEST_TO_SQUARE:
            uncertainty = rounding_of(state, values) + float(uncertainties.mean())
            averages = _averages(solution, truth) if is_rough(state.values - values, beyond) else None
            pairings = pairings_of_values(state, truth, beyond, uncertainty, self._in_time(last.time, truth), averages)
            record = replace(record, signed_errors=pairings)
        if not isinstance(state, Samples):
            return record
        record = record.in_regime(**self._roughness(state, truth, beyond, solution), **_of_mask(state))
        return replace(record, other_readings=tuple(self._other_readings(state, solution, values)))

    def _of_atoms(self, state: Any, solution: Any) -> ErrorPairings | None:
        box = self.reference.domain
        if not (self.exact and isinstance(state, Atoms) and isinstance(box, Box)) or isinstance(solution, Atoms):
            return None
        grids = [empty_grid(box, FINE_CELLS[box.dim] // coarser) for coarser in (1, 2)]
        return pairings_of_atoms(state, *(like.holding(values_on(solution, like)[0]) for like in grids))

    def _in_time(self, time: float, truth: Sampled) -> Floats | None:
        """The solution's derivative in t, by a difference in which a jump may cross a cell or two."""
        if self.reference.timeless:
            return None
        span = time * min(2 / max(truth.counts), 0.1)
        try:
            change = truth.values - values_on(self.reference.at(time - span), truth)[0]
        except Exception:  # A solution need not be given at any time but those of the states.
            return None
        return change / span if np.abs(change).max() > 1e-3 * span / time * np.abs(truth.values).max() else None

    def _roughness(self, state: Samples, truth: Samples, beyond: Floats, solution: Any) -> dict[str, float]:
        """The facts of the regime that come from jumps and short waves."""
        steps, errors = steps_between_cells(truth), state.values - truth.values
        if self.exact:
            # A scheme of first order smears a jump over about 2 sqrt(n) cells.
            cells = 2 * math.sqrt(max(truth.counts)) if isinstance(self.norm, Lebesgue) else 1
            smear = cells * self._size(_UNSEEN * beyond, truth)
        else:
            # A finer level has smeared its jumps itself, so there any slope may have been one.
            smear = self._size(steps, truth)
        # Against the next level, that level is the first to be unstable.
        rippled = solution if isinstance(solution, Samples) and not self.exact else state.holding(errors)
        short_waves = unresolved(rippled)
        return {
            "short_waves": self._size(short_waves, rippled),
            "smear": smear,
            "jump": self._size(beyond, truth),
            "lost_wave": _lost_wave(errors, truth, beyond),
            "steepest": float(steps.max()),
            "abrupt": float(steps.sum(where=steps > _ABRUPT * steps.mean()) / (steps.sum() or 1.0)),
            "ripple": float(short_waves.mean()) / (float(np.abs(errors).mean()) or math.inf),
        }

    def _size(self, changes: Floats, truth: Samples) -> float:
        """About what the norm makes of these changes to the values."""
        if isinstance(self.norm, Lebesgue):
            return self.norm.of(changes, truth)
        return Lebesgue(1).of(changes, truth) ** (1 / self.norm.power) * truth.box.diameter

    def _other_readings(self, state: Samples, solution: Any, values: Floats) -> Iterator[OtherReading]:
        """The error of the state, if its array were meant in each other way that fits its shape."""
        if not isinstance(norm := self.norm, Lebesgue):
            return
        finer = isinstance(solution, Samples) and not self.exact
        if self.exact and state.dim > 1 and state.values.T.shape == values.shape:
            advice = "axis 0 must be x, as from np.meshgrid with indexing='ij'"
            yield OtherReading("when transposed", advice, norm.of(state.values.T - values, state))
        for how, advice, reread in _rereadings(state):
            try:
                other = reread(state)
                truth = values_on(reread(solution) if finer else solution, other)[0]
            except ValueError:
                continue
            yield OtherReading(how, advice, norm.of(other.values - truth, other))


def _of_mask(state: Samples) -> dict[str, float]:
    if (inside := state.inside) is None:
        return {}
    edge = sum(float(np.diff(inside, axis=axis).mean()) for axis in range(state.dim) if inside.shape[axis] > 1)
    return {"masked": 1 - float(inside.mean()), "mask_edge": edge}


def _lost_wave(errors: Floats, truth: Samples, beyond: Floats) -> float:
    """The length in cells of the error's waves, if they are short, and about as curved as the solution; else 0."""
    bends, own = (bends_of(truth.holding(one)) for one in (errors, truth.values))
    # A wave that is lost leaves its own size in the error, and one that is displaced up to twice that.
    if not (own / 2 < bends < 2.5 * own and beyond.sum() < _SMOOTH * own):
        return 0.0
    cells = 2 * math.pi * math.sqrt(np.abs(errors).sum() / bends)
    return cells if cells < _CELLS_TO_RESOLVE else 0.0


def _rereadings(state: Samples) -> Iterator[tuple[str, str, Any]]:
    """Each other meaning of an array in words, with advice, and the function that gives a state that meaning."""
    for kind in state.kinds_that_fit():
        yield f"taken for {IN_WORDS[kind]}", f'samples = "{kind}" may be meant', lambda u, k=kind: replace(u, kind=k)
    # Ghost cells along x are refused. Along another axis they pass for cells, though for oblong ones.
    odd = [k for k, n in enumerate(state.counts) if n != state.counts[0] and not np.isclose(*state.sides[[0, k]])]
    for width in range(1, _MOST_GHOST_CELLS + 1) if odd and state.is_even else ():
        for axes in dict.fromkeys([tuple(odd), *((axis,) for axis in odd)]):
            if all(state.counts[axis] > 2 * width for axis in axes):
                inner = tuple(slice(width, -width) if axis in axes else slice(None) for axis in range(state.dim))
                how = f"without {width} value(s) at each end of {' and '.join(AXES[axis] for axis in axes)}"
                yield how, "these may be ghost cells; leave them out", lambda u, i=inner: u.holding(u.values[i])


def _averages(solution: Any, truth: Any) -> Samples | None:
    """The solution's cell averages, which unlike point values tell where in its cell a jump lies."""
    if truth.kind == "averages":
        return truth
    if not (callable(solution) and truth.is_even):
        return None
    like = replace(truth, values=np.zeros(truth.counts, truth.values.dtype), kind="averages")
    return like.holding(values_on(solution, like)[0])

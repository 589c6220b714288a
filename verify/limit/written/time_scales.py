"""Whether a run's states follow what its equation does in time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from verify.equations.discrete.blocks import StateBlock
from verify.equations.discrete.stencils import DEGREE, Abscissae
from verify.equations.weak import Piece, Summand
from verify.limit.written.sampling import NUDGE, Sampler, held_on_side
from verify.limit.written.splines import GOLDEN
from verify.measures.arrays import Floats

# The shares of a run, and then of the gap between two of its states, at which given functions of t are looked at.
_IN_THE_RUN, _IN_A_GAP = np.array([0.27, 0.53, 0.79]), np.arange(1, 5) * GOLDEN % 1
_ROUNDING = 1e-7


@dataclass(frozen=True, order=True)
class Relaxation:
    """How fast the terms of a formula that hold no derivative move the solution, and which of them does most."""

    rate: float = 0.0
    term: str = ""


def hidden_between(sampler: Sampler, state: StateBlock) -> str:
    """A term whose dependence on t looks smooth at the sampled times, but is another between them; or ""."""
    times = np.array(sampler.times)
    windows = [times[first:][: DEGREE + 1] for first in (_IN_THE_RUN * (len(times) - DEGREE)).astype(int)]
    for summand, piece, block in _timed(sampler, state):
        # A single jump in time is no oscillation.
        if sum(_is_hidden(piece, block, window) for window in windows) > 1:
            return summand.text
    return ""


def _timed(sampler: Sampler, state: StateBlock) -> Iterator[tuple[Summand, Piece, StateBlock]]:
    """The pieces that hold t itself, each with the block on which it is evaluated."""
    for summand in (one for formula in sampler.weak.formulas for one in formula):
        yield from ((summand, one, sampler.carrier(one, state)[0]) for one in summand.pieces if one.timed)
    for condition in (one for side in sampler.weak.conditions.values() for one in side):
        for summand in condition.summands:
            if (piece := summand.pieces[0]).timed and not piece.unknowns:
                yield summand, piece, held_on_side(sampler.carrier(piece, state)[0], condition.axis, condition.end)


def _is_hidden(piece: Piece, block: StateBlock, times: Floats) -> bool:
    """Whether the polynomial through the times misses the piece between two of them by far more than at one."""
    middle = len(times) // 2
    between = times[middle - 1] + _IN_A_GAP * (times[middle] - times[middle - 1])
    at, within = (
        np.array([replace(block, t=np.full_like(block.t, t)).evaluated(piece).ravel() for t in own])
        for own in (times, between)
    )
    left_out = Abscissae(np.delete(times, middle)).stencils(times[middle]) @ np.delete(at, middle, 0) - at[middle]
    miss = Abscissae(times).stencils(between) @ at - within
    return bool(np.abs(miss).max() > 3 * np.abs(left_out).max() + _ROUNDING * np.abs(within).max())


def relaxation_in(formula: tuple[Summand, ...], state: StateBlock) -> Relaxation:
    """The change of such a term with an unknown, over that of what is differentiated in time."""
    # In a curved geometry a derivative has a piece without one, which is no relaxation.
    local = [summand for summand in formula if not any(any(piece.orders[:-1]) for piece in summand.pieces)]
    pieces = [(summand.text, piece) for summand in local for piece in summand.pieces]
    order = max((piece.orders[-1] for _, piece in pieces), default=0)
    found = [Relaxation()]
    for name, field in state.fields.items() if order else ():
        nudged = replace(state, fields={**state.fields, name: field + NUDGE * np.abs(field).max()})
        changes = [
            (text, piece.orders[-1], float(np.abs(nudged.evaluated(piece) - state.evaluated(piece)).mean()))
            for text, piece in pieces
            if name in piece.unknowns and not piece.differenced
        ]
        if inertia := sum(change for _, own, change in changes if own == order):
            found += [Relaxation((change / inertia) ** (1 / order), text) for text, own, change in changes if not own]
    return max(found)

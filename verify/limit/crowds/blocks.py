"""Several states of a run as one list of pieces, so that a formula is evaluated once for all of them."""

from collections.abc import Sequence

import numpy as np

from verify.measures.arrays import Floats
from verify.measures.cells import GridDensity
from verify.models.model import State


class JoinedStates:
    """States of one kind. The pieces of state k are the rows cuts[k] to cuts[k + 1], and their shares add up to 1."""

    def __init__(self, states: Sequence[State]) -> None:
        self.states, self.dim = states, states[0].dim
        self.cuts = np.cumsum([0, *(state.size for state in states)])
        self.points = np.concatenate([state.points for state in states])
        self.shares = np.concatenate([state.weights / state.mass for state in states])
        self.sides = states[0].sides if isinstance(states[0], GridDensity) else None

    def largest(self, values: Floats) -> Floats:
        """For each piece, the largest of the values on its state."""
        return np.maximum.reduceat(values, self.cuts[:-1]).repeat(np.diff(self.cuts), axis=0)


def kind_of(state: State) -> object:
    """States of one kind can share a block: atoms, or cells of one size."""
    return state.h if isinstance(state, GridDensity) else None

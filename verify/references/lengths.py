"""The shortest length on which a model's interaction lives. A lattice that is coarser would not feel it."""

import math

import numpy as np

from verify.measures.arrays import norm
from verify.measures.initial import Initial, bounding_box
from verify.models.model import AnyModel

_PER_OCTAVE, _OCTAVES = 6, 30
_NEGLIGIBLE = 1e-7


def shortest_length(model: AnyModel, initial: Initial) -> float:
    """The shortest length scale of the model's interaction; infinite if there is none within the crowd.

    Neighbours at distances near s move a smooth density by |F chi|(s) s^(d + 1). The length is the first s at which
    that peaks, to stay below half for an octave.
    """
    low, high = bounding_box(initial)
    distances = (float(norm(high - low)) or 1.0) * np.logspace(-_OCTAVES, 1, (_OCTAVES + 1) * _PER_OCTAVE, base=2)
    directions = np.random.default_rng(0).normal(size=(8 * initial.dim, initial.dim))
    z = (distances[:, None, None] * directions / norm(directions)[:, None]).reshape(-1, initial.dim)
    try:
        strength = norm(model.at(0.0).pull((low + high) / 2, z)).reshape(len(distances), -1).mean(axis=1)
    except Exception:
        return math.inf  # The runs will meet the same error, and name it.
    effect = strength * distances ** (initial.dim + 1)
    octave_ahead = np.lib.stride_tricks.sliding_window_view(effect, _PER_OCTAVE).max(axis=1)
    so_far = np.maximum.accumulate(effect)[: len(octave_ahead)]
    faded = np.flatnonzero((octave_ahead < so_far / 2) & (so_far > _NEGLIGIBLE * effect.max()))
    return float(distances[effect[: faded[0]].argmax()]) if len(faded) else math.inf

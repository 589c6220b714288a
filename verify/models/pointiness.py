"""Kernels that jump at z = 0, or rise over so short a length that they may as well."""

from dataclasses import dataclass

import numpy as np

from verify.measures.arrays import norm
from verify.measures.initial import Initial, bounding_box
from verify.models.model import AnyModel, Model

# The distances at which a kernel is probed, as shares of the problem's size. A rise over less than the last is too
# stiff for an explicit method to follow.
_PROBES = 1e-4 * 2.0 ** np.arange(-33, 2)


@dataclass(frozen=True)
class Tip:
    """The jump of a pointy kernel F at z = 0.

    F rises within `width`, and is `strength` z / |z| where |z| is `distance`, a little further out.
    """

    strength: float  # positive if it attracts
    width: float
    distance: float


def size_of(model: AnyModel, initial: Initial) -> float:
    """The length scale of a problem: the width of the initial measure, or the kernel's radius if that is less."""
    low, high = bounding_box(initial)
    width = float((high - low).max()) or 1.0
    return min(width, model.interaction.radius) if isinstance(model, Model) else width


def tip_of(model: AnyModel, dim: int, size: float) -> Tip | None:
    """The tip of the model's kernel; None unless that is pointy, and the same on both sides.

    Under a diffusion no mass meets, and so no kernel counts as pointy.
    """
    if not (isinstance(model, Model) and model.kernels) or model.diffusion:
        return None
    distances, term = size * _PROBES, model.at(0.0).interaction
    z = np.outer(distances, np.eye(dim)[0])
    try:
        ahead, behind = term(0 * z, z), term(0 * z, -z)
    except ValueError:
        return None  # The runs will meet the same error, and name it.
    strengths = ahead[:, 0]
    level = np.abs(strengths - strengths[-2]) < 0.01 * np.abs(strengths[-2])
    if not level[-1] or (norm(ahead + behind) > 1e-9 * np.abs(strengths[-2])).any():
        return None
    first = int(np.flatnonzero(~level).max(initial=-1)) + 1
    clear = min(first + 4, len(level) - 1)
    return Tip(float(strengths[clear]), float(distances[first]), float(distances[clear]))

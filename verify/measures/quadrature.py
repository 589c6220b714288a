"""Adaptive quadrature over many boxes at once, with an estimate of its error."""

from collections.abc import Callable
from functools import cache

import numpy as np

from verify.measures.arrays import Floats, lattice

Integrand = Callable[[Floats], Floats]
_VALUES_AT_ONCE = 150_000
_MOST_HALVINGS = 30


@cache
def _rules(dim: int) -> tuple[Floats, Floats]:
    """Nodes in the unit box, and two rows of weights: Gauss's, and Gauss's less those of a second rule.

    The second rule has the same degree (five, but three in 3D to save nodes) and reaches the faces, so a
    jump in a thin sliver of the box is still noticed. A jump exactly on a face does not concern the box.
    """
    face = 0.5 - 1e-10
    if dim < 3:
        gauss = _product(np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18, dim)
        second = _product(np.array([-face, -(0.05**0.5), 0.05**0.5, face]), np.array([1, 5, 5, 1]) / 12, dim)
    else:
        gauss = _product(np.array([-1, 1]) / np.sqrt(12), np.full(2, 0.5), dim)
        second = np.r_[lattice([[-face, face]] * 3), np.zeros((1, 3))], np.r_[np.full(8, 1 / 24), 2 / 3]
    weights = np.array([np.r_[gauss[1], 0 * second[1]], np.r_[gauss[1], -second[1]]])
    return 0.5 + np.r_[gauss[0], second[0]], weights


def _product(nodes: Floats, weights: Floats, dim: int) -> tuple[Floats, Floats]:
    return lattice([nodes] * dim), lattice([weights] * dim).prod(axis=1)


def _apply_rules(function: Integrand, low: Floats, size: Floats, channels: int) -> tuple[Floats, Floats]:
    nodes, weights = _rules(low.shape[1])
    means, errors = np.empty((len(low), channels)), np.empty(len(low))
    count = max(1, _VALUES_AT_ONCE // (len(nodes) * channels))
    for start in range(0, len(low), count):
        chunk = slice(start, start + count)
        points = low[chunk] + size[chunk] * nodes[:, None, :]
        values = function(points.reshape(-1, low.shape[1])).reshape(len(nodes), -1)
        mean, difference = np.einsum("rn,nv->rv", weights, values).reshape(2, -1, channels)
        means[chunk], errors[chunk] = mean, np.abs(difference).max(axis=1)
    return means, errors


def box_means(
    function: Integrand, low: Floats, size: Floats | float, rtol: float, halvings: int = 0
) -> tuple[Floats, Floats]:
    """The mean of `function`, (n, d) -> (n, channels), over each box, and an estimate of each box's error.

    Boxes are halved `halvings` times, and then wherever the error exceeds `rtol` times the largest mean,
    worst first, until a budget proportional to their number is spent.
    """
    count, dim = low.shape
    size = np.broadcast_to(size, low.shape)
    channels = function(low[:1] + size[:1] / 3).shape[1]
    corners = lattice([[0.0, 0.5]] * dim)
    means, errors = np.zeros((count, channels)), np.zeros(count)
    owner, share, largest = np.arange(count), 1.0, 0.0
    budget = 2 * count + 600_000 // (3**dim * max(channels, 4))
    for depth in range(_MOST_HALVINGS + 1):
        split = np.ones(len(low), bool)
        if depth >= halvings:
            mean, error = _apply_rules(function, low, size, channels)
            largest = largest or np.abs(mean).max()
            room = budget // (2 * len(corners)) if depth < _MOST_HALVINGS else 0
            split = share * error > rtol * largest
            split[np.argsort(-error, kind="stable")[room:]] = False
            budget -= split.sum() * len(corners)
            np.add.at(means, owner[~split], share * mean[~split])
            np.add.at(errors, owner[~split], share * error[~split])
        if not split.any():
            break
        low = (low[split, None] + size[split, None] * corners).reshape(-1, dim)
        size = np.repeat(size[split] / 2, len(corners), axis=0)
        owner, share = np.repeat(owner[split], len(corners)), share / len(corners)
    return means, errors

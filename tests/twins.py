"""Brute-force twins of the fast paths, written from the definitions and sharing no code with them."""

import itertools
from collections import defaultdict

import numpy as np


def bump(u, b):
    with np.errstate(all="ignore"):
        return np.where(np.abs(u) < 1, np.exp(-b * u**2 / (1 - u**2)), 0.0)


def term(z, *, a=0.01, eps=0.05, pull=0.0, radius=np.inf, b=0.0, degrees=None, heading=None):
    """F(z) chi for z of shape (..., d): repulsion plus attraction, in a ball or a sector."""
    s = np.linalg.norm(z, axis=-1)
    chi = bump(s / radius, b)
    if degrees is not None:
        with np.errstate(all="ignore"):
            cosine = (z * heading).sum(axis=-1) / (s * np.linalg.norm(heading, axis=-1))
        chi = chi * bump(np.degrees(np.arccos(cosine.clip(-1, 1))) / (degrees / 2), b)
    return ((pull - a / np.maximum(s, eps) ** 2) * chi)[..., None] * z


def all_pairs(sources, weights, targets, headings=None, **parameters):
    return np.array(
        [
            weights @ term(sources - x, heading=None if headings is None else headings[i], **parameters)
            for i, x in enumerate(targets)
        ]
    )


def subdivided(density, parts):
    """Each cell as parts^d equal atoms."""
    axis = ((np.arange(parts) + 0.5) / parts - 0.5) * density.h
    nodes = np.array(list(itertools.product(axis, repeat=density.dim)))
    points = (density.points[:, None] + nodes).reshape(-1, density.dim)
    return points, np.repeat(density.weights / len(nodes), len(nodes))


def overlaps(cells, shifts, weights):
    """Mass by cell, after each cell has moved by its shift."""
    result = defaultdict(float)
    for cell, shift, weight in zip(cells, shifts, weights, strict=True):
        for step in itertools.product((-1, 0, 1), repeat=len(cell)):
            offset = np.round(shift) + step
            share = np.prod(np.maximum(0, 1 - np.abs(offset - shift)))
            if share > 0:
                result[tuple((cell + offset.astype(int)).tolist())] += weight * share
    return result


def cdf(left, right, weights, x):
    width = np.maximum(right - left, 1e-300)
    return ((x[:, None] - left).clip(0, width) / width) @ weights / weights.sum()

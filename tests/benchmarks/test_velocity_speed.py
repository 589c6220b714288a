"""Evaluating v[mu], each way beside the plain one."""

import math

import numpy as np
import twins
from numba import njit

import verify

BALL = verify.Model(agents=1, kernels=[verify.Repulsion(0.01, 0.025)], neighborhood=verify.Ball(0.1, 1.0))
BALL_TERM = {"a": 0.01, "eps": 0.025, "radius": 0.1, "b": 1.0}


@njit
def direct_sector_sum(masses, headings, table, angles, half_angle):
    """Every cell against every cell in reach, with the radial part and the angles tabulated."""
    side, reach = len(masses), len(table) // 2
    total = np.zeros((side, side, 2))
    for i in range(side):
        for j in range(side):
            for a in range(max(-reach, -i), min(reach, side - 1 - i) + 1):
                for b in range(max(-reach, -j), min(reach, side - 1 - j) + 1):
                    turn = abs(angles[a + reach, b + reach] - headings[i, j])
                    u = min(turn, 2 * math.pi - turn) / half_angle
                    if u < 1 and a * a + b * b < reach * reach:
                        weight = masses[i + a, j + b] * math.exp(-u * u / (1 - u * u))
                        total[i, j, 0] += weight * table[a + reach, b + reach, 0]
                        total[i, j, 1] += weight * table[a + reach, b + reach, 1]
    return total


def test_a_turning_sector_on_the_grid(compare):
    side, reach, h = 512, 50, 0.002
    state = verify.GridDensity(np.random.default_rng(0).random((side, side)) + 1, h).normalised()
    sector = verify.Sector(0.1, 170, 1.0, ["cos(7*x + 3*y)", "sin(7*x + 3*y)"])
    model = verify.Model(agents=1, kernels=BALL.kernels, neighborhood=sector)
    z = np.moveaxis(np.mgrid[-reach : reach + 1, -reach : reach + 1], 0, -1) * h
    headings = np.arctan2(*sector.heading(state.points).T[::-1]).reshape(side, side)
    tables = twins.term(z, **BALL_TERM), np.arctan2(z[..., 1], z[..., 0]), math.radians(85)
    direct = [direct_sector_sum(state.masses[:2, :2].copy(), headings, *tables)]
    ours = compare(
        "2D grid velocity, turning sector, 512 x 512 cells",
        lambda: model.velocity(state, state.points),
        lambda: direct.append(direct_sector_sum(state.masses, headings, *tables)),
        10,
    )
    # The direct sum takes cells for points, which is itself off by a part in a thousand.
    assert np.abs(ours - direct[-1].reshape(-1, 2)).max() < 3e-3 * np.abs(ours).max()


def crowd(count):
    return verify.Atoms(np.random.default_rng(0).random((count, 2)))


def test_ten_thousand_particles(compare):
    atoms, plain = crowd(10_000), []

    def all_pairs():
        x, y = atoms.points.T.copy()
        for start in range(0, len(x), 100):
            dx, dy = x - x[start : start + 100, None], y - y[start : start + 100, None]
            s = np.sqrt(dx**2 + dy**2)
            gain = -0.01 / np.maximum(s, 0.025) ** 2 * twins.bump(s / 0.1, 1.0)
            plain.append(np.c_[(gain * dx) @ atoms.weights, (gain * dy) @ atoms.weights])

    ours = compare(
        "particle velocity, 1e4 particles", lambda: BALL.velocity(atoms, atoms.points), all_pairs, 80, rounds=20
    )
    assert np.abs(ours - np.concatenate(plain)).max() < 1e-12 * np.abs(ours).max()


def test_a_million_particles(compare):
    many, fewer = crowd(1_000_000), crowd(100_000)
    ours = compare(
        "particle velocity, 1e6 particles, against 1e5",
        lambda: BALL.velocity(many, many.points),
        lambda: BALL.velocity(fewer, fewer.points),
        1 / 15,
        baseline_rounds=3,
    )
    exact = twins.all_pairs(many.points, many.weights, many.points[:30], **BALL_TERM)
    assert np.sqrt(np.mean((ours[:30] - exact) ** 2)) < 1e-4 * np.abs(ours).max()

"""A classical upwind solver that knows nothing of verify. It stands for a program in another language.

Run it in the folder of upwind.toml: it writes the snapshots that the study reads.
"""

from pathlib import Path

import numpy as np

AGENTS, A, EPS, RADIUS = 10, 0.01, 0.1, 0.3


def interaction(z):
    inside = np.abs(z) < RADIUS
    u = np.where(inside, z / RADIUS, 0)
    return -A * z / np.maximum(np.abs(z), EPS) ** 2 * inside * np.exp(-(u**2) / (1 - u**2))


def solve(h, times):
    faces = h * np.arange(round(-0.6 / h), round(1.6 / h) + 1)
    x = faces[:-1] + h / 2
    density = np.where(np.abs(x) < 0.4, np.cos(np.pi * x / 0.8) ** 2, 0) / 0.4
    influence = AGENTS * h * interaction(x - faces[1:-1, None])
    t, dt = 0.0, h / 4
    for until in times:
        for _ in range(round((until - t) / dt)):
            v = 1 + influence @ density
            flux = np.maximum(v, 0) * density[:-1] + np.minimum(v, 0) * density[1:]
            density = density - dt / h * np.diff(np.r_[0, flux, 0])
        t = until
        yield t, x, density


if __name__ == "__main__":
    Path("snapshots").mkdir(exist_ok=True)
    for h in (0.02, 0.01, 0.005, 0.0025):
        for t, x, density in solve(h, (0.0, 0.1, 0.2, 0.3, 0.4)):
            np.savetxt(f"snapshots/h{h}_t{t}.csv", np.c_[x, density], delimiter=",", header="x,density")

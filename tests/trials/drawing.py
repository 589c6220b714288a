"""One random study of one solver, right or with one bug."""

from dataclasses import dataclass, replace

import numpy as np

import verify
from trials import textbook
from trials.problems import DATA, PERIOD, filled_ring, random_physics, random_start
from verify.study.solvers.snapshots import Snapshot, Snapshots

TERMS = ("kernel", "drift", "time", "radius")


@dataclass(frozen=True)
class Trial:
    seed: int
    dim: int
    size: float = 0.0  # of the error in one term; 0 for a right solver
    lower_order: bool = False
    ample: bool = False  # five levels (four in 2D) of 20 steps or more, where others may have three of 4 steps
    unfamiliar: bool = False  # a limiter whose error the limit check does not compute
    setting: str = ""  # on the line, "ring" or "congestion"


def draw(trial):
    """The study, and what it is in words."""
    rng, dim = np.random.default_rng([trial.seed, trial.dim]), trial.dim
    physics, data, final_time = (
        random_physics(rng, dim),
        str(rng.choice(DATA)),
        float(rng.uniform(0.3, 0.8 if dim == 1 else 0.45)),
    )
    moving = rng.random() < (0.6 if data == "atoms" else 0.2 * (dim == 1))
    names = (
        [*textbook.TABLEAUS] if moving else [n for n in textbook.VOLUMES if dim == 1 or n not in textbook.ON_THE_LINE]
    )
    # Anything else takes minutes in 3D.
    names = names if moving or dim < 3 else []
    ring, congested = trial.setting == "ring", trial.setting == "congestion"
    names = [name for name in names if not (ring and name in textbook.WITH_ENDS)]
    name = str(rng.choice(names + ["long steps"] * 2 * (not moving)))
    if trial.lower_order:
        data = "atoms" if (moving := rng.random() < 0.5) else "smooth"
        name = str(
            rng.choice(["heun", "midpoint", "ssp3"] if moving else ["minmod", "van leer", "fromm", "third order"])
        )
    if trial.unfamiliar:
        moving, name = False, str(rng.choice([*textbook.UNFAMILIAR]))
    start, density = random_start(rng, dim, data)
    if ring:
        physics = physics.on_ring()
        start, density = filled_ring(rng, data) if data != "atoms" and rng.random() < 0.7 else (start, density)
    if congested:
        physics = replace(physics, slowing=float(rng.uniform(0.5, 2)))
    term = str(rng.choice(TERMS + ("congestion",) * congested))
    used = physics.with_error(term, trial.size * rng.choice([-1, 1]))
    if moving:
        solver = textbook.particles(name, used, lower_order=trial.lower_order)
    else:
        dtype, density = np.float32 if rng.random() < 0.1 else float, density if rng.random() < 0.5 else None
        solver = textbook.volumes(name, used, lower_order=trial.lower_order, dtype=dtype, point_values=density)
    meshes = _meshes(
        rng, trial, final_time, physics.speed, long=moving or name == "long steps", few=moving and data != "atoms"
    )
    if ring:
        meshes |= {"domain": (-PERIOD / 2, PERIOD / 2), "periodic": True}
    study = verify.Study(model=physics.model(), initial=start, final_time=final_time, schemes={name: solver}, **meshes)
    saved = not trial.ample and rng.random() < 0.12
    study = _as_snapshots(study, int(rng.choice([1, 2, 4]))) if saved else study
    bug = "order" if trial.lower_order else term if trial.size else ""
    return study, {"solver": name, "data": data, "saved": saved, "bug": bug, "levels": len(meshes["h"])}


def _as_snapshots(study, count):
    """The same solver, seen at the start and at `count` later steps."""
    setup, saved = study.setup, []
    (solver,), problem = setup.solvers, setup.problem
    for mesh in setup.meshes:
        kept = np.linspace(0, mesh.steps, count + 1).round()
        saved += [Snapshot(mesh.h, *one[:2]) for step, one in enumerate(solver.states(problem, mesh)) if step in kept]
    return replace(study, schemes=[Snapshots(solver.name, tuple(saved), solver.traits.order, None)])


def _meshes(rng, trial, final_time, speed, *, long, few):
    dim = trial.dim
    levels = (5 if dim == 1 else 4) if trial.ample else rng.integers(3, (7, 5, 4)[dim - 1])
    ratio = (
        rng.choice([2, 2, 1.5, 2.5])
        if dim == 1 and levels < 6 and not few
        else rng.choice([1.5, 1.7 - 0.2 * (dim > 1)])
    )
    ratio = 2 if trial.ample and dim == 1 else ratio
    steps = rng.integers(20, 30) if trial.ample else rng.integers(4, 25 if dim == 1 else 13)
    if long:
        delta, h = float(rng.uniform(0.5, 0.95)), rng.uniform(0.01, 0.04) * (1, 2, 3)[dim - 1] * (1.5 if few else 1)
    else:
        delta, h = 1.0, final_time / steps * speed * dim / rng.uniform(0.3, 0.48)
        # Whatever the steps, a few cells must span the crowd.
        shrink = max(1.0, h / (0.06, 0.1, 0.15)[dim - 1])
        h, steps = h / shrink, steps * shrink
    sizes = h / ratio ** np.arange(levels)
    sizes = PERIOD / np.ceil(PERIOD / sizes) if trial.setting == "ring" else sizes
    keys = {"h": sizes.tolist(), "dt": (final_time / steps * (sizes / h) ** delta).tolist(), "violate_h_o_dt": not long}
    return keys | ({"times": 2, "rtol": 0.15} if dim > 1 else {})

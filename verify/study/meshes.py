"""Mesh sequences, and the paper's condition h = o(dt)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from verify.measures.arrays import Floats, finite, positive
from verify.measures.domain import Box, Domain
from verify.measures.frozen import frozen
from verify.runtime.limits import require_within
from verify.schemes.contract import Mesh
from verify.study.naming import suggestion

_ON_PURPOSE = "To study that on purpose, set violate_h_o_dt = true"
_SIZES, _STEPS = ("h", "n"), ("delta", "dt", "cfl")

Size = tuple[float, int | None]  # h and n


@dataclass(frozen=True)
class MeshSequence:
    """Meshes from coarse to fine, with dt proportional to h^delta; delta is NaN if there is no dt."""

    delta: float
    meshes: tuple[Mesh, ...]
    h_is_o_dt: bool  # of the steps as requested, before they are shortened to end on T
    rule: Literal["delta", "listed", "cfl", "dt alone", "own steps"]
    speed: float | None = None
    cfl: float | None = None
    fixed: str = ""  # "h" or "dt", if that is the same on all levels, and so leaves an error of its own

    @property
    def refined(self) -> str:
        """The quantity that tends to 0, in which rates are given."""
        return self.meshes[0].refined


@dataclass(frozen=True)
class MeshRule:
    """The keys of [meshes]."""

    h: Any = None
    n: Any = None
    delta: Any = None
    dt: Any = None
    cfl: Any = None
    speed: float | None = None
    violate_h_o_dt: bool = False
    particles: Any = None
    vary: Any = None

    def _given(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    @property
    def dt_alone(self) -> bool:
        return self._given(_SIZES + _STEPS) == ["dt"]

    def changed(self, keys: Any) -> "MeshRule":
        """New sizes, or a new rule for the steps, take the place of the old."""
        allowed = [field.name for field in fields(self)]
        if not isinstance(keys, Mapping):
            raise ValueError(f"it must be a table such as {{ cfl = 0.4 }}, not {keys!r}")
        for unknown in set(keys) - set(allowed):
            raise ValueError(f"{unknown} is not a known key; {suggestion(str(unknown), allowed)}")
        dropped: dict[str, Any] = {name: None for group in (_SIZES, _STEPS) if set(group) & set(keys) for name in group}
        return replace(self, **dropped | dict(keys))

    def sequences(self, final_time: float, domain: Domain, bound: Callable[[], float]) -> tuple[MeshSequence, ...]:
        """`bound` gives the speed where the rule states none."""
        lists = {name: _positive_list(getattr(self, name), name) for name in self._given((*_SIZES, "dt"))}
        others = _others(self.particles, self.vary)
        refining = next((name for name in lists if len(lists[name]) > 1), None)
        time_alone = refining == "dt" and not self.dt_alone
        if not (others or time_alone):
            return self.of_meshes(final_time, domain, bound)
        count = max(map(len, (lists | others).values()))
        for name, values in (lists | others).items():
            if len(values) not in (1, count):
                raise ValueError(
                    f"{name} lists {len(values)} values, but there are {count} levels; give one or {count}"
                )
        if refining and not time_alone and self.dt_alone == (refining == "dt"):
            order = np.argsort(lists[refining] * (1 if refining == "n" else -1))
            sequences = self.of_meshes(final_time, domain, bound)
        else:
            order, sequences = np.arange(count), (self._level_by_level(final_time, domain, bound, lists, count),)
        fixed = [name.replace("n", "h") for name in lists if count > 1 and not np.ptp(lists[name])]
        return tuple(_with_others(one, others, order, "dt" if time_alone else refining, fixed) for one in sequences)

    def _level_by_level(
        self, final_time: float, domain: Domain, bound: Callable[[], float], lists: dict[str, Floats], count: int
    ) -> MeshSequence:
        """The meshes of levels that share their h, or have none."""
        if not lists and self._given(_STEPS):
            raise ValueError(f"{self._given(_STEPS)[0]} needs h or n")
        if not lists:
            return MeshSequence(math.nan, (Mesh(math.nan, None, None),) * count, False, "own steps")
        steps = np.resize(lists["dt"], count).tolist() if "dt" in lists else [None] * count
        rules = [replace(self, dt=step and [step], violate_h_o_dt=True) for step in steps]
        (first, *more), *others = (rule.of_meshes(final_time, domain, bound) for rule in rules)
        if more:
            raise ValueError("several deltas need several values of h")
        return replace(
            first,
            delta=1.0 if first.meshes[0].dt else math.nan,
            meshes=tuple(one[0].meshes[0] for one in ([first], *others)),
        )

    def of_meshes(self, final_time: float, domain: Domain, bound: Callable[[], float]) -> tuple[MeshSequence, ...]:
        for group in map(self._given, (_SIZES, _STEPS)):
            if len(group) > 1:
                raise ValueError(f"give either {group[0]} or {group[1]}, and not both")
        if self.dt_alone:
            return (_of_steps(final_time, self.dt),)
        sizes = _sizes(self.h, self.n, domain)
        if self.dt is not None:
            return (_as_listed(final_time, sizes, self.dt, self.violate_h_o_dt),)
        sizes.sort(reverse=True)
        if not self._given(_STEPS):
            return (MeshSequence(math.nan, tuple(Mesh(h, None, None, n) for h, n in sizes), False, "own steps"),)
        speed = bound() if self.speed is None else positive(self.speed, "speed")
        if self.cfl is None:
            return tuple(_by_rule(final_time, sizes, self.delta, speed, self.violate_h_o_dt))
        cfl = positive(self.cfl, "cfl")
        meshes = tuple(Mesh.covering(final_time, h, cfl * h / speed, n) for h, n in sizes)
        return (MeshSequence(1.0, meshes, False, "cfl", speed, cfl),)


def _others(particles: Any, vary: Any) -> dict[str, Floats]:
    """The lists that say something other than a mesh, by name."""
    if vary is not None and not (isinstance(vary, Mapping) and vary):
        raise ValueError(f"vary must be a table such as {{ eps = [0.1, 0.05, 0.025] }}, not {vary!r}")
    for name in vary or ():
        if not str(name).isidentifier() or name in (*(one.name for one in fields(Mesh)), "final_time", "dir", "time"):
            raise ValueError(f"{name!r} cannot name a varied parameter; choose another name")
    found = {} if particles is None else {"particles": _positive_list(particles, "particles")}
    if (found.get("particles", np.zeros(1)) % 1).any():
        raise ValueError(f"particles must be whole numbers, not {particles}")
    require_within("atoms", found.get("particles", np.zeros(1)).max(), "the number of particles")
    return found | {name: _positive_list(values, name) for name, values in (vary or {}).items()}


def _with_others(
    sequence: MeshSequence, others: dict[str, Floats], order: np.ndarray, refining: str | None, fixed: list[str]
) -> MeshSequence:
    """The meshes with their particles and parameters. Rates are in 1/N, or else in h, dt or the first parameter."""
    changing = [name for name, values in others.items() if len(values) > 1]
    refined = {"n": "h", None: (changing or list(others) or [""])[0]}.get(refining, refining or "")
    refined = "1/N" if "particles" in (*changing, refined) else refined
    meshes = []
    for mesh, level in zip(sequence.meshes, order.tolist(), strict=True):
        vary = {name: float(values[level % len(values)]) for name, values in others.items()}
        mesh = replace(mesh, particles=int(vary.pop("particles", 0)) or None, vary=frozen(vary), refined=refined)
        meshes.append(replace(mesh, h=mesh.size) if math.isnan(mesh.h) else mesh)
    _distinct(np.array([mesh.size for mesh in meshes]), "particles" if refined == "1/N" else refined)
    meshes.sort(key=lambda mesh: -mesh.size)
    for coarse, fine in pairwise(meshes if refined == "1/N" else ()):
        for name in (name for name in ("dt", "h") if (getattr(fine, name) or 0) > (getattr(coarse, name) or 0)):
            raise ValueError(
                f"{name} grows from {coarse.label} to {fine.label}; lists go together level by level, "
                "so give them in the same order"
            )
    return replace(sequence, meshes=tuple(meshes), fixed="".join(fixed[:1]))


def seeds_of(repeats: Any, seed: Any) -> tuple[int, ...]:
    """A seed for each repeat, from the study's own. Each level adds its number."""
    for name, value, least in (("repeats", repeats, 2), ("seed", seed, 0)):
        if value is not None and not (isinstance(value, int | np.integer) and value >= least):
            raise ValueError(f"meshes: {name} must be a whole number, at least {least}, not {value!r}")
    if repeats is None and seed is not None:
        raise ValueError("meshes: seed needs repeats, the number of runs of a random solver on each level")
    require_within("runs", repeats or 0, "the number of repeats")
    # They fit a signed integer of 32 bits, as programs in other languages need.
    return tuple((np.random.SeedSequence(seed or 0).generate_state(repeats or 0) >> 2).tolist())


def _sizes(h: Any, n: Any, domain: Domain) -> list[Size]:
    if h is None and n is None:
        raise ValueError("h, n or dt is required")
    if not isinstance(domain, Box):
        if n is not None:
            raise ValueError("n counts the cells along the first axis of a [domain], but there is none")
        return [(size, None) for size in _distinct(_positive_list(h, "h"), "h").tolist()]
    length = float(domain.lengths[0])
    if n is not None:
        counts = _distinct(_positive_list(n, "n"), "n")
        if (counts % 1).any():
            raise ValueError(f"n must be whole numbers, not {counts.tolist()}")
        return [(length / count, int(count)) for count in counts.tolist()]
    closed = "the period" if domain.periodic[0] else "the distance of the walls," if 0 in domain.walls else ""
    return [_cutting(length, size, closed) for size in _distinct(_positive_list(h, "h"), "h").tolist()]


def _cutting(length: float, h: float, closed: str) -> Size:
    count = length / h
    require_within("cells", count, f"the number of cells along x at h = {h:g}")
    if abs(count - round(count)) < 1e-5 * count:
        return h if abs(count - round(count)) < 1e-15 * count else length / round(count), round(count)
    if closed:
        raise ValueError(f"h = {h:g} does not divide {closed} {length:g}; give n, the number of cells, instead")
    return h, math.ceil(count)


def _of_steps(final_time: float, dt: Any) -> MeshSequence:
    requested = sorted(_positive_list(dt, "dt").tolist(), reverse=True)
    meshes = [Mesh.covering(final_time, step, step) for step in requested]
    _distinct(np.array([mesh.dt for mesh in meshes]), "dt, once it is shortened to end on final_time,")
    return MeshSequence(1.0, tuple(replace(mesh, h=mesh.dt, refined="dt") for mesh in meshes), False, "dt alone")


def _positive_list(values: Any, name: str) -> Floats:
    array = np.atleast_1d(finite(values, name))
    if array.ndim != 1 or not len(array) or array.min() <= 0:
        raise ValueError(f"{name} must be a list of positive numbers, not {array.tolist()}")
    return array


def _distinct(values: Floats, name: str) -> Floats:
    ordered = np.sort(values)
    repeated = ordered[1:][np.diff(ordered) <= 1e-9 * ordered[1:]]
    if len(repeated):
        raise ValueError(f"{name} lists {repeated[0]:g} twice")
    return values


def _by_rule(final_time: float, sizes: list[Size], deltas: Any, speed: float, violate: bool) -> list[MeshSequence]:
    """The paper's rule dt = (h / speed)^delta, one sequence for each delta."""
    sequences = []
    for delta in np.atleast_1d(finite(deltas, "delta")).ravel().tolist():
        if not (0 < delta < 1 or violate):
            consequence = "h/dt" if delta >= 1 else "dt"
            raise ValueError(
                f"delta = {delta:g} is outside (0, 1), so {consequence} does not fall with h "
                f"and the meshes break h = o(dt). {_ON_PURPOSE}"
            )
        with np.errstate(over="ignore"):
            meshes = [Mesh.covering(final_time, h, float(np.float64(h / speed) ** delta), n) for h, n in sizes]
        sequences.append(MeshSequence(delta, tuple(meshes), 0 < delta < 1, "delta", speed))
    if not len(_distinct(np.array([sequence.delta for sequence in sequences]), "delta")):
        raise ValueError("delta must hold at least one number")
    return sequences


def _as_listed(final_time: float, given: list[Size], dt: Any, violate: bool) -> MeshSequence:
    sizes, steps = np.array([h for h, _ in given]), _positive_list(dt, "dt")
    steps = steps.repeat(len(sizes)) if len(steps) == 1 else steps
    if len(sizes) != len(steps):
        raise ValueError(f"h and dt must be lists of equal length, not {len(sizes)} and {len(steps)}")
    order = np.argsort(-sizes)
    sizes, steps = sizes[order], steps[order]
    holds = True
    for name, values in (("dt", steps), ("h/dt", sizes / steps)):
        stuck = np.flatnonzero(values[1:] >= values[:-1] * (1 - 1e-9))
        holds = holds and not len(stuck)
        if len(stuck) and not violate:
            i = stuck[0]
            raise ValueError(
                f"the meshes break h = o(dt): dt and h/dt must both fall with h, but {name} goes from "
                f"{values[i]:g} at h = {sizes[i]:g} to {values[i + 1]:g} at h = {sizes[i + 1]:g}. {_ON_PURPOSE}"
            )
    delta = round(float(np.polyfit(np.log(sizes), np.log(steps), 1)[0]), 12) if len(sizes) > 1 else math.nan
    levels = zip(sizes.tolist(), steps.tolist(), (given[i][1] for i in order), strict=True)
    meshes, fixed = tuple(Mesh.covering(final_time, *level) for level in levels), len(steps) > 1 and not np.ptp(steps)
    return MeshSequence(delta, meshes, holds, "listed", fixed="dt" * fixed)

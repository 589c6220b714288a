"""A study: a problem, the meshes, the schemes, and what is expected of them."""

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from verify.limits import require_within
from verify.measures.arrays import finite, positive
from verify.measures.atoms import Atoms
from verify.measures.initial import as_initial
from verify.models.model import AnyModel, FunctionModel, Model
from verify.schemes.definition import PAPER_SCHEMES, Mesh
from verify.schemes.registry import BUILT_IN
from verify.study.meshes import MeshSequence, as_listed, by_rule
from verify.study.solvers import Scheme, Snapshots, Solver


def suggestion(given: str, allowed: Sequence[str]) -> str:
    nearest = difflib.get_close_matches(given.lower(), allowed, 1, 0.5)
    return (f"did you mean {nearest[0]!r}? " if nearest else "") + f"Allowed: {', '.join(allowed)}"


@dataclass(frozen=True)
class Expectation:
    rate: tuple[float, float] | None = None
    finest_error: float | None = None
    delta: float | None = None  # in a sweep, the one sequence that it concerns

    def __post_init__(self) -> None:
        if self.rate is not None and (finite(self.rate, "rate").shape != (2,) or self.rate[0] > self.rate[1]):
            raise ValueError(f"rate must be [low, high] with low <= high, not {list(self.rate)}")
        if self.finest_error is not None:
            positive(self.finest_error, "finest_error")


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """Everything that a study file says; the arguments are named after its keys.

    model: a `Model`, or any function velocity(measure, points).
    initial: `Atoms`, a `GridDensity`, a density such as `Bump`, or a `mixture`.
    schemes: names of built-in schemes and functions (problem, mesh), or a mapping from names to these.
    expect: per scheme, {"rate": (low, high), "finest_error": limit}.
    exact: a function of t that returns the true solution.
    """

    model: Any
    initial: Any
    final_time: float
    h: Sequence[float]
    delta: float | Sequence[float] | None = None
    dt: Sequence[float] | None = None
    speed: float | None = None
    violate_h_o_dt: bool = False
    schemes: Any = PAPER_SCHEMES
    expect: Mapping[str, Any] = field(default_factory=dict)
    exact: Callable[[float], Any] | None = None
    times: int | None = None
    rtol: float | None = None
    name: str = "study"
    title: str = ""
    source: str = field(default="", init=False, repr=False)  # the text of its file, if it has one

    def __post_init__(self) -> None:
        positive(self.final_time, "final_time")
        object.__setattr__(self, "initial", as_initial(self.initial))
        if self.times is not None and not (isinstance(self.times, int) and self.times >= 2):
            raise ValueError(f"times must be a whole number, at least 2, not {self.times}")
        if self.rtol is not None and positive(self.rtol, "rtol") >= 1:
            raise ValueError(f"rtol must be below 1, not {self.rtol}")
        require_within("runs", len(self._solvers) * sum(len(s.meshes) for s in self._sequences), "the number of runs")
        self._expectations  # noqa: B018
        for solver in self._solvers:
            if isinstance(solver, Snapshots):
                self._require_meshes_for(solver)

    @cached_property
    def _model(self) -> AnyModel:
        if not isinstance(self.model, Model):
            function = getattr(self.model, "velocity", self.model)
            if not callable(function):
                raise ValueError("model must be a verify.Model or a function velocity(measure, points)")
            return FunctionModel(function)
        self.model.require_dimension(self.initial.dim)
        if self.model.agents is not None:
            return self.model
        if not isinstance(self.initial, Atoms):
            raise ValueError("model.agents, the number N of agents, is required when the start is a density")
        return replace(self.model, agents=len(self.initial.weights))

    @cached_property
    def _speed(self) -> float | None:
        """What scales the rule dt = (h / speed)^delta; None for listed steps."""
        bound = self._model.speed_bound
        if self.delta is None or self.speed is not None:
            return self.speed
        if bound is None or not 0 < bound < math.inf:
            cause = "holds a formula or a function" if bound is None else f"has the bound V = {bound:g}"
            raise ValueError(f"meshes.speed, which scales dt = (h / speed)^delta, is required: the model {cause}")
        return bound

    @cached_property
    def _sequences(self) -> list[MeshSequence]:
        speed = self._speed
        if (self.delta is None) == (self.dt is None):
            raise ValueError("meshes: h needs either delta or dt, and not both")
        try:
            if self.dt is not None:
                return [as_listed(self.final_time, self.h, self.dt, self.violate_h_o_dt)]
            return by_rule(self.final_time, self.h, self.delta, speed or 0.0, self.violate_h_o_dt)
        except ValueError as error:
            raise ValueError(f"meshes: {error}") from None

    @cached_property
    def _solvers(self) -> list[Solver]:
        given = [self.schemes] if isinstance(self.schemes, str) or callable(self.schemes) else self.schemes
        pairs = given.items() if isinstance(given, Mapping) else [(None, scheme) for scheme in given]
        solvers = [as_solver(name, scheme) for name, scheme in pairs]
        names = [solver.name for solver in solvers]
        if not names or len(set(names)) < len(names):
            raise ValueError(f"schemes must list at least one scheme, and each name once, not {names}")
        return solvers

    @cached_property
    def _expectations(self) -> dict[tuple[str, int], Expectation]:
        """By scheme and the number of the mesh sequence."""
        found = {}
        for key, given in (self.expect or {}).items():
            name = resolve_name(key, [solver.name for solver in self._solvers], "expect")
            for entry in given if isinstance(given, list) else [given]:
                if not isinstance(entry, Mapping) or set(entry) - {"rate", "finest_error", "delta"}:
                    raise ValueError(f'expect.{key} must be like {{"rate": (low, high), "finest_error": limit}}')
                try:
                    expectation = Expectation(**entry)
                except (TypeError, ValueError) as error:
                    raise ValueError(f"expect.{key}: {error}") from None
                numbers = [
                    number
                    for number, sequence in enumerate(self._sequences)
                    if expectation.delta is None or math.isclose(expectation.delta, sequence.delta, rel_tol=1e-3)
                ]
                if not numbers or any((name, number) in found for number in numbers):
                    raise ValueError(f"expect.{key}: each entry needs a delta of its own, out of those in meshes")
                found.update({(name, number): expectation for number in numbers})
        return found

    def _require_meshes_for(self, solver: Snapshots) -> None:
        if len(self._sequences) > 1:
            raise ValueError(f"solvers: the snapshots of {solver.name!r} cannot be part of a sweep over delta")
        meshes: Sequence[Mesh] = self._sequences[0].meshes
        levels = [solver.on(mesh) for mesh in meshes]
        if sum(len(level.saved) for level in levels) < len(solver.saved) or not all(level.saved for level in levels):
            raise ValueError(
                f"solvers: {solver.name!r} has snapshots at h = {sorted({s.h for s in solver.saved})}, "
                f"but the meshes have h = {sorted(mesh.h for mesh in meshes)}"
            )
        ends = [min(level.saved[-1].time, self.final_time) for level in levels]
        # An error that has had less time to grow on finer meshes would pass for convergence.
        if min(ends) == 0 or max(ends) - min(ends) > min(meshes[0].dt * (1 + 1e-9), max(ends) / 4):
            raise ValueError(
                f"solvers: the snapshots of {solver.name!r} must reach one time, after 0, on every mesh; "
                f"from coarse to fine they end at t = {', '.join(f'{end:g}' for end in ends)}"
            )
        for mesh, level in zip(meshes, levels, strict=True):
            if len({snapshot.time for snapshot in level.saved}) < len(level.saved):
                raise ValueError(f"solvers: {solver.name!r} has two snapshots of one time at h = {mesh.h:g}")
            if solver.traits.claims and not level.has_every_step(mesh):
                raise ValueError(
                    f"solvers: to check that {solver.name!r} is {solver.traits.claims}, h = {mesh.h:g} needs "
                    f"a snapshot at each of the {mesh.steps + 1} times n dt, with dt = {mesh.dt!r}"
                )


def resolve_name(key: str, names: Sequence[str], table: str) -> str:
    """The scheme that `key` means: its whole name, or the function's alone for "file.py:function"."""
    matches = [key] if key in names else [name for name in names if name.rpartition(":")[2] == key]
    if len(matches) != 1:
        raise ValueError(f"{table}.{key} names no one scheme of this study; {suggestion(key, names)}")
    return matches[0]


def as_solver(name: str | None, scheme: Any) -> Solver:
    if isinstance(scheme, Solver):
        return scheme
    if callable(scheme):
        return Scheme(name or getattr(scheme, "__name__", type(scheme).__name__), scheme)
    if isinstance(scheme, str) and (":" in scheme or scheme.endswith(".py")):
        raise ValueError(f"schemes: only a study file can name {scheme!r}; in Python, give the function itself")
    if not isinstance(scheme, str) or scheme not in BUILT_IN:
        raise ValueError(f"schemes: {scheme!r} is unknown; {suggestion(str(scheme), [*BUILT_IN, 'file.py:function'])}")
    return Scheme(name or scheme, scheme)

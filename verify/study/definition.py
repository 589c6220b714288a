"""A study as the user wrote it: a problem, the meshes, the schemes, and what is expected of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from verify.distance.norms import W1
from verify.measures.arrays import positive
from verify.measures.atoms import Atoms
from verify.measures.domain import Domain, as_domain
from verify.measures.frozen import frozen
from verify.measures.initial import as_initial
from verify.measures.sampling.samples import KINDS
from verify.models.model import AnyModel
from verify.references.choice import has_reference
from verify.references.finer_run import FinerRun
from verify.runtime.limits import require_within
from verify.schemes import registry
from verify.schemes.contract import PAPER_SCHEMES
from verify.schemes.problem import ModelProblem, Problem
from verify.study.expectations import expectations_of
from verify.study.invariants import Invariants
from verify.study.meshes import MeshRule, MeshSequence, seeds_of
from verify.study.metric import TIMES, Metric, exact_of, norms_of, one_of, require_measurable
from verify.study.naming import resolve_name
from verify.study.setup import Setup, equation_problem, problem_of, speed_of
from verify.study.solvers.lineup import solvers_of
from verify.study.solvers.solver import Solver


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """Everything that a study file says; the arguments are named after its keys.

    equation: an `Equation`, in place of a model and its start. A steady one takes no final_time.
    model: a `Model`, or any function velocity(measure, points).
    initial: `Atoms`, a `GridDensity`, a density such as `Bump`, or a `mixture`. Without both, the study is model-free.
    domain: (low, high), or a list with such a pair for each axis.
    schemes: names of built-in schemes and functions (problem, mesh), or a mapping from names to these.
    per_scheme: by scheme, the keys of its own meshes, as {"upwind": {"cfl": 0.4}}.
    expect: per scheme, {"rate": (low, high), "finest_error": limit}.
    exact: a function of t that returns the true solution; or the last state of a finer run.
    exact_density: a formula, or a function of arrays x, y, z and t. For a system, either is a table by field.
    conserved, decreasing, bounds, parameters, tolerance: the keys of [invariants].
    decisive: a series that is undecided does not pass.
    """

    final_time: float | None = None
    equation: Any = None
    model: Any = None
    initial: Any = None
    domain: Any = None
    periodic: Any = False
    geometry: str = "cartesian"
    walls: Any = False
    h: Sequence[float] | None = None
    n: Sequence[int] | None = None
    delta: float | Sequence[float] | None = None
    dt: Sequence[float] | None = None
    cfl: float | None = None
    speed: float | None = None
    violate_h_o_dt: bool = False
    particles: Sequence[int] | None = None
    vary: Mapping[str, Sequence[float]] | None = None
    repeats: int | None = None
    seed: int | None = None
    per_scheme: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    schemes: Any = PAPER_SCHEMES
    expect: Mapping[str, Any] = field(default_factory=dict)
    exact: Any = None
    exact_density: str | Callable[..., Any] | None = None
    reference: str | None = None
    norm: str | Sequence[str] | None = None
    at: str = "all"
    samples: str = "averages"
    times: int | None = None
    rtol: float | None = None
    conserved: Sequence[str] | None = None
    decreasing: Sequence[str] | None = None
    bounds: Mapping[str, Sequence[float]] | None = None
    parameters: Mapping[str, Any] | None = None
    tolerance: float | None = None
    name: str = "study"
    title: str = ""
    decisive: bool = False
    source: str = field(default="", init=False, repr=False)  # the text of its file, if it has one
    accounts: tuple[str, ...] = field(default=(), init=False, repr=False)  # how the files that it names were read
    unused_keys: tuple[str, ...] = field(default=(), init=False, repr=False)  # a sentence for each, about those files
    setup: Setup = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.final_time is not None or self.equation is None:
            positive(self.final_time, "final_time")
        if self.schemes is PAPER_SCHEMES:
            vars(self)["schemes"] = default_schemes(self.model, self._domain, self._rule)
        initial = None if self.initial is None else as_initial(self.initial)
        vars(self).update({name: frozen(value) for name, value in vars(self).items()}, initial=frozen(initial))
        if self.times is not None and not (isinstance(self.times, int) and self.times >= 2):
            raise ValueError(f"times must be a whole number, at least 2, not {self.times}")
        if self.rtol is not None and positive(self.rtol, "rtol") >= 1:
            raise ValueError(f"rtol must be below 1, not {self.rtol}")
        object.__setattr__(self, "setup", self._derive())

    @classmethod
    def from_file(cls, source: str, accounts: Sequence[str], unused: Iterable[str], **keys: Any) -> Self:
        """`source` is no argument of the class, since a changed copy of a study no longer has that text."""
        study = cls(**keys)
        vars(study).update(source=source, accounts=tuple(accounts), unused_keys=tuple(unused))
        return study

    @property
    def _domain(self) -> Domain:
        if self.domain is None and (box := getattr(self.equation, "box", None)) and self.geometry != "cartesian":
            return as_domain(list(zip(box.low, box.high, strict=True)), box.periodic, self.geometry)
        return as_domain(self.domain, self.periodic, self.geometry, self.walls)

    @property
    def _rule(self) -> MeshRule:
        # h = o(dt) is a condition of the paper's models.
        violate = self.violate_h_o_dt or self.model is None or _diffuses(self.model)
        return MeshRule(self.h, self.n, self.delta, self.dt, self.cfl, self.speed, violate, self.particles, self.vary)

    def _derive(self) -> Setup:
        problem = self._problem()
        seeds = seeds_of(self.repeats, self.seed)
        solvers = solvers_of(self.schemes)
        sequences, serving = self._sequences(problem, solvers)
        whole = not any(sequence.fixed == "h" for sequence in sequences)
        exact = exact_of(self.exact, self.exact_density, self.reference, problem)
        computable = whole and self.equation is None
        computable &= not isinstance(problem, ModelProblem) or has_reference(problem.model, problem.dim)
        metric = self._metric(problem, against_next=exact is None and not computable)
        if any(isinstance(one, FinerRun) for one in (exact.values() if isinstance(exact, Mapping) else [exact])):
            if self.times:
                raise ValueError("times does not apply: a finer run is the reference at final_time alone")
            metric = replace(metric, at="final")
        if self.model is None and exact is None and not metric.against_next:
            raise ValueError(
                "without [model] and [initial] the study is model-free, "
                'and needs exact_density, exact or reference = "next"; or give an [equation]'
            )
        names = problem.field_names or (list(exact) if isinstance(exact, Mapping) else ["u"] * (exact is not None))
        invariants = Invariants.of(self, problem, names)
        runs = sum(
            len(sequences[number].meshes) * (self.repeats or 1) for numbers in serving.values() for number in numbers
        )
        require_within("runs", runs, "the number of runs")
        for solver in solvers:
            solver.require_meshes([sequences[number] for number in serving[solver.name]], problem)
            require_measurable(metric.norm, solver, problem.dim or 1)
        expectations = expectations_of(self.expect, serving, sequences)
        return Setup(problem, metric, exact, sequences, solvers, serving, expectations, invariants, seeds)

    def _problem(self) -> Problem:
        domain = self._domain
        samples = one_of(self.samples, "samples", KINDS)
        if self.equation is None:
            return problem_of(self.model, self.initial, self.final_time, domain, samples)  # type: ignore[arg-type]
        if self.model is not None or self.initial is not None:
            raise ValueError("an equation takes the place of a model and its initial measure; give one or the other")
        problem = equation_problem(self.equation, self.final_time, domain, samples)
        for key in ("delta", "dt", "cfl", "speed", "times") if problem.steady else ():
            if getattr(self, key) is not None:
                raise ValueError(f"the equation has no time derivative, so it is steady and takes no {key}")
        return problem

    def _metric(self, problem: Problem, *, against_next: bool) -> Metric:
        rtol, domain = self.rtol or (0.01 if isinstance(self.initial, Atoms) else 0.08), problem.domain
        if one_of(self.at, "at", TIMES) == "final" and self.times:
            raise ValueError('times and at = "final" exclude each other')
        against_next |= bool(one_of(self.reference, "reference", (None, "next")))
        return Metric(
            norms_of(self.norm, rtol, domain, self.initial), self.at, self.times, against_next, W1(rtol, domain)
        )

    def _sequences(
        self, problem: Problem, solvers: Sequence[Solver]
    ) -> tuple[tuple[MeshSequence, ...], dict[str, range]]:
        names = [solver.name for solver in solvers]
        own = {resolve_name(key, names, "meshes.per_scheme"): keys for key, keys in (self.per_scheme or {}).items()}
        sequences, numbers = list[MeshSequence](), dict[str | None, range]()
        for owner in dict.fromkeys(name if name in own else None for name in names):
            try:
                rule = self._rule.changed(own[owner]) if owner else self._rule
                found = rule.sequences(problem.final_time, problem.domain, lambda: speed_of(problem))
                if any(solver.n_counts_cells for solver in solvers):
                    require_within("cells", max(mesh.n or 0 for mesh in found[0].meshes), "n")
            except ValueError as error:
                where = f"meshes.per_scheme.{owner}" if owner else "meshes"
                raise ValueError(f"{where}{'.' if str(error).startswith('speed,') else ': '}{error}") from None
            numbers[owner] = range(len(sequences), len(sequences) + len(found))
            sequences += found
        return tuple(sequences), {name: numbers[name if name in own else None] for name in names}


def _diffuses(model: Any) -> bool:
    return isinstance(model, AnyModel) and bool(model.diffusion)


def default_schemes(model: Any, domain: Domain, rule: MeshRule) -> tuple[str, ...]:
    cells = rule.h is not None or rule.n is not None
    names = registry.default_schemes(diffusion=_diffuses(model), walls=bool(domain.walls), cells=cells)
    return () if model is None else names

"""How a study measures its error: in which norms, at which times, and against what."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from verify.distance.norms import W1, Norm, norm_named
from verify.measures.atoms import Atoms
from verify.measures.domain import Box, Domain
from verify.measures.initial import Initial, split
from verify.measures.sampling.of_densities import NoDensity
from verify.references.exact_values import ExactDensity
from verify.references.finer_run import FinerRun
from verify.references.systems import SolutionOf, Timeless
from verify.schemes.problem import EquationProblem, ModelProblem, Problem
from verify.schemes.registry import ON_CELLS
from verify.study.solvers.solver import Solver
from verify.study.solvers.user_code import argument_names, required_arguments
from verify.study.solvers.user_modules import user_scope
from verify.study.time_argument import named_time, with_time_last

TIMES = ("all", "steps", "final")


@dataclass(frozen=True)
class Metric:
    norms: tuple[Norm, ...]  # the first is judged
    at: str
    times: int | None
    against_next: bool
    w1: W1  # in which a reference states its error

    @property
    def norm(self) -> Norm:
        return self.norms[0]


def one_of(value: Any, name: str, allowed: Sequence[Any]) -> Any:
    if value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, filter(None, allowed)))}, not {value!r}")
    return value


def norms_of(given: Any, rtol: float, domain: Domain, initial: Initial | None) -> tuple[Norm, ...]:
    names = ("L1" if initial is None else "W1") if given is None else given
    norms = tuple(norm_named(name, rtol, domain) for name in (names if isinstance(names, list | tuple) else [names]))
    if not norms or len(set(norms)) < len(norms):
        raise ValueError(f"norm must list at least one norm, and each once, not {given!r}")
    for norm in norms:
        if initial is None and not (norm.transports or isinstance(domain, Box)):
            raise ValueError(f"a study with neither [model] nor [initial] needs a [domain], to measure {norm.name} on")
        if initial is not None and not norm.transports and split(initial)[0]:
            raise ValueError(f"{norm.name} is refused: {NoDensity('the start holds')}")
        if initial is not None and norm.name == "W2" and initial.dim > 1 and not isinstance(initial, Atoms):
            raise ValueError(_no_w2(initial.dim, "the start is a density"))
    return norms


def require_measurable(norm: Norm, solver: Solver, dim: int) -> None:
    """What a built-in scheme yields is known before it runs."""
    if (name := solver.built_in) and not norm.transports and name not in ON_CELLS:
        raise ValueError(f"{norm.name} is refused: {NoDensity(f'{name} moves')}, or leave it out of schemes")
    if name in ON_CELLS and norm.name == "W2" and dim > 1:
        raise ValueError(_no_w2(dim, f"{name} has cells"))


def _no_w2(dim: int, why: str) -> str:
    return f"W2 is refused: in {dim}D it has proved bounds only between atoms, but {why}; use W1"


def exact_of(exact: Any, density: Any, reference: Any, problem: Problem) -> Any:
    """The true solution as a function of t, or a table of such for a system; None if there is none."""
    equation = problem.equation if isinstance(problem, EquationProblem) else None
    solved = equation if equation and equation.weak.solution and reference is None else None
    keys = {"exact": exact, "exact_density": density, "reference": reference, "the equation's solution": solved}
    if len(given := [name for name, value in keys.items() if value is not None]) > 1:
        raise ValueError(f"{given[0]} and {given[1]} exclude each other; give one of them")
    if solved:
        density = {name: SolutionOf(solved, name) for name in solved.unknowns}
    table = density if exact is None else exact
    if not isinstance(table, Mapping):
        if table is not None and len(problem.field_names) > 1:
            raise ValueError(f"{given[0]} must be a table with an entry for each of {', '.join(problem.field_names)}")
        return _of_field(exact, density, problem)
    if isinstance(problem, ModelProblem) or not table or set(table) != set(problem.field_names or table):
        fields = ", ".join(problem.field_names) or "the state's fields"
        raise ValueError(f"{given[0]} has the fields {list(table)}, but the problem has {fields}")
    found = {name: _of_field(exact and exact[name], density and density[name], problem) for name in table}
    return found[problem.field_names[0]] if len(problem.field_names) == 1 else found


@user_scope()  # so that a user's file is imported once, however often its signature is asked for
def _of_field(exact: Any, density: Any, problem: Problem) -> Any:
    domain = problem.domain
    if isinstance(exact, str):
        raise ValueError("exact must be a function, or the state of a finer run; a formula goes into exact_density")
    if exact is not None and not callable(exact):
        return FinerRun.of(exact, problem)
    function = exact if density is None else density
    if callable(function) and problem.steady and not isinstance(function, SolutionOf | Timeless):
        return ExactDensity.of(Timeless(function), domain)  # type: ignore[arg-type]
    if density is None and (exact is None or not _is_of_place(exact)):
        return exact
    if not isinstance(domain, Box):
        raise ValueError("an exact density needs a [domain], the box on which it holds")
    solution = ExactDensity.of(with_time_last(function, domain.dim) if callable(function) else function, domain)
    if isinstance(problem, ModelProblem):
        solution.require_constant_total(problem.final_time)
    return solution


def _is_of_place(exact: Callable[..., Any]) -> bool:
    """Whether it is a function such as u(x, t) or u(x, t=0), and not one of t alone."""
    return required_arguments(exact) > 1 or named_time(exact) in argument_names(exact)[1:]

"""Reading a study file."""

import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from verify.equations.equation import Equation
from verify.files.text import read_text
from verify.measures.domain import Box, as_domain
from verify.models.congestion import Congestion
from verify.models.diffusion import as_diffusion
from verify.models.formula import Formula
from verify.models.kernels import Attraction, Repulsion, Strength
from verify.models.model import AnyModel, FunctionModel, Model
from verify.models.neighborhoods import Ball, Everywhere, Sector
from verify.study import spec
from verify.study.bundled import bundled_studies
from verify.study.complaints import complaints
from verify.study.costs import require_affordable
from verify.study.definition import Study, default_schemes
from verify.study.inputs import initial_from
from verify.study.meshes import MeshRule
from verify.study.naming import resolve_name, suggestion
from verify.study.solvers.functions import Scheme
from verify.study.solvers.lineup import as_solver
from verify.study.solvers.programs import Program
from verify.study.solvers.saved_fields import finer_run_in
from verify.study.solvers.saved_files import Scene, field_names, snapshots_from
from verify.study.solvers.solver import Solver
from verify.study.solvers.user_code import UserFunction
from verify.study.unused import unused_keys

_SHAPES: dict[str, Any] = {"everywhere": Everywhere, "ball": Ball, "sector": Sector}


@contextmanager
def _about(subject: object) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(f"{subject}: {error}") from error


def load_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file, or the bundled study of that name. Bad input raises ValueError."""
    file = _locate(path)
    text = read_text(file, "study_bytes")
    with _about(file):
        study = _build(_validate(text), file, text)
        require_affordable(study.setup)
    return study


def load_equation(path: str | os.PathLike[str]) -> tuple[Equation, float | None]:
    """The equation of a study file, and its final time. Its solvers are not read, since they may not exist yet."""
    file = _locate(path)
    with _about(file):
        given = _validate(read_text(file, "study_bytes"))
        if given.equation is None:
            raise ValueError("it has no [equation]")
        domain = as_domain(given.domain and dict(given.domain))
        with _about("equation"):
            return _equation(given.equation, domain if isinstance(domain, Box) else None), given.final_time


def _locate(path: str | os.PathLike[str]) -> Path:
    name, bundled = os.fspath(path), bundled_studies()
    # `verify new NAME` followed by `verify run NAME` means the user's file, whatever is bundled.
    for candidate in (name, f"{name}.toml", bundled.get(name)):
        if candidate and os.path.isfile(candidate):
            return Path(candidate)
    raise ValueError(
        f"{name}: there is no such study file, and no such bundled study; {suggestion(name, list(bundled))}"
    )


def _validate(text: str) -> spec.StudySpec:
    try:
        return spec.StudySpec.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = "\n  " + text.split("\n")[int(number[1]) - 1][:200] if number else ""
        raise ValueError(f"not valid TOML: {error}{line}") from None
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None
    except ValidationError as error:
        raise ValueError(complaints(error)) from None


def _build(given: spec.StudySpec, file: Path, text: str) -> Study:
    domain, accounts = as_domain(given.domain and dict(given.domain)), list[str]()
    with _about("initial"):
        box = domain if isinstance(domain, Box) else None
        initial = given.initial and initial_from(given.initial, file.parent, accounts, box)
    with _about("equation"):
        equation = given.equation and _equation(given.equation, box)
    dim, unknowns = initial.dim if initial else None, tuple(equation.unknowns) if equation else ()
    levels = tuple(given.meshes.vary or ()), given.meshes.repeats is not None
    scene = Scene(file.parent, domain, given.error.samples, dim, given.final_time or 1.0, unknowns, *levels)
    with _about("error.exact"):
        exact = _functions(given.error.exact, file.parent)
    error = dict(given.error) | {"exact": exact}
    if isinstance(finer := given.error.reference, spec.FinerRunSpec):
        with _about("error.reference"):
            if exact or given.error.exact_density:
                raise ValueError("it excludes exact and exact_density; give one of them")
            options = finer.model_dump(exclude={"file"}, exclude_none=True) | {"time": given.final_time}
            options["fields"] = field_names(scene, [finer.variable])
            state = finer_run_in(file.parent / finer.file, domain, given.error.samples, accounts, **options)
        error |= {"exact": state, "reference": None}
    if given.final_time is None and not (equation and equation.steady):
        raise ValueError("final_time is required")
    if given.model and not initial:
        raise ValueError("initial is required, since there is a [model]")
    rule = {key: getattr(given.meshes, key) for key in spec.RuleSpec.model_fields}
    model = initial and _model(given.model or spec.ModelSpec(), file.parent)
    names = default_schemes(model, domain, MeshRule(**rule)) if given.schemes is None else given.schemes
    return Study.from_file(
        text,
        accounts,
        unused_keys(given, file.parent),
        name=file.stem,
        title=given.title,
        decisive=given.decisive,
        final_time=given.final_time,
        equation=equation,
        **dict(given.invariants),
        model=model,
        initial=initial,
        domain=given.domain and dict(given.domain),
        **rule,
        repeats=given.meshes.repeats,
        seed=given.meshes.seed,
        per_scheme={name: own.model_dump(exclude_unset=True) for name, own in given.meshes.per_scheme.items()},
        schemes=_solvers(given, names, scene, accounts),
        expect={name: [dict(entry) for entry in entries] for name, entries in given.expect.items()},
        **error,
    )


def _functions(names: Any, folder: Path) -> Any:
    """The function of that name, or a table of them."""
    if isinstance(names, dict):
        return {field: UserFunction.named(name, folder) for field, name in names.items()}
    return UserFunction.named(names, folder) if names else None


def _equation(given: spec.EquationSpec, box: Box | None) -> Equation:
    if box is None:
        raise ValueError("it needs a [domain]")
    ends = list(zip(box.low, box.high, strict=True))
    return Equation(**dict(given), domain=ends, periodic=box.periodic, geometry=box.geometry)


def _shape(given: Any) -> Any:
    keys = dict(given or {"kind": "everywhere"})
    return _SHAPES[keys.pop("kind")](**keys)


def _model(given: spec.ModelSpec, folder: Path) -> AnyModel:
    with _about("model.diffusion"):
        diffusion = as_diffusion(given.diffusion)
    if given.velocity is not None:
        with _about("model.velocity"):
            if others := sorted(given.model_fields_set - {"velocity", "diffusion"}):
                raise ValueError(f"it is the whole velocity, so leave out {' and '.join(others)}")
            return FunctionModel(UserFunction.named(given.velocity, folder), diffusion=diffusion)
    kernels: list[Any] = []
    for number, kernel in enumerate(given.kernels):
        with _about(f"model.kernels[{number}]"):
            if isinstance(kernel, spec.StrengthSpec):
                kernels.append(Strength(Formula(kernel.strength, ("s",)), kernel.eps))
            else:
                kernels.append(Repulsion(kernel.a, kernel.eps) if kernel.kind == "repulsion" else Attraction(kernel.a))
    with _about("model.desired_velocity"):
        model = Model(agents=given.agents, desired_velocity=given.desired_velocity, diffusion=diffusion)
    with _about("model.congestion"):
        if jam := given.congestion:
            model = replace(model, congestion=Congestion(jam.factor, jam.weight, _shape(jam.neighborhood)))
    with _about("model.neighborhood"):
        return replace(model, kernels=kernels, neighborhood=_shape(given.neighborhood))


def _solvers(given: spec.StudySpec, names: Sequence[str], scene: Scene, accounts: list[str]) -> list[Solver]:
    solvers: list[Solver] = []
    for name in names:
        if ":" in name or name.endswith(".py"):
            with _about("schemes"):
                solvers.append(Scheme(name, UserFunction.named(name, scene.folder)))
        else:
            solvers.append(as_solver(None, name))
    for number, solver in enumerate(given.solvers):
        with _about(f"solvers[{number}]"):
            solvers.append(Program.of(solver, scene) if solver.command else snapshots_from(solver, scene, accounts))
    own = [solver.name for solver in solvers if not solver.built_in]
    claims = {resolve_name(key, own, "claims"): claim for key, claim in given.claims.items()}
    return [replace(solver, claims=claims.get(solver.name)) for solver in solvers]  # type: ignore[type-var]

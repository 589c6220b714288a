"""Options that a study accepts, and that have no effect on it. A report names each."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from verify.files.reading import unused_in_reading
from verify.measures.domain import Box
from verify.models.model import Model
from verify.models.neighborhoods import Everywhere
from verify.references.finer_run import FinerRun
from verify.study import spec
from verify.study.definition import Study
from verify.study.meshes import MeshRule
from verify.study.naming import resolve_name
from verify.study.solvers.saved_files import matching
from verify.study.solvers.solver import Solver


def unused_options(study: Study) -> Iterator[str]:
    """A sentence for each option of the study that has no effect."""
    yield from _said(_of_meshes(study) | _of_error(study) | _of_model(study.model) | _of_parameters(study))
    for solver in study.setup.solvers:
        yield from _said({"between": solver.traits.between == "line" and _only_states(study, solver)}, solver.name)
    yield from study.unused_keys


def unused_keys(given: spec.StudySpec, folder: Path) -> Iterator[str]:
    """A sentence for each key of a study file that says how to read files, and has no effect on them."""
    for solver in given.solvers:
        atoms, tables = solver.holds == "atoms", [solver, *solver.snapshots]
        reasons: dict[str, Any] = {
            key: atoms and any(getattr(one, key, None) is not None for one in tables) and "it is only for cells"
            for key in ("values", "first", "origin")
        }
        reasons["signed"] = (
            solver.signed and given.domain and not given.initial and "without a model any sign is accepted"
        )
        reasons["h"] = any(one.h and one.n for one in solver.snapshots) and "`n` gives the size of a snapshot's cells"
        # What a program will write is not known yet.
        if not solver.command:
            entries = [*solver.snapshots, *(matching(solver.files, folder) if solver.files else ())]
            reasons |= _of_reading(solver, [folder / one.file for one in entries], atoms=atoms)
        yield from _said(reasons, solver.name)
    for table in (*_parts(given.initial), given.error.reference):
        if file := getattr(table, "file", None):
            yield from _said(_of_reading(table, [folder / file], atoms=isinstance(table, spec.AtomsSpec)), file)


def _said(reasons: Mapping[str, Any], subject: str = "") -> Iterator[str]:
    return (f"`{key}` has no effect{subject and f' on {subject}'}, as {why}" for key, why in reasons.items() if why)


def _of_meshes(study: Study) -> dict[str, Any]:
    names = list(study.setup.serving)
    own = {resolve_name(key, names, "meshes.per_scheme"): keys for key, keys in (study.per_scheme or {}).items()}
    keys = {one.name: getattr(study, one.name) for one in fields(MeshRule)}
    shared = MeshRule(**dict.fromkeys(keys, ...))  # type: ignore[arg-type]
    reasons = {}
    for key in (key for key, value in keys.items() if value is not None and value is not False):
        users = [name for name in names if getattr(shared.changed(own.get(name, {})), key) is ...]
        reasons[key] = _of_rule(study, key, users) if users else "`per_scheme` replaces it for every scheme"
    for name, table in own.items():
        reasons |= {f"per_scheme.{name}.{key}": _of_rule(study, key, [name]) for key in table if table[key] is not None}
    return reasons


def _of_rule(study: Study, key: str, users: list[str]) -> Any:
    if key == "speed":
        return not _rules(study, users) & {"delta", "cfl"} and "it only scales a `delta` or a `cfl`"
    if key != "violate_h_o_dt":
        return False
    if study.model is None or getattr(study.model, "diffusion", None):
        return "h = o(dt) is a condition only of models without diffusion"
    return not _rules(study, users) & {"delta", "listed"} and "only a `delta`, or a `dt` beside h, is held to h = o(dt)"


def _rules(study: Study, names: list[str]) -> set[str]:
    return {study.setup.sequences[number].rule for name in names for number in study.setup.serving[name]}


def _of_error(study: Study) -> dict[str, Any]:
    dim = study.setup.problem.dim
    exact = dim and all(norm.is_exact(dim) for norm in study.setup.metric.norms)
    return {
        "rtol": study.rtol and exact and "only W1 and W2 in 2D and 3D have bounds",
        "samples": study.samples != "averages" and _of_samples(study),
        "at": study.at == "steps" and _of_steps(study),
    }


def _of_steps(study: Study) -> Any:
    metric, reasons = study.setup.metric, [_only_states(study, solver) for solver in study.setup.solvers]
    if all(reasons):
        return reasons[0]
    if metric.against_next or metric.at == "final":
        return "nothing between steps is compared with another run"
    return not any(norm.transports for norm in metric.norms) and "only W1 and W2 are measured between steps"


def _of_samples(study: Study) -> Any:
    setup, metric = study.setup, study.setup.metric
    if not isinstance(setup.problem.domain, Box):
        return "there is no domain"
    if study.model is None or isinstance(setup.exact, FinerRun):
        return False
    if all(solver.built_in for solver in setup.solvers):
        return "built-in schemes yield no plain arrays"
    as_masses = all(norm.transports for norm in metric.norms) and not (metric.against_next or setup.invariants)
    return study.samples == "centres" and as_masses and "W1 and W2 take a model's value at a centre for its cell's mean"


def _only_states(study: Study, solver: Solver) -> Any:
    """Why nothing between the solver's states is examined, where that is known before it runs."""
    if study.model is None:
        return "without a model, only a solver's own times are examined"
    timed = solver.is_saved or _rules(study, [solver.name]) == {"own steps"}
    return timed and "nothing is examined between states that come with their times"


def _of_model(model: Any) -> dict[str, Any]:
    if not isinstance(model, Model):
        return {}
    return {
        "agents": model.agents and not model.integrands and "the model has neither kernels nor congestion",
        "neighborhood": not (model.kernels or isinstance(model.neighborhood, Everywhere)) and "there are no kernels",
    }


def _of_parameters(study: Study) -> dict[str, Any]:
    written = [
        getattr(study.equation, key, None) for key in ("formula", "start", "boundary", "solution", "manufactured")
    ]
    of_equation = getattr(study.equation, "parameters", None) or {}
    left, names = {**of_equation, **(study.parameters or {})}, _names_in([*written, study.conserved, study.decreasing])
    while used := names & set(left):
        names = _names_in([left.pop(name) for name in used])
    return {
        f"parameters.{name}": "no formula uses it" + ", though a solver may read it" * (name in of_equation)
        for name in left
    }


def _names_in(given: Any) -> set[str]:
    if isinstance(given, Mapping | list | tuple):
        return set().union(*map(_names_in, given.values() if isinstance(given, Mapping) else given))
    return set(re.findall(r"\b[^\W\d]\w*", given)) if isinstance(given, str) else set()


def _of_reading(table: Any, paths: list[Path], *, atoms: bool) -> dict[str, Any]:
    """The reasons of the first file, for the keys that no file has a use for."""
    keys = {key: getattr(table, key) for key in spec.Reading.model_fields if getattr(table, key) is not None}
    # A list or a table of variables also names the fields of a system.
    unused = dict.fromkeys(key for key in keys if key != "variable" or isinstance(keys[key], str))
    for path in paths:
        found = unused_in_reading(path, atoms=atoms, **keys) if unused else {}
        unused = {key: why or found[key] for key, why in unused.items() if found.get(key)}
    return unused


def _parts(start: Any) -> list[Any]:
    return [one for part in start.parts for one in _parts(part)] if isinstance(start, spec.MixtureSpec) else [start]

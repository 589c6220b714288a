"""What can be said of a study before any mesh is run."""

import math
from collections.abc import Iterator, Mapping

from verify.checks.diagnosis import Diagnosis
from verify.limit.written.weak_residuals import FEWEST_TIMES
from verify.measures.domain import Box
from verify.references.finer_run import FinerRun
from verify.schemes.problem import EquationProblem
from verify.study.costs import level_costs
from verify.study.definition import Study
from verify.study.invariants import Invariants
from verify.study.solvers.programs import Program
from verify.verdicts.tabulation import diagnosis_of


def preview(study: Study) -> tuple[str, bool]:
    """The text of `verify check`, and whether the model meets the paper's assumptions."""
    setup, found = study.setup, diagnosis_of(study)
    commands = [
        f"  {solver.line(mesh)}"
        for solver, number in setup.series
        if isinstance(solver, Program)
        for mesh in setup.sequences[number].meshes
    ]
    remarks = [f"{one.severity.replace('outside', 'outside the paper')}: {one.text}." for one in found.findings]
    sound = not any(finding.severity == "broken" for finding in found.findings)
    if study.model is not None and sound and not found.outside_the_paper:
        remarks.append("No assumption of the paper was found broken.")
    paragraphs = [
        [study.title or study.name],
        [*(_without_a_model(study) if study.model is None else _of_model(study, found))],
        [*_of_invariants(setup.invariants)],
        [*_of_costs(study)],
        ["`verify run` would run these commands in the study's folder:", *commands] * bool(commands),
        remarks,
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines), sound


def _of_model(study: Study, found: Diagnosis) -> Iterator[str]:
    bound = "not known, as the model holds a formula or a function"
    lipschitz = _figure(found.lipschitz)
    if math.isfinite(found.lipschitz):
        lipschitz += ", within the crowd's reach and with all the mass in one atom"
    stretching = _figure(found.stretching * study.setup.problem.final_time)
    linearity = "yes" if found.nonlinearity >= 0 else "not known"
    if any("not linear in the measure" in remark.text for remark in found.findings):
        linearity = "no, as said below"
    condition = "violated, on purpose" if study.violate_h_o_dt else "not kept by these meshes"
    rows = {
        "V, a bound on the speed": bound if found.speed_bound is None else _figure(found.speed_bound),
        "largest speed at t = 0": _figure(found.initial_speed),
        "Lip(v), estimated": lipschitz + ", as said below" * (found.lipschitz == math.inf),
        "stretching of the crowd": f"{stretching}, as its rate at the start times T",
        "linear in the measure": linearity,
        "h = o(dt)": "holds" if all(sequence.h_is_o_dt for sequence in study.setup.sequences) else condition,
    }
    return (f"{name:<26}{value}" for name, value in rows.items())


def _without_a_model(study: Study) -> Iterator[str]:
    setup = study.setup
    if isinstance(setup.problem, EquationProblem):
        yield from _of_equation(setup.problem)
    else:
        yield "No model and no equation, so no term is tested."
    norms = ", ".join(norm.name for norm in setup.metric.norms)
    if setup.metric.against_next:
        yield f"Differences in {norms}, between each level and the next finer one."
    else:
        truth = "a finer run" if isinstance(setup.exact, FinerRun) else "the exact solution"
        yield f"Errors in {norms}, against {truth}."


def _of_equation(problem: EquationProblem) -> Iterator[str]:
    """The terms, and what will be tested."""
    equation, weak = problem.equation, problem.equation.weak
    texts = [equation.formula] if isinstance(equation.formula, str) else equation.formula
    for text, summands in zip(texts, weak.formulas, strict=True):
        yield f"equation    {text}"
        yield f"  terms     {'  |  '.join(one.text for one in summands)}"
    if equation.parameters:
        yield f"parameters  {_named(equation.parameters)}"
    if isinstance(problem.domain, Box) and problem.domain.radial_power:
        yield f"geometry    {problem.domain.geometry}, with x as the radius"
    for side, conditions in weak.conditions.items():
        yield f"{side:<12}{' and '.join(one.text for one in conditions)}"
    yield from (f"{side:<12}no condition, so it is not tested" for side in weak.unchecked_sides)

    def by_unknown(given: object) -> str:
        return _named(given if isinstance(given, Mapping) else {equation.unknowns[0]: given})

    solution = equation.manufactured if equation.solution is None else equation.solution
    if not problem.steady:
        start = "the solution at t = 0" if equation.start is None else by_unknown(equation.start)
        yield f"start       {start if weak.start else 'none is given, so it is not tested'}"
    if solution is not None:
        yield f"solution    {by_unknown(solution)}"
    if equation.manufactured is not None:
        yield "            It is manufactured: what it leaves over is added to each right side above."
    yield ""
    times = "" if problem.steady else f", from at least {FEWEST_TIMES} states of each level, spread over the run"
    yield f"The equation and all that is given above will be tested{times}."
    yield from equation.warnings(problem.final_time)


def _of_invariants(invariants: Invariants | None) -> Iterator[str]:
    if invariants:
        yield "These invariants will be tested on every state:"
        yield from (f"  the integral of {formula} is conserved" for formula in invariants.conserved)
        yield from (f"  the integral of {formula} never rises" for formula in invariants.decreasing)
        yield from (f"  {name} stays in [{low:g}, {high:g}]" for name, (low, high) in invariants.bounds.items())


def _of_costs(study: Study) -> Iterator[str]:
    costs = level_costs(study.setup)
    # The paper's delta and h/dt mean nothing elsewhere, and where particles are given they are the atoms.
    idle = ["delta", "h/dt"] * (study.model is None and all(one.rule != "delta" for one in study.setup.sequences))
    costs = costs.drop(columns=[*idle, *["atoms"] * ("particles" in costs)], errors="ignore")
    yield costs.to_string(index=False, float_format="{:.4g}".format, na_rep="")
    if study.model is not None:
        yield f"Cells{', atoms' * ('atoms' in costs)} and memory are estimates."
    elif "cells" in costs:
        yield "Cells and memory are estimates, for the same h on every axis."
    if study.repeats:
        yield f"Each level runs {study.repeats} times."


def _named(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _figure(value: float) -> str:
    return f"{value:.4g}" if math.isfinite(value) else "infinite" if value > 0 else "not known"

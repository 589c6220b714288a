"""Gathering finished runs into the tables of the results."""

import math
from collections.abc import Sequence
from dataclasses import astuple, fields, replace
from itertools import groupby

import pandas as pd
from threadpoolctl import threadpool_limits

from verify.checks.assumptions import diagnose
from verify.checks.check import Check
from verify.checks.diagnosis import Diagnosis, Remark
from verify.runs.runner import Runner, series_of
from verify.schemes.problem import ModelProblem
from verify.study.definition import Study
from verify.study.unused import unused_options
from verify.verdicts.error_rows import COLUMNS
from verify.verdicts.judgement import Judgement, judge
from verify.verdicts.provenance import about
from verify.verdicts.results import Results, RunProfile, RunSketch, RunTrace
from verify.verdicts.series import Series

_RUN = ["scheme", "delta", "h"]
# These columns come last, so that the released ones keep their places.
_LATER_ERRORS = ["field", "particles", "standard_error"]
_LATER = ["cause", "cause_size", "field", "refined"]


def diagnosis_of(study: Study) -> Diagnosis:
    problem = study.setup.problem
    found = (
        diagnose(problem.model, problem.initial, problem.final_time)
        if isinstance(problem, ModelProblem)
        else Diagnosis()
    )
    return replace(found, findings=(*found.findings, *(Remark("unused", text) for text in unused_options(study))))


def tabulate(study: Study, runner: Runner, decisive: bool = False) -> Results:
    """Make the runner's runs, and judge them."""
    runs, diagnosis = runner.runs(), diagnosis_of(study)
    series = [Series(study, group, diagnosis) for group in series_of(runs)]
    solvers = [list(fields) for _, fields in groupby(series, lambda one: (one.solver.name, one.runs[0].sequence))]
    # The matrices are small, and on a busy machine BLAS threads would wait for one another a hundred times as long.
    with threadpool_limits(1, "blas"):
        judgements = [judge(fields, decisive or study.decisive, runner.is_random) for fields in solvers]
    judged, by_field = zip(*judgements, strict=True)
    records = [((one.solver.name, one.delta, run.task.mesh.size), run) for one in series for run in one.runs]
    checks = [(one.verdict.scheme, one.verdict.delta, h, *astuple(check)) for one in judged for h, check in one.checks]
    errors = pd.concat([one.levels for one in series], ignore_index=True)
    moments = [(*label, *astuple(moment), run.field) for label, run in records for moment in run.record.history]
    history = pd.DataFrame(moments, columns=[*_RUN, "time", "error", "lower", "upper", "at_node", "field"])
    in_w1 = history["error"] if study.setup.metric.norm.name == "W1" else math.nan
    # The fields of a system share their invariants.
    traces = {(*label, k): one for label, run in records for k, one in enumerate(run.record.invariants)}
    sides = {(run.task.solver.name, run.task.mesh.size): run.task.mesh.h for run in runs}

    def published(table: pd.DataFrame) -> pd.DataFrame:
        """The table of levels, with the refined quantity as `size`, and the mesh's own h as `h`."""
        return table.assign(
            h=[sides.get(key, key[1]) for key in zip(table["scheme"], table["h"], strict=True)], size=table["h"]
        )

    return Results(
        published(
            errors[COLUMNS + [name for name in errors if name not in (*COLUMNS, *_LATER_ERRORS)] + _LATER_ERRORS]
        ),
        _rates(judged),
        published(pd.DataFrame(checks, columns=_RUN + [field.name for field in fields(Check)])),
        published(history.assign(w1=in_w1)[[*_RUN, "time", "w1", "lower", "upper", "at_node", "error", "field"]]),
        _rates([one for each in by_field for one in each]),
        about(study, diagnosis, runs),
        tuple(RunSketch(*label, sketch) for label, run in records for sketch in run.record.sketches),
        tuple(one.evidence for one in judged),
        tuple(RunProfile(*label, run.record.profile, run.field) for label, run in records if run.record.profile),
        tuple(RunTrace(*label[:3], trace) for label, trace in traces.items()),
    )


def _rates(judged: Sequence[Judgement]) -> pd.DataFrame:
    table = pd.DataFrame([vars(one.verdict) | _rates_by_norm(one) for one in judged])
    return table[[name for name in table if name not in _LATER] + _LATER]


def _rates_by_norm(judged: Judgement) -> dict[str, float]:
    """A slope is given only where the errors converge, since no status stands beside it."""
    return {
        f"{part}_{norm}": getattr(fit, part) if fit and fit.status == "converging" else math.nan
        for norm, fit in judged.fits.items()
        for part in ("rate", "low", "high")
    }

"""Gathering finished runs into the tables of the results."""

from dataclasses import fields
from itertools import groupby

import pandas as pd

from verify.analysis.assumptions import diagnose
from verify.analysis.check import Check
from verify.study.definition import Study
from verify.study.provenance import about
from verify.study.results import Results
from verify.study.series import Outcome, Series
from verify.study.tasks import MEASURED
from verify.study.verdicts import judge

_RUN = ["scheme", "delta", "h"]
_ERRORS = ["scheme", "h", "dt", "steps", *MEASURED, "delta", "order", "used", "left_out", "failure"]
_CHECKS = [*_RUN, *(field.name for field in fields(Check))]
_HISTORY = [*_RUN, "time", "w1", "lower", "upper", "at_node"]


def tabulate(study: Study, outcomes: list[Outcome]) -> Results:
    """`outcomes` come by scheme, then by mesh sequence, then from coarse to fine."""
    diagnosis = diagnose(study._model, study.initial, study.final_time)
    groups = groupby(outcomes, lambda outcome: (outcome.solver.name, outcome.sequence))
    series = [Series(study, list(group)) for _, group in groups]
    errors = pd.concat([one.levels for one in series], ignore_index=True)
    return Results(
        errors[_ERRORS],
        pd.DataFrame([judge(one, diagnosis) for one in series]),
        pd.DataFrame([row for one in series for row in one.checks], columns=_CHECKS),
        pd.DataFrame([row for one in series for row in one.labelled("history")], columns=_HISTORY),
        about(study, diagnosis) | {"reference": ", ".join(sorted(set(errors["reference"]) - {""}))},
        [row for one in series for row in one.labelled("frames")],
    )

"""Which theory a series gets."""

from verify.checks.diagnosis import Diagnosis
from verify.runs.runner import Run
from verify.study.definition import Study
from verify.verdicts.theories.partial import PartialTheory, whole_theory
from verify.verdicts.theories.theory import Theory


def theory_of(study: Study, runs: list[Run], diagnosis: Diagnosis) -> Theory:
    if fixed := study.setup.sequences[runs[0].sequence].fixed:
        return PartialTheory(study, runs, diagnosis, fixed)
    return whole_theory(study, runs, diagnosis)

"""Rules: the levels must be refinements of one problem."""

from collections.abc import Iterator
from itertools import pairwise

from verify.runtime.numerals import percent
from verify.verdicts.series import Series
from verify.verdicts.verdict import NEXT_STEP, UNDECIDED, Finding

# A graded mesh may have somewhat more values than h^-d, by this factor in the exponent.
_FASTEST_GROWTH = 1.3
# The masks of two levels may differ in so many layers of cells along their edges.
_LAYERS = 3


def is_refined_as_stated(series: Series) -> Iterator[Finding]:
    """A mesh that shrinks faster than h would show too high an order."""
    runs = [run for run in series.runs if run.record.measured.pieces > 0][-2:]
    if len(runs) < 2 or series.sequence.refined != "h" or series.study.model is not None or not runs[0].task.mesh.n:
        return
    (coarse, few), (fine, many) = ((run.task.mesh, run.record.measured.pieces) for run in runs)
    if many / few > (coarse.h / fine.h) ** (_FASTEST_GROWTH * (runs[0].task.problem.dim or 1)):
        text = (
            f"its state grows from {few} values at {coarse.label} to {many} at {fine.label}, faster than n explains"
            f"{NEXT_STEP}let n be in proportion to the cells along x, as 2^k is after k refinements"
        )
        yield Finding(UNDECIDED, text, tolerated=True)


def masks_the_same_region(series: Series) -> Iterator[Finding]:
    """Masked values are not compared, so a mask that grows could hide any error."""
    levels = [(run.task.mesh.label, run.record.regime) for run in series.runs if run.record.error().value >= 0]
    for (coarse, before), (fine, after) in pairwise(levels):
        if abs(after.masked - before.masked) > _LAYERS * (before.mask_edge + after.mask_edge):
            text = (
                f"its mask covers {percent(before.masked)} of the values at {coarse}, but {percent(after.masked)} at "
                f"{fine}{NEXT_STEP}mask the same region on every level; NumPy's masked arithmetic also masks NaN"
            )
            yield Finding(UNDECIDED, text)
            return

"""How fine each run's reference must be, from the errors measured so far and those that they foretell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from verify.runs.records import Error, Record
from verify.runs.tasks import Task

# A level is trusted while the reference's error is below this share of the error measured.
REFERENCE_SHARE = 0.05
# A reference that proves too coarse costs a second measuring, but one far too fine can cost more. So no higher order
# is foretold than the references' own.
_ORDER = 2
_FINEST_FOR_OTHERS = 8  # cells of the reference to one of the mesh


def foretold_from(tasks: Sequence[Task], series: Sequence[object]) -> dict[int, tuple[int, int]]:
    """The runs that wait for the choice of their reference, each with the two coarsest runs of its series.

    `series` names that of each task. The tasks of one series stand together, from coarse to fine.
    """
    waiting = {}
    for _, places in groupby(range(len(tasks)), series.__getitem__):
        levels = [list(repeats) for _, repeats in groupby(places, lambda place: tasks[place].mesh.size)]
        for place in (place for repeats in levels[2:] for place in repeats if tasks[place].truth.has_cells):
            waiting[place] = levels[0][0], levels[1][0]
    return waiting


def forecast(task: Task, coarse: tuple[Task, Record], fine: tuple[Task, Record]) -> Record:
    """The errors that a run will have, and those of its reference, if they go on as on two coarser levels."""
    (first, before), (second, latest) = coarse, fine
    levels_on = math.log(task.mesh.size / second.mesh.size) / math.log(second.mesh.size / first.mesh.size)
    fastest = (second.mesh.size / first.mesh.size) ** _ORDER

    def continued(earlier: float, later: float) -> float:
        return later * min(max(later / earlier, fastest), 1.0) ** levels_on if earlier > 0 else math.nan

    def error(earlier: Error, later: Error) -> Error:
        return replace(
            later,
            value=continued(earlier.value, later.value),
            at_steps=continued(earlier.at_steps, later.at_steps),
            reference=later.reference * (_spacing(task) / _spacing(second)) ** _ORDER,
        )

    return Record(errors=tuple(map(error, before.errors, latest.errors)))


def _spacing(task: Task) -> float:
    """The side of the cells of the task's reference; 1 if these do not follow the mesh."""
    fineness = task.truth.fineness(task.mesh.h)
    return task.mesh.h / fineness if fineness else 1.0


def with_finer_references(tasks: Sequence[Task], records: Sequence[Record]) -> dict[int, Task]:
    """The runs whose reference is too coarse for the smallest error in some norm, and can be refined."""
    excess: dict[int, float] = {}
    for norm in range(len(tasks[0].metric.norms)):
        needed = (_to_resolve(task, record, norm) for task, record in zip(tasks, records, strict=True))
        errors = {place: error for place, error in enumerate(needed) if error}
        for place, error in errors.items():
            task = tasks[place]
            # A finer reference is costly to measure against, so a coarse level gets no more than it can use.
            target = REFERENCE_SHARE * max(min(errors.values()), error / (20 if task.problem.dim == 1 else 2))
            times = records[place].error(norm).reference / target
            if norm and (fineness := task.truth.fineness(task.mesh.h)):
                # A norm that decides nothing is not worth chasing a solver that may be exact in it.
                times = min(times, (_FINEST_FOR_OTHERS / fineness) ** _ORDER)
            excess[place] = max(excess.get(place, 0.0), times)
    again: dict[int, Task] = {}
    for place, times in excess.items():
        if times >= 1:
            finer = tasks[place].truth.refined(math.ceil(math.log(1.05 * min(times, 1e12), 2**_ORDER)))
            again |= {place: replace(tasks[place], truth=finer)} if finer else {}
    return again


def _to_resolve(task: Task, record: Record, norm: int) -> float | None:
    """The least of a run's errors that its verdict needs, unless that is round-off."""
    error = record.error(norm)
    needed = [error.value, *[error.at_steps] * (task.solver.checks_its_order and norm == 0)]
    # A floor that is the reference's own falls with it.
    floor = error.reference if error.reference > error.floor / 25 else error.floor
    return min((value for value in needed if value > min(floor, error.floor)), default=None)

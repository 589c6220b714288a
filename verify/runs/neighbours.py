"""Each level against the next finer one, once all have run."""

from collections.abc import Sequence
from dataclasses import replace

from verify.references.next_level import NextLevel
from verify.runs.measuring import observe
from verify.runs.observers.errors import Errors
from verify.runs.observers.kept_states import MOST_STATES
from verify.runs.observers.signed_errors import SignedErrors
from verify.runs.records import Record
from verify.runs.streaming import steps_through
from verify.runs.tasks import Task
from verify.schemes.steps import TimedState, TimeGrid
from verify.study.solvers.failure import RunFailure

# The share of a run that the last shared time must reach.
_LATE = 0.75


def against_next(task: Task, truth: NextLevel, records: Sequence[Record]) -> list[Record]:
    """The records with their errors. The finest gets none, and neither does one whose finer neighbour has failed."""
    times = truth.shared_times([record.kept for record in records if not record.failure])
    problem, metric = task.problem, replace(task.metric, times=None)
    # Where the start does not fit a side, no level resolves the first instants. Evenly kept states skip them too.
    times = [time for time in times if not 0 < time < problem.final_time / MOST_STATES]
    grid = TimeGrid(problem.final_time, len(times) - 1)

    def compared(record: Record, finer: Record | None) -> Record:
        if not record.failure and max(times, default=0) < _LATE * record.regime.end:
            cause = "the levels share no late time to be compared at; end each on final_time"
            raise RunFailure(f"t = {record.regime.end:g}", cause, blameless=True)
        if not finer or record.failure or finer.failure:
            return record
        reference, states = truth.given_by(finer.kept), (TimedState(t, truth.state_of(record.kept, t)) for t in times)
        observers = [Errors(problem, metric, grid, reference), SignedErrors(reference, metric.norm, exact=False)]
        first = next(states)
        return observe(observers, first, steps_through(first, states, grid, problem.domain), record)

    found = []
    for record, finer in zip(records, [*records[1:], None], strict=True):
        try:
            found.append(replace(compared(record, finer), kept=()))
        except RunFailure as failure:
            found.append(Record(failure=str(failure), blameless=True))
    return found

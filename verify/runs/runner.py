"""Taking a study through all its runs."""

import uuid
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby

from verify.references.finer_run import FinerRun
from verify.references.next_level import NextLevel
from verify.runs.fineness import forecast, foretold_from, with_finer_references
from verify.runs.fingerprints import fingerprint
from verify.runs.kept_runs import KeptRuns
from verify.runs.launching import launch
from verify.runs.neighbours import against_next
from verify.runs.records import Record
from verify.runs.reference_errors import with_reference_errors
from verify.runs.repeats import mean_of
from verify.runs.store import Store
from verify.runs.tasks import Task
from verify.runs.workers.sending import Workers
from verify.runtime.threads import thread_count
from verify.schemes.contract import Mesh
from verify.study.costs import may_outgrow_the_limit, priority, require_affordable, require_within_cells
from verify.study.setup import Setup
from verify.study.solvers.programs import Program
from verify.study.solvers.solver import Solver

# Two runs that differ by less than this share differ only in the order of their sums.
_REPEATABLE = 1e-6

# Told of each finished run: a line about it, runs done, runs known.
Progress = Callable[[str, int, int], None]
Level = tuple[int, Solver, Mesh]  # with the number of its sequence


@dataclass(frozen=True)
class Run:
    sequence: int  # the number of its sequence of meshes
    task: Task
    record: Record
    field: str = ""  # of a system, each of whose runs stands once for each field


class Runner:
    def __init__(
        self, setup: Setup, pool: Workers, jobs: int, store: Store | None, fresh: bool, progress: Progress | None = None
    ) -> None:
        require_affordable(setup)
        self.setup, self.pool, self.jobs, self.store, self.fresh = setup, pool, jobs or thread_count(), store, fresh
        self.progress, self.token, self.done, self.known = progress, uuid.uuid4().hex, 0, 0

    def runs(self) -> list[Run]:
        """All runs, by solver, then by sequence of meshes, then by field, then from coarse to fine."""
        setup = self.setup
        levels = [
            (number, solver, replace(mesh, seed=seed + level) if setup.seeds else mesh)
            for solver, number in setup.series
            for level, mesh in enumerate(setup.sequences[number].meshes)
            for seed in setup.seeds or [0]
        ]
        scouts = [
            level for level in levels if may_outgrow_the_limit(setup.problem, setup.sequences[level[0]], *level[1:])
        ]
        scouted = self._finished(scouts) if scouts else []
        for run in scouted:
            require_within_cells(run.record.measured.pieces, run.task.problem, setup.sequences[run.sequence])
        first, rest = iter(scouted), iter(self._finished([level for level in levels if not _is_among(level, scouts)]))
        runs = [next(first if _is_among(level, scouts) else rest) for level in levels]
        return [run for whole in series_of(runs) for series in _by_field(whole) for run in _summed_up(series, setup)]

    def is_random(self, run: Run) -> bool:
        """Whether a solver in a study without repeats is random. A user's function is run again, to see."""
        solver, first = run.task.solver, run.record.regime.digest
        if self.setup.seeds or solver.is_saved or solver.built_in or run.record.failure:
            return solver.built_in == "maruyama" and not self.setup.seeds
        # Without pictures it is another task, which the store keeps beside the first.
        record = self._complete({0: replace(run.task, drawn=False)})[0]
        again = record.of_field(run.field).regime.digest
        return not record.failure and abs(again - first) > _REPEATABLE * abs(first)

    def _finished(self, levels: list[Level]) -> list[Run]:
        """The coarsest levels run first, and tell how fine the references of the others must be."""
        tasks, seconds = self._plan(levels)
        records = [Record()] * len(tasks)
        waiting = foretold_from(tasks, [(number, solver.name) for number, solver, _ in levels])
        pending = {place: task for place, task in enumerate(tasks) if place not in waiting}
        with closing(KeptRuns(self.store, self.fresh)) as kept:
            while pending:
                for place, record in self._complete(pending, kept).items():
                    tasks[place] = pending[place]
                    records[place] = record.measuring(seconds=seconds[place]) if place in seconds else record
                for place, coarsest in waiting.items():
                    records[place] = forecast(tasks[place], *((tasks[one], records[one]) for one in coarsest))
                pending = {place: tasks[place] for place in waiting} | with_finer_references(tasks, records)
                waiting = {}
        return [Run(level[0], task, record) for level, task, record in zip(levels, tasks, records, strict=True)]

    def _plan(self, levels: list[Level]) -> tuple[list[Task], dict[int, float]]:
        """The runs to make, and the seconds of the programs among them, which are run here."""
        setup, problem, seconds = self.setup, self.setup.problem, {}
        solvers = [solver.on(mesh) for _, solver, mesh in levels]
        programs = {
            place: (solver, mesh) for place, (_, solver, mesh) in enumerate(levels) if isinstance(solver, Program)
        }
        self.known += len(programs)
        with closing(launch(programs, self.jobs, self.store, self.fresh)) as launches:  # type: ignore[type-var]
            for place, launched in launches:
                solvers[place], seconds[place] = launched.solver, launched.seconds
                self._announce(launched.solver.name, programs[place][1], launched.news)
        horizon = max(problem.final_time, *(solver.end(problem.final_time) for solver in solvers))
        truths = {mesh.h: setup.truth(mesh, horizon) for mesh in setup.meshes}
        tasks, seen = [], set()
        for (number, _, mesh), solver in zip(levels, solvers, strict=True):
            level = solver.name, number, mesh.size
            invariants, drawn = setup.invariants_of(solver), not (setup.seeds and level in seen)
            tasks.append(Task(problem, solver, mesh, truths[mesh.h], setup.metric, invariants, drawn))
            seen.add(level)
        return tasks, seconds

    def _complete(self, tasks: dict[int, Task], kept: KeptRuns | None = None) -> dict[int, Record]:
        self.known += len(tasks)
        records, missing = {}, []
        for place, task in sorted(tasks.items(), key=lambda entry: -self._priority(entry[1])):
            key = fingerprint(task) if self.store else None
            if self.store and key and not self.fresh and (record := self.store.get(key)):
                records[place] = self._announced(task, record, stored=True)
            else:
                missing.append((place, key))
        sent = [replace(tasks[place], replay=kept.path(place, tasks[place]) if kept else None) for place, _ in missing]
        for index, record in self.pool(sent, self.token) if sent else ():
            place, key = missing[index]
            # A failure may come from a limit or the machine, so it is tried again next time.
            if self.store and key and not (record.failure or record.no_reference):
                self.store.put(key, record)
            if kept:
                kept.store(sent[index])
            records[place] = self._announced(tasks[place], record, stored=False)
        return records

    def _priority(self, task: Task) -> float:
        return priority(task.problem, task.solver, task.mesh, self.jobs)

    def _announced(self, task: Task, record: Record, *, stored: bool) -> Record:
        news = f"{task.metric.norm.name} = {record.error().value:.4e}"
        news = "no reference" if record.no_reference else "done" if record.kept or record.fields else news
        news = f"failed at {record.failure}" if record.failure else news
        self._announce(task.solver.name, task.mesh, news + " (stored)" * stored)
        return record

    def _announce(self, name: str, mesh: Mesh, news: str) -> None:
        self.done += 1
        if self.progress:
            steps = f", {mesh.steps} steps" if mesh.steps else ""
            self.progress(f"{name}, {mesh.label}{steps}: {news}", self.done, self.known)


def series_of(runs: list[Run]) -> list[list[Run]]:
    return [list(group) for _, group in groupby(runs, lambda run: (run.task.solver.name, run.sequence, run.field))]


def _by_field(series: list[Run]) -> list[list[Run]]:
    names = dict.fromkeys(name for run in series for name in run.record.fields)
    if any(list(run.record.fields) != list(names) for run in series if not run.record.failure):
        raise ValueError(f"{series[0].task.solver.name}: its levels must all give the same fields, in the same order")
    return [[replace(run, record=run.record.of_field(name), field=name) for run in series] for name in names or [""]]


def _is_among(level: Level, levels: list[Level]) -> bool:
    return any(level is other for other in levels)


def _summed_up(series: list[Run], setup: Setup) -> list[Run]:
    """One run for each level. That of a random solver stands for all its repeats."""
    count = len(setup.seeds) or 1
    repeats = [_compared(series[repeat::count]) for repeat in range(count)]
    if count == 1:
        return repeats[0]
    return [replace(runs[0], record=mean_of([run.record for run in runs])) for runs in zip(*repeats, strict=True)]


def _compared(series: list[Run]) -> list[Run]:
    """The runs of a series, with the errors that had to wait for its finer levels."""
    task = series[0].task
    records = [run.record for run in series]
    if isinstance(task.truth, NextLevel):
        records = against_next(task, task.truth, records)
    elif isinstance(truth := task.truth.of_field(series[0].field), FinerRun):
        records = with_reference_errors(truth, [run.task.mesh.h for run in series], records)
    return [replace(run, record=record) for run, record in zip(series, records, strict=True)]

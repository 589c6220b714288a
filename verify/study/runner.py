"""Taking a study through all its runs."""

import math
import os
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from verify.measures.atoms import Atoms
from verify.references.reference import Resolution
from verify.study.costs import cells_at_end, particles, require_affordable
from verify.study.definition import Study
from verify.study.fingerprints import fingerprint
from verify.study.results import Results
from verify.study.series import REFERENCE_SHARE, Outcome
from verify.study.store import Store
from verify.study.tables import tabulate
from verify.study.tasks import Record, Task, Truth, at_resolution
from verify.study.workers import Workers, workers

# Told of each finished run: its task, its record, whether it came from the store, runs done, runs known.
Progress = Callable[[Task, Record, bool, int, int], None]


def run(
    study: Study,
    store: str | os.PathLike[str] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Results:
    """Run every scheme on every mesh, and judge the outcome.

    store: a folder in which finished runs are kept and looked up. Without one no file is touched.
    jobs: local processes, or 0 for every core. scheduler: the address of a Dask scheduler instead.
    fresh: compute every run again, whatever is stored.
    """
    if not isinstance(study, Study):
        raise ValueError(f"run needs a Study, as from load_study(path), not {type(study).__name__}")
    with workers(jobs, scheduler) as pool:
        return Runner(study, pool, None if store is None else Store(Path(store)), fresh).results()


@dataclass
class _Run:
    sequence: int
    task: Task
    record: Record


class Runner:
    def __init__(
        self, study: Study, pool: Workers, store: Store | None, fresh: bool, progress: Progress | None = None
    ) -> None:
        require_affordable(study)
        self.study, self.pool, self.store, self.fresh, self.progress = study, pool, store, fresh, progress
        self.token, self.done, self.known = uuid.uuid4().hex, 0, 0

    def results(self) -> Results:
        runs = pending = self._plan()
        while pending:
            self._complete(pending)
            pending = self._with_finer_references(runs)
        return tabulate(self.study, [Outcome(r.task.solver, r.sequence, r.task.mesh, r.record) for r in runs])

    def _plan(self) -> list[_Run]:
        study = self.study
        levels = [
            (number, solver.on(mesh), mesh)
            for solver in study._solvers
            for number, sequence in enumerate(study._sequences)
            for mesh in sequence.meshes
        ]
        horizon = max(study.final_time, *(solver.times(mesh, study.final_time)[1] for _, solver, mesh in levels))
        rtol = study.rtol or (0.01 if isinstance(study.initial, Atoms) else 0.08)
        runs = []
        for number, solver, mesh in levels:
            truth = Truth(study._model, study.initial, horizon, study.exact, Resolution.first(study.initial, mesh.h))
            runs.append(_Run(number, Task(truth, solver, mesh, study.final_time, rtol, study.times), {}))
        return runs

    def _complete(self, runs: list[_Run]) -> None:
        self.known += len(runs)
        missing = []
        for entry in sorted(runs, key=lambda entry: -self._work(entry.task)):
            key = fingerprint(entry.task) if self.store else None
            if self.store and key and not self.fresh and (record := self.store.get(key)):
                self._finish(entry, record, stored=True)
            else:
                missing.append((entry, key))
        for index, record in self.pool([entry.task for entry, _ in missing], self.token) if missing else ():
            entry, key = missing[index]
            # A failure may come from a limit or the machine, so it is tried again next time.
            if self.store and key and not record["row"]["failure"]:
                self.store.put(key, record)
            self._finish(entry, record, stored=False)

    def _finish(self, entry: _Run, record: Record, *, stored: bool) -> None:
        entry.record, self.done = record, self.done + 1
        if self.progress:
            self.progress(entry.task, record, stored, self.done, self.known)

    def _work(self, task: Task) -> float:
        on_particles = task.solver.built_in and task.solver.traits.claims != "grid"
        return task.mesh.steps * (2000 + (particles if on_particles else cells_at_end)(self.study, task.mesh))

    def _with_finer_references(self, runs: list[_Run]) -> list[_Run]:
        """The runs whose reference is too coarse for the smallest error measured, and can be refined."""
        measured = [entry for entry in runs if entry.record["row"]["w1_sup"] > entry.record["row"]["floor"]]
        target = REFERENCE_SHARE * min((entry.record["row"]["w1_sup"] for entry in measured), default=math.inf)
        again = []
        for entry in measured:
            excess, resolution = entry.record["row"]["reference_error"] / target, entry.task.truth.resolution
            # Each halving of a second-order reference's spacing leaves a quarter of its error.
            finer = (
                resolution.refined(self.study.initial, math.ceil(math.log(1.05 * excess, 4))) if excess >= 1 else None
            )
            if finer:
                entry.task = at_resolution(entry.task, finer)
                again.append(entry)
        return again

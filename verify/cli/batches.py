"""Taking several studies to their reports: one by one with all workers, or side by side with one worker each."""

from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

import typer

from verify.cli.progress import show_progress
from verify.report.drawing import Easel, draw_alone
from verify.report.writing import write_report
from verify.runs.runner import Progress, Runner
from verify.runs.store import Store
from verify.runs.workers.pool import as_they_end, processes, workers
from verify.runs.workers.sending import Workers
from verify.runtime.activity import doing
from verify.runtime.atomic import require_writable
from verify.runtime.threads import thread_count
from verify.study.definition import Study
from verify.study.loading import load_study
from verify.verdicts.results import Results
from verify.verdicts.tabulation import tabulate

# For each study in turn, once its verdict is printed: the folder of its report, and whether it has passed.
Reports = Generator[tuple[Path, bool], None, None]


def require_folders(studies: Sequence[Study], out: Path) -> None:
    """Refuse, before any work starts, studies that cannot each have a folder."""
    for study in studies:
        if sum(other.name.casefold() == study.name.casefold() for other in studies) > 1:
            raise ValueError(f"two studies are named {study.name!r} and would share one folder; rename one")
        require_writable(out / study.name)


def results_of(
    study: Study, out: Path, pool: Workers, jobs: int, fresh: bool = False, decisive: bool = False,
    progress: Progress | None = None,
) -> Results:  # fmt: skip
    """A study's results, with its runs stored in its folder."""
    store = Store(out / study.name / "runs")
    return tabulate(study, Runner(study.setup, pool, jobs, store, fresh, progress), decisive)


def one_by_one(
    studies: Sequence[Study], out: Path, jobs: int, scheduler: str | None, fresh: bool, decisive: bool, figures: bool
) -> Reports:
    """The workers share the runs of one study at a time."""
    with Easel() as easel, workers(jobs, scheduler) as pool:

        def compute(tasks: Any, token: str) -> Any:
            if figures:
                easel.prepare()
            return pool(tasks, token)

        for study in studies:
            with show_progress(study.name) as progress:
                results = results_of(study, out, compute, jobs, fresh, decisive, progress)
            typer.echo(results)
            with show_progress(study.name), doing("drawing the report"):
                write_report(results, out / study.name, unless_current=True, draw=easel.draw if figures else None)
            yield out / study.name, results.passed


def side_by_side(names: Sequence[str], out: Path, count: int, fresh: bool, decisive: bool, figures: bool) -> Reports:
    """Each worker takes a whole study, so that no reference is computed twice, and none waits for figures."""
    ended: dict[int, tuple[str, Path, bool]] = {}
    with processes(count, max(1, thread_count() // count)) as pool:
        ending = as_they_end(pool, _alone, ((name, out, fresh, decisive, figures) for name in names))
        for index, name in enumerate(names):
            with show_progress(Path(name).stem):
                while index not in ended:
                    ended.update([next(ending)])
            verdicts, folder, passed = ended[index]
            typer.echo(verdicts)
            yield folder, passed


def _alone(name: str, out: Path, fresh: bool, decisive: bool, figures: bool) -> tuple[str, Path, bool]:
    study = load_study(name)
    with workers(1, None) as pool:
        results = results_of(study, out, pool, 1, fresh, decisive)
    write_report(results, out / study.name, unless_current=True, draw=draw_alone if figures else None)
    return str(results), out / study.name, results.passed

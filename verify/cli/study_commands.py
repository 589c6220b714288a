"""The subcommands that write, check, run and report studies."""

import re
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from verify.cli.guard import VERDICT_FAILS
from verify.runtime.activity import doing
from verify.runtime.atomic import writing
from verify.runtime.threads import thread_count

# With this many studies for each job, whole studies keep the workers evenly busy.
_STUDIES_FOR_A_JOB = 4

StudyName = Annotated[str, typer.Argument(help="A study file, or the name of a bundled study.", metavar="STUDY")]
Out = Annotated[Path, typer.Option(help="Each study gets a folder of its name in here.", metavar="DIR")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", min=0, help="Runs at once; 0 for one on each core.")]
Scheduler = Annotated[str | None, typer.Option(help="Send the runs to this Dask scheduler.", metavar="ADDRESS")]


def run_studies(
    studies: Annotated[list[str], typer.Argument(help="Study files, or names of bundled studies.", metavar="STUDY...")],
    out: Out = Path("reports"),
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Compute stored runs again.")] = False,
    decisive: Annotated[bool, typer.Option("--decisive", help="An undecided verdict does not pass.")] = False,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Write only the tables and the verdict.")] = False,
) -> None:
    """Run studies and write their reports."""
    loaded = list(map(_loaded, studies))
    from verify.cli.batches import one_by_one, require_folders, side_by_side
    from verify.report.writing import write_index

    require_folders(loaded, out)
    count, passed = jobs or thread_count(), []
    if scheduler is None and 1 < count <= len(studies) / _STUDIES_FOR_A_JOB:
        reports = side_by_side(studies, out, count, fresh, decisive, not no_figures)
    else:
        reports = one_by_one(loaded, out, jobs, scheduler, fresh, decisive, not no_figures)
    with closing(reports):
        for folder, has_passed in reports:
            write_index(out.absolute())
            typer.echo(f"report: {folder / 'index.html'}\n")
            passed.append(has_passed)
    raise typer.Exit(0 if all(passed) else VERDICT_FAILS)


def _loaded(name: str) -> Any:
    from verify.cli.progress import show_progress

    with show_progress(name), doing("reading"):
        from verify.study.loading import load_study

        study = load_study(name)
    for account in study.accounts:
        typer.echo(f"read {account}", err=True)
    return study


def list_studies() -> None:
    """List the bundled studies."""
    import tomllib

    from verify.study.bundled import bundled_studies

    studies = bundled_studies()
    for name, path in studies.items():
        typer.echo(f"{name:<{max(map(len, studies)) + 2}}{tomllib.loads(path.read_text(encoding='utf-8'))['title']}")


def new_study(
    name: Annotated[str, typer.Argument(help="The file to write; .toml is added.")],
    model_free: Annotated[bool, typer.Option("--model-free", help="With an exact solution, and a solver.")] = False,
    equation: Annotated[bool, typer.Option("--equation", help="With a written equation, and a solver.")] = False,
) -> None:
    """Write a commented study that runs as it stands."""
    if model_free and equation:
        raise ValueError("give either --model-free or --equation, and not both")
    path, templates = Path(name.removesuffix(".toml") + ".toml"), Path(__file__).parents[1] / "study"
    kind = "equation" if equation else "model_free" if model_free else "template"
    files = {path: (templates / f"{kind}.toml").read_text("utf-8")}
    if model_free or equation:
        solver = re.sub(r"\W", "_", path.stem) + "_solver"
        files = {path: files[path].replace("SOLVER", solver)}
        files[path.with_name(f"{solver}.py")] = (templates / f"{kind}_solver.txt").read_text("utf-8")
    for existing in filter(Path.exists, files):
        raise ValueError(f"{existing} exists already, and is left as it is")
    path.parent.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        with writing(file):
            file.write_text(text, "utf-8")
    typer.echo(f"wrote {' and '.join(map(str, files))}; run it with: verify run {path}")


def check_study(study: StudyName) -> None:
    """Say what will be tested, probe a model's assumptions and estimate costs, running nothing."""
    from verify.cli.progress import show_progress
    from verify.verdicts.preview import preview

    loaded = _loaded(study)
    with show_progress(loaded.name), doing("probing the model"):
        text, sound = preview(loaded)
    typer.echo(text)
    raise typer.Exit(0 if sound else VERDICT_FAILS)


def print_source(
    study: StudyName,
    language: Annotated[str, typer.Option(help="c, fortran, python, julia or matlab.")],
) -> None:
    """Print the source and the solution of a manufactured equation, as code."""
    from verify.equations.printing import source_code
    from verify.study.loading import load_equation

    equation, final_time = load_equation(study)
    typer.echo(source_code(equation, language))
    for warning in equation.warnings(final_time):
        typer.echo(f"warning: {warning}", err=True)


def plan_mesh(
    study: StudyName,
    error: Annotated[float, typer.Option(help="The error to reach, in the study's norm.")],
    out: Out = Path("reports"),
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find the cheapest mesh for a target error. Runs not yet stored are made first."""
    from verify.cli.batches import require_folders, results_of
    from verify.cli.progress import show_progress
    from verify.measures.arrays import positive
    from verify.runs.workers.pool import workers
    from verify.verdicts.planning import plan, plan_in_words, require_plannable

    positive(error, "--error")
    loaded = _loaded(study)
    require_plannable(loaded.setup.sequences)
    require_folders([loaded], out)
    with workers(jobs, scheduler) as pool, show_progress(loaded.name) as progress:
        results = results_of(loaded, out, pool, jobs, progress=progress)
    meshes = plan(results, error)
    typer.echo(plan_in_words(results, meshes))
    raise typer.Exit(VERDICT_FAILS if meshes.empty else 0)


def redraw(
    folder: Annotated[Path, typer.Argument(help="A study's folder, or a folder of them.", metavar="DIR")],
) -> None:
    """Redraw reports from stored results, running nothing."""
    from verify.cli.progress import show_progress
    from verify.report.drawing import Easel
    from verify.report.writing import write_index, write_report
    from verify.verdicts.results import RESULTS_FILE, read_results

    single = (folder / RESULTS_FILE).exists()
    folders = [folder] if single else sorted(path.parent for path in folder.glob(f"*/{RESULTS_FILE}"))
    if not folders:
        raise ValueError(f"{folder} holds no {RESULTS_FILE}, nor do its folders; `verify run` writes that file")
    with Easel() as easel:
        for one in folders:
            with show_progress(one.name), doing("drawing the report"):
                write_report(read_results(one), one, draw=easel.draw)
            typer.echo(f"report: {one / 'index.html'}")
    if not single:
        write_index(folder)

"""The `verify` command. Each subcommand imports what it needs, so that --help answers at once."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from verify import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
VERDICT_FAILS, BAD_INPUT, MACHINERY_FAILS = 1, 2, 3


StudyName = Annotated[str, typer.Argument(help="A study file, or the name of a bundled study.", metavar="STUDY")]
Out = Annotated[Path, typer.Option(help="Each study gets a folder of its name in here.", metavar="DIR")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", min=0, help="Runs at once; 0 for one on each core.")]
Scheduler = Annotated[str | None, typer.Option(help="Send the runs to this Dask scheduler.", metavar="ADDRESS")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
COLUMNS = 'The columns of a file without a header, as in "id frame x y".'
DECIMAL = 'The decimal mark, "." or ",", where the file leaves it open.'
SHEET = "The sheet of an .xlsx file."
VARIABLE = "The variable of a .mat or .npz file."


def command(name: str) -> Callable[[Callable[..., None]], Any]:
    """Register a subcommand whose bad input ends in a message and an exit status, not a traceback."""

    def register(function: Callable[..., None]) -> Any:
        @functools.wraps(function)
        def guarded(**arguments: Any) -> None:
            try:
                function(**arguments)
            except BrokenPipeError:
                raise
            except (ValueError, OSError, MemoryError) as error:
                typer.echo(f"error: {str(error) or 'out of memory'}", err=True)
                raise typer.Exit(
                    MACHINERY_FAILS if isinstance(error, ChildProcessError | MemoryError) else BAD_INPUT
                ) from None

        return app.command(name)(guarded)

    return register


@app.callback(invoke_without_command=True)
def main(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Convergence studies in W1 for crowd and swarm models.

    Exit status: 0 all verdicts pass, 1 a verdict fails, 2 bad input, 3 memory, a worker or the cluster failed.
    """
    if version:
        typer.echo(__version__)
        raise typer.Exit


@command("run")
def run_studies(
    studies: Annotated[list[str], typer.Argument(help="Study files, or names of bundled studies.", metavar="STUDY...")],
    out: Out = Path("reports"),
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Compute stored runs again.")] = False,
) -> None:
    """Run studies and write their reports."""
    passed = []
    for study, results in _results(studies, out, jobs, scheduler, fresh):
        _publish(results, out / study.name)
        passed.append(results.passed)
    raise typer.Exit(0 if all(passed) else VERDICT_FAILS)


def _results(names: list[str], out: Path, jobs: int, scheduler: str | None, fresh: bool) -> Any:
    """Each study with its results. All are read, and all folders tried, before any work starts."""
    from verify.atomic import require_writable
    from verify.progress import show_progress
    from verify.study.loading import load_study
    from verify.study.runner import Runner
    from verify.study.store import Store
    from verify.study.workers import workers

    studies = [load_study(name) for name in names]
    for study in studies:
        if sum(other.name.casefold() == study.name.casefold() for other in studies) > 1:
            raise ValueError(f"two studies are named {study.name!r} and would share one folder; rename one")
        require_writable(out / study.name)
    stores = [Store(out / study.name / "runs") for study in studies]
    with workers(jobs, scheduler) as pool:
        for study, store in zip(studies, stores, strict=True):
            with show_progress(study.name) as progress:
                results = Runner(study, pool, store, fresh, progress).results()
            yield study, results


def _publish(results: Any, folder: Path) -> None:
    from verify.report.writing import write_index, write_report

    write_report(results, folder)
    write_index(folder.absolute().parent)
    typer.echo(f"{results}\nreport: {folder / 'index.html'}\n")


@command("list")
def list_studies() -> None:
    """List the bundled studies."""
    import tomllib

    from verify.study.bundled import bundled_studies

    for name, path in bundled_studies().items():
        typer.echo(f"{name:<18}{tomllib.loads(path.read_text(encoding='utf-8'))['title']}")


@command("new")
def new_study(name: Annotated[str, typer.Argument(help="The file to write; .toml is added.")]) -> None:
    """Write a commented study that runs as it stands."""
    path = Path(name.removesuffix(".toml") + ".toml")
    if path.exists():
        raise ValueError(f"{path} exists already, and is left as it is")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((Path(__file__).parent / "study" / "template.toml").read_bytes())
    typer.echo(f"wrote {path}; run it with: verify run {path}")


@command("check")
def check_study(study: StudyName) -> None:
    """Test the model's assumptions and estimate costs, running no mesh."""
    from verify.study.loading import load_study
    from verify.study.preview import preview

    text, sound = preview(load_study(study))
    typer.echo(text)
    raise typer.Exit(0 if sound else VERDICT_FAILS)


@command("plan")
def plan_mesh(
    study: StudyName,
    error: Annotated[float, typer.Option(help="The sup_t W1 to reach.")],
    out: Out = Path("reports"),
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find the cheapest mesh for a target error. Runs not yet stored are made first."""
    from verify.measures.arrays import positive
    from verify.study.planning import plan, plan_in_words

    positive(error, "--error")
    ((_, results),) = _results([study], out, jobs, scheduler, fresh=False)
    meshes = plan(results, error)
    typer.echo(plan_in_words(results, meshes))
    raise typer.Exit(VERDICT_FAILS if meshes.empty else 0)


@command("report")
def redraw(
    folder: Annotated[Path, typer.Argument(help="A study's folder, or a folder of them.", metavar="DIR")],
) -> None:
    """Redraw reports from stored results, running nothing."""
    from verify.report.writing import write_index, write_report
    from verify.study.results import RESULTS_FILE, read_results

    single = (folder / RESULTS_FILE).exists()
    folders = [folder] if single else sorted(path.parent for path in folder.glob(f"*/{RESULTS_FILE}"))
    if not folders:
        raise ValueError(f"{folder} holds no {RESULTS_FILE}, nor do its folders; `verify run` writes that file")
    for one in folders:
        write_report(read_results(one), one)
        typer.echo(f"report: {one / 'index.html'}")
    if not single:
        write_index(folder)


@command("rates")
def fit_table(
    table: Annotated[str, typer.Argument(help="Mesh sizes and errors, from any program.")],
    h: Annotated[str | None, typer.Option(help='The column of mesh sizes, or a rule such as "1/N".')] = None,
    floor: Annotated[float, typer.Option(help="Leave out errors at or below this.")] = 0.0,
    values: Annotated[bool, typer.Option("--values", help="The numbers are not errors: only extrapolate.")] = False,
    columns: Annotated[str | None, typer.Option(help=COLUMNS)] = None,
    decimal: Annotated[str | None, typer.Option(help=DECIMAL)] = None,
    sheet: Annotated[str | None, typer.Option(help=SHEET)] = None,
    variable: Annotated[str | None, typer.Option(help=VARIABLE)] = None,
    as_json: Json = False,
) -> None:
    """Fit rates to a table and extrapolate by Richardson's method."""
    from verify.standalone import as_strict_json, rates_in

    found = rates_in(
        table, floor=floor, are_errors=not values, h=h, columns=columns, decimal=decimal, sheet=sheet, variable=variable
    )
    answers, texts = [answer for answer, _ in found], [text for _, text in found]
    typer.echo(json.dumps(as_strict_json({"series": answers}), indent=2) if as_json else "\n\n".join(texts))
    raise typer.Exit(0 if all(answer["passed"] for answer in answers) else VERDICT_FAILS)


@command("distance")
def measure_distance(
    a: Annotated[str, typer.Argument(help="A file of positions or cell values.")],
    b: Annotated[str, typer.Argument(help="Another one.")],
    rtol: Annotated[float, typer.Option(help="How close the bounds must be.")] = 1e-2,
    frame: Annotated[list[int] | None, typer.Option(help="The frame of a trajectory.")] = None,
    time: Annotated[list[float] | None, typer.Option(help="The time of a trajectory, in seconds.")] = None,
    unit: Annotated[list[str] | None, typer.Option(help="The file's unit of length, such as cm.")] = None,
    holds: Annotated[list[str] | None, typer.Option(help="atoms (the default) or cells.")] = None,
    h: Annotated[list[float] | None, typer.Option(help="The side of a cell.")] = None,
    origin: Annotated[list[str] | None, typer.Option(help='The centre of an array\'s first cell, as "0 0".')] = None,
    columns: Annotated[list[str] | None, typer.Option(help=COLUMNS)] = None,
    decimal: Annotated[list[str] | None, typer.Option(help=DECIMAL)] = None,
    sheet: Annotated[list[str] | None, typer.Option(help=SHEET)] = None,
    variable: Annotated[list[str] | None, typer.Option(help=VARIABLE)] = None,
    as_json: Json = False,
) -> None:
    """W1 between two files, with its bounds.

    An option about reading holds for both files, or, if given twice, for A and then for B.
    """
    from verify.distance.wasserstein import w1
    from verify.standalone import measure_in

    options: dict[str, Any] = {"frame": frame, "time": time, "unit": unit, "holds": holds, "h": h, "origin": origin}
    options |= {"columns": columns, "decimal": decimal, "sheet": sheet, "variable": variable}
    found = w1(measure_in(a, 0, options), measure_in(b, 1, options), rtol)
    if as_json:
        typer.echo(json.dumps({"value": found.value, "lower": found.lower, "upper": found.upper}))
    else:
        typer.echo(f"W1 = {found.value:.12g}  (lower bound {found.lower:.12g}, upper bound {found.upper:.12g})")

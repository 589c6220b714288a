"""Finding and reading the files that another solver saved."""

import glob
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from verify.files.cell_values import read_grid
from verify.files.options import Options
from verify.files.stamps import SeveralMoments
from verify.files.states import Saved, saved_atoms, saved_cells
from verify.files.text import naming
from verify.measures.arrays import NegativeMassError
from verify.measures.domain import Box, Domain
from verify.measures.sampling.samples import IN_WORDS, Kind
from verify.measures.unknowns import Unknowns
from verify.runtime.bad_input import BadInput
from verify.study import spec
from verify.study.solvers.saved_fields import over_the_domain
from verify.study.solvers.snapshots import Snapshot, Snapshots

_NUMBER = r"\d+(?:\.\d*)?(?:[eE][-+]?\d+)?|\.\d+(?:[eE][-+]?\d+)?"
_HOLES = {"{h}": _NUMBER, "{dt}": _NUMBER, "{n}": r"\d+", "{time}": _NUMBER, "*": "[^/]*"}
_OPTIONS = (*spec.Reading.model_fields, "first", "origin")
# A time within this share of the final time is taken for it, as 1/3 may be printed with six digits.
_PRINTED = 5e-6


@dataclass(frozen=True)
class Scene:
    """What a study says of the states in its files."""

    folder: Path
    domain: Domain
    samples: Kind
    dim: int | None  # None without a model
    final_time: float
    unknowns: tuple[str, ...] = ()  # of a written equation
    varied: tuple[str, ...] = ()
    random: bool = False


def _keys(table: spec.Keys, *names: str) -> dict[str, Any]:
    return {name: getattr(table, name) for name in names if getattr(table, name) is not None}


def require_consistent(given: spec.SolverSpec) -> None:
    if given.signed and given.holds == "atoms":
        raise ValueError("`signed` is only for cells; atoms cannot have negative weights")
    if not given.command and (given.timeout or given.reuse):
        raise ValueError(f"`{'timeout' if given.timeout else 'reuse'}` is only for a `command`")
    Options(**_keys(given, "columns", "decimal"))


def snapshots_from(given: spec.SolverSpec, scene: Scene, accounts: list[str]) -> Snapshots:
    require_consistent(given)
    if given.files and "{dir}" in given.files:
        raise ValueError("{dir} is the folder of a `command`, but there is none")
    listed = [*given.snapshots, *(matching(given.files, scene.folder) if given.files else [])]
    if not listed:
        raise ValueError("no snapshots: list them in `snapshots`, or give a pattern in `files` that matches some")
    saved, read = zip(*read_snapshots(given, listed, scene), strict=True)
    accounts.append(read[0] + f"; and {len(read) - 1} more of {given.name}" * (len(read) > 1))
    return Snapshots(given.name, saved, given.order, given.mass_tolerance, label=given.label)


def field_names(scene: Scene, variables: Iterable[str | None]) -> tuple[str, ...]:
    """What the files may call the fields of a study. A model has none, as its states are masses."""
    named = tuple(name.rpartition("/")[2] for name in variables if name)
    return () if scene.dim else named or scene.unknowns


def variables_of(given: spec.SolverSpec, scene: Scene) -> dict[str, str]:
    """For each field of a system, its name in the files; none if there is only one field."""
    named = given.variable
    if named is None or isinstance(named, str):
        if named and scene.unknowns[1:]:
            example = ", ".join(f'{name} = "..."' for name in scene.unknowns)
            raise ValueError(f"variable must name each unknown's values in the files, as in {{ {example} }}")
        named = list(scene.unknowns) if scene.unknowns[1:] else []
    elif scene.dim or not named or not isinstance(named, list | dict):
        raise ValueError("variable must be a name" + ", as a model has one density" * bool(scene.dim))
    table = named if isinstance(named, dict) else dict(zip(scene.unknowns or named, named, strict=False))
    if table and (set(table) != set(scene.unknowns or table) or len(table) < len(named)):
        raise ValueError(f"variable must have one name for each of the unknowns {', '.join(scene.unknowns)}")
    if table and given.holds == "atoms":
        raise ValueError("a file of atoms holds one field, so a system needs cells or a scheme in Python")
    return {field: str(name) for field, name in table.items()}


def read_snapshots(
    given: spec.SolverSpec, entries: Iterable[spec.SnapshotSpec], scene: Scene
) -> Iterator[tuple[Snapshot, str]]:
    """Each saved state, and how it was read. Of a file with several times, that is all, unless one is chosen."""
    for entry in entries:
        try:
            yield _read_snapshot(given, entry, scene)
        except SeveralMoments as several:
            if not several.times or entry.time is not None:
                raise
            yield from (_read_snapshot(given, entry.model_copy(update={"time": t}), scene) for t in several.times)


def _read_snapshot(given: spec.SolverSpec, entry: spec.SnapshotSpec, scene: Scene) -> tuple[Snapshot, str]:
    if not (variables := variables_of(given, scene)):
        return _read_field(given, entry, scene, field_names(scene, [given.variable]))
    names = field_names(scene, variables.values())
    read = [_read_field(given.model_copy(update={"variable": one}), entry, scene, names) for one in variables.values()]
    fields = Unknowns(zip(variables, (snapshot.state for snapshot, _ in read), strict=True))
    (first, account), others = read[0], ", ".join(list(variables.values())[1:])
    if len({account for _, account in read}) < len(set(variables.values())):
        raise BadInput(f"{entry.file} does not name its fields; name its columns with `columns`")
    if len(scene.unknowns) == 1:
        return first, account
    return replace(first, state=fields), account + f"; and so {others}" * bool(others)


def _read_field(
    given: spec.SolverSpec, entry: spec.SnapshotSpec, scene: Scene, fields: tuple[str, ...]
) -> tuple[Snapshot, str]:
    box, h = scene.domain, entry.h
    if entry.n is not None:
        if not isinstance(box, Box):
            raise ValueError("n counts the cells along the first axis of a [domain], but there is none")
        h = float(box.lengths[0]) / entry.n
    saved = _saved(given, entry, scene, h, fields)
    # With dt alone, h is dt.
    h, time = h or saved.h or entry.dt, entry.time if saved.stamp.time is None else saved.stamp.time
    # One file a level, with no time anywhere, can only be the last.
    time = (
        scene.final_time if time is None and entry not in given.snapshots and "*" not in (given.files or "") else time
    )
    if h is None or time is None or time < 0:
        lacking = "h" if h is None else "time"
        raise BadInput(f"{entry.file} states no {lacking} that can be used; give it in `snapshots` or in `files`")
    time = scene.final_time if abs(time / scene.final_time - 1) < _PRINTED else time
    try:
        return Snapshot(h, time, saved.state(), dt=entry.dt), saved.account
    except NegativeMassError as error:
        return Snapshot(h, time, None, (str(error), float(error.smallest)), entry.dt), saved.account


def _saved(
    given: spec.SolverSpec, entry: spec.SnapshotSpec, scene: Scene, h: float | None, fields: tuple[str, ...]
) -> Saved:
    path, box = scene.folder / entry.file, scene.domain
    options = _keys(given, *_OPTIONS) | _keys(entry, "first", "origin", "frame", "time")
    options["dim"] = box.dim if isinstance(box, Box) else scene.dim
    if given.holds == "atoms":
        return saved_atoms(path, **options)
    options |= {"values": given.values, "signed": given.signed, "fields": fields}
    if not isinstance(box, Box):
        return saved_cells(path, h=h, **options)
    grid = read_grid(path, h=h, unnamed="density", any_mesh=not scene.dim, **options)
    if scene.dim and scene.samples == "averages" and grid.start is not None:
        return saved_cells(path, h=h, unnamed="density", **options)
    with naming(path):
        n = entry.n or (h and round(box.lengths[0] / h))
        samples = over_the_domain(grid, box, scene.samples, int(n) if n else None, given.values)
    state = (lambda: samples.as_density(signed=given.signed)) if scene.dim else lambda: samples
    account = f"{grid.account}; {'each is a mass; ' * (grid.holds == 'mass')}taken for {IN_WORDS[scene.samples]}"
    return Saved(path, account, grid.stamp, None if grid.mesh else float(box.lengths[0]) / samples.counts[0], state)


def matching(pattern: str, folder: Path) -> Iterator[spec.SnapshotSpec]:
    """The files whose names fit a pattern such as "out/h{h}_t{time}.csv" or "out_{n}/fort.q*"."""
    pieces = re.split(r"(\{h\}|\{dt\}|\{n\}|\{time\}|\*)", Path(pattern).as_posix())
    if len(pieces) == 1:
        raise ValueError(f"files = {pattern!r} must hold {{h}} and {{time}}, or * for what the files state")
    expression = "".join(f"({_HOLES[piece]})" if i % 2 else re.escape(piece) for i, piece in enumerate(pieces))
    for name in sorted(glob.glob("*".join(map(glob.escape, pieces[::2])), root_dir=folder)):
        found = re.fullmatch(expression, Path(name).as_posix())
        words = zip(pieces[1::2], found.groups(), strict=True) if found else ()
        numbers = {(hole[1:-1], int(word) if hole == "{n}" else float(word)) for hole, word in words if hole != "*"}
        stated: dict[str, Any] = dict(numbers)
        if len(stated) < len(numbers):
            raise ValueError(f"{name} fits files = {pattern!r}, but has two different numbers for one of them")
        if not found or 0 in (stated.get("h"), stated.get("n"), stated.get("dt")):
            raise ValueError(f"{name} fits files = {pattern!r}, but its h and time are not plain numbers")
        yield spec.SnapshotSpec(file=name, **stated)

"""A solver in any language, run once for each level. What it saves is then measured as snapshots."""

import errno
import glob
import hashlib
import os
import re
import shlex
import shutil
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from verify.runtime.bad_input import BadInput
from verify.runtime.printable import printable
from verify.schemes.contract import Mesh, Traits
from verify.schemes.problem import Problem
from verify.schemes.steps import TimedState, TimeGrid
from verify.study import spec
from verify.study.meshes import MeshSequence
from verify.study.naming import suggestion
from verify.study.solvers.children import run_child
from verify.study.solvers.command_files import line_end_note, require_interpreter, watched_files
from verify.study.solvers.failure import RunFailure
from verify.study.solvers.saved_files import Scene, matching, read_snapshots, require_consistent, variables_of
from verify.study.solvers.snapshots import Snapshot, Snapshots
from verify.study.solvers.solver import Solver

HOLES = ("n", "h", "dt", "steps", "final_time", "dir", "particles", "seed")
_HOLE = re.compile(r"\{(\w+)\}")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Output:
    saved: tuple[Snapshot, ...]
    seconds: float
    account: str  # how its first file was read


@dataclass(frozen=True)
class Program(Solver):
    name: str
    given: spec.SolverSpec
    scene: Scene
    claims: str | None = None
    failure: str = ""  # of its run on one level

    @classmethod
    def of(cls, given: spec.SolverSpec, scene: Scene) -> Self:
        require_consistent(given)
        if given.snapshots or not given.files:
            raise ValueError('a `command` needs `files`, such as "{dir}/u_{time}.txt", and takes no `snapshots`')
        if "{dir}" not in given.files and (
            scene.random or scene.varied or "{particles}" in " ".join(given.command or ())
        ):
            raise ValueError("`files` must lie in {dir}, or several runs would write the same files")
        if not re.search(r"\{(dir|n|h|dt|steps)\}", given.files):
            raise ValueError("`files` must hold {dir}, {n} or {h}, or all levels would write the same files")
        variables_of(given, scene)
        for word in given.command or ():
            if (hole := re.fullmatch(r"(?:[-\w]+=)?\{(\w+)\}", word)) and hole[1] not in (*HOLES, *scene.varied):
                raise ValueError(f"command: {{{hole[1]}}} is unknown; {suggestion(hole[1], [*HOLES, *scene.varied])}")
        for name in _HOLE.findall(given.files):
            if name not in (known := [*HOLES, "time", *scene.varied]):
                raise ValueError(f"files: {{{name}}} is unknown; {suggestion(name, known)}")
        for first in (given.command or ())[:1]:
            require_interpreter(first, scene.folder.absolute())
        return cls(given.name, given, replace(scene, folder=scene.folder.absolute()))

    @property
    def traits(self) -> Traits:
        return self.as_snapshots(()).traits

    @property
    def is_saved(self) -> bool:
        return True

    def as_snapshots(self, saved: tuple[Snapshot, ...]) -> Snapshots:
        return Snapshots(self.name, saved, self.given.order, self.given.mass_tolerance, self.claims, self.given.label)

    def states(self, problem: Problem, mesh: Mesh) -> Iterator[TimedState]:
        """Raise the command's failure. Only a program that has failed is still a program when it is measured."""
        raise RunFailure("its command", self.failure)

    def time_grid(self, first: TimedState, mesh: Mesh, final_time: float) -> TimeGrid:
        return TimeGrid(final_time)

    def require_meshes(self, sequences: Sequence[MeshSequence], problem: Problem) -> None:
        values = self._values(sequences[0].meshes[0], "")
        for name in _HOLE.findall(" ".join([*(self.given.command or ()), self.given.files or ""])):
            if values.get(name, "no hole") is None and not (name == "seed" and self.scene.random):
                lacks = {"n": "[domain] with h or n", "particles": "meshes.particles", "seed": "meshes.repeats"}
                lacking = f"there is no {lacks[name]}" if name in lacks else "the meshes have no dt"
                raise ValueError(f"solvers: {self.name!r} uses {{{name}}}, but {lacking}")

    def _values(self, mesh: Mesh, folder: str) -> dict[str, object]:
        values = vars(mesh) | {"final_time": self.scene.final_time, "dir": folder}
        return {name: values[name] for name in HOLES} | dict(mesh.vary)

    def words(self, mesh: Mesh, folder: str = "{dir}") -> list[str]:
        values = self._values(mesh, folder)
        return [_HOLE.sub(lambda hole: str(values.get(hole[1], hole[0])), word) for word in self.given.command or ()]

    def line(self, mesh: Mesh) -> str:
        return shlex.join(self.words(mesh))

    def inputs(self, mesh: Mesh) -> tuple[object, ...] | None:
        """All that decides the program's output; None unless the study opts in to reuse and all its files are known."""
        words, scene = self.words(mesh), self.scene
        if not (self.given.reuse and (paths := watched_files(words, scene.folder))):
            return None
        digests = [(path.name, _digest(path)) for path in paths]
        return (
            words,
            digests,
            repr(self.given),
            mesh,
            scene.domain,
            scene.samples,
            scene.dim,
            scene.final_time,
            scene.unknowns,
        )

    def run(self, mesh: Mesh, stop: threading.Event) -> Output:
        """Run the program on one mesh, and read the states that it writes. Any failure is a ValueError."""
        with self._fresh_folder(mesh) as fresh:
            before = self._files(mesh, fresh)
            seconds, said = run_child(self.words(mesh, fresh), self.scene.folder, self.given.timeout, stop)
            try:
                # A file of an earlier run must not pass for this one's.
                written = [entry for stamp, entry in self._files(mesh, fresh).items() if stamp not in before]
                if not written:
                    raise ValueError(f"it ended well, but wrote no file that fits files = {self.given.files!r}{said}")
                level = {"h": mesh.h, "n": mesh.n, "dt": None}
                entries = [entry.model_copy(update=level) for entry in written]
                read = list(read_snapshots(self.given, entries, self.scene))
                snapshots = self.as_snapshots(tuple(replace(one, h=mesh.h) for one, _ in read)).on(mesh)
                snapshots.require_times(mesh)
                if snapshots.end(0.0) == 0:
                    raise ValueError("it saved no state after t = 0")
            except ValueError as error:
                kind = BadInput if isinstance(error, BadInput) else ValueError
                raise kind(printable(str(error).replace(fresh, "{dir}"))) from None
        return Output(snapshots.saved, seconds, printable(read[0][1].replace(fresh, "{dir}")))

    @contextmanager
    def _fresh_folder(self, mesh: Mesh) -> Iterator[str]:
        """A block with a temporary folder, the {dir} of one run.

        A failure in it is traced to a full disk or to a script's line ends, if it can be.
        """
        with tempfile.TemporaryDirectory(prefix="verify-", ignore_cleanup_errors=True) as fresh:
            try:
                yield fresh
            except BadInput:
                raise
            except ValueError as error:
                target = (self.scene.folder / (self.given.files or "").replace("{dir}", fresh)).parent
                target = next(filter(os.path.isdir, (target, *target.parents)))
                if not shutil.disk_usage(target).free:
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target)) from None
                raise ValueError(f"{error}{line_end_note(self.words(mesh), self.scene.folder)}") from None

    def _files(self, mesh: Mesh, fresh: str) -> dict[tuple, spec.SnapshotSpec]:
        """The output files of this level, by their names and the times of their last change."""
        values, folder = self._values(mesh, fresh), self.scene.folder
        # A program prints h and dt in its own way, so these are matched as numbers.
        pattern = re.sub(
            rf"\{{({'|'.join([*HOLES[3:], *mesh.vary])})\}}", lambda hole: str(values[hole[1]]), self.given.files or ""
        )
        pattern = re.sub(r"\{dt\}", "*" if re.search(r"\{[nh]\}", pattern) else "{dt}", pattern)
        if re.search(r"\{(n|h|dt|time)\}|\*", pattern):
            entries = list(matching(pattern, folder))
        else:
            entries = [spec.SnapshotSpec(file=name) for name in glob.glob(glob.escape(pattern), root_dir=folder)]
        sizes = {"h": mesh.h, "dt": mesh.dt, "n": mesh.n}
        own = [one for one in entries if all(_is_near(getattr(one, key), size, key) for key, size in sizes.items())]
        return {(one.file, os.stat(folder / one.file).st_ctime_ns): one for one in own}


def _is_near(stated: float | None, size: float | None, key: str) -> bool:
    """Whether a number in a file's name is the level's. A program may print h and dt with three digits."""
    return stated is None or (size is not None and abs(stated / size - 1) < (1e-12 if key == "n" else 5e-3))

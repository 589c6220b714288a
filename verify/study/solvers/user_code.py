"""Functions named as "file.py:function". They travel as source, so a worker needs none of the files."""

import ast
import difflib
import glob
import inspect
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from verify.runtime.limits import limit, require_within
from verify.schemes.contract import Traits, traits_of
from verify.study.solvers.user_modules import Sources, import_sources, top_names, user_scope

# Code that keeps to these can depend on nothing but its source and its arguments.
_PURE_MODULES = {
    "__future__", "abc", "bisect", "cmath", "collections", "copy", "dataclasses", "enum", "fractions", "functools",
    "heapq", "itertools", "math", "numba", "numpy", "operator", "scipy", "typing", "verify",
}  # fmt: skip
_OUTSIDE_WORLD = {
    "open", "load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "open_memmap", "load_npz", "loadmat",
    "io", "DataSource", "datasets", "read_positions", "read_cells", "load_study", "ctypeslib", "LowLevelCallable",
    "eval", "exec", "input", "getattr", "__import__", "__builtins__", "__file__", "os", "sys",
    "__path__", "__spec__", "__loader__",
}  # fmt: skip
_RANDOM = {"random", "rvs", "qmc"}


@dataclass(frozen=True)
class UserFunction:
    """A function in a user's file, with its source code.

    `sources` holds the named file first, then the modules beside it that it imports. `binaries` are the compiled or
    very large ones among these, which stay where they are.
    """

    sources: Sources
    function: str
    folder: str
    binaries: tuple[str, ...] = ()
    traits: Traits = field(default_factory=Traits)
    arguments: int = 0  # that it requires

    @classmethod
    def named(cls, name: str, folder: Path) -> "UserFunction":
        file, _, function = name.rpartition(":")
        if not file.endswith(".py") or not function.isidentifier():
            raise ValueError(f'{name!r} must have the form "file.py:function"')
        path = (folder / file).resolve()
        if not path.is_file():
            raise ValueError(f"there is no file {path}")
        files: dict[str, bytes | None] = {}
        _gather(path, path.parent, files)
        sources = tuple((name, source) for name, source in files.items() if source is not None)
        found = cls(sources, function, str(path.parent), tuple(name for name in files if files[name] is None))
        with user_scope():
            loaded = found.load()
            return replace(found, traits=traits_of(loaded), arguments=required_arguments(loaded))

    @property
    def _beside(self) -> set[str]:
        return top_names([*(name for name, _ in self.sources[1:]), *self.binaries])

    def load(self) -> Callable[..., Any]:
        module = import_sources(self.sources, self.folder, self._beside)
        if not callable(function := getattr(module, self.function, None)):
            names = [name for name, value in vars(module).items() if callable(value)]
            nearest = difflib.get_close_matches(self.function, names, 1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise ValueError(f"{self.sources[0][0]} has no function {self.function!r}{hint}")
        return function

    def __call__(self, *arguments: Any, **keys: Any) -> Any:
        with user_scope():
            return self.load()(*arguments, **keys)

    @property
    def __signature__(self) -> inspect.Signature:
        with user_scope():
            return inspect.signature(self.load())

    @property
    def self_contained(self) -> bool:
        """Whether the function's source alone decides its results, so that they may be stored; False if unsure."""
        for _, source in self.sources:
            tree = _parsed(source)
            imported = [name.split(".") for name in _imports(tree)]
            names = {getattr(node, "id", None) or getattr(node, "attr", None) for node in ast.walk(tree)}
            names.update(part for parts in imported for part in parts)
            # Draws from the mesh's seed are the same every time.
            names -= _RANDOM if b"mesh.seed" in source else set()
            if names & (_OUTSIDE_WORLD | _RANDOM) or {parts[0] for parts in imported} - _PURE_MODULES - self._beside:
                return False
        return not self.binaries


def required_arguments(function: Callable[..., Any]) -> int:
    """The number of positional arguments that the function requires; 0 if its signature does not tell."""
    if isinstance(function, UserFunction):
        return function.arguments
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 0
    return sum(one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD for one in parameters)


def argument_names(function: Callable[..., Any]) -> list[str]:
    """The names of the function's arguments; none if its signature does not tell."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def sources_of(function: object) -> Sources:
    return function.sources if isinstance(function, UserFunction) else ()


def _imports(tree: ast.AST) -> Iterator[str]:
    """Every dotted name in the code's imports that may be a module. A relative one starts with a dot."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            stem = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (stem + alias.name for alias in node.names)


def _parsed(source: bytes) -> ast.AST:
    """The syntax tree of the source; an empty one if that is not Python.

    Such a file does no harm unless it is imported, and then Python says why.
    """
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return ast.Module([], [])


def _gather(path: Path, folder: Path, files: dict[str, bytes | None]) -> None:
    """Add the file's source, or None if it is compiled or too large, and the files in the folder that it may import."""
    name = path.relative_to(folder).as_posix()
    if name in files:
        return
    if path.suffix != ".py" or (files and path.stat().st_size > limit("study_bytes")):
        files[name] = None
        return
    require_within("study_bytes", path.stat().st_size, f"the size of {name} in bytes")
    files[name] = source = path.read_bytes()
    for top in sorted({imported.split(".")[0] for imported in _imports(_parsed(source))} - _PURE_MODULES - {""}):
        for suffix in (".py", ".pyc", *EXTENSION_SUFFIXES):
            # Unlike rglob, this follows links to folders, as an import does.
            inside = glob.glob(f"{top}/**/*{suffix}", root_dir=folder, recursive=True)
            for module in (folder / name for name in [f"{top}{suffix}", *sorted(inside)]):
                if module.is_file() and os.access(module, os.R_OK) and module.parent.name != "__pycache__":
                    _gather(module, folder, files)

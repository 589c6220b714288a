"""Functions named as "file.py:function". They travel as source, so a worker needs none of the files."""

import ast
import difflib
import hashlib
import importlib
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from verify.limits import require_within

# Code that keeps to these can depend on nothing but its source and its arguments.
_PURE_MODULES = set(
    [
        "__future__",
        "abc",
        "bisect",
        "cmath",
        "collections",
        "copy",
        "dataclasses",
        "enum",
        "fractions",
        "functools",
        "heapq",
        "itertools",
        "math",
        "numba",
        "numpy",
        "operator",
        "scipy",
        "typing",
        "verify",
    ]
)
_OUTSIDE_WORLD = set(
    [
        "open",
        "load",
        "loadtxt",
        "genfromtxt",
        "fromfile",
        "fromregex",
        "memmap",
        "open_memmap",
        "load_npz",
        "loadmat",
        "io",
        "DataSource",
        "datasets",
        "read_positions",
        "load_study",
        "ctypeslib",
        "LowLevelCallable",
        "random",
        "rvs",
        "qmc",
        "eval",
        "exec",
        "input",
        "getattr",
        "__import__",
        "__builtins__",
        "__file__",
        "os",
        "sys",
    ]
)


@dataclass(frozen=True)
class UserFunction:
    """`sources` holds the named file first, then the modules beside it that it imports."""

    sources: tuple[tuple[str, bytes], ...]
    function: str
    folder: str

    @classmethod
    def named(cls, name: str, folder: Path) -> "UserFunction":
        file, _, function = name.rpartition(":")
        if not file.endswith(".py") or not function.isidentifier():
            raise ValueError(f'{name!r} must have the form "file.py:function"')
        path = (folder / file).resolve()
        if not path.is_file():
            raise ValueError(f"there is no file {path}")
        sources: dict[str, bytes] = {}
        _gather(path, path.parent, sources)
        found = cls(tuple(sources.items()), function, str(path.parent))
        found.load()
        return found

    def load(self) -> Callable[..., Any]:
        module = _execute(self.sources, self.folder)
        if not callable(function := getattr(module, self.function, None)):
            names = [name for name, value in vars(module).items() if callable(value)]
            nearest = difflib.get_close_matches(self.function, names, 1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise ValueError(f"{self.sources[0][0]} has no function {self.function!r}{hint}")
        return function

    def __call__(self, *arguments: Any) -> Any:
        return self.load()(*arguments)

    @property
    def self_contained(self) -> bool:
        """Whether its source alone decides its results, so that they may be stored. In doubt, no."""
        local = {Path(name).parts[0].removesuffix(".py") for name, _ in self.sources}
        for _, source in self.sources:
            tree = ast.parse(source)
            imported = [name.split(".") for name in _imports(tree)]
            names = {getattr(node, "id", None) or getattr(node, "attr", None) for node in ast.walk(tree)}
            names.update(part for parts in imported for part in parts)
            if names & _OUTSIDE_WORLD or {parts[0] for parts in imported} - _PURE_MODULES - local:
                return False
        return True


def _imports(tree: ast.AST) -> Iterator[str]:
    """Every dotted name that may be a module. A relative one starts with a dot."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            stem = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (stem + alias.name for alias in node.names)


def _gather(path: Path, folder: Path, sources: dict[str, bytes]) -> None:
    name = path.relative_to(folder).as_posix()
    if name in sources:
        return
    require_within("study_bytes", path.stat().st_size, f"the size of {name} in bytes")
    sources[name] = path.read_bytes()
    try:
        tree = ast.parse(sources[name], name)
    except SyntaxError as error:
        raise ValueError(f"{name}, line {error.lineno}: {error.msg}") from None
    for top in sorted({imported.split(".")[0] for imported in _imports(tree)} - _PURE_MODULES - {""}):
        for module in [folder / f"{top}.py", *sorted((folder / top).rglob("*.py"))]:
            if module.is_file():
                _gather(module, folder, sources)


@cache
def _home(sources: tuple[tuple[str, bytes], ...]) -> tempfile.TemporaryDirectory:
    """A private copy of the sources, so that what runs is what the store's key was made from."""
    home = tempfile.TemporaryDirectory(prefix="verify-")
    for name, source in sources:
        Path(home.name, name).parent.mkdir(parents=True, exist_ok=True)
        Path(home.name, name).write_bytes(source)
    return home


_loaded: dict[tuple, ModuleType] = {}
_homes: set[str] = set()


def forget_loaded_code() -> None:
    """Start the next run from freshly executed modules: what one run leaves in a global must not reach another."""
    _loaded.clear()


def _execute(sources: tuple[tuple[str, bytes], ...], folder: str) -> ModuleType:
    if (sources, folder) in _loaded:
        return _loaded[sources, folder]
    for name, other in list(sys.modules.items()):
        if _homes and str(vars(other).get("__file__") if other else "").startswith(tuple(_homes)):
            del sys.modules[name]
    home = _home(sources).name
    _homes.add(home)
    sys.path[:] = [home, *(entry for entry in sys.path if entry not in _homes)]
    importlib.invalidate_caches()
    (file, source), original = sources[0], Path(folder, sources[0][0])
    module = ModuleType(f"_verify_user_{hashlib.sha256(source).hexdigest()[:12]}")
    # Data files beside the original stay within reach through __file__.
    module.__file__ = str(original if original.is_file() else Path(home, file))
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, Path(home, file), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{file} cannot be imported: {type(error).__name__}: {error}") from error
    _loaded[sources, folder] = module
    return module

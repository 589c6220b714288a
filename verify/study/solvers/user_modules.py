"""Importing a user's sources for a while, and leaving the interpreter as it was."""

import importlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from verify.runtime.atomic import writing
from verify.runtime.imports import forgetting_imports, is_users

# File names relative to one folder, with their contents. The first is the one to import.
Sources = tuple[tuple[str, bytes], ...]

_turn = threading.RLock()
_scopes: list[ExitStack] = []
_loaded: dict[tuple[Sources, str], ModuleType] = {}
# By its file, each compiled module that this process has loaded, with the file's contents then.
_extensions: dict[str, tuple[ModuleType, int]] = {}


@contextmanager
def user_scope() -> Iterator[None]:
    """A block in which users' code runs.

    Modules and a change of the working folder last until the outermost scope ends, so they reach no other run.
    Only one thread at a time is inside a scope.
    """
    with _turn, ExitStack() as stack:
        if not _scopes:
            with suppress(OSError):
                stack.callback(_return_to, os.getcwd())
        _scopes.append(stack)
        stack.callback(_scopes.pop)
        yield


def _return_to(folder: str) -> None:
    with suppress(OSError):
        os.chdir(folder)


def top_names(files: Sequence[str]) -> set[str]:
    """The modules and packages that these files of one folder belong to."""
    return {Path(file).parts[0].partition(".")[0] for file in files}


def import_sources(sources: Sources, folder: str, names: set[str]) -> ModuleType:
    """The module of the first source. `names` are the modules and packages beside it that it may import."""
    if (sources, folder) in _loaded:
        return _loaded[sources, folder]
    scope, (file, source) = _scopes[0], sources[0]
    module = ModuleType(f"_verify_user_{len(_loaded)}")
    finder = scope.enter_context(_importable(sources, Path(folder), {module.__name__, *names}))
    module.__file__ = str(finder.original(file))
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, finder.copy / file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{file} cannot be imported: {type(error).__name__}: {error}") from error
    _loaded[sources, folder] = module
    scope.callback(_loaded.pop, (sources, folder))
    return module


class _SourceLoader(SourceFileLoader):
    """A loader that takes the code of the module at `path` from the file `code`.

    It uses no cached bytecode, which misses an edit that keeps the file's size and its second.
    """

    def __init__(self, name: str, path: Path, code: Path) -> None:
        super().__init__(name, str(path))
        self.code = code

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.code.read_bytes(), self.code, "exec")


class _ExtensionLoader(ExtensionFileLoader):
    """A loader that refuses a compiled module which was rebuilt, as Python would go on with the old machine code."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        contents = hash(Path(self.path).read_bytes())
        if self.path not in _extensions:
            _extensions[self.path] = super().create_module(spec), contents
        module, loaded = _extensions[self.path]
        if contents != loaded:
            raise ImportError(
                f"{self.path} has changed since this process loaded it; restart Python to use the new one"
            )
        return module


@dataclass(frozen=True)
class _Finder:
    """A finder of users' modules. They lie in `folder`, beside their data, but the code of `files` is that in `copy`.

    That way the code that runs is the code that the store's key was made from, and a worker needs no `folder`.
    """

    folder: Path
    copy: Path
    files: set[str]
    names: set[str]

    def original(self, file: str) -> Path:
        return self.folder / file if (self.folder / file).is_file() else self.copy / file

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        owners = [one for one in sys.meta_path if isinstance(one, _Finder) and name.partition(".")[0] in one.names]
        if owners and owners[0] is not self:  # A scheme and an exact solution have a finder each.
            return None
        if name in self.names and str(self.copy) in sys.path:
            place = sys.path.index(str(self.copy))
            path = [*sys.path[:place], str(self.folder), *sys.path[place:]]
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return spec
        origin = code = Path(spec.origin)
        named = {origin.relative_to(root).as_posix() for root in (self.folder, self.copy) if root in origin.parents}
        for file in named & self.files:
            origin, code = self.original(file), self.copy / file
        if not (named & self.files or is_users(name, origin)):
            return spec if name in self.names else None
        if isinstance(spec.loader, ExtensionFileLoader):
            spec.loader = _ExtensionLoader(name, spec.origin)
        elif isinstance(spec.loader, SourceFileLoader):
            return spec_from_file_location(name, origin, loader=_SourceLoader(name, origin, code))
        return spec


@contextmanager
def _importable(sources: Sources, folder: Path, names: set[str]) -> Iterator[_Finder]:
    """A private copy of the sources, ahead of any modules of those names that are loaded already."""

    def evict() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] in names}

    with tempfile.TemporaryDirectory(prefix="verify-") as copy, forgetting_imports():
        with writing(Path(copy)):
            for name, source in sources:
                Path(copy, name).parent.mkdir(parents=True, exist_ok=True)
                Path(copy, name).write_bytes(source)
        finder, displaced = _Finder(folder, Path(copy), set(dict(sources)), names), evict()
        # The folder comes last, so that a file which the sources do not import hides no library.
        sys.path[:] = [copy, *sys.path, str(folder)]
        earlier = next(
            place for place, one in enumerate(sys.meta_path) if one is PathFinder or isinstance(one, _Finder)
        )
        sys.meta_path.insert(earlier, finder)
        importlib.invalidate_caches()
        try:
            yield finder
        finally:
            sys.meta_path.remove(finder)
            evict()
            sys.modules.update(displaced)

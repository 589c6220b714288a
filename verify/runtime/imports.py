"""Telling users' modules from installed ones, and forgetting them, as they may be edited before the next run."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from inspect import getattr_static
from pathlib import Path

# Packages that never count as the user's. They may be checkouts too, but cannot be imported twice.
_OWN = {"verify", "numpy", "scipy", "numba", "llvmlite", "ot", "sympy", "pandas"}
_PYTHON = Path(os.__file__).parents[1]


def is_users(name: str, file: Path) -> bool:
    """Whether the module of that name and file is neither part of Python nor installed."""
    top = name.partition(".")[0]
    if top in _OWN or _among_libraries(file) or (top in sys.stdlib_module_names and file.is_relative_to(_PYTHON)):
        return False
    return not any(file.relative_to(folder).as_posix() in _installed_into(folder) for folder in file.parents)


def _among_libraries(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts))


@cache
def _installed_into(folder: Path) -> set[str]:
    """The files that an installer has put there, as `pip install --target` does."""
    records = (record.read_text("utf-8") for record in folder.glob("*.dist-info/RECORD"))
    return {line.partition(",")[0] for record in records for line in record.splitlines()}


@contextmanager
def forgetting_imports() -> Iterator[None]:
    """A block after which the users' modules that it imported, and the folders that it put on `sys.path`, are gone."""
    known, path = set(sys.modules), list(sys.path)
    try:
        yield
    finally:
        loaded = sys.modules.copy()
        # Reading a lazy module's attribute in the usual way would load it.
        new = {name: getattr_static(one, "__file__", None) for name, one in loaded.items() if name not in known}
        users = {name for name, file in new.items() if isinstance(file, str) and is_users(name, Path(file))}
        # A package without an __init__.py has no file, but holds on to its modules.
        holders = {name for name, file in new.items() if not file and any(one.startswith(f"{name}.") for one in users)}
        for name in users | holders:
            del sys.modules[name]
        sys.path[:] = path + [entry for entry in sys.path if entry not in path and _among_libraries(Path(entry))]

"""A key for a run, made from everything that decides its result."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.study.solvers.user_code import UserFunction

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "pot", "sympy")


class _InDoubt(Exception):
    """Something whose behaviour cannot be read off its data, such as a plain function."""


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.relative_to(_PACKAGE).as_posix().encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _NUMERICAL_LIBRARIES}


def fingerprint(thing: object) -> str | None:
    """A key for the store; None if the result of `thing` must always be computed afresh."""
    digest = hashlib.sha256(f"{code_fingerprint()}{library_versions()}".encode())
    try:
        for piece in _pieces(thing):
            digest.update(len(piece).to_bytes(8) + piece)
    except _InDoubt:
        return None
    return digest.hexdigest()


def _pieces(thing: object) -> Iterator[bytes]:
    yield type(thing).__name__.encode()
    if thing is None or isinstance(thing, str | bytes | int | float | np.number):
        yield repr(thing).encode()
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype}{thing.shape}".encode() + thing.tobytes()
    elif isinstance(thing, list | tuple):
        yield str(len(thing)).encode()
        for item in thing:
            yield from _pieces(item)
    else:
        yield from _pieces(_contents(thing))


def _contents(thing: object) -> tuple:
    if isinstance(thing, UserFunction):
        if thing.self_contained:
            return thing.sources, thing.function
    elif isinstance(thing, Mapping):
        return tuple(thing.items())
    elif isinstance(thing, Atoms):
        return thing.points, thing.weights, thing.precision
    elif isinstance(thing, GridDensity):
        return thing.cells, thing.weights, thing.h, thing.origin, thing.signed, thing.precision, thing.samples
    elif dataclasses.is_dataclass(thing) and type(thing).__module__.startswith("verify."):
        return tuple(getattr(thing, field.name) for field in dataclasses.fields(thing))
    raise _InDoubt

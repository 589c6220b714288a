"""Copies that cannot be changed. A study is keyed by its parts, so a change in place would leave a stale result."""

import copy
from collections.abc import Mapping
from functools import cache
from typing import Any, NoReturn

import numpy as np

from verify.measures.unknowns import Unknowns
from verify.measures.weighted import Weighted


def _refuse(self: object, *arguments: Any, **keywords: Any) -> NoReturn:
    raise TypeError("a study and its parts cannot be changed; make a new one, as with dataclasses.replace")


class _List(list):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = extend = insert = pop = remove = clear = sort = reverse = _refuse

    def __reduce__(self) -> tuple:
        return _List, (list(self),)


class _Dict(dict):
    __setitem__ = __delitem__ = __ior__ = pop = popitem = clear = update = setdefault = _refuse

    def __reduce__(self) -> tuple:
        return _Dict, (dict(self),)


@cache
def _sealed(kind: type) -> type:
    """A subclass that refuses assignment. Its copies are of the plain kind again."""

    def plain(self: Any, protocol: int) -> tuple:
        return object.__new__, (kind,), vars(self)

    return type(kind.__name__, (kind,), {"__setattr__": _refuse, "__delattr__": _refuse, "__reduce_ex__": plain})


def frozen(thing: Any) -> Any:
    """A read-only copy of arrays, lists, dictionaries and measures, at any depth. Anything else stays as it is."""
    if isinstance(thing, np.ndarray):
        array = thing.copy()
        array.flags.writeable = False
        return array
    if type(thing) in (list, tuple, _List):
        return (tuple if isinstance(thing, tuple) else _List)(map(frozen, thing))
    if isinstance(thing, Mapping) and not isinstance(thing, Unknowns):
        return _Dict({key: frozen(value) for key, value in thing.items()})
    if isinstance(thing, Weighted):
        measure = copy.copy(thing)
        vars(measure).update({name: frozen(value) for name, value in vars(measure).items()})
        measure.__class__ = _sealed(type(measure))  # type: ignore[arg-type]
        return measure
    return thing


class FrozenFields:
    """A base for frozen dataclasses whose fields must not be changed in place either."""

    def __post_init__(self) -> None:
        vars(self).update({name: frozen(value) for name, value in vars(self).items()})

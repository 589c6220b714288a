"""Compiled loops. numba is loaded when the first is called, which small inputs never do.

They are cached on disk where that is possible. A full, unwritable or damaged cache is done without.
An entry is named after all the code and constants that went into it, since numba watches only the function's own file.
"""

import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, update_wrapper
from types import CodeType, FunctionType, ModuleType
from typing import Any

from verify.runtime.activity import doing

_LIBRARIES = {"numpy", "numba", *sys.stdlib_module_names}


@dataclass
class _Clock:
    seconds: float = 0.0
    open: list[tuple[float, ExitStack]] = field(default_factory=list)

    def start(self, event: object = None) -> None:
        stack = ExitStack()
        stack.enter_context(doing("compiling"))
        self.open.append((time.process_time(), stack))

    def stop(self, event: object = None) -> None:
        if self.open:
            started, stack = self.open.pop()
            stack.close()
            self.seconds += 0.0 if self.open else time.process_time() - started


_clock = _Clock()


def seconds_compiling() -> float:
    """The CPU time that numba has taken so far, for users' code too."""
    if "numba" in sys.modules:
        _numba()
    return _clock.seconds


@cache
def _numba() -> tuple[Any, type]:
    """The module numba, and a class of cache whose failures to load or save are ignored."""
    _clock.start()
    try:
        import numba
        from numba.core import caching, event
    finally:
        _clock.stop()

    class Listener(event.Listener):
        on_start, on_end = staticmethod(_clock.start), staticmethod(_clock.stop)

    class OptionalCache(caching.FunctionCache):
        def __init__(self, function: FunctionType, key: str) -> None:
            super().__init__(function)
            self._cache_file = caching.IndexDataCacheFile(self.cache_path, f"{function.__name__}-{key}", key)

        def load_overload(self, *arguments: Any) -> Any:
            with suppress(Exception):
                return super().load_overload(*arguments)

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    event.register("numba:compiler_lock", Listener())
    return numba, OptionalCache


class _Compiled:
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, {"nogil": True, "no_cfunc_wrapper": True, **options}

    @cached_property
    def _linked(self) -> FunctionType:
        function = self.function
        called = {name: function.__globals__.get(name) for name in function.__code__.co_names}
        names = function.__globals__ | {k: one.inner for k, one in called.items() if isinstance(one, _Compiled)}
        return FunctionType(function.__code__, names, argdefs=function.__defaults__)

    @property
    def key(self) -> str:
        """A digest of its code and options, and of the compiled functions and constants that it uses, at any depth."""
        text = "\n".join([sys.implementation.cache_tag, *_described(self, [])])
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def _jitted(self, **options: Any) -> Any:
        return _numba()[0].njit(**self.options, **options)(self._linked)

    @cached_property
    def inner(self) -> Any:
        """The function for calls from compiled code. It is cached with its caller, and compiles faster unwrapped."""
        return self._jitted(no_cpython_wrapper=True)

    @cached_property
    def dispatcher(self) -> Any:
        dispatcher = self._jitted()
        # numba raises this if it finds no folder to write to. It has no public way to set a cache.
        with suppress(RuntimeError):
            vars(dispatcher)["_cache"] = _numba()[1](self._linked, self.key)
        return dispatcher

    def __call__(self, *arguments: Any, **keys: Any) -> Any:
        try:
            return self.dispatcher(*arguments, **keys)
        except SystemError as error:
            # numba wraps a Ctrl-C that arrives during the call.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise


def _described(thing: Any, seen: list[_Compiled], names: tuple[str, ...] = ()) -> Iterator[str]:
    """All that numba may take from a thing, without line numbers. Of a module, that is the attributes in `names`."""
    yield type(thing).__name__
    if isinstance(thing, _Compiled):
        if thing not in seen:
            seen.append(thing)
            function, used = thing.function, _names(thing.function.__code__)
            yield from _described((function.__module__, function.__code__, function.__defaults__, thing.options), seen)
            for name in used:
                yield from _described(function.__globals__.get(name), seen, used)
        yield str(seen.index(thing))
    elif isinstance(thing, CodeType):
        yield repr((thing.co_name, thing.co_code, thing.co_names, thing.co_varnames, thing.co_argcount))
        yield from _described(thing.co_consts, seen)
    elif isinstance(thing, ModuleType):
        yield thing.__name__
        for name in names if thing.__name__.partition(".")[0] not in _LIBRARIES else ():
            yield from _described(vars(thing).get(name), seen, tuple(other for other in names if other != name))
    elif isinstance(thing, tuple | dict):
        yield repr((len(thing), getattr(thing, "_fields", None)))
        for item in sorted(thing.items()) if isinstance(thing, dict) else thing:
            yield from _described(item, seen)
    elif isinstance(thing, set | frozenset):
        yield repr(sorted(map(repr, thing)))
    elif isinstance(thing, type):
        yield repr((thing, getattr(thing, "_fields", None), getattr(thing, "_field_defaults", None)))
    else:
        # An array's own repr leaves out digits and elements.
        yield repr((thing.dtype, thing.shape, thing.tobytes()) if hasattr(thing, "tobytes") else thing)


def _names(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that the code reads, also in its inner functions."""
    return code.co_names + tuple(
        name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)
    )


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like numba's `njit`, whose functions release the GIL."""
    return lambda function: _Compiled(function, options)

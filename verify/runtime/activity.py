"""What this process is busy with, so that a long wait can say why."""

from collections.abc import Iterator
from contextlib import contextmanager

_under_way: list[str] = []


@contextmanager
def doing(activity: str) -> Iterator[None]:
    _under_way.append(activity)
    try:
        yield
    finally:
        _under_way.remove(activity)


def activities() -> str:
    """The activities under way, from the outermost to the innermost, joined by colons."""
    return ": ".join(dict.fromkeys(_under_way))

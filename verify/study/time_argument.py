"""Which argument of a user's exact solution is the time."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from verify.measures.arrays import AXES
from verify.study.solvers.user_code import argument_names, required_arguments

TIME_NAMES = ("t", "time")


@dataclass(frozen=True)
class TimeLast:
    """A function that takes the time at the position or by the keyword `slot`, as one of the coordinates and t."""

    function: Callable[..., Any]
    slot: int | str

    def __call__(self, *place: Any) -> Any:
        *where, t = place
        if isinstance(self.slot, str):
            return self.function(*where, **{self.slot: t})
        return self.function(*where[: self.slot], t, *where[self.slot :])


def named_time(function: Callable[..., Any]) -> str | None:
    """The name of its argument t or time, if it has one."""
    return next((name for name in argument_names(function) if name in TIME_NAMES), None)


def with_time_last(function: Callable[..., Any], dim: int) -> Callable[..., Any]:
    """It as a function of the coordinates and t. Names tell where the time goes; the coordinates keep their order."""
    if not (names := argument_names(function)):
        return function
    signature, required, name = inspect.signature(function), required_arguments(function), named_time(function)
    name = next((one for one in names[dim : dim + 1] if one in TIME_NAMES), name)  # in u(s, t, time), t is a place
    slot: int | str = 0 if names[1 : dim + 1] == list(AXES[:dim]) else dim
    if name and names.index(name) <= dim and signature.parameters[name].kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD:
        slot = names.index(name)
    elif name and required <= dim:
        slot = name
    refusal = f"an exact density in {dim}D takes the arguments {', '.join(AXES[:dim])}, t, not ({', '.join(names)})"
    if not name and 0 < required <= dim:
        raise ValueError(refusal)
    try:
        TimeLast(signature.bind, slot)(*range(dim + 1))
    except TypeError:
        raise ValueError(refusal) from None
    return function if slot == dim else TimeLast(function, slot)

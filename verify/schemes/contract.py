"""The level that a scheme is given, and what it declares about itself."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from verify.measures.arrays import positive
from verify.runtime.limits import require_within

PAPER_SCHEMES = ("grid", "lagrangian", "euler")


@dataclass(frozen=True)
class Mesh:
    h: float
    dt: Any  # None, as is `steps`, if the solver picks its own
    steps: Any
    n: int | None = None  # cells along the first axis of the domain
    particles: int | None = None
    seed: int | None = None  # another one for each repeat of a random solver
    vary: Mapping[str, float] = field(default_factory=dict, hash=False)
    refined: str = "h"  # the quantity that tends to 0: "h", "dt", "1/N" or a varied name

    @classmethod
    def covering(cls, final_time: float, h: float, dt: float, n: int | None = None) -> "Mesh":
        """The mesh whose whole number of steps, none longer than `dt`, ends on `final_time`."""
        require_within("steps", final_time / dt if dt else math.inf, f"the number of steps at h = {h:g}")
        steps = max(1, math.ceil(final_time / dt - 1e-9))
        return cls(h, final_time / steps, steps, n)

    @property
    def likely_steps(self) -> int:
        """The number of steps over which round-off may have gathered; a guess if the mesh states none."""
        return self.steps or max(1000, 10 * (self.n or 0))

    @property
    def size(self) -> float:
        """The value of the quantity that is refined."""
        return {"h": self.h, "dt": self.dt, "1/N": 1 / (self.particles or 1), **self.vary}[self.refined]

    @property
    def label(self) -> str:
        if self.refined != "h":
            return f"N = {self.particles}" if self.refined == "1/N" else f"{self.refined} = {self.size:g}"
        return f"h = {self.h:g}" if self.n is None else f"n = {self.n}"


SchemeFunction = Callable[[Any, Mesh], Iterable[Any]]


@dataclass(frozen=True)
class Traits:
    between: Literal["mixture", "line"] = "mixture"
    order: float | None = None
    claims: str | None = None
    mass_tolerance: float | None = None
    label: str | None = None
    tol: float | None = None  # how far it may fall short of its order, in place of the usual margin

    def __post_init__(self) -> None:
        if self.between not in ("mixture", "line"):
            raise ValueError(f"between must be 'mixture' or 'line', not {self.between!r}")
        if self.claims not in (None, *PAPER_SCHEMES):
            raise ValueError(f"claims must be one of {', '.join(PAPER_SCHEMES)}, not {self.claims!r}")
        if not (self.label is None or (isinstance(self.label, str) and self.label.strip())):
            raise ValueError(f"label must be text, not {self.label!r}")
        if self.order is not None:
            positive(self.order, "order")
        if self.mass_tolerance is not None:
            positive(self.mass_tolerance, "mass_tolerance")
        if self.tol is not None and not positive(self.tol, "tol") < (self.order or 0):
            raise ValueError(f"tol must be less than the order, but it is {self.tol:g}")


def scheme(
    function: SchemeFunction | None = None,
    /,
    *,
    between: Literal["mixture", "line"] | None = None,
    order: float | None = None,
    claims: str | None = None,
    mass_tolerance: float | None = None,
    label: str | None = None,
) -> Any:
    """Declare a scheme's traits.

    between: "mixture" blends neighbouring states (the default); "line" moves each atom straight.
    order: the order that it claims: in dt, or in h if it picks its own steps or the study has no model.
    claims: the paper's scheme that it implements, "grid", "lagrangian" or "euler". Its start and every
        step are then compared with ours.
    mass_tolerance: how far its total may drift, if that is more than its precision explains.
    label: what figures and tables call it.
    """
    traits = Traits(between or ("line" if claims == "euler" else "mixture"), order, claims, mass_tolerance, label)

    def declare(function: SchemeFunction) -> SchemeFunction:
        function.traits = traits  # type: ignore[attr-defined]
        return function

    return declare if function is None else declare(function)


def traits_of(function: SchemeFunction) -> Traits:
    return getattr(function, "traits", Traits())

"""What a run leaves behind."""

from dataclasses import dataclass, field, replace
from math import nan
from typing import Any, Self

from verify.checks.check import Check
from verify.limit.crowds.known_errors import SchemeErrors
from verify.limit.error_pairings import ErrorPairings
from verify.limit.residuals import Residuals
from verify.limit.written.weak_residuals import WeakResiduals
from verify.measures.packing import PackedState


@dataclass(frozen=True)
class Error:
    """A run's error in one norm: the largest over the times examined."""

    value: float = nan
    lower: float = nan
    upper: float = nan
    time: float = nan
    at_steps: float = nan  # the largest at step times
    bounds_at_steps: tuple[float, float] = (nan, nan)
    final: float = nan
    reference: float = nan  # the reference's own error, in this norm
    floor: float = nan  # at or below which it is round-off
    refusal: str = ""  # why a norm that is not judged could not be measured
    scatter: float = nan  # the standard error of a mean over repeats


@dataclass(frozen=True)
class Measurement:
    """The other numbers of one run, named as in the table of errors."""

    mass_error: float = nan
    seconds: float = nan
    measuring_seconds: float = nan
    pieces: int | float = nan
    cfl: float = nan
    residual: float = nan
    quadrature_error: float = nan


@dataclass(frozen=True)
class Moment:
    """The judged error at one time, with its bounds."""

    time: float
    error: float
    lower: float
    upper: float
    at_step: bool


@dataclass(frozen=True)
class Profile:
    """The last state and its signed error, against position. 3D is seen along z, where the error is largest."""

    time: float
    low: list[float]
    high: list[float]
    shape: list[int]
    values: list[float]
    errors: list[float]
    edge: str  # the end of the domain at which the error is largest, if it is at one


@dataclass(frozen=True)
class Sketch:
    """A small picture of a state: atoms if `side` is 0, else cells of that side centred on the points."""

    time: float
    source: str  # "scheme" or "reference"
    side: float
    binned: bool  # cells that stand for very many atoms
    points: list[list[float]]
    weights: list[float]


@dataclass(frozen=True)
class Trace:
    """An invariant over the time of a run: an integral, or the least or largest value of a field."""

    kind: str  # "conserved", "decreasing", "lower" or "upper"
    formula: str
    times: list[float]
    values: list[float]
    excess: float = nan  # the most by which it is broken
    allowed: float = nan
    time: float = nan  # of that excess
    bound: float = nan
    untested: str = ""  # why it could not be followed


@dataclass(frozen=True)
class Regime:
    """What decides the rate that a run can show."""

    on_grid: bool = False
    signed: bool = False  # its states may be negative
    courant: float = nan  # the cells that the mass crosses in a step, on average
    curvatures: tuple[float, float] | None = None  # of the true density on this grid, at the start and the end
    path_order: int | None = None  # the highest order that the true paths of atoms allow
    between: str | None = None  # what was examined between its states
    end: float = nan  # the time of the last
    dim: int = 1
    scale: float = 0.0  # in a system, the largest value of any field of the last state
    digest: float = 0.0  # a weighted sum of the last state, by which two runs can be told apart
    rounding: float = 0.0  # how far the precision of the states may have moved their mass
    noise: float = 0.0  # an error that stops falling below so many times the floor may be the solver's own round-off
    conditioning: float = 0.0  # so many times the floor is the most that second differences make of rounding
    masked: float = 0.0  # the share of the values that lie outside the domain
    mask_edge: float = 0.0  # the share of those beside the edge of that region
    lost_wave: float = 0.0  # the length in cells of waves of the solution that are as large in the error; else 0
    smear: float = 0.0  # the error that a right solver can make at the solution's jumps and kinks
    jump: float = 0.0  # the error that comes of moving those by one cell
    steepest: float = 0.0  # the solution's largest step between neighbouring values
    abrupt: float = 0.0  # the share of the sum of these steps that lies in steps far above their mean
    ripple: float = 0.0  # how much of the error is in the shortest waves; 2 for a checkerboard in 1D
    short_waves: float = 0.0  # their size in the norm; against the next level, that on the finer one


@dataclass(frozen=True)
class OtherReading:
    """The error of the last state, if its array were meant in another way."""

    how: str
    advice: str
    error: float


@dataclass(frozen=True)
class Record:
    """All that the observers have found of one run."""

    errors: tuple[Error, ...] = ()  # by norm
    measured: Measurement = field(default_factory=Measurement)
    checks: tuple[Check, ...] = ()
    history: tuple[Moment, ...] = ()
    sketches: tuple[Sketch, ...] = ()
    profile: Profile | None = None
    failure: str = ""
    blameless: bool = False  # the failure lies in the study, and says nothing of the solver
    reference: str = ""  # its kind
    no_reference: str = ""  # why there is none, which is no fault of the solver
    regime: Regime = field(default_factory=Regime)
    residuals: Residuals | None = None
    scheme_errors: SchemeErrors | None = None
    repeats: tuple[Residuals, ...] = ()  # those of each repeat of a random solver
    weak: WeakResiduals | None = None  # those of a written equation
    invariants: tuple[Trace, ...] = ()
    fields: dict[str, "Record"] = field(default_factory=dict)  # the errors of a system
    kept: tuple[PackedState, ...] = ()  # for the comparison with the next level
    signed_errors: ErrorPairings | None = None  # of the last state, against an exact solution
    other_readings: tuple[OtherReading, ...] = ()

    def error(self, norm: int = 0) -> Error:
        return self.errors[norm] if self.errors else Error()

    def of_field(self, name: str) -> "Record":
        """One field's errors, with all that concerns the whole system."""
        whole = {key: getattr(self, key) for key in ("measured", "checks", "weak", "invariants")}
        return replace(self.fields[name], **whole) if name in self.fields else self

    def measuring(self, **numbers: Any) -> Self:
        """The record with these fields of its measurement set."""
        return replace(self, measured=replace(self.measured, **numbers))

    def in_regime(self, **facts: Any) -> Self:
        """The record with these fields of its regime set."""
        return replace(self, regime=replace(self.regime, **facts))

"""The step and time that a file states, and the choice among several."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verify.files.options import Options
from verify.measures.arrays import Floats
from verify.runtime.bad_input import BadInput

# The share of a frame by which a time may miss it: enough for 0.067 s at 15 frames a second.
TIME_SLACK = 0.01
_OTHER = r"(?P<other>\b(?:final|end|stop|start|max|total|last|cpu|wall|run|elapsed|delta|d|every|per|output)[ _.-]?)?"
_PARTS = ("frame", "time")
_END = r"(?![\w/:-]|[.,]\d)"
_STEP = re.compile(
    rf"{_OTHER}\b(?:(?:time[ _]?)?step|frame|iter(?:ation)?|cycle|snapshot|i(?= ?=))[ \t=:#\"]{{1,20}}"
    rf"(?P<value>\d{{1,15}}){_END}",
    re.IGNORECASE,
)
# A capital T is a final time or a temperature. An exponent may be padded, and stays below 300 to be finite.
_TIME = re.compile(
    rf"{_OTHER}\b(?:(?:sim(?:ulation)?_?)?time|(?-i:t))[ \t=:\"]{{1,20}}"
    r"(?P<value>[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[ed][-+]?0*[12]?\d{1,2})?)"
    rf"(?: ?s\b)?{_END}(?! ?(?:ms|min)\b)",
    re.IGNORECASE,
)


class Stamp(NamedTuple):
    frame: float | None = None
    time: float | None = None

    def or_else(self, other: "Stamp") -> "Stamp":
        return Stamp(*(theirs if ours is None else ours for ours, theirs in zip(self, other, strict=True)))

    def __str__(self) -> str:
        return ", ".join(f"{name} {at:.10g}" for name, at in zip(_PARTS, self, strict=True) if at is not None)


class SeveralMoments(BadInput):
    """None of a file's moments was chosen. `times` has theirs, if it states them all."""

    times: Sequence[float] = ()


def stamp_in(lines: Sequence[str]) -> Stamp:
    """The step and the time that remarks such as "# step 100, t = 0.5" state."""

    def stated(pattern: re.Pattern[str]) -> float | None:
        words = (match["value"] for line in lines for match in pattern.finditer(line[:500]) if not match["other"])
        values = {float(word.lower().replace(",", ".").replace("d", "e")) for word in words}
        return values.pop() if len(values) == 1 else None

    return Stamp(stated(_STEP), stated(_TIME))


def without_stamps(line: str) -> str:
    return _TIME.sub("", _STEP.sub("", line[:500]))


def choose(stamps: Sequence[Stamp], options: Options) -> tuple[int, Stamp]:
    """The moment that is asked for. Where steps are not stated, a frame is a position from 0."""
    steps, times = np.array(stamps, dtype=float).T
    frames = np.arange(len(stamps), dtype=float) if np.isnan(steps).any() else steps
    timed = np.isfinite(times).all()
    if options.frame is not None:
        places = np.flatnonzero(frames == nearest(frames, options.frame, "frame", 0))
    elif len(stamps) == 1:
        places = np.array([0])
    elif options.time is not None and timed:
        places = np.flatnonzero(times == nearest(times, options.time, "time", TIME_SLACK))
    else:
        way_out = f" or time ({times.min():.10g} to {times.max():.10g})" if timed else "; it states no times"
        error = SeveralMoments(
            f"holds several moments, so set frame ({frames.min():.10g} to {frames.max():.10g}){way_out}"
        )
        error.times = np.unique(times).tolist() if timed else ()
        raise error
    if len(places) > 1:
        raise ValueError(f"holds {len(places)} blocks for {stamps[places[0]]}; keep one of them")
    return int(places[0]), Stamp(float(frames[places[0]]), stamps[places[0]].time)


def nearest(clock: Floats, wanted: float | None, name: str, slack: float) -> float:
    moments = np.unique(clock)
    span = f"its {name}s run from {moments[0]:.10g} to {moments[-1]:.10g}"
    if wanted is None:
        if len(moments) > 1:
            raise ValueError(f"is a trajectory, so set frame or time; {span}")
        return float(moments[0])
    closest = float(moments[np.abs(moments - wanted).argmin()])
    if abs(closest - wanted) > slack * (np.diff(moments).min() if len(moments) > 1 else 1e-4):
        raise ValueError(f"has no {name} {wanted:.10g}; {span}, and the nearest is {closest:.10g}")
    return closest


def confirmed(stated: Stamp, options: Options) -> Stamp:
    """What the file states, which the options must not contradict. Of two spellings of a time, the longer counts."""
    if None not in (stated.frame, options.frame) and stated.frame != options.frame:
        raise ValueError(f"states the frame {stated.frame:.10g}, but frame is {options.frame:.10g}")
    if stated.time is None or options.time is None:
        return stated
    if not math.isclose(stated.time, options.time, rel_tol=2e-3, abs_tol=1e-300):
        raise ValueError(f"states the time {stated.time:.10g}, but time is {options.time:.10g}")
    roundings = [float(f"{options.time:.{digits}e}") for digits in range(2, 8)]
    same = stated.time in roundings or math.isclose(stated.time, options.time, rel_tol=1e-7)
    return Stamp(stated.frame, options.time) if same else stated


def require_stated(stated: Stamp, options: Options) -> None:
    """An option that chose nothing must not pass for one that did."""
    if options.frame is not None and options.time is not None:
        raise ValueError("set frame or time, not both")
    for name, found, wanted in zip(_PARTS, stated, (options.frame, options.time), strict=True):
        if found is None and wanted is not None:
            raise ValueError(
                f"has no frame or time column, and states no {name}; name one with columns, or drop {name}"
            )

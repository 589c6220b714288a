"""One moment of a table of trajectories."""

import re
from dataclasses import replace

import numpy as np

from verify.files.names import METRES, SECONDS, key, role, unit_named, unit_of
from verify.files.options import Options
from verify.files.points import axis_columns
from verify.files.stamps import TIME_SLACK, Stamp, choose, nearest
from verify.files.table import Table
from verify.measures.arrays import Floats

_FRAME_RATE = re.compile(r"(?:frame ?rate|fps)\W{0,5}(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_STATED_UNIT = re.compile(r"\bx/(\w+)|\b(?:coordinates|positions|units?|x, ?y)\b.{0,40}?(?:\bin|:) (\w+)", re.I)


def is_trajectory(table: Table) -> bool:
    clock = table.find("time")
    several_times = clock is not None and len(np.unique(table.cells[:, clock])) > 1
    return table.find("frame") is not None or several_times


def moment_of(table: Table, frame: float | None, time: float | None) -> Table:
    """The rows of the agents at one frame or time."""
    return replace(table.take(_rows_at(table, frame, time)), stamp=Stamp(frame, time))


def stated_unit(table: Table, column: int) -> str | None:
    in_header = unit_of(table.names[column]) if table.names else None
    words = (match[1] or match[2] for note in table.notes for match in _STATED_UNIT.finditer(note[:1000]))
    in_notes = {unit_named(word) for word in words} & METRES.keys()
    return in_header or (in_notes.pop() if len(in_notes) == 1 else None)


def metres_per_unit(stated: str | None, unit: str | None) -> float:
    if unit is not None and stated in METRES and stated != unit:
        raise ValueError(f"states its lengths in {stated}, but unit is {unit!r}")
    if (unit or stated) not in METRES:
        raise ValueError(f"does not state a known unit of length; set unit to one of {', '.join(METRES)}")
    return METRES[unit or stated or ""]


def in_unit(table: Table, unit: str) -> Table:
    """The table with its format's own unit of length noted, unless the file states another."""
    if stated_unit(table, axis_columns(table)[0]):
        return table
    return replace(table, notes=[f"x/{unit}", *table.notes])


def _rows_at(table: Table, frame: float | None, time: float | None) -> Floats:
    frames, times = table.find("frame"), table.find("time")
    if frames is not None and (time is None or times is None):
        clock = table.numbers(frames)
        if time is None:
            wanted = nearest(clock, frame, "frame", 0)
        else:
            clock = clock / _frame_rate(table, clock)
            wanted = nearest(clock, time, "time", TIME_SLACK)
    elif times is None:
        raise ValueError("has no frame or time column; name one with columns, or drop frame and time")
    else:
        clock = _seconds(table, times)
        wanted = nearest(clock, time if frame is None else frame * _interval(clock), "time", TIME_SLACK)
    _require_each_agent_once(table, clock, wanted, regular=frames is not None)
    return clock == wanted


def _seconds(table: Table, column: int) -> Floats:
    return table.numbers(column) * SECONDS.get(unit_of((table.names or [])[column]) or "s", 1)


def one_moment(table: Table, options: Options) -> Table:
    """The rows of a saved state, from a table that may have a column of frames or times."""
    frames, times = table.find("frame"), table.find("time")
    if frames is None and times is None:
        return table
    unstated = np.zeros(len(table))
    clocks = [
        unstated if frames is None else table.numbers(frames),
        unstated if times is None else _seconds(table, times),
    ]
    moments, of_row = np.unique(np.stack(clocks, axis=1), axis=0, return_inverse=True)
    stamps = [Stamp(None if frames is None else at[0], None if times is None else at[1]) for at in moments.tolist()]
    place, stamp = choose(stamps, options)
    return replace(table.take(of_row.ravel() == place), stamp=stamp)


def _frame_rate(table: Table, frames: Floats) -> float:
    for note in table.notes:
        if (match := _FRAME_RATE.search(note)) and (rate := float(match[1].replace(",", "."))) > 0:
            return rate
    raise ValueError(f"states no frame rate, so set frame instead of time: {frames.min():g} to {frames.max():g}")


def _interval(times: Floats) -> float:
    """The time between frames, where frame 0 is at time 0. A run may end between two frames."""
    moments = np.unique(times)
    for regular in (moments, moments[:-1]):
        interval = np.ptp(regular) / (len(regular) - 1) if len(regular) > 1 else 0
        if interval and np.abs(regular / interval - np.round(regular / interval)).max() <= TIME_SLACK:
            return float(interval)
    raise ValueError(f"has no regular frames, so set time instead: {moments[0]:g} to {moments[-1]:g}")


def _require_each_agent_once(table: Table, clock: Floats, now: float, regular: bool) -> None:
    named = [column for column, name in enumerate(table.names or []) if role(name) == "id"]
    if not named:
        return
    ids = table.cells[:, named[-1]]  # an index comes before the agent's own id
    present, counts = np.unique(ids[clock == now], return_counts=True)
    if counts.max() > 1:
        rows = table.rows[(clock == now) & (ids == present[counts.argmax()])]
        raise ValueError(f"rows {rows[0]} and {rows[1]} are one agent at one moment; check columns")
    before, after = clock < now, clock > now
    if regular and before.any() and after.any():  # people may leave a camera's view and come back
        before, after = clock == clock[before].max(), clock == clock[after].min()
    for agent in sorted(set(ids[before].tolist()) & set(ids[after].tolist()) - set(present.tolist())):
        raise ValueError(f"agent {agent} has rows before and after that moment, but none at it; pick another")


def is_viswalk(table: Table) -> bool:
    return "coordcentx" in map(key, table.names or [])

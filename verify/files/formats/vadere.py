"""Vadere's trajectories, in which each agent takes its own footsteps at its own times."""

import re

import numpy as np

from verify.files.names import key
from verify.files.table import Table
from verify.measures.arrays import Floats

_COLUMNS = ("pedestrianid", "simtime", "endtime", "startx", "starty", "endx", "endy")


def _places(table: Table) -> dict[str, int]:
    """The index of each column by its name, without the processor's number.

    Vadere ends a name with the number of the processor that wrote it, as in startX-PID1.
    """
    return {re.sub(r"pid\d+$", "", key(name)): column for column, name in enumerate(table.names or [])}


def has_footsteps(table: Table) -> bool:
    return _places(table).keys() >= set(_COLUMNS)


def positions_at(table: Table, time: float | None) -> Floats:
    """The positions of the agents at a time, interpolated along their footsteps.

    An agent is there from its first step to the end of its last, and stands still between steps.
    """
    steps = np.stack([table.numbers(_places(table)[name]) for name in _COLUMNS], axis=1)
    steps = steps[np.lexsort((steps[:, 1], steps[:, 0]))]
    agents, starts, ends = steps[:, :3].T
    span = f"its times run from {starts.min():.10g} to {ends.max():.10g}"
    if time is None:
        raise ValueError(f"holds footsteps, which have no frames, so set time; {span}")
    slack = 1e-9 * max(abs(time), 1)  # Vadere's clock gathers rounding errors: 1.2000000000000002
    begun, last = starts <= time + slack, np.append(np.diff(agents) != 0, True)
    current = begun & np.where(last, ends >= time - slack, ~np.roll(begun, -1))
    if not current.any():
        raise ValueError(f"has nobody at time {time:.10g}; {span}")
    done = np.clip((time - starts[current]) / np.maximum((ends - starts)[current], slack), 0, 1)[:, None]
    return (1 - done) * steps[current, 3:5] + done * steps[current, 5:7]

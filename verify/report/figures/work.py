"""Work against precision, in seconds and in steps."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from verify.report.curves import Curve, by_scheme
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.style import MOST_SCHEMES, Look, Looks, literal
from verify.report.picture import Picture

_COSTS = {"seconds": "CPU seconds in the scheme", "steps": "steps"}
_DASHES: list[Any] = ["-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))]


def work(series: list[Curve], looks: Looks) -> Picture | None:
    series = [one for one in series if len(one.measured)]
    if not series:
        return None
    levels, styles = pd.concat([one.measured for one in series]), _styles(series, looks)
    costs = [cost for cost in _COSTS if (levels[cost] > 0).any()]
    if not costs:
        return None
    fields = list(dict.fromkeys(one.field for one in series))
    panels = [(field, cost) for field in fields for cost in costs]
    height = 2.8 if len(fields) == 1 and len(looks) <= MOST_SCHEMES else 2.1
    figure, batches = canvas.batches(series, looks, len(panels), height, abreast=2, sharey=True)
    for batch, part, axes in batches:
        for ax, (field, cost) in zip(axes, panels, strict=True):
            for one in (one for one in batch if one.field == field):
                _draw(ax, one, cost, *styles[one])
            canvas.log_axis(ax, "x", levels[cost].to_numpy())
            canvas.log_axis(ax, "y", canvas.heights(levels))
            ax.set(xlabel=_COSTS[cost], title=literal(field))
        for ax in axes[::2]:
            ax.set_ylabel(series[0].name.axis)
        named = {one.solver_label: styles[one] for one in batch}
        keys = [key(literal(label, 26), linestyle=dash, **look.style) for label, (look, dash) in named.items()]
        keys += [] if levels["used"].all() else [canvas.hollow_key()]
        columns = 3 if len(panels) > 1 or max(map(len, named)) < 15 else 2
        canvas.legend(part, keys, ncols=columns, handlelength=3.2)
    return canvas.export(figure)


def _draw(ax: Axes, one: Curve, cost: str, look: Look, dash: Any) -> None:
    timed = one.measured[one.measured[cost] > 0]
    ax.plot(timed[cost], timed["error"], color=look.colour, linestyle=dash, linewidth=1)
    canvas.mark_levels(ax, timed, cost, look, 12 if one.in_sweep else 22)


def _styles(series: list[Curve], looks: Looks) -> dict[Curve, tuple[Look, Any]]:
    """The deltas of one scheme differ in shade and dash."""
    return {
        one: (
            Look(looks[one.scheme].shade(index, len(group)), looks[one.scheme].marker),
            _DASHES[(len(group) - 1 - index) % len(_DASHES)],
        )
        for group in by_scheme(series)
        for index, one in enumerate(sorted(group, key=lambda one: one.delta))
    }

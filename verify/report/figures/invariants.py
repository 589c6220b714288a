"""Each invariant against time, for every solver."""

import numpy as np
from matplotlib.axes import Axes

from verify.report.curves import Curve
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.style import GREY, Look, Looks, literal
from verify.report.notation import MINUS
from verify.report.picture import Picture
from verify.runs.records import Trace


def invariants(series: list[Curve], looks: Looks) -> Picture | None:
    shown = {one: level for one in series if (level := _telling_level(one))}
    names = list(dict.fromkeys(_claim(trace) for _, traces in shown.values() for trace in traces))
    if not names:
        return None
    figure, batches = canvas.batches(list(shown), looks, len(names), 2.0, abreast=2)
    for batch, part, axes in batches:
        for ax, name in zip(axes, names, strict=True):
            ax.set_title(literal(name, 36), pad=13)
            ax.set_xlabel("$t$")
            ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
            ax.locator_params(nbins=4)
        for one in batch:
            for trace in shown[one][1]:
                _draw(axes[names.index(_claim(trace))], trace, looks[one.scheme])
        labels = {one: f"{literal(one.solver_label, 26)}, {canvas.level(one, shown[one][0])}" for one in batch}
        keys = [key(label, markersize=4, **looks[one.scheme].style) for one, label in labels.items()]
        canvas.legend(part, keys, ncols=2)
    return canvas.export(figure)


def _telling_level(one: Curve) -> tuple[float, list[Trace]] | None:
    """The size and the traces of the finest level that breaks an invariant, or else of the finest."""
    runs = [run for run in one.traces if len(run.trace.times) > 1]
    if not runs:
        return None
    size = min(run.h for run in [run for run in runs if run.trace.excess > run.trace.allowed] or runs)
    return size, [run.trace for run in runs if run.h == size]


def _claim(trace: Trace) -> str:
    """What should hold."""
    if sign := {"lower": "≥", "upper": "≤"}.get(trace.kind):
        return f"bound: {trace.formula} {sign} " + f"{trace.bound:g}".replace("-", MINUS)
    return f"{trace.kind}: {trace.formula}"


def _draw(ax: Axes, trace: Trace, look: Look) -> None:
    """A drift or an overshoot is too small to see on the value, so it is drawn from the start or the bound."""
    values = np.array(trace.values)
    heights, quantity = {
        "conserved": (values - values[0], "change of the integral"),
        "decreasing": (values, "integral"),
        "lower": (values - trace.bound, f"minimum {MINUS} bound"),
        "upper": (trace.bound - values, f"bound {MINUS} maximum"),
    }[trace.kind]
    every = max(1, len(trace.times) // 5)
    ax.plot(trace.times, heights, linewidth=1, markersize=3.5, markevery=every, **look.style)
    ax.set_ylabel(quantity)
    if np.isfinite(trace.bound):
        ax.axhline(0, color=GREY, linestyle="--", linewidth=0.9, zorder=1)

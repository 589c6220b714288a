"""Error against time: a panel for each scheme, a shade for each mesh."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from verify.report.figures import canvas
from verify.report.figures.canvas import Picture, key
from verify.report.figures.style import Look, Looks, Style, literal
from verify.report.series import Series

_FEW_POINTS = 12
_MID_STEP: Style = {"linestyle": (0, (1.2, 1.2)), "markerfacecolor": "white", "markeredgewidth": 0.7}


def history(series: list[Series], looks: Looks) -> Picture | None:
    points = {one: one.history[one.history["w1"] > one.levels["floor"].max()] for one in series}
    points = {one: rows for one, rows in points.items() if len(rows)}
    if not points:
        return None
    figure, axes = canvas.panels(len(points), 2.6, 0.3, sharex=True, sharey=True)
    everything = pd.concat(points.values())
    sizes = sorted(set(everything["h"]), reverse=True)
    # The first steps of a fine mesh lie decades below the rest, and would flatten it.
    lowest = min(rows.groupby("h")["w1"].max().min() for rows in points.values()) / 30
    for ax, (one, rows) in zip(axes, points.items(), strict=True):
        ax.set_title(literal(one.label, 28))
        _draw_runs(ax, rows, looks[one.scheme], sizes)
        canvas.log_axis(ax, "y", everything[["w1", "upper"]].to_numpy().clip(lowest))
        ax.set_xlim(0, 1.03 * everything["time"].max() or 1)
        ax.locator_params(axis="x", nbins=4)
    canvas.label_edges(axes, "$t$", "$W_1$")
    keys = _keys(everything, sizes)
    canvas.legend(figure, keys, ncols=len(keys), handlelength=2.2)
    return canvas.export(figure)


def _draw_runs(ax: Axes, points: pd.DataFrame, look: Look, sizes: list[float]) -> None:
    sparse = points.groupby(["h", "at_node"]).size().max() <= _FEW_POINTS
    for _, rows in points.sort_values("time").groupby(["h", "at_node"]):
        time, colour = rows["time"].to_numpy(), look.shade(sizes.index(rows["h"].iloc[0]), len(sizes))
        marker = look.marker if sparse or len(rows) == 1 else ""
        style = {} if rows["at_node"].iloc[0] else _MID_STEP
        ax.plot(time, rows["w1"].to_numpy(), color=colour, marker=marker, markersize=3, linewidth=1, **style)
        if (rows["upper"] > 1.001 * rows["lower"]).any():
            ax.fill_between(time, rows["lower"], rows["upper"], color=colour, alpha=0.25, linewidth=0)


def _keys(points: pd.DataFrame, sizes: list[float]) -> list[Line2D]:
    grey = Look((0.2, 0.2, 0.2), "")
    ends = {sizes[0]: grey.shade(0, 2), sizes[-1]: grey.colour}
    keys = [key(f"$h = {canvas.power_of_ten(h)}$", color=colour) for h, colour in ends.items()]
    if not points["at_node"].all():
        keys += [
            key("step times", marker="o", markersize=3),
            key("mid-steps", marker="o", markersize=3, **_MID_STEP),
        ]
    return keys

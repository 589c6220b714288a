"""Error against time: a panel for each scheme, a shade for each mesh."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from verify.report.curves import Curve
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.style import Look, Looks, Style, literal
from verify.report.picture import Picture

_FEW_POINTS = 12
# A line through so few would suggest a trend that was not measured.
_TOO_FEW_TO_JOIN = 3
_MID_STEP: Style = {"linestyle": (0, (1.2, 1.2)), "markerfacecolor": "white", "markeredgewidth": 0.7}


def history(series: list[Curve], looks: Looks) -> Picture | None:
    points = {one: one.history[one.history["error"] > one.levels["floor"].max()] for one in series}
    points = {one: rows for one, rows in points.items() if len(rows)}
    if not (points and series[0].name.over_time) or all(rows["time"].nunique() < 2 for rows in points.values()):
        return None
    figure, axes = canvas.panels(len(points), 2.6 if len(points) <= 3 else 1.7, 0.3, sharex=True, sharey=True)
    # The first steps of a fine mesh lie decades below the rest, and would flatten it.
    lowest = min(rows.groupby("size")["error"].max().min() for rows in points.values()) / 30
    # A line from a start far below the axis would show a growth that was not measured.
    points = {one: rows[(rows["time"] > 0) | (rows["error"] >= lowest)] for one, rows in points.items()}
    everything = pd.concat(points.values())
    sizes = sorted(set(everything["size"]), reverse=True)
    for ax, (one, rows) in zip(axes, points.items(), strict=True):
        ax.set_title(literal(one.label, 28))
        _draw_runs(ax, rows, looks[one.scheme], sizes)
        canvas.log_axis(ax, "y", everything[["error", "upper"]].to_numpy().clip(lowest))
        ax.set_xlim(0, 1.03 * everything["time"].max() or 1)
        ax.locator_params(axis="x", nbins=4)
    canvas.label_edges(axes, "$t$", series[0].name.at_one_time)
    keys = _keys(everything, sizes, list(points))
    title = "the first repeat of each level" if series[0].about.repeats else None
    canvas.legend(figure, keys, ncols=len(keys), handlelength=2.2, title=title)
    return canvas.export(figure)


def _draw_runs(ax: Axes, points: pd.DataFrame, look: Look, sizes: list[float]) -> None:
    curves = points.sort_values("time").groupby(["size", "at_node"])
    most = curves.size().max()
    for (h, at_node), rows in curves:
        time, colour = rows["time"].to_numpy(), look.shade(sizes.index(h), len(sizes))
        marker = look.marker if most <= _FEW_POINTS or len(rows) == 1 else ""
        style: Style = {"color": colour, "marker": marker, "markersize": 3} | ({} if at_node else _MID_STEP)
        (line,) = ax.plot(time, rows["error"].to_numpy(), linewidth=1, **style)
        if most <= _TOO_FEW_TO_JOIN:
            line.set_linestyle("")
            ax.vlines(time, rows["lower"], rows["upper"], color=colour, linewidth=0.8)
        elif (rows["upper"] > 1.001 * rows["lower"]).any():
            ax.fill_between(time, rows["lower"], rows["upper"], color=colour, alpha=0.25, linewidth=0)


def _keys(points: pd.DataFrame, sizes: list[float], series: list[Curve]) -> list[Line2D]:
    grey = Look((0.2, 0.2, 0.2), "")
    ends = {sizes[0]: grey.shade(0, 2), sizes[-1]: grey.colour}
    labels = (
        [canvas.level(next(one for one in series if size in set(one.levels["size"])), size) for size in ends]
        if len({one.name for one in series}) == 1
        else ["coarser levels", "finer levels"]
    )
    keys = [key(label, color=colour) for label, colour in zip(labels, ends.values(), strict=False)]
    if not points["at_node"].all():
        keys += [key("step times", marker="o", markersize=3), key("mid-steps", marker="o", markersize=3, **_MID_STEP)]
    return keys

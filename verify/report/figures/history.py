"""Error against time: a panel for each scheme, a shade for each mesh."""

import pandas as pd
from matplotlib.axes import Axes

from verify.report.figures import canvas
from verify.report.figures.canvas import Picture, key
from verify.report.figures.style import Look, Looks, literal
from verify.report.series import Series

_FEW_POINTS = 12
_MID_STEP = {"linestyle": (0, (1.2, 1.2))}


def history(series: list[Series], looks: Looks) -> Picture | None:
    points = {one: one.history[one.history["w1"] > one.levels["floor"].max()] for one in series}
    points = {one: rows for one, rows in points.items() if len(rows)}
    if not points:
        return None
    figure, axes = canvas.panels(len(points), 2.6, 0.3, sharex=True, sharey=True)
    everything = pd.concat(points.values())
    # The first steps of a fine mesh lie decades below the rest, and would flatten it.
    lowest = min(rows.groupby("h")["w1"].max().min() for rows in points.values()) / 30
    for ax, (one, rows) in zip(axes, points.items(), strict=True):
        ax.set_title(literal(one.label, 28))
        _draw_runs(ax, rows, looks[one.scheme])
        canvas.log_axis(ax, "y", everything[["w1", "upper"]].to_numpy().clip(lowest))
        ax.set_xlim(0, 1.03 * everything["time"].max() or 1)
        ax.locator_params(axis="x", nbins=4)
    canvas.label_edges(axes, "$t$", "$W_1$")
    sizes, grey = everything["h"], Look((0.2, 0.2, 0.2), "")
    keys = [key(f"$h = {canvas.power_of_ten(sizes.min())}$", color=grey.colour)]
    if sizes.nunique() > 1:
        keys.insert(0, key(f"$h = {canvas.power_of_ten(sizes.max())}$", color=grey.shade(0, 2)))
    if not everything["at_node"].all():
        keys += [key("step times"), key("mid-steps", **_MID_STEP)]
    canvas.legend(figure, keys, ncols=len(keys), handlelength=1.5)
    return canvas.export(figure)


def _draw_runs(ax: Axes, points: pd.DataFrame, look: Look) -> None:
    runs = list(points.groupby("h"))[::-1]
    for index, (_, run) in enumerate(runs):
        colour = look.shade(index, len(runs))
        for at_node, rows in run.sort_values("time").groupby("at_node"):
            time, marker = rows["time"].to_numpy(), look.marker if len(rows) <= _FEW_POINTS else ""
            style = {} if at_node else _MID_STEP
            ax.plot(
                time, rows["w1"].to_numpy(), color=colour, marker=marker, markersize=2.5, linewidth=1, **style
            )
            if (rows["upper"] > 1.001 * rows["lower"]).any():
                ax.fill_between(time, rows["lower"], rows["upper"], color=colour, alpha=0.25, linewidth=0)

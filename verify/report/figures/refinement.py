"""The paper's figure: a density on the line at two times and on three meshes, with the agents as bullets."""

import math

from verify.report.curves import Curve
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.layers import drawn_sizes, run_of, view_of
from verify.report.figures.line_panels import DensityPanel, reference_keys
from verify.report.figures.style import TEXT_WIDTH, Looks, literal
from verify.report.picture import Picture


def refinement(series: list[Curve], looks: Looks) -> Picture | None:
    shown = min(filter(_on_grid, series), key=lambda one: one.scheme != "grid", default=None)
    if shown is None:
        return None
    runs, look = [run_of(shown, h) for h in three_meshes(drawn_sizes(shown))], looks[shown.scheme]
    end = runs[-1].frames[-1].time
    times = sorted({runs[-1].near(time).time for time in (end / 2, end)})
    frames = [run.near(time) for run in runs for time in times]
    figure = canvas.new_figure(min(TEXT_WIDTH, 4.0 * len(runs)), 1.6 * len(times) + 0.7)
    axes = figure.subplots(len(times), len(runs), sharex=True, squeeze=False)
    for row, time in zip(axes, times, strict=True):
        for ax, run in zip(row, runs, strict=True):
            panel = DensityPanel(ax, [run], look, view_of(frames))
            panel.prepare(times)
            panel.paint(time)
            ax.set(title=f"{canvas.level(shown, run.h)}, $t = {run.near(time).time:.4g}$", ylabel="")
    canvas.label_edges(list(axes.flat), "$x$", "density")
    keys = [key(literal(shown.label, 30), color=look.colour), *reference_keys(frames)]
    canvas.legend(figure, keys, ncols=len(keys))
    return canvas.export(figure)


def three_meshes(sizes: list[float]) -> list[float]:
    """The coarsest, the one nearest the geometric middle, and the finest."""
    middle = min(sizes, key=lambda h: abs(math.log(h / sizes[0]) + math.log(h / sizes[-1])))
    return list(dict.fromkeys([sizes[0], middle, sizes[-1]]))


def _on_grid(series: Curve) -> bool:
    runs = [run_of(series, h) for h in drawn_sizes(series)[:1]]
    return any(layer.side and not layer.binned for run in runs for layer in run.frames[-1].scheme)

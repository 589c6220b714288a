"""Each scheme beside the reference, on its coarsest and finest mesh: at the final time, and in motion."""

import io
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from verify.measures.arrays import Floats
from verify.report.curves import Curve
from verify.report.figures import canvas, line_panels, plane_panels
from verify.report.figures.canvas import key
from verify.report.figures.layers import RunFrames, drawn_sizes, run_of, view_of
from verify.report.figures.line_panels import CumulativePanel, DensityPanel
from verify.report.figures.plane_panels import PlanePanel
from verify.report.figures.style import BACKING, TEXT_WIDTH, Look, Looks, Style, literal
from verify.report.picture import Picture

Panel = DensityPanel | CumulativePanel | PlanePanel
_MOST_FRAMES = 17
_ANIMATION_DPI = 130
_NOTE: Style = {"va": "top", "fontsize": 8, "zorder": 6, "bbox": BACKING}


def solution(series: list[Curve], looks: Looks, dim: int) -> Picture | None:
    runs = {one: _ends(one) for one in series if one.sketches}
    if not runs:
        return None
    frames = [frame for pair in runs.values() for run in pair for frame in run.frames]
    figure, panels = (_on_line if dim == 1 else _in_plane)(runs, looks, view_of(frames))
    if dim == 1:
        keys = line_panels.reference_keys(frames, curve=True)
        keys = _mesh_keys([run.h for pair in runs.values() for run in pair]) + keys
    else:
        keys = plane_panels.reference_keys(frames)
    canvas.legend(figure, keys, ncols=len(keys), title="seen along $z$" if dim == 3 else None)
    times = _spread(sorted({float(f"{frame.time:.9g}") for frame in frames}))
    for panel in panels:
        # An atom on a grid starts as a spike that would flatten all later states.
        panel.prepare(times[len(times) // 2 :])
    canvas.settle(figure)
    animation = _animate(figure, panels, times[:-1])
    _paint(panels, times[-1])
    return replace(canvas.export(figure), animation=animation)


def _ends(series: Curve) -> list[RunFrames]:
    sizes = drawn_sizes(series)
    return [run_of(series, h) for h in dict.fromkeys([sizes[0], sizes[-1]])]


def _spread(times: list[float]) -> list[float]:
    count = min(len(times), _MOST_FRAMES)
    return [times[index] for index in np.linspace(0, len(times) - 1, count).round().astype(int)]


def _mesh_keys(sizes: list[float]) -> list[Line2D]:
    grey = Look((0.3, 0.3, 0.3), "")
    return [key("coarsest level", color=grey.shade(0, 2)), key("finest level", color=grey.colour)] * (
        len(set(sizes)) > 1
    )


def _on_line(runs: dict[Curve, list[RunFrames]], looks: Looks, view: Floats) -> tuple[Figure, list[Panel]]:
    figure = canvas.new_figure(TEXT_WIDTH, 1.5 * len(runs) + 0.8)
    axes = figure.subplots(len(runs), 2, sharex=True, squeeze=False)
    panels: list[Panel] = []
    for (left, right), (one, pair) in zip(axes, runs.items(), strict=True):
        left.set_title(literal(one.label, 45))
        right.set_title(" and ".join(canvas.level(one, run.h) for run in pair))
        look = looks[one.scheme]
        panels += [DensityPanel(left, pair, look, view), CumulativePanel(right, pair, look, view)]
    for ax in axes[-1]:
        ax.set_xlabel("$x$")
    return figure, panels


def _in_plane(runs: dict[Curve, list[RunFrames]], looks: Looks, view: Floats) -> tuple[Figure, list[Panel]]:
    meshes = max(map(len, runs.values()))
    abreast = 2 <= len(runs) <= 3
    rows, columns = (meshes, len(runs)) if abreast else (len(runs), meshes)
    # A long thin window is widened, or its panels would have no room for their labels.
    size = np.maximum(view[1] - view[0], np.ptp(view, axis=0).max() * np.array([0.8, 0.5]))
    view = view.mean(axis=0) + np.outer([-0.5, 0.5], size)
    width = min(TEXT_WIDTH, 3.6 * columns)
    figure = canvas.new_figure(width, rows * ((width - 0.9) / columns * size[1] / size[0] + 0.45) + 0.8)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    canvas.label_edges(list(axes.flat), "$x$", "$y$")
    panels: list[Panel] = []
    for own, (one, pair) in zip(axes.T if abreast else axes, runs.items(), strict=True):
        for ax, run in zip(own, pair, strict=False):
            ax.set_title(f"{literal(one.label, 26)}\n{canvas.level(one, run.h)}")
            panels.append(PlanePanel(ax, [run], looks[one.scheme], view))
        for ax in own[len(pair) :]:
            ax.set_axis_off()
    return figure, panels


def _paint(panels: list[Panel], time: float) -> list[Artist]:
    """Draw the states at `time`, and return what that added."""
    added = []
    for panel in panels:
        before = set(panel.ax.get_children())
        panel.paint(time)
        panel.ax.text(0.03, 0.98, _note(panel.runs, time), transform=panel.ax.transAxes, **_NOTE)
        added += [artist for artist in panel.ax.get_children() if artist not in before]
    return sorted(added, key=Artist.get_zorder)


def _note(runs: list[RunFrames], time: float) -> str:
    # A solver's snapshots need not fall on the other schemes' times, so each panel tells its own.
    times = " and ".join(dict.fromkeys(f"{run.near(time).time:.4g}" for run in runs))
    # Binning makes ripples, which must not pass for the scheme's.
    binned = any(layer.binned for run in runs for layer in run.near(time).scheme)
    return f"t = {times}" + ", atoms binned" * binned


def _animate(figure: Figure, panels: list[Panel], times: list[float]) -> list[bytes]:
    """A PNG for each time. The axes are drawn once, since they cost more than the states."""
    full_dpi, surface, frames = figure.dpi, FigureCanvasAgg(figure), []
    figure.set_dpi(_ANIMATION_DPI)
    surface.draw()
    background = surface.copy_from_bbox(figure.bbox)
    for time in times:
        surface.restore_region(background)
        for artist in _paint(panels, time):
            figure.draw_artist(artist)
            artist.remove()
        image, png = Image.fromarray(np.asarray(surface.buffer_rgba())), io.BytesIO()
        image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(png, "png", compress_level=3)
        frames.append(png.getvalue())
    figure.set_dpi(full_dpi)
    return frames

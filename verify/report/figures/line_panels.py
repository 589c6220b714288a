"""Panels that show states on the line."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from verify.measures.arrays import Floats
from verify.report.figures.canvas import key
from verify.report.figures.layers import Frame, Layer, RunFrames, atoms, cells, cumulative, density_on_line
from verify.report.figures.style import INK, Look, Style

_CROWD = 60
_REFERENCE: Style = {"color": INK, "linewidth": 0.8, "linestyle": (0, (3, 2)), "zorder": 4}
_BULLETS: Style = {"color": INK, "marker": "o", "markersize": 3, "linestyle": "", "zorder": 5}


def reference_keys(frames: list[Frame], *, curve: bool = False) -> list[Line2D]:
    layers = [layer for frame in frames for layer in frame.reference]
    return [key("reference", **_REFERENCE)] * bool(curve or cells(layers)) + [
        key("agents of the reference", **_BULLETS)
    ] * bool(atoms(layers))


@dataclass
class _Panel:
    """Runs of one scheme from coarse to fine, with the reference on top."""

    ax: Axes
    runs: list[RunFrames]
    look: Look
    view: Floats

    def frames(self, time: float) -> list[tuple[Frame, Look]]:
        return [
            (run.near(time), Look(self.look.shade(index, len(self.runs)), self.look.marker))
            for index, run in enumerate(self.runs)
        ]

    def _frame_axes(self, top: float, label: str) -> None:
        self.ax.set(xlim=self.view[:, 0], ylim=(-0.06 * top, 1.33 * top), ylabel=label)
        self.ax.locator_params(nbins=4)


class DensityPanel(_Panel):
    """Densities, with atoms as bullets on the axis. Where there are only atoms, each stands at its mass."""

    def prepare(self, times: list[float]) -> None:
        frames = [run.near(time) for run in self.runs for time in times]
        states = [state for frame in frames for state in (frame.scheme, frame.reference)]
        self.stems = not any(map(cells, states))
        if self.stems:
            self._frame_axes(max(layer.weights.max() for state in states for layer in state), "mass")
        else:
            self._frame_axes(max(density_on_line(s)[1].max() for s in states if cells(s)), "density")

    def paint(self, time: float) -> None:
        frames = self.frames(time)
        for frame, look in frames:
            if cells(frame.scheme):
                x, density = density_on_line(frame.scheme)
                self.ax.plot(x, density, color=look.colour, linewidth=0.9)
            for layer in atoms(frame.scheme):
                self._atoms(layer, look)
        reference = frames[-1][0].reference
        if cells(reference):
            x, density = density_on_line(reference)
            # Through the cells' centres, as dashes are lost on a staircase.
            inset = min(layer.side for layer in cells(reference)) / 2
            x[1:-1] += np.resize([inset, -inset], len(x) - 2)
            self.ax.plot(x, density, **_REFERENCE)
        for layer in atoms(reference):
            self.ax.plot(layer.points[:, 0], layer.weights * self.stems, **_BULLETS)

    def _atoms(self, layer: Layer, look: Look) -> None:
        x, heights = layer.points[:, 0], layer.weights * self.stems
        if self.stems:
            # One broken line is many times faster than `vlines`, and each frame has some.
            self.ax.plot(np.repeat(x, 3), np.outer(heights, [0, 1, np.nan]).ravel(), color=look.colour, linewidth=0.8)
        marker = look.marker if len(x) <= _CROWD else "|"
        self.ax.plot(x, heights, color=look.colour, marker=marker, linestyle="", markeredgewidth=0.4)


class CumulativePanel(_Panel):
    """The mass to the left of x. The area between two such curves is their W1."""

    def prepare(self, times: list[float]) -> None:
        masses = [sum(np.sum(layer.weights) for layer in run.near(times[-1]).scheme) for run in self.runs]
        self._frame_axes(max(1.0, *masses), "cumulative mass")

    def paint(self, time: float) -> None:
        frames = self.frames(time)
        for frame, look in frames:
            self.ax.plot(*cumulative(frame.scheme, self.view[:, 0]), color=look.colour)
        self.ax.plot(*cumulative(frames[-1][0].reference, self.view[:, 0]), **_REFERENCE)

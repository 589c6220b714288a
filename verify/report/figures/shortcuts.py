"""Work that matplotlib would repeat, and that changes nothing in a figure."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

_DOWN, _LEFT = MarkerStyle(3), MarkerStyle(0)  # ticks


@contextmanager
def without_collecting() -> Iterator[None]:
    """Collect no garbage while a figure is drawn: its many artists all live until the end."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def merge_minor_ticks(axes: list[Axes]) -> None:
    """Draw each axis's minor ticks as the markers of one line. As ticks, each is five artists."""
    style: dict[str, Any] = {"linestyle": "", "markersize": 2, "markeredgewidth": 0.6, "color": "0.15"}
    style |= {"clip_on": False, "in_layout": False}
    for ax in axes:
        if len(x := ax.xaxis.get_minorticklocs()):
            ax.add_artist(Line2D(x, [0] * len(x), marker=_DOWN, transform=ax.get_xaxis_transform(), **style))
        if len(y := ax.yaxis.get_minorticklocs()):
            ax.add_artist(Line2D([0] * len(y), y, marker=_LEFT, transform=ax.get_yaxis_transform(), **style))
    # Only now, since panels share their ticks.
    for ax in axes:
        ax.minorticks_off()


def pin_labels(ax: Axes, *, empty_only: bool = False) -> None:
    """Keep the labels of the axes where they are. To place one, matplotlib measures all tick labels, at every draw."""
    for axis in (ax.xaxis, ax.yaxis):
        if not (empty_only and axis.get_label_text()):
            place = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*ax.transAxes.inverted().transform(place))

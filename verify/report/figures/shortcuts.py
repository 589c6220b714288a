"""Work that matplotlib would repeat, and that changes nothing in a figure."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.mathtext import MathTextParser

_PARSED: dict[tuple, Any] = {}
_DOWN, _LEFT = MarkerStyle(3), MarkerStyle(0)  # ticks


@contextmanager
def shortcuts() -> Iterator[None]:
    """While one figure is drawn, in the house style: parse no formula twice, and collect no garbage."""
    parse, collecting = MathTextParser.parse, gc.isenabled()

    # Matplotlib remembers formulas for one figure and format only, and all figures have the same few.
    def parse_once(parser: MathTextParser, text: str, dpi: float = 72, prop: Any = None, **keys: Any) -> Any:
        key = (*vars(parser).values(), text, dpi, (prop or FontProperties()).copy(), *keys.items())
        if key not in _PARSED:
            _PARSED[key] = parse(parser, text, dpi, prop, **keys)
        return _PARSED[key]

    MathTextParser.parse = parse_once  # type: ignore[method-assign, assignment]
    gc.disable()
    try:
        yield
    finally:
        MathTextParser.parse = parse  # type: ignore[method-assign]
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

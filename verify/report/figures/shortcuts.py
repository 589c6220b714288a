"""Work that matplotlib would repeat, and that changes nothing in a figure."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import NullLocator

_PARSED: dict[tuple, Any] = {}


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


def merge_minor_ticks(ax: Axes) -> None:
    """Draw each axis's minor ticks as the markers of one line. As ticks, each is five artists."""
    for axis, marker in ((ax.xaxis, TICKDOWN), (ax.yaxis, TICKLEFT)):
        if len(places := axis.get_minorticklocs()):
            points = (places, [0] * len(places))[:: 1 if axis is ax.xaxis else -1]
            along = ax.get_xaxis_transform() if axis is ax.xaxis else ax.get_yaxis_transform()
            style: dict[str, Any] = {"marker": marker, "markersize": 2, "markeredgewidth": 0.6, "color": "0.15"}
            ax.add_artist(Line2D(*points, transform=along, linestyle="", clip_on=False, in_layout=False, **style))
            axis.set_minor_locator(NullLocator())


def pin_labels(ax: Axes, *, empty_only: bool = False) -> None:
    """Keep the labels of the axes where they are. To place one, matplotlib measures all tick labels, at every draw."""
    for axis in (ax.xaxis, ax.yaxis):
        if not (empty_only and axis.get_label_text()):
            place = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*ax.transAxes.inverted().transform(place))

"""Making a figure without pyplot, dressing its axes, and turning it into bytes."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, FixedLocator, NullFormatter

from verify.report.curves import Curve
from verify.report.figures.shortcuts import merge_minor_ticks, pin_labels
from verify.report.figures.style import GREY, TEXT_WIDTH, Look, Looks, batched
from verify.report.notation import mantissa_and_exponent
from verify.report.picture import Picture

_DPI = 200
# Where the built-in schemes agree, each marker shows from behind the next.
_AREAS = {"o": 1.7, "s": 0.8, "^": 0.65, "v": 1.7}


def new_figure(width: float, height: float) -> Figure:
    figure = Figure((width, height), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def panels(
    count: int, height: float, below: float = 0.0, abreast: int = 3, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes, in rows, with `below` inches for a legend."""
    figure = new_figure(TEXT_WIDTH if count > 1 else 5.0, _shape(count, abreast)[0] * height + below)
    return figure, _fill(figure, count, abreast, **sharing)


def batches(
    series: list[Curve], looks: Looks, count: int, height: float, abreast: int = 3, **sharing: Any
) -> tuple[Figure, list[tuple[list[Curve], SubFigure, list[Axes]]]]:
    """The curves of a few schemes at a time, each batch with a part of the figure for `count` axes and a legend."""
    groups = [own for batch in batched(list(looks)) if (own := [one for one in series if one.scheme in batch])]
    below = 0.2 + 0.07 * len({one.solver_label for one in groups[0]})
    figure = new_figure(TEXT_WIDTH if count > 1 else 5.0, len(groups) * (_shape(count, abreast)[0] * height + below))
    parts = figure.subfigures(len(groups), squeeze=False).flat
    return figure, [
        (own, part, _fill(part, count, abreast, **sharing)) for own, part in zip(groups, parts, strict=True)
    ]


def _shape(count: int, abreast: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, abreast)
    return math.ceil(count / columns), columns


def _fill(figure: Figure | SubFigure, count: int, abreast: int, **sharing: Any) -> list[Axes]:
    rows, columns = _shape(count, abreast)
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    return axes[:count]


def label_edges(axes: list[Axes], x: str, y: str) -> None:
    """Name the axes under the lowest panel of each column and beside the first of each row."""
    columns = axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    for ax in axes[-columns:]:
        ax.set_xlabel(x)
    for ax in axes[::columns]:
        ax.set_ylabel(y)


def label_sizes(axes: list[Axes], series: list[Curve]) -> None:
    """Where schemes refine different quantities, each panel names its own."""
    if len({one.name.refined for one in series}) > 1:
        for ax, one in zip(axes, series, strict=True):
            ax.set_xlabel(one.name.size_axis)


def level(one: Curve, size: float) -> str:
    """The level at which the refined quantity has that value; by its count of particles or cells, if it has one."""
    if one.name.refined == "1/N":
        return f"$N = {1 / size:.0f}$"
    cells = one.levels.loc[one.levels["size"] == size, "n"].dropna()
    if one.name.refined == "h" and len(cells):
        return f"$n = {cells.iloc[0]:.0f}$"
    return f"{one.name.size_axis}$ = {power_of_ten(size)}$".replace("$$", "")


def settle(figure: Figure) -> None:
    """Lay the figure out once; left to itself it would do so for each format, at most of the cost."""
    if engine := figure.get_layout_engine():
        merge_minor_ticks(figure.axes)
        for ax in figure.axes:
            pin_labels(ax, empty_only=True)
        engine.execute(figure)
        figure.set_layout_engine(None)


def export(figure: Figure) -> Picture:
    settle(figure)
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    for ax in figure.axes:
        pin_labels(ax)
    # Without a date, the same results give the same bytes.
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(png.getvalue(), pdf.getvalue(), figure.get_figwidth())


def key(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    style.setdefault("color", GREY)
    return Line2D([], [], label=label, **style)


def hollow_key() -> Line2D:
    return key("left out of the fit", marker="o", markerfacecolor="white", linestyle="")


def legend(parent: Figure | SubFigure | Axes, keys: list[Line2D], **placing: Any) -> Artist:
    placing.setdefault("loc", "outside lower center")
    drawn = parent.legend(keys, ["entry"] * len(keys), **placing)
    # Given directly, a label with a leading underscore would be dropped.
    for text, one in zip(drawn.get_texts(), keys, strict=True):
        text.set_text(str(one.get_label()))
    return drawn


def lines_of(keys: list[Line2D]) -> int:
    return sum(str(one.get_label()).count("\n") + 1 for one in keys)


def mark_levels(ax: Axes, levels: pd.DataFrame, x: str, look: Look, size: float = 26) -> None:
    """Errors with their bounds and standard errors; hollow where the fit left them out."""
    if levels.empty:
        return
    if (levels["error_lower"] < levels["error_upper"]).any():
        ax.vlines(levels[x], levels["error_lower"], levels["error_upper"], color=look.colour, linewidth=1)
    if len(means := levels[np.isfinite(levels["standard_error"])]):
        places, errors, spreads = means[[x, "error", "standard_error"]].to_numpy().T
        ax.errorbar(places, errors, spreads, fmt="none", color=look.colour, elinewidth=0.8, capsize=2.5, capthick=0.8)
    faces = [look.colour if used else (1.0, 1.0, 1.0) for used in levels["used"]]
    ax.scatter(
        levels[x].to_numpy(), levels["error"].to_numpy(), size * _AREAS.get(look.marker, 0.8), marker=look.marker,
        facecolors=faces, edgecolor=look.colour, linewidth=0.9, zorder=3,
    )  # fmt: skip


def heights(levels: pd.DataFrame) -> Any:
    """What an axis of errors must hold."""
    spread = levels["standard_error"].fillna(0)
    lowest = np.maximum(levels["error"] - spread, levels["error"] / 3)
    return np.r_[lowest, levels["error"] + spread, levels["error_upper"]]


def say(ax: Axes, text: str) -> None:
    """Fill a panel that has nothing to draw."""
    ax.set(xticks=[], yticks=[])
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def log_axis(ax: Axes, which: str, values: Any, room: tuple[float, float] = (0, 0)) -> None:
    """Fit a logarithmic axis to `values`, with at least two labels however little they span.

    `room` is extra space below and above, as a share of the axis.
    """
    logs = np.log10(values[values > 0])
    margin = max(0.07 * np.ptp(logs), (0.5 - np.ptp(logs)) / 2, 0.05)
    below, above = margin + np.multiply(room, np.ptp(logs) + 2 * margin)
    low, high = logs.min() - below, logs.max() + above
    ax.set(**{f"{which}scale": "log", f"{which}lim": (10**low, 10**high)})
    _tick(getattr(ax, f"{which}axis"), low, high, least=2 if which == "x" else 3)
    ax.grid(True, axis=which)  # type: ignore[arg-type]


def _tick(axis: Axis, low: float, high: float, least: int) -> None:
    def within(multiples: Any) -> list[float]:
        ticks = [m * 10.0**e for e in range(math.floor(low), math.ceil(high)) for m in multiples]
        return [tick for tick in ticks if low <= math.log10(tick) <= high]

    choices = map(within, ([1], [1, 3], [1, 2, 5], [1, 2, 3, 5]))
    major = next((ticks for ticks in choices if len(ticks) >= least), within([1, 1.5, 2, 3, 5, 7]))
    major = major[:: math.ceil(len(major) / 7)]
    plain = major[0] > 0.005 and major[-1] < 5000
    axis.set_major_locator(FixedLocator(major))
    axis.set_major_formatter(FixedFormatter([f"{t:g}" if plain else f"${power_of_ten(t)}$" for t in major]))
    axis.set_minor_locator(FixedLocator(within(range(2, 10)) if high - low < 3 else []))
    axis.set_minor_formatter(NullFormatter())


def power_of_ten(value: float) -> str:
    mantissa, exponent = mantissa_and_exponent(value, 4, trim=True)
    return rf"{mantissa}{{\times}}10^{{{exponent}}}" if mantissa != "1" else f"10^{{{exponent}}}"

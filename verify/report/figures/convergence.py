"""Error against the refined quantity, with the fitted slopes and a guide for each order.

There is a panel for each delta and field; or, where schemes are many, one for each scheme.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from verify.report.curves import Curve, grouped, joined
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.style import GREY, MOST_SCHEMES, Look, Looks, Style, literal, looks_of
from verify.report.picture import Picture

_DASHES: list[Any] = [(0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (11, 2)), (0, (2, 1)), (0, (3, 1, 1, 1, 1, 1))]
_LINE, _WIDE_LINE, _HANDLE = 82, 104, 7  # in letters: a lone panel, a row of them, and a legend's handle
_Guides = dict[str, Style]  # by predicted order


def convergence(series: list[Curve], looks: Looks) -> Picture:
    schemes = grouped(series, lambda one: one.scheme)
    many = len(schemes) > MOST_SCHEMES
    ordered = sorted(series, key=lambda one: one.in_sweep and one.delta)
    groups = schemes if many else grouped(ordered, lambda one: (_variant(one), one.name.refined))
    own = {
        one: looks[one.scheme].variant(index, len(group) if many else 1)
        for group in groups
        for index, one in enumerate(group)
    }
    alone, firsts = len(groups) == 1, [one for one, *_ in groups]
    keys = [
        key(literal(_described(one) if alone else one.title, 80 if alone else 30), linestyle="", **own[one].style)
        for one, *_ in ([] if many else schemes)
    ]
    figure, axes = canvas.panels(
        len(groups),
        1.7 if many else 2.2 if len(groups) > 2 else 3.2,
        0.2 * canvas.lines_of(keys) + 0.2 if alone else 0.5,
        sharex=len({one.name.refined for one in series}) == 1,
        sharey=True,
    )
    # In a sweep, every panel has predicted rates of its own.
    guides = _guides(series, told_apart=not series[0].in_sweep)
    _draw(axes, groups, own, guides)
    canvas.label_edges(axes, series[0].name.size_axis, series[0].name.axis)
    canvas.label_sizes(axes, firsts)
    conventions = _conventions(series, guides)
    if alone:
        axes[0].set_title(literal(series[0].field))
        canvas.legend(figure, keys)
        if conventions:
            canvas.legend(figure, conventions, loc="outside upper center", ncols=_abreast(conventions, _LINE))
    else:
        for ax, group in zip(axes, groups, strict=True):
            # A panel of one scheme among several names it.
            lone = len({one.scheme for one in group}) == 1 < len(schemes)
            ax.set_title(literal(joined(group[0].title * lone, _variant(group[0]) * (not many)), 28))
            _rates_in_corner(ax, group, own, _variant if many else lambda _: "")
        canvas.legend(figure, keys + conventions, ncols=_abreast(keys + conventions, _WIDE_LINE))
    return canvas.export(figure)


def _abreast(keys: list[Line2D], letters: int) -> int:
    """The most columns of a legend that fit a line of so many letters."""
    widths = [_HANDLE + max(map(len, str(one.get_label()).split("\n"))) for one in keys]
    counts = range(len(keys), 0, -1)
    return next((n for n in counts if sum(map(max, np.array_split(widths, n))) <= letters), 1)


def draw_alone(ax: Axes, one: Curve, look: Look | None = None, *, named: bool = True) -> None:
    """One curve on these axes, in their style."""
    look, guides = look or looks_of([one.scheme])[one.scheme], _guides([one])
    _draw([ax], [[one]], {one: look}, guides)
    ax.set(xlabel=one.name.size_axis, ylabel=one.name.axis)
    label = literal(_described(one, one.field), 80) if named else _rate(one)
    canvas.legend(ax, [key(label, **look.style), *_guide_keys(guides)], loc="best")


def _variant(one: Curve) -> str:
    return joined(one.delta_label * one.in_sweep, one.field)


def _guides(series: list[Curve], *, told_apart: bool = True) -> _Guides:
    orders = sorted({one.predicted for one in series if one.has_rate and one.predicted}, key=float)
    told_apart = told_apart and len(orders) <= len(_DASHES)
    return {
        order: {
            "linestyle": _DASHES[index if told_apart else 0],
            "linewidth": 0.9,
            "label": f"slope {float(order):g}" if told_apart else f"{series[0].expectation} slope",
        }
        for index, order in enumerate(orders)
    }


def _guide_keys(guides: _Guides) -> list[Line2D]:
    return [key(**style) for style in {style["label"]: style for style in guides.values()}.values()]


def _draw(axes: list[Axes], groups: list[list[Curve]], looks: dict[Curve, Look], guides: _Guides) -> None:
    series = [one for group in groups for one in group]
    levels = pd.concat([one.measured for one in series])
    if levels.empty:
        for ax, group in zip(axes, groups, strict=True):
            finished = any(one.levels["error"].notna().any() for one in group)
            canvas.say(ax, f"no {group[0].name.noun} above round-off" if finished else "no run finished")
        return
    errors = canvas.heights(levels)
    # Set off from the fit by a share of the axis, a guide stays visible when the two agree.
    offset = max(np.nanmax(errors) / np.nanmin(errors), 3) ** -0.04
    for ax, group in zip(axes, groups, strict=True):
        for one in group:
            _draw_series(ax, one, looks[one], 13 if len(axes) > 2 else 26)
        for order, style in guides.items():
            _draw_guide(ax, [one for one in group if one.has_rate and one.predicted == order], offset, style)
        alike = pd.concat([one.measured for one in series if one.name.refined == group[0].name.refined])
        canvas.log_axis(ax, "x", (alike if len(alike) else levels)["size"].to_numpy())
        room = 0.05 if len(axes) == 1 else 0.1 * max(map(len, groups))
        canvas.log_axis(ax, "y", errors, room=(room, 0))


def _fitted(one: Curve) -> tuple[Any, Any]:
    """The ends of the fitted line."""
    ends = one.measured.loc[one.measured["used"], "size"].to_numpy()[[0, -1]]
    return ends, one.fit.constant * ends**one.fit.rate


def _draw_series(ax: Axes, one: Curve, look: Look, area: float) -> None:
    canvas.mark_levels(ax, one.measured, "size", look, area)
    if one.has_rate:
        ax.plot(*_fitted(one), color=look.colour)
    else:
        ax.plot(one.measured["size"], one.measured["error"], color=look.colour, linestyle=":", linewidth=0.8)


def _draw_guide(ax: Axes, series: list[Curve], offset: float, style: Style) -> None:
    """Below the lowest of the curves that should have one order."""
    if series:
        ends, fitted = min(map(_fitted, series), key=lambda line: line[1][-1])
        line = (ends / ends[0]) ** series[0].fit.predicted
        ax.plot(ends, offset * line * np.min(fitted / line), color=GREY, **style)


def _rate(one: Curve) -> str:
    return f"rate {one.rate} {one.interval}" if one.has_rate else one.rate


def _described(one: Curve, field: str = "") -> str:
    predicted = f"{one.expectation} {one.predicted}" if one.has_rate and one.predicted else ""
    return f"{joined(one.title, field)}: {joined(_rate(one), predicted, *one.cautions)}"


def _rates_in_corner(ax: Axes, group: list[Curve], looks: dict[Curve, Look], name: Callable[[Curve], str]) -> None:
    def text(one: Curve) -> str:
        rate = f"{literal(name(one))}: {_rate(one).removeprefix('rate ')}" if name(one) else _rate(one)
        return "\n".join([rate, *one.cautions]) if len(group) < 3 else joined(rate, *one.cautions)

    # With one curve the marker tells nothing, and could pass for a level.
    size = 4 if len(group) > 1 else 0
    keys = [key(text(one), linestyle="", markersize=size, **looks[one].style) for one in group]
    canvas.legend(ax, keys, loc="lower right", fontsize=8, borderaxespad=0, labelspacing=0.2, handlelength=0.8)


def _conventions(series: list[Curve], guides: _Guides) -> list[Line2D]:
    levels = pd.concat([one.measured for one in series])
    bar: Style = {"marker": "|", "markersize": 8, "linestyle": ""}
    keys = [
        (key("fitted slope"), any(one.has_rate for one in series)),
        *((guide, True) for guide in _guide_keys(guides)),
        (canvas.hollow_key(), not levels["used"].all()),
        (key("bounds", **bar), (levels["error_lower"] < 0.9 * levels["error_upper"]).any()),
        (key("standard error", **bar), levels["standard_error"].notna().any()),
    ]
    return [entry for entry, needed in keys if needed]

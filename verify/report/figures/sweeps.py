"""The two figures of a sweep: the rate for each delta, and what each costs and gives on the finest mesh."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from verify.report.comparison import Comparison, comparisons
from verify.report.curves import Curve, by_scheme, joined
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.style import BACKING, GREY, INK, Look, Looks, literal
from verify.report.notation import TIMES
from verify.report.picture import Picture
from verify.verdicts.theories.paper import consistency_rate

_LAWS = [
    (r"$\delta$: densities and particles", lambda delta: delta, ":"),
    (r"$\min(\delta,\, 1 - \delta/2)$: atoms on a grid", lambda delta: min(delta, 1 - delta / 2), "--"),
    (r"$\min(\delta,\, 1 - \delta)$: the consistency estimate", consistency_rate, "-"),
]


def delta_rates(series: list[Curve], looks: Looks) -> Picture | None:
    groups = by_scheme([one for one in series if one.has_rate and one.delta >= 0])
    if not (groups and series[0].in_sweep):
        return None
    fields = list(dict.fromkeys(one.field for one in series))
    own = {one: looks[one.scheme].variant(fields.index(one.field), len(fields)) for one, *_ in groups}
    keys = [key(literal(joined(one.title, one.field), 30), linestyle="", **look.style) for one, look in own.items()]
    if not all(one.fit.settled for group in groups for one in group):
        keys.append(key("not settled", marker="o", markerfacecolor="white", linestyle=""))
    figure, (ax,) = canvas.panels(1, 3.2, 0.6)
    deltas = np.linspace(0, max(1, *(one.delta for one in series)), 301)
    laws = [
        ax.plot(deltas, list(map(law, deltas)), color=GREY, linestyle=dash, linewidth=1, label=label)[0]
        for label, law, dash in _LAWS
    ]
    for index, group in enumerate(groups):
        # Schemes with one rate would hide each other.
        _draw_rates(ax, group, own[group[0]], 0.012 * (index - (len(groups) - 1) / 2))
    ax.set(
        xlabel=r"$\delta$", ylabel=f"rate in {series[0].name.size_axis}", xlim=(0, deltas[-1] + 0.02), ylim=(0, None)
    )
    ax.grid(True)
    canvas.legend(ax, keys, loc="upper left")
    canvas.legend(figure, laws)
    return canvas.export(figure)


def _draw_rates(ax: Axes, group: list[Curve], look: Look, shift: float) -> None:
    for fit in (one.fit for one in group):
        delta, face = fit.delta + shift, look.colour if fit.settled else "white"
        ax.plot([delta, delta], [fit.low, fit.high], color=look.colour, marker="_")
        ax.plot(delta, fit.rate, markerfacecolor=face, **look.style)


def delta_errors(series: list[Curve], looks: Looks) -> Picture | None:
    groups = by_scheme(
        [one for one in series if one.in_sweep and one.delta >= 0 and one.finest["error"] > one.finest["floor"]]
    )
    if not groups:
        return None
    figure, axes = canvas.panels(len(groups), 3.2, abreast=2)
    gains = {gain.best: gain for gain in comparisons(series)}
    for ax, group in zip(axes, groups, strict=True):
        _draw_finest(ax, group, looks[group[0].scheme])
        ax.set_title(literal(joined(group[0].title, group[0].field), 40))
        for best in gains.keys() & group:
            _draw_gain(ax, gains[best])
    name = series[0].name
    canvas.label_edges(axes, "steps", f"{name.axis} at {canvas.level(groups[0][0], groups[0][0].finest['size'])}")
    return canvas.export(figure)


def _draw_finest(ax: Axes, group: list[Curve], look: Look) -> None:
    levels = pd.DataFrame([one.finest for one in group]).sort_values("delta")
    ax.plot(levels["steps"], levels["error"], color=look.shade(0, 2), linewidth=0.8)
    canvas.mark_levels(ax, levels, "steps", look)
    for level in levels.itertuples():
        ax.annotate(
            f"δ = {level.delta:.3g}", (level.steps, level.error), (0, -7),
            textcoords="offset points", ha="center", va="top", fontsize=9, bbox=BACKING,
        )  # fmt: skip
    canvas.log_axis(ax, "x", np.outer(levels["steps"], [0.7, 1.4]))
    canvas.log_axis(ax, "y", levels["error"].to_numpy(), room=(0.06, 0.18))


def _draw_gain(ax: Axes, gain: Comparison) -> None:
    """Across from the rival to the best delta's steps, then down to its error."""
    best, rival = ((one.finest["steps"], one.finest["error"]) for one in (gain.best, gain.rival))
    corner = best[0], rival[1]
    ax.plot([rival[0], best[0]], [rival[1]] * 2, color=INK, linewidth=0.8, zorder=2)
    arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 5, "linewidth": 0.8}
    ax.annotate("", best, corner, arrowprops=arrow)
    ax.annotate(
        f"{gain.in_error(TIMES)} in\n{gain.in_steps(TIMES)}", corner, (0, 4), textcoords="offset points",
        ha="left" if best[0] < rival[0] else "right", va="bottom", fontweight="bold", fontsize=9,
    )  # fmt: skip

"""The last state and its signed error against position, which is how a wrong boundary is found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verify.report.curves import Curve, joined
from verify.report.figures import canvas
from verify.report.figures.canvas import key
from verify.report.figures.style import GREY, TEXT_HEIGHT, TEXT_WIDTH, Look, Looks, literal
from verify.report.picture import Picture
from verify.runs.records import Profile


def position(series: list[Curve], looks: Looks) -> Picture | None:
    series = [one for one in series if one.profiles]
    if not series:
        return None
    on_line = all(len(one.profiles[0].profile.shape) == 1 for one in series)
    height = 1.5 if on_line else 2.4
    draw = _errors_alone if height * len(series) > TEXT_HEIGHT else _beside_the_states
    figure = draw(series, looks, height)
    if on_line:
        grey = Look((0.3, 0.3, 0.3), "")
        canvas.legend(
            figure, [key("coarser levels", color=grey.shade(0, 2)), key("finest level", color=grey.colour)], ncols=2
        )
    return canvas.export(figure)


def profiles_of(one: Curve) -> list[Profile]:
    """Those of its three finest levels, from coarse to fine."""
    return [run.profile for run in sorted(one.profiles, key=lambda run: -run.h)][-3:]


def draw_errors(ax: Axes, one: Curve, look: Look) -> None:
    """The signed error against position: of three levels on the line, and of the finest in the plane."""
    profiles = profiles_of(one)
    if len(profiles[-1].shape) > 1:
        _draw_plane(ax, profiles[-1], profiles[-1].errors, signed=True)
    else:
        ax.axhline(0, color=GREY, linewidth=0.5)
        _draw_lines(ax, profiles, [profile.errors for profile in profiles], look)
        ax.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
        ax.set_ylabel(one.name.noun)
    ax.set_xlabel("$x$")


def _errors_alone(series: list[Curve], looks: Looks, height: float) -> Figure:
    figure, axes = canvas.panels(len(series), height if len(series) == 4 else min(height, 1.8), 0.6)
    for ax, one in zip(axes, series, strict=True):
        draw_errors(ax, one, looks[one.scheme])
        ax.set_title(literal(one.label, 28), pad=13)
    quantity = axes[0].get_ylabel()
    if quantity != series[0].name.noun:
        # In the plane no axis says what the colours are.
        figure.suptitle(f"{series[0].name.noun} on the finest level", fontsize=10)
    for ax in axes:
        ax.set(xlabel="", ylabel="")
    canvas.label_edges(axes, "$x$", quantity)
    return figure


def _beside_the_states(series: list[Curve], looks: Looks, height: float) -> Figure:
    figure = canvas.new_figure(TEXT_WIDTH, height * len(series) + 0.6)
    rows = figure.subplots(len(series), 2, squeeze=False)
    for (left, right), one in zip(rows, series, strict=True):
        *_, finest = profiles = profiles_of(one)
        where = "" if one.name.steady else f"$t = {finest.time:.4g}$"
        if len(finest.shape) > 1:
            _draw_plane(left, finest, finest.values, signed=False)
            where = joined(where, canvas.level(one, min(run.h for run in one.profiles)))
        else:
            _draw_lines(left, profiles, [profile.values for profile in profiles], looks[one.scheme])
            left.set_ylabel(literal(_unknown(one), 16))
        draw_errors(right, one, looks[one.scheme])
        left.set_title(literal(one.label, 40))
        right.set(title=one.name.noun + f" at {where}" * bool(where), xlabel="", ylabel="")
    for ax in rows[-1]:
        ax.set_xlabel("$x$")
    return figure


def _unknown(one: Curve) -> str:
    stated = one.about.equation["unknowns"][0] if one.about.equation else "value" if one.about.model_free else "density"
    return one.field or stated


def _draw_lines(ax: Axes, profiles: list[Profile], heights: list[list[float]], look: Look) -> None:
    for index, (profile, values) in enumerate(zip(profiles, heights, strict=True)):
        x = np.linspace(profile.low[0], profile.high[0], profile.shape[0])
        ax.plot(x, values, color=look.shade(index, len(profiles)), linewidth=0.9)
    ax.locator_params(nbins=4)


def _draw_plane(ax: Axes, profile: Profile, numbers: list[float], *, signed: bool) -> None:
    values, low, high = np.reshape(numbers, profile.shape).T, np.array(profile.low), np.array(profile.high)
    half = (high - low) / np.maximum(np.array(profile.shape) - 1, 1) / 2 + 0.5 * (high == low)
    (x0, y0), (x1, y1), largest = low - half, high + half, np.nanmax(np.abs(values)) or 1.0
    shading = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} if signed else {"cmap": "viridis"}
    aspect = "equal" if 0.3 < (x1 - x0) / (y1 - y0) < 3 else "auto"
    image = ax.imshow(values, origin="lower", extent=(x0, x1, y0, y1), interpolation="none", aspect=aspect, **shading)  # type: ignore[arg-type]
    bar = ax.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.04, 1)))
    bar.ax.ticklabel_format(scilimits=(-2, 3), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    # White is an error of 0, so what lies outside a mask is grey.
    ax.set(ylabel="$y$", facecolor="0.7")
    ax.locator_params(nbins=4)
    ax.spines[:].set_visible(True)

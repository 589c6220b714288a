"""The evidence of the limit check: a row for each scheme, with its residuals and the error found in each term."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verify.limit.evidence import Evidence
from verify.limit.extrapolation import SIGNIFICANT
from verify.report.curves import Curve
from verify.report.figures import canvas
from verify.report.figures.style import GREY, INK, MOST_SCHEMES, TEXT_WIDTH, Look, Looks, Style, literal
from verify.report.picture import Picture
from verify.report.terms import TermError

_LIMIT, _BAR = "limit under refinement", f"error, with {SIGNIFICANT:g} uncertainties on either side"
_CAUSE, _OTHER = "in colour: explains the residuals alone", "in grey: best fit of a term that does not"
_KEYS: dict[str, Style] = {
    _LIMIT: {"linestyle": ":", "linewidth": 1.2},
    _BAR: {"marker": "o", "markersize": 4},
    _CAUSE: {"marker": "o", "markersize": 4, "color": INK},
    _OTHER: {"marker": "o", "markersize": 4, "color": "0.65"},
}


def limit(series: list[Curve], looks: Looks) -> Picture | None:
    found = [(one, one.evidence) for one in series if one.evidence and min(one.evidence.residuals) > 0]
    found = [(one, evidence) for one, evidence in found if one.fit.status != "exact"]
    if not found:
        return None
    if len(found) > MOST_SCHEMES or not any(one.terms for one, _ in found):
        return _without_terms(found, looks)
    heights = [max(1.55, 0.5 + 0.17 * len(_comparable(one))) for one, _ in found]
    figure = canvas.new_figure(TEXT_WIDTH, sum(heights) + 0.6)
    rows = figure.subplots(len(found), 2, squeeze=False, height_ratios=heights)
    for (left, right), (one, evidence) in zip(rows, found, strict=True):
        left.set_title(literal(one.solver_label, 36), loc="left")
        left.set_ylabel("residual")
        draw_residuals(left, one, evidence, looks[one.scheme])
        draw_terms(right, _comparable(one), looks[one.scheme])
    rows[-1, 0].set_xlabel(found[-1][0].name.size_axis)
    canvas.label_sizes(list(rows[:, 0]), [one for one, _ in found])
    for ax in rows[:-1, 1]:
        ax.set_xlabel("")
    explain(figure)
    return canvas.export(figure)


def explain(figure: Figure) -> None:
    """A legend of what residuals and terms have been drawn with, so that the figure needs no page."""
    drawn = {artist.get_gid() for ax in figure.axes for artist in ax.lines}
    if keys := [canvas.key(label, **style) for label, style in _KEYS.items() if label in drawn]:
        canvas.legend(figure, keys, ncols=2)


def _comparable(one: Curve) -> list[TermError]:
    """The terms that share an axis. The others are in the page's table."""
    return [term for term in one.terms if term.relative and (term.explains or " along " not in term.name)]


def _without_terms(found: list[tuple[Curve, Evidence]], looks: Looks) -> Picture:
    figure, axes = canvas.panels(len(found), 2.0 if len(found) <= MOST_SCHEMES else 1.6, 0.2)
    for ax, (one, evidence) in zip(axes, found, strict=True):
        ax.set_title(literal(one.solver_label, 28))
        draw_residuals(ax, one, evidence, looks[one.scheme])
    canvas.label_edges(axes, found[0][0].name.size_axis, residual_name(found[0][0]))
    canvas.label_sizes(axes, [one for one, _ in found])
    explain(figure)
    return canvas.export(figure)


def residual_name(one: Curve) -> str:
    """Without an equation, it is the error that is tested against waves."""
    return "weighted error" if one.about.model_free and not one.about.equation else "residual"


def draw_residuals(ax: Axes, one: Curve, evidence: Evidence, look: Look) -> None:
    shown, sizes = list(evidence.residuals), one.levels.loc[one.levels["failure"] == "", "size"].to_numpy()
    # The evidence may be by the mesh's own h, where another quantity was refined.
    by_size = one.levels["size"].isin(evidence.h).sum() == len(shown)
    sizes = np.array(evidence.h) if by_size else sizes[-len(shown) :]
    ax.plot(sizes, shown, markersize=4, **look.style)
    if evidence.limit > SIGNIFICANT * evidence.uncertainty:
        ax.axhline(evidence.limit, color=GREY, gid=_LIMIT, **_KEYS[_LIMIT])
        shown.append(evidence.limit)
    canvas.log_axis(ax, "x", sizes)
    canvas.log_axis(ax, "y", np.array(shown))


def draw_terms(ax: Axes, terms: list[TermError], look: Look) -> None:
    """Errors that are all relative or all absolute. Beside one that explains the limit, the others are grey."""
    if not terms:
        return canvas.say(ax, "no term can be told apart")
    unit, causes = 100 if terms[0].relative else 1, [term for term in terms if term.explains]
    for row, term in enumerate(terms):
        size, bar = unit * term.estimate.size, unit * SIGNIFICANT * term.estimate.uncertainty
        colour = look.colour if term.explains or not causes else "0.65"
        role = _CAUSE if term.explains else _OTHER if causes else _BAR
        ax.plot([size - bar, size + bar], [row, row], color=colour, marker="|", markersize=4)
        ax.plot(size, row, color=colour, marker=look.marker, markersize=4, gid=role)
        if term.explains:
            side: Style = {"ha": "left", "xytext": (4, 0)} if size > 0 else {"ha": "right", "xytext": (-4, 0)}
            end = size + np.sign(size) * bar
            ax.annotate(term.size, (end, row), textcoords="offset points", va="center", fontsize=9, **side)
    visible = [term.estimate.visible for term in terms]
    typical = max(size for size in visible if size <= 10 * np.median(visible))
    # A cause has its size written beyond its bar.
    reach = unit * max([1.3 * typical, *(2 * term.estimate.visible for term in causes)])
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set(xlim=(-reach, reach), ylim=(len(terms) - 0.4, -0.6))
    ax.set_xlabel("error in the term, %" if terms[0].relative else "size of the added term")
    names = [_cut(term.name.removeprefix("neighborhood's ")) for term in terms]
    ax.set_yticks(range(len(terms)), [literal(name) for name in names])
    ax.locator_params(axis="x", nbins=4)
    ax.ticklabel_format(axis="x", useMathText=True)


def _cut(name: str) -> str:
    """A long term keeps both its ends."""
    return name if len(name) <= 26 else f"{name[:13]}…{name[-12:]}"

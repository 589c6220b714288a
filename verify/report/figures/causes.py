"""A panel for each solver whose verdict names a cause."""

from matplotlib.axes import Axes

from verify.limit.written.terms import START
from verify.measures.arrays import AXES
from verify.report.curves import Curve
from verify.report.figures import canvas
from verify.report.figures.convergence import draw_alone
from verify.report.figures.position import draw_errors, profiles_of
from verify.report.figures.residual_limits import draw_residuals, draw_terms, explain, residual_name
from verify.report.figures.style import INK, Look, Looks, literal
from verify.report.picture import Picture
from verify.report.terms import SIDES
from verify.runs.records import Profile


def cause(series: list[Curve], looks: Looks) -> Picture | None:
    named = [one for one in series if one.leads and one.verdict.cause]
    if not named:
        return None
    figure, axes = canvas.panels(len(named), 2.4 if len(named) < 7 else 2.0, 0.4, abreast=2)
    for ax, one in zip(axes, named, strict=True):
        finding = f"{one.cause} lowers the order" if one.cause_lowers_the_order else f"cause: {one.cause}"
        _draw(ax, one, looks[one.scheme])
        # The power of ten of an axis stands over its corner.
        pad = 13 if ax.get_ylabel() == one.name.noun or ax.images else 6
        ax.set_title(f"{literal(one.solver_label, 40)}\n{literal(finding, 44)}", pad=pad, linespacing=1)
    explain(figure)
    return canvas.export(figure)


def _draw(ax: Axes, one: Curve, look: Look) -> None:
    """A side on the error against position, a term beside the others, or else the residuals or the errors."""
    name, profiles = one.verdict.cause, profiles_of(one)
    explaining = [term for term in one.terms if term.explains and name not in (*SIDES, START)]
    wrong_limit = one.evidence if one.evidence and not one.evidence.holds else None
    # Two levels share a wrong limit, so their difference does not show it.
    shows_in_space = profiles and not (wrong_limit and one.name.against_next)
    if name in SIDES and shows_in_space and AXES.index(name[0]) < len(profiles[-1].shape):
        draw_errors(ax, one, look)
        _mark_side(ax, name, profiles[-1])
    elif explaining:
        draw_terms(ax, [term for term in one.terms if term.relative == explaining[0].relative], look)
    elif wrong_limit:
        draw_residuals(ax, one, wrong_limit, look)
        ax.set(xlabel=one.name.size_axis, ylabel=residual_name(one))
    else:
        draw_alone(ax, one, look, named=False)


def _mark_side(ax: Axes, side: str, profile: Profile) -> None:
    place = (profile.high if side.endswith("high") else profile.low)[AXES.index(side[0])]
    line = ax.axvline if side[0] == "x" else ax.axhline
    line(place, color=INK, linewidth=5, alpha=0.3, zorder=4, clip_on=False)

"""What is wrong, where no equation can name a term. Each hint is given only if it fits the data."""

from collections.abc import Iterator

import numpy as np

from verify.limit.error_pairings import SCALE, TIME
from verify.measures.arrays import AXES
from verify.measures.domain import Box
from verify.rates.fit import Fit
from verify.rates.one_sided import MARGIN
from verify.verdicts.rules.asymptotic import BLOWN_UP, RIPPLED, why_not_asymptotic
from verify.verdicts.rules.completion import is_complete
from verify.verdicts.rules.rate import objects_to_short_waves
from verify.verdicts.series import Series
from verify.verdicts.verdict import FAIL, PASS, UNDECIDED

# A size within this of a whole number of steps is called that.
_WHOLE = 0.1
# An error is peaked if its largest value is so many times its mean.
_PEAKED = 5
# A factor that is further than this from 1 is written as one number.
_FAR = 0.5


def hints(series: Series, outcome: str) -> Iterator[str]:
    """The causes that fit the errors. Beside a pass, only another reading of the array is worth a word."""
    fit, theory = series.fit, series.theory
    if fit is None or fit.status == "exact" or any(objects_to_short_waves(series)):
        return
    reading = _another_reading(series, fit)
    # What a right solver can leave on such levels would fit one cause or another.
    explained = outcome == UNDECIDED and (_lasts(series) or series.stalls) and why_not_asymptotic(series)
    if outcome == PASS or explained or not theory.order_is_rate or not is_complete(series):
        yield reading
        return
    cause = theory.cause()
    late = _another_time(series, cause.size) if cause and cause.term == TIME else ""
    fitting = late or ("" if theory.has_found_the_fault else _scaled(series) or _shifted(series))
    # A whole number of steps, or a lasting error, is not what another reading of the array happens to mimic.
    if fitting and (_lasts(series) or (cause and _whole_steps(series, cause.size))):
        reading = ""
    unstable = _unstable(series, fit)
    causes = list(filter(None, [fitting, "or, as good a fit: " * bool(fitting and reading) + reading, unstable]))
    # A broken invariant or expectation speaks for itself, and so do the residuals of an equation.
    astray = _lasts(series) or series.stalls or bool(series.order and fit.rate < series.order.least)
    if not causes and (outcome != FAIL or (astray and not theory.names_terms)):
        causes = list(filter(None, _others(series, fit)))
    if theory.names_terms:
        yield from causes
        return
    if not reading:
        yield _symptom(series, fit, outcome)
    yield from causes
    if outcome == FAIL and astray and not causes:
        advice = "; for a PDE, give `equation=`, and the wrong term or side can be named"
        yield "no usual cause fits the shape of these errors" + advice * (series.study.equation is None)


def _another_reading(series: Series, fit: Fit) -> str:
    """Values of one kind that are taken for another cap the order at 2, or at 1 if they lie half a cell off."""
    levels = [{(one.how, one.advice): one.error for one in run.record.other_readings} for run in series.runs]
    best, words = (fit.rate if fit.status == "converging" else 0.0) + 0.5, ""
    declared = series.order.least if series.order and series.theory.order_is_rate else 0.0
    for how, advice in dict.fromkeys(reading for level in levels for reading in level):
        errors = np.array([level.get((how, advice), np.nan) for level in levels])
        other = series.fit_of("h", errors, errors >= 0, series.floor, errors, errors)
        if other and other.errors[-1] <= series.floor < fit.errors[-1] / 100:
            return f"{how}, its values are exact to round-off, so {advice}"
        better = other and other.status == "converging" and other.errors[-1] < fit.errors[-1] / 4
        if other and better and other.rate > best and other.orders[-1] >= min(declared, round(other.rate) - MARGIN):
            best, words = other.rate, f"{how}, its values show order {other.rate:.2f}, so {advice}"
    return words


def _another_time(series: Series, late: float) -> str:
    signed, mesh, side = series.theory.signed_errors, series.runs[-1].task.mesh, "later" if late > 0 else "earlier"
    if signed and not signed.evidence.holds:
        span = abs(late) * (mesh.dt or 1)
        share = f"{100 * span / series.regimes[-1].end:.2g}% of the run"
        return f"on every level the state is that of a time about {span:.2g} {side}, which is {share}"
    if mesh.dt is None:
        return f"the state is that of a time about {abs(late):.2g} {side} on the finest mesh, which shrinks like h"
    if steps := _whole_steps(series, late):
        return f"the state is that of {'one step' if steps == 1 else f'{steps} steps'} {side}"
    return f"the state is that of about {abs(late):.2g} steps {side}"


def _whole_steps(series: Series, late: float) -> int:
    """The number of steps that the state is off by; 0 unless that is a whole one."""
    steps = round(abs(late))
    return steps if series.runs[-1].task.mesh.dt and abs(abs(late) - steps) < _WHOLE else 0


def _scaled(series: Series) -> str:
    signed = series.theory.signed_errors
    if not signed or (excess := signed.lasting_multiples([SCALE])) is None:
        return ""
    near_one = f"1 {'+' if excess[0] > 0 else '-'} {abs(excess[0]):.2g}"
    return f"its values tend to the exact ones times {near_one if abs(excess[0]) < _FAR else f'{1 + excess[0]:.2g}'}"


def _shifted(series: Series) -> str:
    if not (signed := series.theory.signed_errors):
        return ""
    axes = [axis for axis in AXES if axis in signed.residuals[-1].terms]

    def along(sizes: np.ndarray, unit: str) -> str:
        large = np.abs(sizes) > np.abs(sizes).max() / 10
        return " and ".join(f"{sizes[k]:+.2g}{unit} along {axes[k]}" for k in np.flatnonzero(large))

    if axes and (shift := signed.lasting_multiples(axes)) is not None:
        return (
            f"on every level the solution is displaced by about {along(shift, '')}, as by a wrong speed or final time"
        )
    if (
        axes
        and series.theory.falls_short_by(signed.h)
        and (cells := signed.steady_multiples(axes, signed.h)) is not None
    ):
        return f"the solution is displaced by {along(cells, ' h')}, as by a misplaced grid or a miscounted step"
    return ""


def _unstable(series: Series, fit: Fit) -> str:
    if (
        fit.errors[-1] > BLOWN_UP * max(fit.errors.min(), series.floor)
        and series.theory.finest.record.regime.ripple > RIPPLED
    ):
        return "the finest level's error has grown in the shortest waves, as it does if the step is unstable there"
    return ""


def _others(series: Series, fit: Fit) -> Iterator[str]:
    """The causes that are named only if no sharper one fits."""
    if (fit.errors <= series.floor).any():
        yield "some errors are round-off, which hides the order"
    elif series.theory.has_jumps and (fit.orders > 0.5).any() and (fit.orders < -MARGIN).any() and not _lasts(series):
        yield "the errors scatter, as they do if a jump in the data lies anywhere in its cell; start from cell averages"
    else:
        yield _at_the_boundary(series)


def _at_the_boundary(series: Series) -> str:
    """On a periodic axis the ends are like any other place, unless the error gathers there as h falls."""
    profiles = [run.record.profile for run in series.runs if run.record.profile][-2:]
    if len(profiles) < 2 or not series.theory.refines_a_mesh or not profiles[0].edge == profiles[1].edge != "":
        return ""
    edge, box = profiles[1].edge, series.study.setup.problem.domain
    words = f"the error is largest at the boundary {edge}"
    coarse, fine = (np.abs(one.errors).max() / np.abs(one.errors).mean() for one in profiles)
    if isinstance(box, Box) and box.periodic[AXES.index(edge[0])]:
        return f"{words}, and gathers there, where the axis wraps around" if fine > 1.2 * coarse > _PEAKED else ""
    # A wrong coefficient leaves a broad error, which may well be largest at a side.
    return words if fine > _PEAKED or not (_lasts(series) or series.theory.names_terms) else ""


def _lasts(series: Series) -> bool:
    return bool(series.evidence and not series.evidence.holds)


def _symptom(series: Series, fit: Fit, outcome: str) -> str:
    order = series.order
    if (fit.errors <= series.floor).any():
        return ""
    if series.metric.against_next and fit.status == "stagnating":
        return "the levels do not approach one another, so something changes with h that does not vanish with it"
    if fit.status == "stagnating" or _lasts(series):
        return f"this {'is' if outcome == FAIL else 'may be'} a plateau: some error does not shrink with h"
    if outcome == FAIL and fit.status == "converging" and order and fit.rate < order.expected - 0.1:
        return (
            "the solution has a jump, which lowers any scheme's order"
            if series.theory.has_jumps
            else "some part of the method is of a lower order"
        )
    return ""

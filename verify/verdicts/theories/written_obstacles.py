"""Why the residuals of a written equation may prove nothing. Each reason comes with its next step, or is empty."""

import math
from collections.abc import Sequence

from verify.equations.weak import WeakForm
from verify.limit.written.time_scales import Relaxation
from verify.limit.written.weak_residuals import FEWEST_TIMES, WeakResiduals
from verify.rates.asymptotics import FEWEST_LEVELS
from verify.runtime.numerals import short
from verify.verdicts.verdict import NEXT_STEP

# The integrals over time are too rough if they err by more than this share of the largest term.
_ROUGHEST = 0.01
# A term is stiff if a step lasts this many times as long as the term takes to act.
_STIFF = 3
_SPREAD = "on each level, spread from t = 0 to the end"


def why_untestable(weak: WeakForm, runs: Sequence[WeakResiduals]) -> str:
    """What keeps the test from starting, whatever the residuals are."""
    if masses := [one.text for formula in weak.formulas for one in formula if one.has_dirac_mass]:
        return (
            f"`{masses[0]}` holds the derivative of a function that jumps, which has no value at the jump"
            f"{NEXT_STEP}smooth the jump or kink over a fixed width, as with tanh, in the equation and in the solver"
        )
    if why := next((one.untested for one in runs if one.untested), ""):
        return why
    last = runs[-1]
    if last.hidden:
        return (
            f"`{last.hidden}` oscillates in time between its {last.times} states, which do not show that"
            f"{NEXT_STEP}give ten states or more in each period, over a shorter run if need be"
        )
    if last.quadrature > _ROUGHEST:
        return _more_times(last, min(last.times, last.most_times) * (10 * last.quadrature / _ROUGHEST) ** (1 / 3))
    return ""


def too_few_times(runs: Sequence[WeakResiduals]) -> str:
    """Why one of the finest runs in time has no residuals."""
    lacking = [one.times for one in runs[-FEWEST_LEVELS:] if not one.parts]
    needed = 2 * FEWEST_TIMES - 1  # the fewest that can be tested are seldom enough
    if lacking and min(lacking) >= FEWEST_TIMES:
        return f"most of its {min(lacking)} states lie close together in time{NEXT_STEP}give {needed} or more {_SPREAD}"
    return _too_few(min(lacking), needed) if lacking else ""


def _more_times(run: WeakResiduals, needed: float) -> str:
    if run.times < run.most_times:
        return _too_few(run.times, math.ceil(min(needed, run.most_times)))
    return (
        f"it changes too fast for the test, which uses only about {run.most_times} of its states"
        f"{NEXT_STEP}make the run {math.ceil(needed / run.most_times)} times shorter, or the data that much slower"
    )


def _too_few(times: int, needed: int) -> str:
    return (
        f"its states at {times} time{'s' * (times > 1)} are too few to test the equation"
        f"{NEXT_STEP}give {needed} or more {_SPREAD}"
    )


def too_far_apart(runs: Sequence[WeakResiduals], final_time: float) -> str:
    """States at the same times on all levels can show a wave at rest, as a stroboscope does."""
    *_, before, last = runs
    if last.times != before.times or last.unseen_rate * final_time <= last.times - 1:
        return ""
    return (
        f"its states at {last.times} times do not fit it, but lie so far apart that a wave could go round between two"
        f"{NEXT_STEP}give the state after every step, over a shorter run if need be"
    )


def is_stiff(relaxation: Relaxation, step: float) -> bool:
    """Then a right splitting leaves the other terms no trace in the states, until the steps are far shorter."""
    return relaxation.rate * step > _STIFF


def too_stiff(run: WeakResiduals, step: float) -> str:
    if not is_stiff(fastest := max(run.relaxations, default=Relaxation()), step):
        return ""
    return (
        f"`{fastest.term}` acts within a time of {short(1 / fastest.rate)}, and steps of up to {short(step)} "
        f"are too long to tell a right solver of that from a wrong one"
        f"{NEXT_STEP}make that term {short(fastest.rate * step)} times weaker for this test, and give every step"
    )

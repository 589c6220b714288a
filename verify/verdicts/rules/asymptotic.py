"""Errors prove a fault only on levels where those of a right solver would follow a power of h."""

import numpy as np

from verify.verdicts.rules.completion import is_complete
from verify.verdicts.series import Series
from verify.verdicts.verdict import NEXT_STEP, UNDECIDED, Finding

# An unstable level's error is over this many times the others', and has at least this ripple.
BLOWN_UP, RIPPLED = 4, 0.1


def why_not_asymptotic(series: Series) -> Finding | None:
    """The finding that takes the place of a failure by the errors alone, if a right solver could have these errors."""
    theory = series.theory
    if not (theory.order_is_rate and series.fit and is_complete(series)) or theory.has_found_the_fault:
        return None
    text = _too_coarse(series) or _too_fine(series) or _scattered(series)
    return Finding(UNDECIDED, text) if text else None


def _too_coarse(series: Series) -> str:
    """A scheme damps or displaces waves of few cells altogether, and their error then stays until they are resolved."""
    if not (cells := series.theory.finest.record.regime.lost_wave):
        return ""
    return (
        f"its finest levels damp or displace waves that are about {cells:.0f} cells long, "
        f"as a right solver may on so few cells{NEXT_STEP}add finer levels, or use a solution with longer waves"
    )


def _too_fine(series: Series) -> str:
    """Rounding grows as h falls, since differences and implicit steps magnify it."""
    record, evidence = series.theory.finest.record, series.evidence
    most = record.error().floor * record.regime.conditioning
    if not (series.stalls and record.error().value < most and (evidence is None or evidence.holds)):
        return ""
    return (
        "the error stops falling, but is no more than round-off can be on so fine a mesh"
        f"{NEXT_STEP}use coarser levels, or a higher precision"
    )


def _scattered(series: Series) -> str:
    """A jump or kink of the data moves by up to a cell from level to level, and may lie alike on several."""
    signed = series.theory.signed_errors
    if not (signed and (_keeps_a_bound(series) if signed.evidence.holds else signed.may_be_scatter)):
        return ""
    return (
        "its errors do not fall as they should, but a jump or kink in the data can do that, by its place in a cell"
        f"{NEXT_STEP}add finer levels, or give the solver cell averages of its data"
    )


def _keeps_a_bound(series: Series) -> bool:
    """An order p is a bound C h^p on the error. Whether the finest level keeps the C of the coarser ones.

    Errors that stall may exceed it by as much as they have scattered, and are held to order 1 if none is declared.
    """
    assert series.fit
    order = series.solver.traits.order or (1 if series.stalls else np.nan)
    constants = np.maximum(series.fit.errors, series.floor) / series.fit.h**order
    scatter = np.clip((constants[:-1] / constants[1:]).max(initial=1), 1, BLOWN_UP) if series.stalls else 1
    stable = not series.stalls or series.theory.finest.record.regime.ripple < RIPPLED
    return bool(stable and constants[-1] <= scatter * constants[:-1].max(initial=0))

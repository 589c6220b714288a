"""The rates in h to expect of sup_t W1, with dt proportional to h^delta."""

from verify.schemes.definition import Traits


def consistency_rate(delta: float) -> float:
    """What the paper's estimate O(h/dt + dt) gives."""
    return min(delta, 1 - delta)


def smeared_atom_rate(delta: float) -> float:
    """An atom on a grid spreads to h sqrt(T / dt); once a step is shorter than a cell, to sqrt(h)."""
    return min(delta, max(1 - delta / 2, 0.5))


def predicted_rate(traits: Traits, delta: float, *, on_grid: bool, has_atoms: bool, has_density: bool) -> float:
    order = traits.order or 1
    # A mixture is |v| dt / 2 away from an atom at mid-step, however good the step times are.
    rate = delta * (min(order, 1) if traits.between == "mixture" else order)
    if on_grid and has_atoms:
        rate = min(rate, smeared_atom_rate(delta))
    return min(rate, 1.0) if has_density else rate

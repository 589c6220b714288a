"""Does a model meet the paper's Assumption 1: bounded, Lipschitz, and linear in the measure?"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from verify.checks.diagnosis import Diagnosis, Remark, not_lipschitz
from verify.checks.extensions import at_the_seam, beyond_the_paper
from verify.measures.arrays import Floats, lattice, norm, show_point
from verify.measures.atoms import Atoms
from verify.measures.domain import Box
from verify.measures.initial import Initial, bounding_box, split
from verify.models.kernels import Repulsion
from verify.models.model import AnyModel, Model, probing_times
from verify.models.neighborhoods import Ball, Sector
from verify.models.pointiness import size_of, tip_of
from verify.schemes.lagrangian import few_atoms

# Past this, errors grow 150-fold and more, and no affordable mesh is asymptotic.
MOST_STRETCHING = 5.0
_PROBES = 200


def probes_of(atoms: Atoms) -> Atoms:
    stride = 1 + len(atoms.weights) // _PROBES
    kept = np.flatnonzero(atoms.weights)[::stride]
    return Atoms(atoms.points[kept], atoms.weights[kept]).normalised()


def speed_at_start(model: Any, atoms: Atoms, final_time: float) -> float:
    """The largest that the initial measure meets, at any time."""
    points = probes_of(atoms).points
    return max(float(norm(model.velocity(atoms, points, t)).max()) for t in probing_times(model, final_time))


def diagnose(model: AnyModel, initial: Initial, final_time: float) -> Diagnosis:
    tip, times = tip_of(model, initial.dim, size_of(model, initial)), probing_times(model, final_time)
    findings = [*_by_definition(model), *beyond_the_paper(model, tip, initial.dim)]
    speed = lipschitz = stretching = nonlinearity = math.nan
    try:
        atoms = few_atoms(initial)
        probes, speed = probes_of(atoms), speed_at_start(model, atoms, final_time)
        low, high = bounding_box(initial)
        low, high = low - speed * final_time, high + speed * final_time
        if isinstance(model.domain, Box):
            low, high = np.maximum(low, model.domain.low), np.minimum(high, model.domain.high)
        size, moments = float((high - low).max()) or 1.0, [model.at(t) for t in times]
        findings += dict.fromkeys(found for one in moments for found in at_the_seam(one))
        findings += [found for one in moments for found in _vanishing_heading(one, low, high)][:1]
        length = min([size, *(model.interaction.lengths if isinstance(model, Model) else [])])
        # Around the atoms that stand for a density, look past their spacing; around true atoms, look closely.
        reach = length / 100 if isinstance(initial, Atoms) else size / 40
        stretching = _stretching(moments, atoms, probes, reach)
        nonlinearity = _nonlinearity(moments[0], probes, length)
        # A density smooths the jumps that a lone atom would show in the congestion.
        smooth = replace(model, congestion=None) if isinstance(model, Model) and not split(initial)[0] else model
        lipschitz, roughness = _lipschitz(smooth.at(times[-1]), probes.points[len(probes.points) // 2], size)
        if not roughness and (jump := _far_jump(moments[-1], probes.points[0], size / 2, float(norm(high - low)))):
            roughness = [jump]
        # Without the congestion, the slope is not that of v.
        lipschitz = math.inf if roughness else math.nan if model.congestion and smooth is not model else lipschitz
        findings += [] if tip or any(finding.severity == "broken" for finding in findings) else roughness
    except Exception as error:
        findings.append(Remark("warning", f"the velocity cannot be evaluated everywhere near the crowd: {error}"))
    if nonlinearity > 1e-8 and not model.congestion:
        text = (
            "v is not linear in the measure (Assumption 1, iii): the velocity of a mixture of two measures differs "
            f"from the mixture of their velocities by {nonlinearity:.2g} times the speed"
        )
        findings.append(Remark("broken", text))
    if stretching * final_time > MOST_STRETCHING:
        text = (
            f"Lip(v) T is about {stretching * final_time:.3g} where the mass is: a smeared atom blows itself apart "
            "and small errors grow exponentially, so the asymptotic range is out of reach and a fitted rate means "
            "little; shorten final_time or soften the kernel"
        )
        findings.append(Remark("warning", text))
    # The probes can miss what is known from the model's form.
    if tip or any(finding.text.startswith(not_lipschitz("").text) for finding in findings):
        lipschitz = math.inf
    return Diagnosis(model.speed_bound, speed, lipschitz, stretching, nonlinearity, tuple(findings))


def _by_definition(model: AnyModel) -> Iterator[Remark]:
    if not isinstance(model, Model) or not model.kernels:
        return
    if any(isinstance(kernel, Repulsion) and kernel.a and kernel.eps == 0 for kernel in model.kernels):
        yield not_lipschitz("a singular kernel, as repulsion with eps = 0 is unbounded at z = 0; use eps > 0")
    elif model.speed_bound == math.inf:
        yield Remark("note", "V is infinite (Assumption 1, i), but v is bounded on a bounded support, which suffices")
    shape = model.neighborhood
    # Under a ball, a formula may fall to zero at the radius by itself; the search for jumps decides that.
    if (isinstance(shape, Sector) or (isinstance(shape, Ball) and model.interaction.plain)) and shape.b == 0:
        yield not_lipschitz("a sharp cut-off, as the neighborhood has b = 0; use b > 0")


def _vanishing_heading(model: AnyModel, low: Floats, high: Floats) -> list[Remark]:
    shape = getattr(model, "neighborhood", None)
    if not isinstance(shape, Sector) or not shape.varies:
        return []
    points = lattice(list(np.linspace(low, high, 20).T))
    lengths = norm(shape.heading(points))
    weakest = points[lengths.argmin()]
    if (low < high).all() and lengths.min() > 0:
        from scipy.optimize import least_squares

        weakest = least_squares(
            lambda x: shape.heading(x[None])[0] / lengths.max(), weakest, bounds=(low, high), gtol=1e-14
        ).x
    if norm(shape.heading(weakest[None]))[0] > 1e-5 * lengths.max():
        return []
    where = show_point(weakest.round(6) + 0.0)
    return [not_lipschitz(f"the sector's heading vanishes at {where}, within the crowd's reach; give it a `heading`")]


def _stretching(moments: list[AnyModel], atoms: Atoms, probes: Atoms, reach: float) -> float:
    """The most that the gradient adds up to over time, since a flow that turns back undoes its stretching."""

    def velocities(side: int) -> Floats:
        places = [probes.points + side * step for step in reach * np.eye(atoms.dim)]
        return np.array([np.stack([model.velocity(atoms, x) for x in places], axis=2) for model in moments])

    gradients = np.cumsum(velocities(1) - velocities(-1), axis=0) / (2 * reach * len(moments))
    return float((np.linalg.eigvalsh(gradients + gradients.swapaxes(2, 3))[..., -1].clip(0) @ probes.weights).max()) / 2


def _nonlinearity(model: AnyModel, probes: Atoms, length: float) -> float:
    rng = np.random.default_rng(0)
    centre = probes.points[len(probes.points) // 2]
    near, points = (centre + length * rng.uniform(-0.7, 0.7, (count, probes.dim)) for count in (5, 40))
    other = Atoms(near)
    mixed = Atoms(np.r_[probes.points, near], np.r_[0.3 * probes.weights, 0.7 * other.weights])
    first, second = model.velocity(probes, points), model.velocity(other, points)
    defect = norm(model.velocity(mixed, points) - 0.3 * first - 0.7 * second).max()
    return float(defect / (max(norm(first).max(), norm(second).max()) or 1.0))


def _lipschitz(model: AnyModel, centre: Floats, size: float) -> tuple[float, list[Remark]]:
    """Follow v[delta] along lines through and past the atom, and zoom in on the steepest place of each."""
    rng, atom = np.random.default_rng(0), Atoms([centre])
    radius = model.interaction.radius if isinstance(model, Model) else math.inf
    steepest = 0.0
    for reach in {size / 2, min(1.1 * radius, size / 2)}:
        for line in range(1 if len(centre) == 1 else 12):
            direction, aside = rng.normal(size=(2, len(centre)))
            half, middle = reach * direction / norm(direction), centre + (line % 2) * 0.2 * reach * aside
            slopes, place = _zoom(lambda x: model.velocity(atom, x), middle - half, middle + 1.0137 * half)
            if _unbounded(slopes):
                return math.inf, [not_lipschitz(_name_roughness(model, place, centre, reach))]
            steepest = max(steepest, *slopes[:3])
    return steepest, []


def _far_jump(model: AnyModel, x: Floats, near: float, far: float) -> Remark | None:
    """Two agents can be twice as far apart as the lines of `_lipschitz` reach. Out there, follow the kernel alone."""
    if not (isinstance(model, Model) and model.kernels) or model.interaction.radius < near:
        return None
    term, directions = model.interaction, np.random.default_rng(0).normal(size=(3 * len(x) - 2, len(x)))
    for ray in (one / norm(one) for one in np.r_[directions, -directions]):
        # At half a period the next image takes over.
        end = far if term.halves is None else min(far, 0.999 * float((term.halves / np.abs(ray)).min()))
        slopes, z = _zoom(lambda z: term(x + 0 * z, z), 0.99 * min(near, end) * ray, end * ray)
        if _unbounded(slopes):
            return not_lipschitz(_cut_off(float(norm(z))))
    return None


def _unbounded(slopes: list[float]) -> bool:
    return slopes[-1] > 20 * slopes[-3] > 0 and slopes[-1] > 1e3 * slopes[0]


def _cut_off(distance: float) -> str:
    return f"a sharp cut-off, as the interaction jumps at a distance of {distance:.4g}"


def _zoom(field: Callable[[Floats], Floats], start: Floats, end: Floats) -> tuple[list[float], Floats]:
    """The steepest slope at four ever finer spacings. It levels off where the field is Lipschitz."""
    slopes = []
    for count in (4096, 192, 192, 192):
        points = np.linspace(start, end, count)
        values = field(points)
        rises = norm(np.diff(values, axis=0))
        rises[rises < 1e-12 * np.abs(values).max()] = 0
        best = int(rises.argmax())
        slopes.append(float(rises[best] / (norm(end - start) / (count - 1) or 1.0)))
        start, end = points[max(best - 1, 0)], points[min(best + 2, count - 1)]
    return slopes, (start + end) / 2


def _name_roughness(model: AnyModel, place: Floats, atom: Floats, reach: float) -> str:
    distance = float(norm(place - atom))
    if distance < 1e-6 * reach:
        return "a singular kernel, which jumps or blows up at z = 0"
    if isinstance(model, Model) and model.kernels:
        across = place + 1e-7 * reach * np.r_[np.eye(len(place)), -np.eye(len(place))]
        desired = model.desired_velocity(across) if model.desired_velocity else np.zeros(1)
        if np.ptp(desired, axis=0).max() < 0.1 * np.ptp(model.velocity(Atoms([atom]), across), axis=0).max():
            return _cut_off(distance)
    return f"the velocity jumps or blows up near {show_point(place)}"

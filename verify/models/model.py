"""Models: anything with `velocity(measure, points)`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verify.measures.arrays import Floats, as_points, number, positive
from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.densities import bump
from verify.measures.domain import Domain, Space
from verify.models.congestion import as_congestion
from verify.models.diffusion import as_diffusion
from verify.models.fields import Components, as_field, checked, required, takes_time
from verify.models.interaction import Interaction, Weighting
from verify.models.kernels import Repulsion, as_kernel
from verify.models.neighborhoods import Sector, as_neighborhood, shape_at, turns_in_time, with_heading
from verify.models.summation.density_sums import density_sum
from verify.models.summation.images import with_images
from verify.models.summation.particle_mesh import atom_sum

State = Atoms | GridDensity


@dataclass(frozen=True, kw_only=True)
class Model:
    """The velocity field v[mu](x) = factor(m) v_d(x) + N * integral of F(y - x) chi_x(y) dmu(y) of a crowd mu.

    `desired_velocity` is a number or formula per axis, or a function (n, d) -> (n, d); so is each kernel
    that is not built in. `agents` is N; a study sets it to the number of atoms if it is None.
    The factor is 1 without `congestion`. `diffusion` is D, a number or a formula in the density `rho`, or a
    vectorised function of it, and adds div(D grad rho) to the right side of the continuity equation.
    """

    agents: float | None = None
    desired_velocity: Any = None
    kernels: Sequence[Any] = ()
    neighborhood: Any = None
    congestion: Any = None
    diffusion: Any = 0.0
    domain: Domain = field(default_factory=Space, repr=False)  # a study sets it

    def __post_init__(self) -> None:
        if self.agents is not None:
            positive(self.agents, "agents")
        desired = None if self.desired_velocity is None else as_field(self.desired_velocity, "desired_velocity")
        kernels: Any = self.kernels if isinstance(self.kernels, list | tuple) else [self.kernels]
        if congestion := as_congestion(self.congestion):
            if desired is None:
                raise ValueError("congestion slows the desired velocity, so it needs a desired_velocity")
            congestion = replace(congestion, neighborhood=with_heading(congestion.neighborhood, desired))
        vars(self).update(
            desired_velocity=desired,
            kernels=tuple(map(as_kernel, kernels)),
            neighborhood=with_heading(as_neighborhood(self.neighborhood), desired),
            congestion=congestion,
            diffusion=as_diffusion(self.diffusion),
        )

    @cached_property
    def interaction(self) -> Interaction:
        return Interaction(tuple(self.kernels), self.neighborhood, self.domain)

    @cached_property
    def weighting(self) -> Weighting:
        return Weighting((), self.congestion.neighborhood, self.domain, self.congestion.weight)

    @property
    def integrands(self) -> list[Interaction]:
        """All that is integrated against the measure."""
        return [self.interaction] * bool(self.kernels) + ([self.weighting] if self.congestion else [])

    @cached_property
    def timed(self) -> bool:
        desired = self.desired_velocity is not None and self.desired_velocity.timed
        return desired or any(turns_in_time(term.neighborhood) for term in self.integrands)

    def at(self, t: float | None) -> "Model":
        """The model held at that time."""
        if t is None or not self.timed:
            return self
        t, jam = number(t, "t"), self.congestion
        return replace(
            self,
            desired_velocity=self.desired_velocity and self.desired_velocity.at(t),
            neighborhood=shape_at(self.neighborhood, t),
            congestion=jam and replace(jam, neighborhood=shape_at(jam.neighborhood, t)),
        )

    def velocity(self, measure: State, points: ArrayLike, t: float | None = None) -> Floats:
        """v[measure] at each point, of shape (n, d). The measure counts with the mass that it has.

        `t` is required if the model changes in time.
        """
        model, x = self.at(t), self.domain.wrapped(_points_for(measure, points))
        velocity = model.integral(model.interaction, measure, x) if self.kernels else np.zeros(x.shape)
        if self.congestion:
            return velocity + model.desired(measure, x)
        return velocity if self.desired_velocity is None else model.desired_velocity.add_to(velocity, x)

    def desired(self, measure: State, x: Floats) -> Floats:
        """The desired velocity at x, slowed by congestion: factor(m) v_d."""
        x = self.domain.wrapped(x)
        desired = np.zeros(x.shape) if self.desired_velocity is None else self.desired_velocity(x)
        if not self.congestion:
            return desired
        return self.congestion.factor(self.integral(self.weighting, measure, x)[:, 0])[:, None] * desired

    def integral(self, term: Interaction, measure: State, x: Floats) -> Floats:
        """N times the term's integral, at points in the domain."""
        if not len(x):
            return np.zeros((0, term.channels(x.shape[1])))
        if self.agents is None:
            raise ValueError("the model needs `agents`, the number N of agents")
        if term.linear:
            total = term.attraction * measure.mass * (measure.mean - x)
        elif isinstance(measure, GridDensity):
            total = density_sum(term, measure, x)
        else:
            total = atom_sum(term, *with_images(term, measure.points, measure.weights), x)
        total *= self.agents
        return total

    def pull(self, x: Floats, z: Floats) -> Floats:
        """F(z) chi_x(x + z) for one x and many z, and beside it the congestion's weight."""
        terms = self.integrands or [self.interaction]
        return np.hstack([term(np.broadcast_to(x, z.shape), z) for term in terms])

    @cached_property
    def speed_bound(self) -> float | None:
        """V = sup |v_d| + N sup |F chi|, which may be infinite; None if a formula or function hides it."""
        desired = np.zeros(1) if self.desired_velocity is None else self.desired_velocity.constant()
        if desired is None or self.congestion or not self.interaction.plain:
            return None
        return float(np.linalg.norm(desired) + (self.agents or 1) * _largest_term(self.interaction))

    @property
    def fields(self) -> list[tuple[str, Any]]:
        """The desired velocity and the headings, by name."""
        shapes = [self.neighborhood, self.congestion and self.congestion.neighborhood]
        headings = [("heading", shape.heading) for shape in shapes if isinstance(shape, Sector)]
        return [("desired_velocity", self.desired_velocity)] * (self.desired_velocity is not None) + headings

    def require_dimension(self, dim: int) -> None:
        for name, one in self.fields:
            if isinstance(one, Components) and len(one.components) != dim:
                raise ValueError(
                    f"dimensions disagree: {name} has {len(one.components)} component(s), "
                    f"but the initial measure is in {dim}D"
                )


@dataclass(frozen=True, eq=False)
class FunctionModel:
    """A model given as any function velocity(measure, points), with `t` if it asks for that."""

    function: Callable[..., Any]
    domain: Domain = field(default_factory=Space)
    diffusion: Any = 0.0
    speed_bound = None
    congestion = None

    def __post_init__(self) -> None:
        vars(self).update(diffusion=as_diffusion(self.diffusion))

    @cached_property
    def timed(self) -> bool:
        return takes_time(self.function, after=2)

    def at(self, t: float | None) -> "FunctionModel":
        return replace(self, function=partial(self.function, t=t)) if self.timed and t is not None else self

    def velocity(self, measure: State, points: ArrayLike, t: float | None = None) -> Floats:
        x, keys = self.domain.wrapped(_points_for(measure, points)), {"t": required(t)} if self.timed else {}
        if isinstance(measure, Atoms) and self.domain.period:
            measure = Atoms.unchecked(self.domain.wrapped(measure.points), measure.weights)
        return checked(self.function(measure, x, **keys), x, x.shape, "the model's velocity")

    def pull(self, x: Floats, z: Floats) -> Floats:
        """The change in velocity from x to x - z, for a lone atom at x.

        It stands for the kernel, which a function hides.
        """
        velocity = self.velocity(Atoms([x]), np.r_[[x], x - z])
        return velocity[1:] - velocity[0]


AnyModel = Model | FunctionModel


def probing_times(model: AnyModel, final_time: float) -> list[float]:
    """The times at which to sample a model's velocity. They are uneven, so that no period hides it."""
    return [share * final_time for share in (0.0, 0.23, 0.47, 0.69, 0.94)] if model.timed else [0.0]


def _points_for(measure: State, points: ArrayLike) -> Floats:
    if not isinstance(measure, State):
        raise ValueError(f"velocity needs Atoms or a GridDensity as its measure, not {type(measure).__name__}")
    x = measure.points if points is measure.points else as_points(points)
    if x.shape[1] != measure.dim:
        raise ValueError(f"points must have shape (n, {measure.dim}) like the measure's, not {np.shape(points)}")
    return x


def _largest_term(interaction: Interaction) -> float:
    repulsions = [kernel for kernel in interaction.kernels if isinstance(kernel, Repulsion) and kernel.a]
    if any(kernel.eps == 0 for kernel in repulsions) or (interaction.radius == math.inf and interaction.attraction):
        return math.inf
    if not interaction.lengths:
        return 0.0
    s = np.union1d(np.linspace(0, interaction.lengths[-1] * (1 - 1e-15), 4097)[1:], interaction.lengths)
    largest, shape = 0.0, interaction.neighborhood
    for _ in range(3):
        size = np.abs(interaction.gain(s)) * s * bump(s / shape.radius, shape.b)  # type: ignore[union-attr]
        best, largest = size.argmax(), max(largest, size.max())
        s = np.linspace(s[best - 1] if best else s[0] / 4096, s[min(best + 1, len(s) - 1)], 4097)
    return largest

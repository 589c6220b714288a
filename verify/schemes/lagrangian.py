"""The paper's push-forward, mu_(n+1) = (x + v[mu_n](x) dt) # mu_n."""

from collections.abc import Callable, Iterator

from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms, joined
from verify.measures.densities import Continuous
from verify.measures.initial import Initial, bounding_box, split
from verify.schemes.contract import Mesh, scheme
from verify.schemes.problem import ModelProblem


def as_atoms(initial: Initial, h: float, place: Callable[[Continuous, float], Atoms]) -> Atoms:
    """The initial measure as atoms: its own stay as they are, and `place` turns its density into atoms."""
    atoms, density, share = split(initial)
    return joined(([atoms] if atoms else []) + ([place(density, h).scaled(share)] if density else []))


def centres_of_mass(density: Continuous, h: float) -> Atoms:
    pieces = density.pieces(*density.domain.cells_of(h, density.dim))
    return Atoms(pieces.centres, pieces.weights)


def few_atoms(initial: Initial) -> Atoms:
    """The initial measure as a modest number of atoms."""
    low, high = bounding_box(initial)
    return as_atoms(initial, float((high - low).max()) / {1: 400, 2: 40, 3: 12}[initial.dim] or 1.0, centres_of_mass)


def move_atoms(state: Atoms, velocity: Floats, dt: float) -> Atoms:
    return Atoms.unchecked(state.points + dt * velocity, state.weights)


def push_forward(state: Atoms, problem: ModelProblem, mesh: Mesh) -> Iterator[Atoms]:
    yield state
    for step in range(mesh.steps):
        state = move_atoms(state, problem.model.velocity(state, state.points, step * mesh.dt), mesh.dt)
        yield state


@scheme(between="mixture", order=1, claims="lagrangian")
def lagrangian(problem: ModelProblem, mesh: Mesh) -> Iterator[Atoms]:
    return push_forward(as_atoms(problem.initial, mesh.h, centres_of_mass), problem, mesh)

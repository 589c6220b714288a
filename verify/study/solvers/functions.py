"""Schemes that a study runs itself: the built-in ones, and users' Python functions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from verify.measures.atoms import Atoms
from verify.measures.cells import GridDensity
from verify.measures.domain import LeftTheBox
from verify.models.model import State
from verify.runtime.bad_input import BadInput
from verify.schemes.contract import Mesh, SchemeFunction, Traits, traits_of
from verify.schemes.problem import ModelProblem, Problem
from verify.schemes.registry import BUILT_IN, require_suited
from verify.schemes.steps import TimedState, TimeGrid
from verify.study.meshes import MeshSequence
from verify.study.solvers.calls import Call
from verify.study.solvers.failure import RunFailure
from verify.study.solvers.solver import Solver
from verify.study.solvers.user_code import UserFunction, sources_of
from verify.study.solvers.user_modules import Sources
from verify.study.solvers.yields import Timeline, as_state


@dataclass(frozen=True)
class Scheme(Solver):
    name: str
    function: str | SchemeFunction  # a built-in one by its name
    claims: str | None = None

    @property
    def built_in(self) -> str | None:
        return self.function if isinstance(self.function, str) else None

    def _callable(self) -> SchemeFunction:
        return BUILT_IN[self.function] if isinstance(self.function, str) else self.function

    @property
    def traits(self) -> Traits:
        traits = traits_of(self._callable())
        if self.claims is None:
            return traits
        return replace(traits, claims=self.claims, between="line" if self.claims == "euler" else traits.between)

    @property
    def sources(self) -> Sources:
        return sources_of(self.function)

    @property
    def n_counts_cells(self) -> bool:
        return not (isinstance(self.function, Call) and self.function.plain)

    def load(self) -> None:
        if isinstance(self.function, UserFunction):
            self.function.load()

    def time_grid(self, first: TimedState, mesh: Mesh, final_time: float) -> TimeGrid:
        return TimeGrid(final_time, mesh.steps, self.traits.between, True) if first.on_step else TimeGrid(final_time)

    def require_meshes(self, sequences: Sequence[MeshSequence], problem: Problem) -> None:
        if (self.built_in or self.traits.claims) and not isinstance(problem, ModelProblem):
            raise ValueError(f"schemes: {self.name} is one of the package's, which need a [model] and an [initial]")
        if (self.built_in or self.traits.claims) and sequences[0].rule == "own steps":
            raise ValueError(f"meshes: {self.name} does not pick its own steps, so h needs either delta or dt, or cfl")
        if isinstance(problem, ModelProblem):
            meshes = [mesh for sequence in sequences for mesh in sequence.meshes]
            require_suited(self.name, self.built_in or self.traits.claims, problem, meshes)

    def states(self, problem: Problem, mesh: Mesh) -> Iterator[TimedState]:
        timeline, first = Timeline(problem.final_time, mesh), None
        try:
            for item in timeline.items(self._callable()(problem.private_copy(), mesh)):
                if (timed := timeline.place(item)) is None:
                    continue
                if problem.steady and timed.time < problem.final_time:
                    raise BadInput("the equation is steady, so a scheme returns its state, and yields none")
                state = timed.state if self.built_in else as_state(timed.state, problem, mesh)
                first = first or state
                problem.require_inside(state)
                self._require_traits(timed.on_step, state, first)
                yield TimedState(timed.time, state, timed.on_step)
                timeline.count += 1
            timeline.require_complete()
        except (Exception, SystemExit) as error:
            # A right solver on cells smears its mass beyond the true solution.
            smeared = isinstance(error, LeftTheBox) and isinstance(first, GridDensity)
            raise RunFailure(timeline.where, error, blameless=smeared) from error

    def _require_traits(self, on_step: bool, state: State, first: State) -> None:
        if self.traits.claims and not on_step:
            raise ValueError(f"to check that it is {self.traits.claims}, it must yield every state, without its time")
        walks = on_step and self.traits.between == "line" and isinstance(state, State)
        if walks and not (isinstance(state, Atoms) and len(state.weights) == len(first.weights)):
            raise ValueError("between = 'line' needs Atoms, as many at every step")

"""What measuring costs, counted and not timed. Each saving is compared with the run that goes without it."""

import cProfile
import pstats
from dataclasses import is_dataclass, replace

import pandas as pd
import pytest
from support import ROOT, line_study, numbers

import verify
from verify.limit.crowds import pairing
from verify.limit.crowds.pairing import Pairing
from verify.references import measure
from verify.runs.observers import sketches
from verify.runs.workers import pool


def papers_run(h, **keys):
    return replace(verify.load_study("paper_1d"), h=[h], schemes=["grid"], expect={}, **keys)


def python_calls(study):
    """Of functions in Python and in C, as the profiler sees them."""
    profile = cProfile.Profile()
    profile.runcall(verify.run, study)
    return pstats.Stats(profile).total_calls


@pytest.mark.slow
def test_the_python_calls_in_a_step_of_the_papers_run():
    fewer, more = (papers_run(4e-5, delta=None, dt=[0.1 / steps]) for steps in (500, 1000))
    verify.run(fewer)  # to compile and import
    assert 0 < (python_calls(more) - python_calls(fewer)) / 500 < 350


@pytest.mark.slow
@pytest.mark.parametrize("weights", [None, [0.1, 0.5, 0.15, 0.25]])
def test_steps_that_are_measured_together_have_the_errors_of_each_alone(weights, monkeypatch):
    initial = verify.Atoms([0.61, 0.0413, 0.58, 0.1187], weights)
    study, blocks, together = papers_run(2e-5, initial=initial, final_time=0.03), [], measure.w1_in_steps
    monkeypatch.setattr(measure, "w1_in_steps", lambda *block: blocks.append(len(block[0])) or together(*block))
    fast = verify.run(study)
    monkeypatch.setattr(measure.MeasureReference, "compare_steps", lambda *_: None)
    plain = verify.run(study)
    assert sum(blocks) > 100
    pd.testing.assert_frame_equal(numbers(fast), numbers(plain), rtol=1e-12, atol=0)
    pd.testing.assert_frame_equal(fast.history, plain.history, rtol=1e-12, atol=0)


def counted(monkeypatch, owner, name):
    """The arguments of each call."""
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or function(*arguments))
    return calls


def walker(name, speed):
    """Euler's scheme, which shows only every fourth state, so that the reference's residuals are subtracted."""

    def walk(problem, mesh):
        state = problem.initial
        for step in range(mesh.steps + 1):
            if step % 4 == 0:
                yield step * mesh.dt, state
            state = verify.Atoms(state.points + speed * mesh.dt * problem.model.velocity(state, state.points))

    walk.__name__ = name
    return walk


@pytest.mark.slow
def test_solvers_share_what_belongs_to_the_reference(monkeypatch):
    solvers = [walker("right", 1.0), walker("fast", 1.1)]
    study = line_study(schemes=solvers, delta=None, h=[0.04, 0.01, 0.0025], dt=[0.5 / 16, 0.5 / 32, 0.5 / 64])
    velocities, drawn = counted(monkeypatch, Pairing, "_true_velocity"), counted(monkeypatch, sketches, "_sketch")
    shared = verify.run(study)
    for times in [time for *_, time in velocities], [time for time, source, _ in drawn if source == "reference"]:
        assert len(times) == len(set(times)) > 4
    monkeypatch.setattr(measure.MeasureReference, "once", lambda self, name, compute: compute())
    alone = verify.run(study)
    pd.testing.assert_frame_equal(numbers(shared), numbers(alone), check_exact=True)
    pd.testing.assert_frame_equal(shared.checks, alone.checks, check_exact=True)
    assert shared.sketches == alone.sketches and repr(shared.evidence) == repr(alone.evidence)


def test_only_the_first_repeat_is_sketched(monkeypatch):
    drawn = counted(monkeypatch, sketches, "_sketch")
    results = verify.run(line_study(schemes=[walker("right", 1.0)], h=[0.004, 0.001], repeats=3))
    own = [one for one in results.sketches if one.sketch.source == "scheme"]
    assert len(own) == sum(source == "scheme" for _, source, _ in drawn) > 0
    assert {one.h for one in own} == {0.004, 0.001}


def ring(**keys):
    return replace(verify.load_study(ROOT / "tests/cases/speed/ring.toml"), **keys)


def leaves(thing):
    """All numbers in nested records."""
    if is_dataclass(thing) or isinstance(thing, dict):
        thing = list((thing if isinstance(thing, dict) else vars(thing)).values())
    return [number for one in thing for number in leaves(one)] if isinstance(thing, list | tuple) else [thing or 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        lambda: ring(n=[24, 48], final_time=0.1),
        lambda: replace(verify.load_study(ROOT / "tests/cases/speed/plane.toml"), n=[16], final_time=0.2),
        lambda: ring(n=[24], final_time=0.1, schemes=["muscl"], model=replace(ring().model, diffusion="0.01*rho")),
    ],
)
def test_states_that_are_paired_together_have_the_residuals_of_each_alone(study, monkeypatch):
    found, residuals = [], Pairing.residuals
    monkeypatch.setattr(Pairing, "residuals", lambda *a, **k: found.append(residuals(*a, **k)) or found[-1])
    blocks = counted(monkeypatch, pairing, "JoinedStates")
    verify.run(study())
    assert max(len(states) for (states,) in blocks) > 4
    together, found[:] = leaves(found), []
    monkeypatch.setattr(pairing, "_PIECES_IN_A_BLOCK", 1)
    verify.run(study())
    assert together == pytest.approx(leaves(found), rel=1e-9, abs=1e-13)


@pytest.mark.slow
def test_the_fine_levels_are_measured_once_against_the_reference_that_they_need(monkeypatch):
    tasks = counted(monkeypatch, pool, "execute")
    results = verify.run(ring())
    spacings = {n: [task.truth.resolution.spacing for task, _ in tasks if task.mesh.n == n] for n in (24, 96, 192, 384)}
    assert [len(spacings[n]) for n in (96, 192, 384)] == [1, 1, 1] and spacings[384] < spacings[24]
    assert (results.errors["reference_error"] < 0.05 * results.errors["error"]).all()

"""Levels that refine something other than h, runs that end early, and the limit on cells."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import cli

import verify
from verify.testing import assert_order

RING = {"final_time": 0.5, "domain": (0, 1), "periodic": True, "samples": "centres"}
FILE = "final_time = 0.5\n[domain]\nlow = [0.0]\nhigh = [1.0]\nperiodic = true\n[error]\nsamples = 'centres'\n"
SOLVER = "\n[[solvers]]\nname = 'p'\nholds = 'cells'\n"
PRINTS = """awk -v n=$1 -v e=$2 -v t=$3 'BEGIN{for(i=0;i<n;i++)
    printf "%.12e\\n", (1+e)*sin(6.283185307179586*((i+.5)/n-t))}'"""
EXACT = 'exact_density = "sin(2*pi*(x - t))"\n'


def wave(n, t=0.0):
    return np.sin(2 * np.pi * ((np.arange(n) + 0.5) / n - t))


def run_file(folder, text):
    (folder / "p.sh").write_text(PRINTS)
    (folder / "s.toml").write_text(FILE + text)
    return verify.run(verify.load_study(folder / "s.toml"))


@verify.scheme(order=1)
def euler(problem, mesh):
    u = wave(mesh.n)
    for _ in range(mesh.steps + 1):
        yield u
        u = u + mesh.dt / mesh.h * (np.roll(u, 1) - u)


STEPS = {"n": [16], "dt": 0.5 / 24 / 2 ** np.arange(5), "schemes": [euler], **RING}


def test_time_alone_keeps_h_and_names_dt():
    results = verify.run(verify.Study(**STEPS))
    assert results.errors["h"].tolist() == [1 / 16] * 5 and results.errors["size"].equals(results.errors["dt"])
    assert (results.outcome, results.rates["refined"].item()) == ("pass", "dt")


def test_time_alone_does_not_blame_a_solver_for_its_fixed_grid():
    equation = verify.Equation("u_t + u_x = 0", solution="sin(2*pi*(x - t))")
    (with_equation,) = verify.run(verify.Study(equation=equation, reference="next", **STEPS)).verdicts
    assert with_equation.outcome == "pass" and "is not tested" in with_equation.notes
    for given in {"exact_density": "sin(2*pi*(x - t))"}, {"equation": equation}:
        (with_exact,) = verify.run(verify.Study(**given, **STEPS)).verdicts
        assert with_exact.outcome == "undecided" and "h is the same on all levels" in with_exact.verdict


@pytest.mark.slow
def test_time_alone_with_a_model():
    model = {"model": verify.Model(desired_velocity=["1 + sin(2*pi*x)/2"]), "initial": verify.Bump([0.5], 0.3)}
    (verdict,) = verify.run(verify.Study(**model, **STEPS | {"schemes": ["upwind"], "samples": "averages"})).verdicts
    assert verdict.outcome != "fail" and verdict.rate == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("dt", "speed", "outcome", "words"),
    [
        ([1e-6], 1, "pass", "as declared"),
        ([1e-6], 1.0005, "undecided", "a part of its error may stay"),
        ([1e-6], 1.002, "undecided", "dt is the same on all levels"),
        ([5e-4] * 4, 1, "undecided", "dt is the same on all levels"),
    ],
)
def test_space_alone_does_not_blame_a_solver_for_its_fixed_step(dt, speed, outcome, words):
    @verify.scheme(order=2)
    def central(problem, mesh):
        gain = 1 - 1j * speed * mesh.dt / mesh.h * np.sin(2 * np.pi * mesh.h)
        return (gain**mesh.steps * np.exp(2j * np.pi * (np.arange(mesh.n) + 0.5) / mesh.n)).imag

    keys = {"exact_density": "sin(2*pi*(x - t))", "n": [16, 32, 64, 128], **RING}
    (verdict,) = verify.run(verify.Study(dt=dt, schemes=[central], **keys)).verdicts
    assert verdict.outcome == outcome and words in verdict.verdict


def test_time_alone_for_programs_and_snapshots(tmp_path):
    meshes = "[meshes]\nn = [16]\ndt = [0.1, 0.05, 0.025, 0.0125]"
    command = """command = ["sh", "-c", "sh p.sh {n} {dt} 0.5 > u_{dt}.txt"]\n"""
    for solver in (command + 'files = "u_{dt}.txt"', 'files = "u_{dt}.txt"'):
        results = run_file(tmp_path, meshes + SOLVER + solver)
        assert results.passed and results.rates["rate"].item() == pytest.approx(1, abs=1e-6)


def test_a_parameter(tmp_path):
    command = """command = ["sh", "-c", "sh p.sh {n} {eps} 0.5 > {dir}/u.txt"]\nfiles = "{dir}/u.txt\""""
    results = run_file(tmp_path, EXACT + "[meshes]\nn = [16]\nvary = { eps = [0.025, 0.1, 0.05] }" + SOLVER + command)
    assert results.errors["vary_eps"].tolist() == results.errors["size"].tolist() == [0.1, 0.05, 0.025]
    assert results.passed and "rate 1.00 in eps" in results.rates["verdict"].item()


def test_lists_stay_together_in_any_order():
    study = verify.Study(n=[32, 8, 16], vary={"eps": [1, 4, 2], "a": [7]}, reference="next", schemes=[euler], **RING)
    assert [(mesh.n, mesh.vary) for mesh in study.setup.meshes] == [(n, {"eps": 32 / n, "a": 7}) for n in (8, 16, 32)]
    keys = {"final_time": 1.0, "particles": [400, 100], "dt": [0.1, 0.2], "norm": "W1", "reference": "next"}
    meshes = verify.Study(schemes=[euler], **keys).setup.meshes
    assert [(mesh.size, mesh.dt, mesh.label) for mesh in meshes] == [(0.01, 0.2, "N = 100"), (0.0025, 0.1, "N = 400")]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"n": [8, 16], "vary": {"eps": [1, 2, 3]}}, "n lists 2 values, but there are 3 levels"),
        ({"n": [8], "vary": {"eps": [1, 1]}}, "eps lists 1 twice"),
        ({"n": [8], "vary": {"dt": [1, 2]}}, "cannot name a varied parameter"),
        ({"n": [8], "vary": {"eps": [1, 0]}}, "eps must be a list of positive numbers"),
        ({"n": [8, 16], "particles": [400, 100]}, "h grows from N = 100 to N = 400"),
        ({"dt": [0.05, 0.1], "particles": [100, 400]}, "dt grows from N = 100 to N = 400"),
        ({"particles": [1.5, 3]}, "whole numbers"),
        ({"n": [8], "seed": 1}, "seed needs repeats"),
        ({"n": [8], "repeats": 1}, "at least 2"),
    ],
)
def test_bad_levels_name_their_cause(keys, message):
    with pytest.raises(ValueError, match=message):
        verify.Study(reference="next", schemes=[euler], **RING, **keys)


def test_an_ode_solver_in_one_call():
    def solve(n):
        keys = {"first_step": 2 / n, "max_step": 2 / n, "rtol": 1e9, "atol": 1e9}
        return solve_ivp(lambda t, y: [y[1], -y[0]], (0, 2), [0, 1], "RK23", **keys).y[:, -1]

    found = assert_order(solve, 3, [8, 16, 32, 64], exact=[np.sin(2), np.cos(2)])
    assert np.abs(found.extrapolated - [np.sin(2), np.cos(2)]).max() < found.errors["error"].iloc[-1] / 10
    with pytest.raises(AssertionError):
        assert_order(solve, 3, [8, 16, 32, 64], exact=[np.sin(2), np.cos(2.001)])
    with pytest.raises(ValueError, match="all levels must return one shape"):
        verify.convergence(np.ones, [8, 16, 32])
    with pytest.raises(ValueError, match=r"exact has the shape \(4,\)"):
        verify.convergence(solve, [8, 16, 32], exact=[1, 2, 3, 4])


def test_a_scheme_that_ends_early_fails():
    def dies(problem, mesh):
        yield 0.0, wave(mesh.n)
        yield 0.05, wave(mesh.n, 0.05) + mesh.h

    (verdict,) = verify.run(
        verify.Study(n=[8, 16, 32], exact_density="sin(2*pi*(x - t))", schemes=[dies], **RING)
    ).verdicts
    assert verdict.outcome == "fail" and "ends at t = 0.05, before final_time = 0.5" in verdict.verdict


def test_one_level_of_a_program_that_ends_early_fails(tmp_path):
    script = "for t in 0.4 0.5; do [ {n} = 64 -a $t = 0.5 ] || sh p.sh {n} {h} $t > {dir}/u_$t.txt; done"
    solver = f'command = ["sh", "-c", "{script}"]\nfiles = "{{dir}}/u_{{time}}.txt"'
    assert run_file(tmp_path, EXACT + "[meshes]\nn = [16, 32, 64]" + SOLVER + solver).outcome == "fail"


@pytest.mark.parametrize(("time", "outcome"), [(0.5, "pass"), (0.4, "undecided")])
def test_snapshots_with_n_twice_and_h_in_six_digits(time, outcome, tmp_path):
    for n in (24, 48, 96):
        (tmp_path / str(n)).mkdir()
        for name in (f"{n}/u{n}_{time}.txt", f"h{1 / n:g}_{time}.txt"):
            np.savetxt(tmp_path / name, wave(n, time) + 1 / n)
    for files in ("{n}/u{n}_{time}.txt", "h{h}_{time}.txt"):
        results = run_file(tmp_path, EXACT + "[meshes]\nn = [24, 48, 96]" + SOLVER + f'files = "{files}"')
        assert (results.outcome, results.passed) == (outcome, True)


def test_an_exact_solution_may_have_a_default_time():
    study = verify.Study(
        exact=lambda x, t=0: np.sin(2 * np.pi * (x - t)), n=[16, 32, 64, 128], cfl=0.5, speed=1, schemes=[euler], **RING
    )
    assert verify.run(study).outcome == "pass"


def test_the_limit_on_cells_is_judged_by_the_coarsest_state(tmp_path):
    ran, keys = [], {"final_time": 1.0, "domain": [(0, 1)] * 3, "exact_density": "1", "n": [16, 8000, 16000]}

    def cube(problem, mesh):
        ran.append(mesh.n)
        return np.ones((mesh.n,) * 3)

    with pytest.raises(ValueError, match=r"estimated number of cells at n = 16000.*VERIFY_MAX_CELLS"):
        verify.run(verify.Study(schemes=[cube], **keys))
    assert ran == [16]
    assert verify.run(verify.Study(schemes=[lambda problem, mesh: np.ones((mesh.n, 2, 1))], **keys)).passed
    (tmp_path / "s.toml").write_text(
        FILE + EXACT + "[meshes]\nn = [123]" + SOLVER + "command = ['true']\nfiles = '{dir}/u'"
    )
    assert "cells" in cli("check", tmp_path / "s.toml").output

"""Solvers that draw random numbers: means over repeats, and their scatter as the uncertainty."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, numbers

import verify
from verify.rates.means import fit_means

WALKERS = ROOT / "tests" / "cases" / "noise" / "walkers.toml"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "cause", "size"),
    [
        ("maruyama", None, None),
        ("bug_pull", "interaction", 0.1),
        pytest.param("random_batch", None, None, marks=pytest.mark.slow),
        pytest.param("bug_half_noise", "diffusion", -0.5, marks=pytest.mark.slow),
        pytest.param("bug_shared_noise", "any", None, marks=pytest.mark.slow),
    ],
)
def test_the_walkers(solver, cause, size):
    study = verify.load_study(WALKERS)
    (verdict,) = verify.run(
        replace(study, schemes=[one for one in study.schemes if one.name.endswith(solver)])
    ).verdicts
    assert verdict.outcome == ("fail" if cause else "pass"), verdict.verdict
    if size:
        assert (verdict.cause, verdict.cause_size) == (cause, pytest.approx(size, rel=0.2)), verdict.verdict
    if not cause:
        assert verdict.rate == pytest.approx(0.5, abs=0.1) and "in 1/N" in verdict.verdict


def walkers(pull=1.0):
    @verify.scheme(order=1)
    def scheme(problem, mesh):
        rng = np.random.default_rng(mesh.seed)
        x = rng.uniform(-1, 1, mesh.particles or 20)
        for _ in range(mesh.steps + 1):
            yield verify.Atoms(x)
            x = x + mesh.dt * pull * (x.mean() - x) + np.sqrt(0.1 * mesh.dt) * rng.normal(size=len(x))

    return scheme


CROWD = {"final_time": 0.5, "initial": verify.Uniform(-1, 1), "times": 2}
CROWD["model"] = verify.Model(agents=1, kernels=[verify.Attraction(1.0)], diffusion=0.05)


@pytest.mark.slow
def test_more_particles_at_one_step():
    keys = {"particles": [100, 400, 1600, 6400], "dt": [0.05], "repeats": 5, **CROWD}
    right, wrong = verify.run(verify.Study(schemes={"right": walkers(), "wrong": walkers(1.2)}, **keys)).verdicts
    assert right.outcome == "pass" and right.rate == pytest.approx(0.5, abs=0.1)
    assert (wrong.outcome, wrong.passed) == ("undecided", False)
    assert "the interaction is 2" in wrong.verdict and "dt is the same on all levels" in wrong.verdict


@pytest.mark.slow
def test_shorter_steps_for_as_many_particles():
    study = verify.Study(dt=0.5 ** np.arange(1, 7), repeats=60, schemes=[walkers()], **CROWD)
    (verdict,) = verify.run(study).verdicts
    assert verdict.outcome == "undecided" and "number of particles is the same" in verdict.verdict


@pytest.mark.parametrize("meshes", [{"n": [8, 16, 32, 64, 128]}, {"n": [8], "dt": 0.5 ** np.arange(1, 6)}])
def test_random_paths_need_not_meet_those_of_the_next_level(meshes):
    def noise(problem, mesh):
        return np.random.default_rng(mesh.seed).normal(size=(mesh.n, 200))

    keys = {"final_time": 1.0, "domain": [(0, 1)] * 2, "reference": "next", "repeats": 2, **meshes}
    (verdict,) = verify.run(verify.Study(schemes=[noise], **keys)).verdicts
    assert verdict.outcome == "undecided" and "draw other random numbers" in verdict.verdict


AGENTS = {"model": verify.Model(kernels=[verify.Attraction(0.05)]), "initial": verify.Atoms(np.linspace(0, 1, 20) ** 2)}
BATCHES = {"final_time": 1.0, "dt": 0.5 ** np.arange(3, 8), **AGENTS}


def batches(pull=1.0):
    @verify.scheme(between="line")
    def scheme(problem, mesh):
        rng, x = np.random.default_rng(mesh.seed), problem.initial.points[:, 0]
        for _ in range(mesh.steps + 1):
            yield verify.Atoms(x)
            x = x + mesh.dt * pull * (x[rng.integers(len(x), size=len(x))] - x)

    return scheme


@pytest.mark.slow
def test_random_batches_on_fixed_atoms_have_the_rate_one_half():
    results = verify.run(verify.Study(repeats=8, schemes={"right": batches(), "wrong": batches(1.2)}, **BATCHES))
    assert results.rates["outcome"].tolist() == ["pass", "fail"]
    assert results.rates["rate"][0] == pytest.approx(0.5, abs=0.1)
    assert (results.errors["standard_error"].between(1e-9, results.errors["error"] / 3)).all()


@pytest.mark.slow
def test_the_seed_alone_decides_the_numbers():
    study = verify.Study(repeats=2, schemes=[batches()], **BATCHES | {"dt": [0.25, 0.125, 0.0625]})
    first = numbers(verify.run(study))
    assert first.equals(numbers(verify.run(study, jobs=2))) and not first.equals(
        numbers(verify.run(replace(study, seed=1)))
    )


def test_each_run_has_a_seed_of_its_own_and_the_error_is_the_mean():
    seen = {}

    def noisy(problem, mesh):
        seen[mesh.seed] = abs(np.random.default_rng(mesh.seed).normal()) / mesh.n
        return np.full(mesh.n, 1 + seen[mesh.seed])

    keys = {"final_time": 1.0, "domain": (0, 1), "n": [8, 16, 32], "exact_density": "1"}
    errors = verify.run(verify.Study(repeats=5, schemes=[noisy], **keys)).errors
    drawn = np.reshape(list(seen.values()), (3, 5))
    assert errors["error"].tolist() == pytest.approx(drawn.mean(axis=1))
    assert errors["standard_error"].tolist() == pytest.approx(drawn.std(axis=1, ddof=1) / 5**0.5)


@pytest.mark.slow
def test_without_repeats_a_random_solver_is_undecided_and_a_wrong_one_still_fails():
    def steady(problem, mesh):
        return batches(1.5)(problem, replace(mesh, seed=0))

    random, wrong = verify.run(verify.Study(schemes={"random": batches(1.5), "wrong": steady}, **BATCHES)).verdicts
    assert (random.outcome, random.passed, wrong.outcome) == (
        "undecided",
        False,
        "fail",
    ) and "is random" in random.verdict


@pytest.mark.slow
@pytest.mark.parametrize(("diffusion", "outcome"), [(0.05, "pass"), (0.065, "fail")])
@pytest.mark.parametrize("written", [False, True])
def test_without_a_model(written, diffusion, outcome):
    def walkers(problem, mesh):
        rng = np.random.default_rng(mesh.seed)
        x = rng.normal(0, 0.2, mesh.particles)
        for t in np.linspace(0, 1, 17):
            yield t, verify.Atoms(x)
            x = x + rng.normal(0, (2 * diffusion / 16) ** 0.5, len(x))

    gaussian = "exp(-x^2/(0.08 + 0.2*t))/sqrt(pi*(0.08 + 0.2*t))"
    equation = verify.Equation("u_t = nu*u_xx", parameters={"nu": 0.05}, solution=gaussian)
    keys = {"equation": equation} if written else {"exact_density": gaussian}
    keys |= {"final_time": 1.0, "domain": (-3, 3), "particles": [200, 800, 3200, 12800], "norm": "W1", "at": "final"}
    assert verify.run(verify.Study(repeats=5, schemes=[walkers], **keys)).outcome == outcome


@pytest.mark.slow
def test_a_plateau_must_be_significant_against_the_scatter():
    h, rng = 0.25 ** np.arange(5), np.random.default_rng(0)

    def statuses(plateau):
        means = [(h**0.5 + plateau) * (1 + 0.1 * rng.normal(size=5)) for _ in range(200)]
        return [fit_means(h, errors, 0.1 * errors, 0.0).status for errors in means]

    assert statuses(0.0).count("converging") == 200 and statuses(20.0).count("stagnating") > 180

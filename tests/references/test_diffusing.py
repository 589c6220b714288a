"""The reference of a diffusion is never further from a known solution than it states."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from support import ROOT

import verify
from verify.models.diffusion import as_diffusion, potential
from verify.references.flows.regridding import not_negative
from verify.schemes.steps import TimedState

CASES = ROOT / "tests" / "cases" / "noise"
BOUNDS = {"gaussian": 1e-6, "sediment": 1e-7, "barenblatt": 1e-4}


def distances(study, truth, times, refinements=0):
    """By time, the reference's distance to `truth(edges, t)`, the masses of cells, and the error that it states."""
    setup, mesh, box = study.setup, study.setup.meshes[-1], study.setup.problem.domain
    recipe, norm = setup.truth(mesh, study.final_time), setup.metric.norm
    reference = (recipe.refined(refinements) or recipe).reference(setup.metric.w1.at_most, {})
    sides, origin = box.cells_of(mesh.h, box.dim)
    edges = [np.linspace(a, b, round((b - a) / h) + 1) for a, b, h in zip(box.low, box.high, sides, strict=True)]
    found = []
    for t in study.final_time * np.array(times):
        state = verify.GridDensity(truth(edges, t).clip(0), sides, origin=origin)
        stated = reference.accuracy(norm, {t}, TimedState(study.final_time, state), 0.0, 1.0).uncertainty
        found.append((norm.between(state, reference.at(t)).value, stated))
    return np.transpose(found)


@pytest.mark.slow
@pytest.mark.parametrize("name", BOUNDS)
def test_the_first_reference_of_each_case(name):
    study = verify.load_study(CASES / f"{name}.toml")
    known = dict(runpy.run_path(CASES / "known.py")[name](study.setup.problem, mesh := study.setup.meshes[-1]))
    errors, stated = distances(study, lambda edges, t: known[t] * mesh.h, np.linspace(0, 1, 9))
    assert (errors <= stated).all() and errors.max() < BOUNDS[name]


@pytest.mark.slow
@pytest.mark.parametrize("name", BOUNDS)
def test_each_case_as_a_study(name):
    results = verify.run(verify.load_study(CASES / f"{name}.toml"))
    known = results.errors[results.errors["scheme"] == f"known.py:{name}"]
    assert (known["error"] <= known["reference_error"]).all() and known["error"].max() < BOUNDS[name]
    assert results.rates["outcome"].tolist()[1:] == ["pass", "pass"]


def normal(x, mean, variance, images=(0.0,)):
    return sum(np.diff(ndtr((x - mean - shift) / variance**0.5)) for shift in images)


def study_of(model, initial, domain, n, **keys):
    return verify.Study(model=model, initial=initial, domain=domain, final_time=0.7, n=[n], cfl=0.4, speed=3, **keys)


@pytest.mark.parametrize("diffusion", [1e-4, 0.3])
def test_a_crowd_that_keeps_together_on_an_open_axis(diffusion):
    model = verify.Model(agents=1, desired_velocity=["cos(3*t)"], kernels=[verify.Attraction(0.5)], diffusion=diffusion)

    def truth(edges, t):
        return normal(edges[0], np.sin(3 * t) / 3, 2 * diffusion + (0.04 - 2 * diffusion) * np.exp(-t))

    study = study_of(model, verify.Gaussian([0], 0.2, 8), (-6, 6), 333, norm="Linf")
    errors, stated = distances(study, truth, [0, 0.01, 0.3, 1])
    assert (errors <= stated).all() and errors.max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("place", [0.0, 0.0123, 0.777])
def test_an_atom_between_walls(place):
    def truth(edges, t):
        return sum(normal(edges[0], side * place, 0.2 * t, range(-4, 5, 2)) for side in (1, -1))

    study = study_of(verify.Model(diffusion=0.1), verify.Atoms([place]), (0, 1), 100_000, walls=True)
    errors, stated = distances(study, truth, [1e-5, 1e-3, 0.1, 1])
    assert (errors <= stated).all() and errors[-1] < 1e-7


@pytest.mark.parametrize("edge", [0.3, 0.31415, 0.5])
def test_a_block_on_a_ring(edge):
    def truth(edges, t):
        k = 2 * np.pi * np.arange(1, 2000)[:, None]
        waves = np.sin(k * edge) / (k * edge) * np.exp(-0.02 * k**2 * t) * np.sin(k * (edges[0] - 0.9 * t)) / k
        return np.diff(edges[0] + 2 * waves.sum(axis=0))

    model = verify.Model(desired_velocity=[0.9], diffusion=0.02)
    study = study_of(model, verify.Uniform(-edge, edge), (-0.5, 0.5), 150, periodic=True, norm="L1")
    errors, stated = distances(study, truth, [1e-3, 0.02, 0.5, 1])
    assert (errors <= stated).all() and errors[-1] < 1e-7


@pytest.mark.slow
def test_the_grid_has_room_for_the_tail_upstream():
    def truth(edges, t):
        deviation = (0.004 * t) ** 0.5
        z = (edges[0] - 3 * t - np.array([[0], [0.2]])) / deviation
        return np.diff(np.subtract(*(z * ndtr(z) + np.exp(-z * z / 2) / (2 * np.pi) ** 0.5))) * deviation / 0.2

    study = study_of(verify.Model(desired_velocity=[3], diffusion=0.002), verify.Uniform(0, 0.2), (-1, 3), 40_000)
    errors, stated = distances(study, truth, [1e-3, 0.1, 1], refinements=3)
    assert (errors <= stated).all() and errors[-1] < 1e-6


@pytest.mark.slow
def test_a_steep_front_that_drifts():
    """Barenblatt's solution for D = rho^2 is half an ellipse."""

    def truth(edges, t):
        s = np.clip((edges[0] - 0.4 * t) / (1 + 16 * 0.5 * t / np.pi**2) ** 0.25, -1, 1)
        return np.diff(s * np.sqrt(1 - s**2) + np.arcsin(s)) / np.pi

    model = verify.Model(desired_velocity=[0.4], diffusion="0.5*rho^2")
    start = verify.Density(lambda x: np.sqrt((1 - x[:, 0] ** 2).clip(0)), -1, 1)
    errors, stated = distances(study_of(model, start, (-2, 2), 130, norm="L1"), truth, np.linspace(0, 1, 12))
    assert (errors <= stated).all() and errors.max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"periodic": [True, False], "walls": [False, True]}], ids=["open", "channel"])
def test_in_the_plane(keys):
    def truth(edges, t):
        variance = 0.01 + 0.1 * t
        along = normal(edges[0], 0.5 * t, variance, range(-4, 5, 2) if keys else [0])
        across = sum(normal(edges[1], mean, variance) for mean in ((0.1, 1.7, -1.5) if keys else (0.1,)))
        return np.outer(along, across)

    box = [(-1, 1), (-0.7, 0.9)] if keys else [(-3, 3), (-3, 3)]
    model = verify.Model(desired_velocity=[0.5, 0], diffusion=0.05)
    study = study_of(model, verify.Gaussian([0, 0.1], 0.1, 7), box, 42, norm="L1", **keys)
    (errors, stated), (finer, _) = (distances(study, truth, [0, 0.1, 1], refinements) for refinements in (0, 1))
    assert (errors <= stated).all() and finer[-1] < errors[-1] / 12, "it is of order 4"


def test_in_space_the_next_level_serves():
    study = study_of(verify.Model(diffusion=0.02), verify.Bump([0] * 3, 0.8), [(-1, 1)] * 3, 8, walls=True, norm="L1")
    results = verify.run(replace(study, n=[4, 8], speed=0.5, schemes=["upwind"]))
    assert results.about.reference == "the next finer level" and "no computed reference" in results.verdicts[0].notes


@pytest.mark.parametrize("shape", [(40,), (9, 7)])
def test_undershoots_are_filled_from_the_mass_that_there_is(shape):
    masses = np.random.default_rng(0).normal(0.5, 1, shape)
    filled = not_negative(masses)
    assert filled.min() >= 0 and filled.sum() == pytest.approx(masses.sum())
    assert not_negative(abs(masses)) == pytest.approx(abs(masses))


@pytest.mark.parametrize(("text", "power"), [("1", 1), ("2*rho", 2), ("1.5*sqrt(rho)", 1.5), ("4*rho^3", 4)])
def test_the_potential_is_the_integral_of_the_diffusion(text, power):
    rho = np.array([[0.0, 2.0], [0.3, -0.01]])
    assert potential(as_diffusion(text), rho) == pytest.approx(np.sign(rho) * abs(rho) ** power, rel=1e-5)


def blocks(x, half_width, variance, centres):
    """The masses of cells under blocks that have diffused."""
    z = (x - np.add.outer([-half_width, half_width], centres)[..., None]) / variance**0.5
    integrals = z * ndtr(z) + np.exp(-z * z / 2) / (2 * np.pi) ** 0.5
    return np.diff((integrals[0] - integrals[1]).sum(axis=0)) * variance**0.5 / half_width


@pytest.mark.slow
@pytest.mark.parametrize("norm", ["L1", "L2", "Linf"])
def test_what_its_cells_do_not_resolve_is_stated(norm):
    narrow = study_of(verify.Model(diffusion=0.5), verify.Gaussian([0.3], 0.002, 8), (-8, 8), 400, norm=norm)
    errors, stated = distances(narrow, lambda edges, t: normal(edges[0], 0.3, 4e-6 + t), [1e-4, 1e-3])
    assert (errors <= stated).all()
    jump = study_of(verify.Model(diffusion=0.03), verify.Uniform(0, 0.25), (0, 1), 4000, walls=True, norm=norm)
    errors, stated = distances(jump, lambda edges, t: blocks(edges[0], 0.25, 0.06 * t, [0, 2]), [1e-7, 1e-5, 1])
    assert (errors <= stated).all() and stated[-1] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("norm", "strength", "drift"), [("L2", 0.5, 0.0), ("Linf", 0.5, 0.0), ("Linf", 0.1, 0.3)])
def test_a_steep_front_on_cells_finer_than_its_own(norm, strength, drift):
    def truth(edges, t):
        s = np.clip((edges[0] - 0.1 - drift * t) / (0.6**4 + 16 * strength * t / np.pi**2) ** 0.25, -1, 1)
        return np.diff(s * np.sqrt(1 - s**2) + np.arcsin(s)) / np.pi

    model = verify.Model(desired_velocity=[drift], diffusion=f"{strength}*rho^2")
    start = verify.Density(lambda x: np.sqrt((0.36 - (x[:, 0] - 0.1) ** 2).clip(0)), -0.5, 0.7)
    errors, stated = distances(study_of(model, start, (-2, 2), 3000, norm=norm), truth, np.linspace(0, 1, 8) ** 2)
    assert (errors <= stated).all() and errors.max() < 0.05

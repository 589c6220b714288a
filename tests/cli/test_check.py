"""What `verify check` says of models and written equations."""

import math

import numpy as np
import pytest
from support import cli

import verify
from verify.checks.assumptions import diagnose
from verify.study.bundled import bundled_studies
from verify.verdicts.preview import preview

AGENTS = """final_time = 0.2
initial = { kind = "atoms", positions = [0.03, 0.16, 0.28] }
meshes = { h = [0.02, 0.01], delta = 0.7, speed = 1.0 }
[model]
"""
MESHES = {"final_time": 0.2, "h": [0.02, 0.01], "delta": 0.7, "speed": 1.0}


def row(text, name):
    (line,) = (line for line in text.splitlines() if line.startswith(name))
    return line[26:]


@pytest.mark.parametrize(
    ("strength", "cause"),
    [("where(s < 0.1, s, 0)", "distance of 0.1."), ("where(s < 0.24, s, 0)", "distance of 0.24."), ("1", "pointy")],
)
def test_a_kernel_that_jumps_has_no_lipschitz_constant(strength, cause, tmp_path):
    (tmp_path / "s.toml").write_text(AGENTS + f'kernels = [{{ kind = "formula", strength = "{strength}" }}]')
    text = cli("check", tmp_path / "s.toml").output
    assert row(text, "Lip(v)").startswith("infinite") and cause in text
    # The page shows the diagnosis itself.
    study = verify.load_study(tmp_path / "s.toml")
    assert diagnose(study.setup.problem.model, study.initial, 0.2).lipschitz == math.inf


def test_a_periodic_kernel_does_not_jump_at_half_the_period():
    model, start = verify.Model(kernels=[lambda z: np.sin(2 * np.pi * z + 0.5)]), verify.Atoms([0.1, 0.4, 0.9])
    text, sound = preview(verify.Study(model=model, initial=start, domain=(0, 1), periodic=True, **MESHES))
    assert sound, text


def test_congestion_is_not_given_the_slope_of_the_other_terms():
    text = cli("check", "ring_traffic").output
    assert row(text, "Lip(v)") == "not known" and row(text, "linear in the measure").startswith("no")


@pytest.mark.parametrize(("power", "linear"), [(1, "yes"), (2, "no, as said below")])
def test_linearity_is_said_in_words(power, linear):
    study = verify.Study(model=lambda mu, x: (mu.mean - x) ** power, initial=verify.Atoms([0.1, 0.4]), **MESHES)
    text, sound = preview(study)
    assert row(text, "linear in the measure") == linear and sound == (power == 1) and "e-1" not in text


def test_all_that_will_be_tested_of_an_equation_is_listed():
    text = cli("check", "counterflow").output
    for part in ("room = 1 - (east + west)/jam", "the integral of west is conserved", "east stays in [0, 1]"):
        assert part in text
    assert "Differences in L1" in text and "Errors" not in text
    equation = verify.Equation(
        "u_t = laplace(u)", manufactured="2 + cos(x)*exp(t)", domain=(0, 1), geometry="spherical"
    )
    keys = {"final_time": 1.0, "n": [8], "cfl": 0.5, "speed": 1.0}
    text, _ = preview(verify.Study(equation=equation, schemes=[lambda problem, mesh: None], **keys))
    assert all(part in text for part in ("spherical", "u = 2 + cos(x)*exp(t)", "manufactured")) and "delta" not in text


def test_every_bundled_name_stands_apart_from_its_title():
    assert [line.split()[0] for line in cli("list").output.splitlines()] == list(bundled_studies())

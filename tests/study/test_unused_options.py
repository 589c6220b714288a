"""An option without effect is accepted and named, and one with an effect is not named."""

import re

import numpy as np
import pytest
from support import cli

import verify
from verify.study.unused import unused_options

N = [8, 16, 32]
RING = {"domain": (0, 1), "periodic": True, "final_time": 0.5, "n": N}
DRIFT = verify.Model(desired_velocity=[1.0])
WAVE = verify.Density(lambda x: 1 + np.sin(2 * np.pi * x[:, 0]) / 2, [0.0], [1.0])


def timed(problem, mesh):
    for t in (0, 0.25, 0.5):
        yield t, 1 + np.sin(2 * np.pi * ((np.arange(mesh.n) + 0.5) * mesh.h - t)) / 2


@verify.scheme(between="line")
def walking(problem, mesh):
    yield from ()


MODEL = RING | {"model": DRIFT, "initial": WAVE, "schemes": [timed]}
FREE = RING | {"exact_density": "1", "schemes": [timed]}
PLANE = {"model": verify.Model(desired_velocity=[1.0, 0.0]), "initial": verify.Atoms([[0.0, 0.0]]), "final_time": 1}
BALL = verify.Ball(0.3, 1.0)


def named(study):
    return [re.match("`(.*?)` has no effect", sentence)[1] for sentence in unused_options(study)]


@pytest.mark.parametrize(
    ("keys", "unused"),
    [
        (MODEL, []),
        (MODEL | {"samples": "centres"}, ["samples"]),
        (MODEL | {"samples": "nodes"}, []),
        (MODEL | {"samples": "centres", "norm": ["W1", "L1"]}, []),
        (MODEL | {"samples": "nodes", "schemes": ["upwind"], "cfl": 0.5}, ["samples"]),
        (MODEL | {"rtol": 0.3}, ["rtol"]),
        (MODEL | {"rtol": 0.3, "norm": "L1"}, ["rtol"]),
        (PLANE | {"rtol": 0.3, "dt": [0.1, 0.05]}, []),
        (MODEL | {"at": "steps"}, ["at"]),
        (MODEL | {"at": "steps", "cfl": 0.5}, []),
        (MODEL | {"at": "steps", "cfl": 0.5, "norm": "L1"}, ["at"]),
        (MODEL | {"at": "steps", "cfl": 0.5, "reference": "next"}, ["at"]),
        (MODEL | {"schemes": [walking]}, ["between"]),
        (MODEL | {"schemes": [walking], "cfl": 0.5}, []),
        (
            MODEL | {"model": verify.Model(desired_velocity=[1.0], agents=3, neighborhood=BALL)},
            ["agents", "neighborhood"],
        ),
        (MODEL | {"model": verify.Model(kernels=[verify.Attraction(1.0)], agents=3, neighborhood=BALL)}, []),
        (FREE | {"per_scheme": {"timed": {"dt": [0.1, 0.05, 0.025], "speed": 2}}}, ["per_scheme.timed.speed"]),
        (FREE | {"per_scheme": {"timed": {"cfl": 0.5, "speed": 2}}}, []),
        (FREE | {"speed": 2, "per_scheme": {"timed": {"cfl": 0.5}}}, []),
        (FREE | {"per_scheme": {"timed": {"violate_h_o_dt": True}}}, ["per_scheme.timed.violate_h_o_dt"]),
        (MODEL | {"cfl": 0.5, "violate_h_o_dt": True}, ["violate_h_o_dt"]),
        (MODEL | {"delta": 1.0, "violate_h_o_dt": True}, []),
        (MODEL | {"delta": 0.5, "per_scheme": {"timed": {"cfl": 0.5}}}, ["delta"]),
        (MODEL | {"delta": 0.5, "schemes": ["grid", timed], "per_scheme": {"timed": {"cfl": 0.5}}}, []),
        (
            FREE | {"conserved": ["a*u"], "parameters": {"a": "2*b", "b": 1, "c": "d", "d": 1}},
            ["parameters.c", "parameters.d"],
        ),
    ],
)
def test_the_options_of_a_study(keys, unused):
    assert named(verify.Study(**keys)) == unused


def test_a_parameter_may_serve_any_formula_of_the_equation_or_an_invariant():
    parameters = dict.fromkeys(["nu", "n", "a", "b", "c"], 1.0)
    equation = verify.Equation("u_t = nu*u_xx", parameters=parameters, start="a", boundary={"all": ["u = b"]})
    study = verify.Study(equation=equation, domain=(0, 1), final_time=1, n=N, schemes=[timed], decreasing="c*u^2")
    assert named(study) == ["parameters.n"]


@pytest.mark.slow
def test_named_options_change_no_error_and_reach_the_verdict():
    plain, idle = (
        verify.run(verify.Study(**MODEL, **keys)) for keys in ({}, {"samples": "centres", "rtol": 0.3, "at": "steps"})
    )
    assert idle.errors["error"].tolist() == plain.errors["error"].tolist()
    assert str(idle).count("has no effect") == 3 and "no effect" not in str(plain)


def saved(folder, file, keys):
    for n in N:
        x = (np.arange(n) + 0.5) / n
        np.save(folder / f"{n}.npy", 1 + x)
        np.savez(folder / f"{n}.npz", u=1 + x)
        np.savetxt(folder / f"{n}.txt", 1 + x)
        np.savetxt(folder / f"{n}.dat", np.c_[x, 1 + x])
        np.savetxt(folder / f"{n}.csv", np.c_[x, 1 + x], header="x,u", delimiter=",", comments="")
    (folder / "study.toml").write_text(
        f'final_time = 0.5\ndomain = {{ low = 0.0, high = 1.0 }}\nmeshes.n = {N}\nerror = {{ exact_density = "1 + x", '
        f'norm = "W1" }}\nsolvers = [{{ name = "theirs", files = "{{n}}.{file}", {keys} }}]'
    )
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("file", "keys", "unused"),
    [
        ("npy", 'holds = "cells", variable = "u", sheet = "a", decimal = ","', ["decimal", "sheet", "variable"]),
        ("npz", 'holds = "cells", variable = "u", decimal = ","', ["decimal"]),
        ("txt", 'holds = "cells", variable = "u", sheet = "a", decimal = "."', ["sheet", "variable"]),
        ("dat", 'holds = "cells", variable = "u"', ["variable"]),
        ("dat", 'holds = "cells", variable = "u", columns = "x u"', []),
        ("csv", 'holds = "cells", variable = "u", values = "density"', []),
        ("csv", 'holds = "cells", signed = true', ["signed"]),
        ("txt", 'holds = "atoms", values = "mass", first = [0], origin = [0.3]', ["values", "first", "origin"]),
        ("txt", 'holds = "atoms", variable = "u"', ["variable"]),
    ],
)
def test_the_options_of_saved_files(tmp_path, file, keys, unused):
    assert named(verify.load_study(saved(tmp_path, file, keys))) == unused


def test_check_names_an_option_for_the_file_of_a_start(tmp_path):
    (tmp_path / "start.csv").write_text("x\n0.1\n0.4\n")
    (tmp_path / "study.toml").write_text(
        "final_time = 1.0\nmodel.desired_velocity = [1.0]\nmeshes.dt = [0.1, 0.05, 0.025]\n"
        'initial = { kind = "mixture", parts = [{ file = "start.csv", sheet = "a" }] }'
    )
    said = " ".join(cli("check", str(tmp_path / "study.toml")).output.split())
    assert "`sheet` has no effect on start.csv, as the file is text" in said

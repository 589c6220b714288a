"""An exact solution gets the time where its signature asks for it."""

from functools import partial

import numpy as np
import pytest

import verify

N, T = [16, 32, 64], 0.3


def wave(x, t, speed=1):
    return np.sin(2 * np.pi * (x - speed * t))


def solve(n):
    return wave((np.arange(n) + 0.5) / n, T) + 1 / n


def study(exact, domain=(0, 1), key="exact"):
    schemes = {"right": lambda problem, mesh: solve(mesh.n)}
    return verify.Study(schemes=schemes, n=N, final_time=T, domain=domain, samples="centres", **{key: exact})


@pytest.mark.parametrize(
    "exact",
    [
        wave,
        partial(wave, speed=1),
        lambda t, x: wave(x, t),
        lambda time, r, /: wave(r, time),
        lambda tau, x: wave(x, tau),
        lambda r, s: wave(r, s),
        lambda x, *, t=0: wave(x, t),
        lambda x, *, t: wave(x, t),
        lambda x, time=0: wave(x, time),
        lambda x, speed=1, t=0: wave(x, t, speed),
    ],
)
def test_the_time_goes_where_the_names_say(exact):
    of_call = verify.convergence(solve, N, (0, 1), exact, samples="centres", final_time=T)
    for found in (of_call, verify.run(study(exact)), verify.run(study(exact, key="exact_density"))):
        assert found.errors["error"].tolist() == pytest.approx([1 / n for n in N])


@pytest.mark.parametrize("exact", [lambda t, y, x: 100 * t + 10 * y + x, lambda s, t, time: 100 * time + 10 * s + t])
def test_the_coordinates_keep_their_order(exact):
    density = study(exact, [(0, 5), (0, 5)]).setup.exact
    assert density.at(1.0)(np.array([[2.0, 3.0]])).tolist() == [123]


def test_a_function_in_a_file(tmp_path):
    (tmp_path / "own.py").write_text("def u(t, x):\n    return 10 * t + x\ndef f(problem, mesh): ...")
    (tmp_path / "study.toml").write_text(
        'final_time = 1.0\nschemes = ["own.py:f"]\ndomain = { low = 0.0, high = 5.0 }\n'
        'meshes.n = [4, 8]\nerror.exact = "own.py:u"'
    )
    assert verify.load_study(tmp_path / "study.toml").setup.exact.at(1.0)(np.array([[2.0]])).tolist() == [12]


@pytest.mark.parametrize("exact", [lambda x, t: x, lambda t, x: x, lambda x, y, *, t, nu: x])
def test_arguments_that_do_not_fit_are_named(exact):
    square, message = [(0, 1), (0, 1)], r"in 2D takes the arguments x, y, t, not \("
    with pytest.raises(ValueError, match=message):
        study(exact, square)
    with pytest.raises(ValueError, match=message):
        verify.convergence(lambda n: np.ones((n, n)), N, square, exact, final_time=T)

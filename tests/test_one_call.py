import re
import runpy
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import ROOT

import verify
from verify.testing import assert_order

N = [10, 20, 40, 80]


def centres(n):
    return (np.arange(n) + 0.5) / n


def derivative(n):
    """Of sin(2 pi x), at the centres, to fourth order."""
    u = np.sin(2 * np.pi * centres(n))
    return n * (8 * (np.roll(u, -1) - np.roll(u, 1)) - np.roll(u, -2) + np.roll(u, 2)) / 12


def slope(x):
    return 2 * np.pi * np.cos(2 * np.pi * x)


@pytest.mark.parametrize("exact", [slope, None])
def test_the_table_the_page_and_the_plot(exact):
    found = verify.convergence(derivative, [*N, 160], (0, 1), exact, samples="centres", periodic=True)
    assert found.status == "converging" and found.low < 4 < found.high and found.rate == pytest.approx(4, abs=0.05)
    assert list(found.errors) == ["n", "h", "error", "order"] and found.errors["n"].tolist() == [*N, 160]
    noun = "error" if exact else "difference"
    assert str(found).splitlines()[0].split() == ["n", "h", "L1", noun, "order"] and "<table" in found._repr_html_()
    assert found.plot(Figure().subplots()).get_ylabel() == f"$L^1$ {noun}"


def test_two_axes_and_a_function_of_both():
    def solve(n):
        return np.add.outer(centres(n), 3 * centres(2 * n) - 1) + 1 / n

    found = assert_order(solve, 1, n=N, domain=[(0, 1), (-1, 2)], exact=lambda x, y: x + y)
    assert found.errors["error"].tolist() == pytest.approx([3 / n for n in N])


@pytest.mark.parametrize(
    ("solve", "samples", "words"),
    [
        (
            derivative,
            "averages",
            r'(?s)not reached.*values at cell centres, its values show order 4.00, so samples = "centres"',
        ),
        (derivative, "nodes", 'samples = "centres"'),
        (lambda n: derivative(n) + 1 / n**2, "centres", "lower order"),
        (lambda n: derivative(n) * 1.01, "centres", "plateau"),
        (lambda n: slope(centres(n)), "centres", "round-off"),
        (lambda n: slope(centres(n)) + 1e-4 / n**7, "centres", "round-off"),
        (lambda n: derivative(n) + np.eye(n)[0] / n, "centres", "largest at the boundary x = 0"),
    ],
)
def test_a_failed_assertion_says_what_is_likely(solve, samples, words):
    with pytest.raises(AssertionError, match=words):
        assert_order(solve, 4, n=[20, 40, 80, 160, 320], domain=(0, 1), exact=slope, samples=samples, periodic=True)


def test_round_off_on_the_finest_levels_is_left_out():
    def solve(n):
        return slope(centres(n)) + 100 / n**6 + 1e-16 * n**2 * np.random.default_rng(n).normal(size=n)

    found = assert_order(solve, 6, n=[10, 20, 40, 80, 160, 320, 640], domain=(0, 1), exact=slope, samples="centres")
    assert found.rate == pytest.approx(6, abs=0.15)


def test_two_levels_never_pass():
    with pytest.raises(AssertionError, match="three levels"):
        assert_order(derivative, 4, n=N[:2], domain=(0, 1), exact=slope, samples="centres")


@pytest.mark.parametrize(
    ("solve", "exact", "kind", "words"),
    [
        (lambda n: np.zeros(n + 1), slope, ValueError, r"solve\(10\): its array has the shape \(11,\)"),
        (lambda n: None, slope, ValueError, "returns None"),
        (lambda n: 1 / 0, slope, ZeroDivisionError, "division"),
        (np.zeros, lambda x, t: x, ValueError, "a function of x alone"),
        (np.zeros, lambda x: x[:2], ValueError, "one real number for each"),
    ],
)
def test_bad_input_raises(solve, exact, kind, words):
    with pytest.raises(kind, match=words):
        verify.convergence(solve, N, (0, 1), exact)


@pytest.mark.slow
def test_it_loads_neither_the_compiler_nor_the_plots():
    call = "verify.convergence(lambda n: [1 / n] * n, [2, 4, 8], (0, 1), lambda x: 0 * x)"
    probe = f"import sys, verify; {call}; print({{'numba', 'matplotlib', 'ot'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "set()\n"


@pytest.mark.slow
def test_the_example_finds_fipys_order():
    printed = subprocess.check_output([sys.executable, ROOT / "examples" / "fipy_diffusion.py"], text=True)
    assert float(re.search(r"at rate (\S+)", printed)[1]) == pytest.approx(2, abs=0.05)
    assert "`D` acts as 1.01, 1% too high" in printed


@pytest.mark.slow
def test_the_crowd_at_the_pillar():
    runpy.run_path(str(ROOT / "examples" / "pillar.py"), run_name="__main__")


def test_a_solution_without_time_is_averaged_once_on_each_level():
    evaluated = Counter()

    def exact(x, y, z):
        evaluated[len(x)] += 1
        return np.sin(2 * x) * np.cos(y) * np.exp(z)

    def solve(n):
        x = (np.arange(n) + 0.5) / n
        return np.sin(2 * x)[:, None, None] * np.cos(x)[:, None] * np.exp(x)

    found = verify.convergence(solve, [7, 11, 23], [(0, 1)] * 3, exact)
    # At the centres: once for the averages, and once to try whether the array holds point values.
    assert evaluated[23**3] == 2 and found.rate == pytest.approx(2, abs=0.05)


def test_n_without_a_domain_counts_no_cells():
    n = [10**k for k in range(3, 10)]
    found = verify.convergence(lambda n: 1 + 1 / n, n, exact=1.0)
    assert found.outcome == "pass" and found.rate == pytest.approx(1, abs=1e-3)
    assert verify.convergence(lambda n: 1 + 1e-6 + 1 / n, n, exact=1.0).outcome == "fail"
    with pytest.raises(ValueError, match=r"n is 1e\+09, past the limit"):
        verify.convergence(lambda n: np.ones(2), n, (0, 1))


@pytest.mark.parametrize("kind", [np.int64, np.float32])
def test_bounds_may_be_an_array(kind):
    def outcome(high):
        bounds = {"u": np.array([-7, high], kind)}
        return verify.convergence(derivative, N, (0, 1), slope, samples="centres", bounds=bounds).outcome

    assert (outcome(7), outcome(5)) == ("pass", "fail")

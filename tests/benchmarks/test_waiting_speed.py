"""How long a user waits for a verdict, in units of loading the libraries or of the solvers' own time."""

import subprocess
import sys
import time

import numpy as np
import pytest
from support import ROOT
from trials import textbook
from trials.problems import PERIOD, filled_ring, random_physics

import verify

CASES = ROOT / "tests" / "cases"
ROD = """
import math, tomllib, types
import verify
from rod import central

def solve(n):
    steps = math.ceil(n / 0.4)
    return central(None, types.SimpleNamespace(n=n, h=1 / n, dt=1 / steps, steps=steps))

rod = verify.Equation(**tomllib.load(open("rod.toml", "rb"))["equation"], domain=(0, 1))
print(verify.convergence(solve, [20, 40, 80, 160, 320], equation=rod, final_time=1, samples="centres"))
"""
CUBE = """
import re
import numpy as np
import verify

def exact(x, y, z):
    return np.sin(2 * x) * np.cos(y) * np.exp(z)

def solve(n):
    x = (np.arange(n) + 0.5) / n
    return exact(x[:, None, None], x[:, None], x) * (1 + 1 / n**2)

print(verify.convergence(solve, [32, 64, 128, 256], [(0, 1)] * 3, exact))
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) // 1000)
"""


def script(text, folder=CASES):
    return lambda: subprocess.check_output([sys.executable, "-c", text], cwd=folder, text=True)


@pytest.mark.parametrize(("name", "units"), [("ring", 2), ("plane", 5)])
def test_a_script_that_runs_a_study(compare, unit, name, units):
    run = script(f"import verify; print(verify.run(verify.load_study('speed/{name}.toml')))")
    run()  # to compile
    assert "PASS" in compare(f"{name}.toml by verify.run / one unit", run, unit, 1 / units, baseline_rounds=3)


def test_a_written_equation_in_one_call(compare, unit):
    run = script(ROD, CASES / "terms")
    assert "PASS" in compare("the rod in one call / one unit", run, unit, 1 / 1.5, baseline_rounds=3)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_large_arrays_in_one_call(benchmark, remark):
    printed = benchmark.pedantic(script(CUBE), rounds=1)
    remark(f"{'one call up to 256^3 cells':<60} {benchmark.stats.stats.min:8.3f} s  {printed.split()[-1]} MB")
    assert "PASS" in printed


def test_many_solvers_with_the_report(benchmark, remark, tmp_path):
    rng = np.random.default_rng(1)
    physics = random_physics(rng, 1).on_ring()
    names = [name for name in textbook.METHODS if name not in textbook.ON_THE_LINE | {"long steps"}]
    solvers = [textbook.volumes(name, own) for own in (physics, physics.with_error("drift", 0.01)) for name in names]
    for number, solver in enumerate(solvers):
        solver.__name__ = f"solver_{number}"
    study = verify.Study(
        model=physics.model(),
        initial=filled_ring(rng, "smooth")[0],
        domain=(-PERIOD / 2, PERIOD / 2),
        periodic=True,
        final_time=0.5,
        n=[24, 48, 96, 192, 384],
        cfl=0.3,
        speed=physics.speed,
        schemes=solvers,
    )

    def run():
        start, results = time.process_time(), verify.run(study)
        results.report(tmp_path)
        return time.process_time() - start, results

    whole, results = benchmark.pedantic(run, rounds=1, warmup_rounds=1)
    own = results.errors["seconds"].sum()
    remark(
        f"{'18 solvers on a ring, with the report / the solvers alone':<60} {whole:8.3f} s  baseline {own:8.3f} s  "
        f"{own / whole:6.3g} x  target 0.25 x  {'met' if whole <= 4 * own else 'MISSED'}"
    )
    assert list(results.rates["outcome"] == "fail") == [False] * 9 + [True] * 9

"""Peak memory of a whole process, at the usual size and at ten times that."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

# Not getrusage: its peak is inherited from the parent process.
RUN = """
import re, verify
from dataclasses import replace
study = replace(verify.load_study("{name}"), schemes=["grid"], expect={{}}, {keys})
assert verify.run(study).errors["failure"].tolist() == [""]
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
GROUPS = "h=[0.002], initial=verify.Atoms([[0.01, 0.02], [0.1, 0.1], [{0}, {0}], [{0}.1, {0}.1]])"
GROUPS += ", model=verify.Model(kernels=[verify.Repulsion(0.08, 0.15)], neighborhood=verify.Ball(0.3, 1))"


def peak_megabytes(name, keys):
    peak = int(subprocess.check_output([sys.executable, "-c", RUN.format(name=name, keys=keys)]))
    return peak / 1e3


@pytest.mark.parametrize(
    ("what", "name", "keys", "usual"),
    [
        ("steps, paper_1d at h = 1e-4", "paper_1d", "h=[1e-4], delta=None, dt=[0.1 / {0}]", 1387),
        ("units between two groups in the plane, h = 0.002", "crowd_2d", GROUPS, 10),
    ],
    ids=["steps", "space"],
)
def test_peak_memory(remark, what, name, keys, usual):
    peak_megabytes(name, keys.format(usual))  # the first process may have to compile
    small, large = (peak_megabytes(name, keys.format(size)) for size in (usual, 10 * usual))
    remark(f"peak memory at {usual} and {10 * usual} {what}: {small:.0f} MB and {large:.0f} MB")
    assert large < 1.1 * small

"""Whole commands: the README's study in units of loading the libraries, and the bundled studies beside a release."""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile

import pytest
from support import COMMAND, ROOT

RELEASE = "38405e4"


@pytest.mark.parametrize(
    ("state", "units"), [("nothing compiled", 4), ("compiled, nothing stored", 2.5), ("nothing changed", 1)]
)
def test_the_readmes_study(compare, unit, tmp_path, state, units):
    (tmp_path / "walk.toml").write_text((ROOT / "README.md").read_text().split("```toml")[1].split("```")[0])
    cache, reports = tmp_path / "cache", tmp_path / "reports"

    def run():
        for folder in {"nothing compiled": [cache, reports], "nothing changed": []}.get(state, [reports]):
            shutil.rmtree(folder, ignore_errors=True)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        return subprocess.check_output([COMMAND, "run", "walk.toml"], cwd=tmp_path, env=environment, text=True)

    compileall.compile_dir(ROOT / "verify", quiet=1)  # as pip does
    run()
    printed = compare(f"the README's study, {state} / one unit", run, unit, 1 / units, baseline_rounds=3)
    assert printed.count("PASS") == 3


def test_the_released_studies(compare, tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("needs the history of the repository")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "release", filter="data")
    names = sorted(path.name for path in (tmp_path / "release" / "studies").glob("*.toml"))

    def report(root):
        compileall.compile_dir(root / "verify", quiet=1)
        words = ["run", *(f"studies/{name}" for name in names), "--jobs", "0", "--out", tmp_path / "out" / root.name]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache" / root.name), "PYTHONPATH": str(root)}
        command = [sys.executable, "-c", "from verify.cli import app; app()", *words]
        return subprocess.check_output(command, cwd=root, env=environment, text=True)

    name = f"the 16 studies of {RELEASE}, nothing compiled / that release"
    printed = compare(name, lambda: report(ROOT), lambda: report(tmp_path / "release"), 2, rounds=1)
    assert printed.count("report: ") == len(names) == 16


def test_the_quick_tests(benchmark, remark, tmp_path):
    keys = {"cwd": ROOT, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    assert " passed" in benchmark.pedantic(subprocess.check_output, (["make", "test"],), keys, rounds=1)
    seconds = benchmark.stats.stats.min
    remark(
        f"{'make test, nothing compiled':<60} {seconds:8.3f} s  target 180 s  {'MISSED' if seconds > 180 else 'met'}"
    )

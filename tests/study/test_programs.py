"""Solvers that are programs."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest
from support import cli, start

import verify

PROGRAM = """
import math, os, subprocess, sys, time
n, folder = int(sys.argv[1]), sys.argv[2]
open("calls.txt", "a").write(f"{n} {sys.argv[3:]}\\n")
FAULT
with open(os.path.join(folder, "u.txt"), "w") as file:
    for i in range(n):
        print((i + 0.5) / n, math.sin(6 * (i + 0.5) / n) + 1 / n**2, file=file)
"""
STUDY = """
final_time = 1.0
domain = {{ low = 0.0, high = 1.0 }}
meshes = {{ n = [8, 16, 32, 64] }}
error = {{ exact_density = "sin(6*x)", samples = "centres" }}

[[solvers]]
name = "mine"
holds = "cells"
order = 2
command = {command}
files = "{files}"
"""
COPIES = """
for t in (0.0333, 0.333):
    os.link(file.name, f"{folder}/u_{t}")
"""
SLEEPER = """
if n == 16:
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    open("pids.txt", "w").write(f"{os.getpid()} {child.pid}")
    time.sleep(300)
"""


def write(folder, fault="", extra="", words=(), files="{dir}/u.txt", into="{dir}"):
    (folder / "solver.py").write_text(PROGRAM.replace("FAULT", fault))
    command = json.dumps([sys.executable, "solver.py", "{n}", into, *words])
    (folder / "study.toml").write_text(STUDY.format(command=command, files=files) + extra)
    return folder / "study.toml"


def calls(folder):
    return (folder / "calls.txt").read_text().splitlines() if (folder / "calls.txt").exists() else []


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def all_ended(folder):
    def ended(pid):
        try:
            os.kill(pid, 0)
            return " Z " in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return True

    return soon(lambda: all(ended(int(pid)) for pid in (folder / "pids.txt").read_text().split()))


@pytest.mark.slow
def test_check_lists_the_commands_and_no_shell_reads_them(tmp_path):
    study = write(tmp_path, words=["$(touch oops); {final_time}"])
    assert "solver.py 64 '{dir}' '$(touch oops); 1.0'" in cli("check", study).output and not calls(tmp_path)
    results = verify.run(verify.load_study(study), jobs=2)
    assert results.outcome == "pass" and results.errors["error"][0] == pytest.approx(1 / 64)
    assert sorted(calls(tmp_path))[0] == "16 ['$(touch oops); 1.0']" and not (tmp_path / "oops").exists()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (
            'print("noise\\n" * 9999 + "matrix is singular", file=sys.stderr); sys.exit(7)',
            "exited with status 7; its output ends: noise",
        ),
        ("sys.exit()", "wrote no file that fits"),
        ("os.abort()", "was killed"),
        ("n = 15", "of spacing 0.0625"),
        ('math.sin = lambda x: float("nan")', "row 1"),
    ],
)
def test_a_run_that_goes_wrong_fails_alone(tmp_path, fault, words):
    errors = verify.run(verify.load_study(write(tmp_path, f"if n == 16: {fault}"))).errors
    assert words in errors["failure"][1] and len(errors["failure"][1]) < 600 and errors["error"].count() == 3


@pytest.mark.slow
def test_a_time_out_ends_the_program_and_its_children(tmp_path):
    errors = verify.run(verify.load_study(write(tmp_path, SLEEPER, "timeout = 3"))).errors
    assert "timeout of 3 s" in errors["failure"][1] and errors["error"].count() == 3 and all_ended(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_child_outlives_the_command(tmp_path, how):
    command = start("run", write(tmp_path, SLEEPER), "--out", tmp_path / "out")
    assert soon(lambda: (tmp_path / "pids.txt").exists() and (tmp_path / "pids.txt").read_text())
    command.send_signal(how)
    command.communicate(timeout=60)
    assert all_ended(tmp_path)


@pytest.mark.slow
def test_a_file_of_an_earlier_run_is_not_taken_for_this_ones(tmp_path):
    keys = {"files": "out{n}/u.txt", "into": "out{n}"}
    assert verify.run(verify.load_study(write(tmp_path, "os.mkdir(folder)", **keys))).passed
    assert not verify.run(verify.load_study(write(tmp_path, "sys.exit()", **keys))).passed


@pytest.mark.slow
def test_runs_are_reused_only_on_request_and_while_nothing_changes(tmp_path):
    def count(extra):
        before = len(calls(tmp_path))
        assert verify.run(
            verify.load_study(write(tmp_path, extra=extra, words=["--in=data.txt"])), tmp_path / "runs"
        ).passed
        return len(calls(tmp_path)) - before

    (tmp_path / "data.txt").write_text("1")
    assert [count(""), count(""), count("reuse = true"), count("reuse = true")] == [4, 4, 4, 0]
    (tmp_path / "data.txt").write_text("2")
    assert [count("reuse = true"), count("reuse = true")] == [4, 0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"words": ["{dt}"]}, "the meshes have no dt"),
        ({"words": ["--cells={N}"]}, "did you mean 'n'"),
        ({"files": "u.txt"}, "the same files"),
        ({"files": "{dir}/u_{tim}.txt"}, "did you mean 'time'"),
        ({"extra": 'decimal = ";"'}, "decimal must be"),
        ({"extra": "columns = 2"}, "columns must be names"),
    ],
)
def test_a_command_that_cannot_work_is_refused(tmp_path, keys, words):
    with pytest.raises(ValueError, match=words):
        verify.load_study(write(tmp_path, **keys))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"extra": 'columns = "x y u"'}, "has 2 columns, but columns names 3"),
        ({"extra": 'columns = "x mass"\nvalues = "density"'}, "says that it holds a mass"),
        ({"files": "{dir}/u*"}, "states no time"),
    ],
)
def test_a_wrong_option_is_no_failure_of_the_program(tmp_path, keys, words):
    with pytest.raises(ValueError, match=words):
        verify.run(verify.load_study(write(tmp_path, **keys)))


def test_a_program_that_is_not_there_is_bad_input(tmp_path):
    study = write(tmp_path)
    study.write_text(study.read_text().replace(json.dumps(sys.executable), '"./unbuilt"'))
    with pytest.raises(ValueError, match="unbuilt cannot be started"):
        verify.run(verify.load_study(study))


def test_times_with_three_digits_reach_a_third(tmp_path):
    study = write(tmp_path, files="{dir}/u_{time}")
    (tmp_path / "solver.py").write_text(PROGRAM.replace("FAULT", "") + COPIES)
    study.write_text(study.read_text().replace("final_time = 1.0", f"final_time = {1 / 3}"))
    assert verify.run(verify.load_study(study)).passed


def test_values_in_another_place_than_stated_are_refused(tmp_path):
    study = write(tmp_path)
    study.write_text(study.read_text().replace("low = 0.0, high = 1.0", "low = 0.5, high = 1.5"))
    assert "check [domain] and error.samples" in verify.run(verify.load_study(study)).errors["failure"][0]

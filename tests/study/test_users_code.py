"""Users' programs and modules run as they do outside, and leave no stale result and no unclear message."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import threading
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import cli

import verify
from verify.runtime.imports import is_users
from verify.study.solvers.children import run_child
from verify.study.solvers.user_code import UserFunction
from verify.study.solvers.user_modules import user_scope

STUDY = """
final_time = 0.5
domain = { low = 0.0, high = 1.0, periodic = true }
meshes = { n = [16, 32, 64, 128] }
error = { samples = "centres", exact_density = "sin(2*pi*(x - t))" }
"""
PRINTS = """#!/bin/sh
echo >> calls
awk -v n=$1 'BEGIN{for(i=0;i<n;i++) printf "%%.12e\\n", -%s*(1+1/n)*sin(6.283185307179586*(i+.5)/n)}'
"""
SCHEME = """
import numpy as np
%s
def f(problem, mesh):
    return -np.sin(2*np.pi*(np.arange(mesh.n) + 0.5)*mesh.h)*(C + mesh.h)
"""
EXTENSION = """#include <Python.h>
static PyModuleDef m = {PyModuleDef_HEAD_INIT, "compiled", 0, -1};
PyMODINIT_FUNC PyInit_compiled(void) { PyObject *o = PyModule_Create(&m); PyModule_AddIntConstant(o, "C", C);
return o; }
"""
CALLS_INNER = "import os, sys\nos.execv('./inner.sh', sys.argv)"
FAR = "import os, sys\nsys.path.%s os.path.join(os.path.dirname(__file__), 'src'))\nfrom %s import C"


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode())
    Path(name).chmod(0o755)


def scheme(top):
    write("s.py", SCHEME % top)
    write("s.toml", 'schemes = ["s.py:f"]' + STUDY)


def program(*words):
    solver = f'name = "p"\nholds = "cells"\nreuse = true\nfiles = "{{dir}}/u.txt"\ncommand = {json.dumps(words)}'
    write("s.toml", f"{STUDY}[[solvers]]\n{solver}")


def run(store=None):
    return verify.run(verify.load_study("s.toml"), store)


def build(path, value):
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    write("compiled.c", EXTENSION)
    flags = ["-shared", "-fPIC", f"-DC={value}", f"-I{sysconfig.get_paths()['include']}"]
    subprocess.run(["cc", *flags, "compiled.c", "-o", path], check=True)


@pytest.mark.parametrize(
    ("line", "script", "reused"),
    [
        ("sh solver.sh {n}", "solver.sh", True),
        ("true&&./solver.sh {n} 2>/dev/null", "solver.sh", True),
        ("sh 'my solver.sh' {n}", "my solver.sh", True),
        ("sh -c 'sh \"a b.sh\" {n}'", "a b.sh", True),
        ("sh sol*.sh {n}", "solver.sh", True),
        ("on_the_path {n}", "bin/on_the_path", True),
        ("cd bin; sh solver.sh {n}", "bin/solver.sh", False),
        ("sh $SCRIPT {n}", "solver.sh", False),
    ],
)
def test_reuse_watches_a_script_named_inside_a_word(line, script, reused, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("SCRIPT", script)
    program("sh", "-c", line + " > {dir}/u.txt")
    write(script, PRINTS % 1.0)
    assert run("store").passed and run("store").passed
    assert len(next(tmp_path.rglob("calls")).read_text()) == (4 if reused else 8)
    write(script, PRINTS % 1.5)
    assert not run("store").passed


@pytest.mark.parametrize(
    ("words", "files", "reused"),
    [
        (["sh", "run.sh"], {"run.sh": 'sh "$(dirname "$0")/inner.sh" "$@"'}, True),
        (["./run"], {"run": "#!/bin/sh\n. lib/more.sh", "lib/more.sh": './inner.sh "$@"'}, True),
        ([sys.executable, "-BS", "run.py"], {"run.py": "import pack.a", "pack/a.py": CALLS_INNER}, True),
        (["./make"], {"make": '#!/bin/sh\n./inner.sh "$@"'}, False),
    ],
)
@pytest.mark.slow
def test_reuse_watches_the_code_that_a_script_names(words, files, reused):
    program(*words, "{n}", "{dir}/u.txt")
    for name, text in files.items():
        write(name, text)
    write("inner.sh", PRINTS.rstrip() % 1.0 + " > $2")
    assert run("store").passed and run("store").passed
    assert len(Path("calls").read_text()) == (4 if reused else 8)
    write("inner.sh", PRINTS.rstrip() % 1.5 + " > $2")
    assert not run("store").passed


@pytest.mark.slow
@pytest.mark.parametrize(("module", "file"), [("solver", "solver.py"), ("pack.solver", "pack/solver.py")])
def test_reuse_watches_a_module_named_without_its_suffix(module, file):
    program(sys.executable, "-BS", "-m", module, "{n}", "{dir}/u.txt")
    code = (
        "import math, sys\nn = int(sys.argv[1])\nprint(*(-(%s + 1/n)*math.sin(math.tau*(i + .5)/n) for i in range(n)), "
    )
    for factor in (1.0, 1.5):
        write(file, code % factor + "sep='\\n', file=open(sys.argv[2], 'w'))")
        assert run("store").passed == (factor == 1)


@pytest.mark.parametrize(("how", "module"), [("append(", "far"), ("insert(0,", "pack.far"), ("insert(0,", "turtle")])
def test_a_helper_in_another_folder_is_not_stale(how, module):
    scheme(FAR % (how, module))
    file, path = f"src/{module.replace('.', '/')}.py", list(sys.path)
    for factor in (1.0, 1.5):
        write(file, f"C = {factor}")
        os.utime(file, (1e9, 1e9))  # as after two edits in one second
        assert run("store").passed == (factor == 1)
    assert sys.path == path and module.partition(".")[0] not in sys.modules


def test_the_schemes_own_path_comes_before_its_folder():
    scheme(FAR % ("insert(0,", "far"))
    write("far.py", "C = 2")
    write("src/far.py", "C = 1")
    assert run().passed


@pytest.mark.parametrize(
    "top",
    [
        "from reads_a_file import C",
        "from package.good import C",
        "from regular.inner import C",
        "import importlib\nC = importlib.import_module('package.good').C",
        "import importlib.resources, regular\nC = float((importlib.resources.files(regular) / 'c.txt').read_text())",
        "try:\n    from old import C\nexcept SyntaxError:\n    C = 1",
    ],
)
def test_what_python_can_import_beside_a_scheme(top):
    scheme(top)
    for folder, name in ((".", "reads_a_file"), ("regular", "__init__")):
        write(f"{folder}/c.txt", "1")
        write(f"{folder}/{name}.py", "import pathlib\nC = float(pathlib.Path(__file__).with_name('c.txt').read_text())")
    write("regular/inner.py", "from . import C")
    write("package/good.py", "C = 1")
    for name in ("package/unused.py", "old.py"):
        write(name, "print 'old'")
    assert run().passed


@pytest.mark.parametrize("module", ["compiled", "regular.compiled"])
def test_a_compiled_module_runs_and_is_never_stale(module):
    scheme(f"import {module}\nC = {module}.C")
    write("regular/__init__.py", "")
    build(file := module.replace(".", "/") + ".so", 1)
    assert run("store").passed and not Path("store").exists()
    build(file, 2)
    with pytest.raises(ValueError, match=r"compiled\.so has changed since this process loaded it"):
        run("store")


@pytest.mark.parametrize("change", [lambda: write("study/pack/near.py", "C = 2"), lambda: shutil.rmtree("study")])
def test_a_study_runs_the_code_that_it_was_loaded_with(change):
    write("study/s.py", SCHEME % "from pack import C")
    write("study/s.toml", 'schemes = ["s.py:f"]' + STUDY)
    write("study/pack/__init__.py", "from .near import C")
    write("study/pack/near.py", "C = 1")
    study = verify.load_study("study/s.toml")
    change()
    assert verify.run(study).passed


def test_a_late_import_finds_its_data_while_an_exact_solution_is_loaded():
    write("near.py", "import pathlib\nC = float(pathlib.Path(__file__).with_name('c.txt').read_text())")
    write("c.txt", "1")
    write("s.py", "def f():\n    import near\n    return near.C")
    write("other/exact.py", "def u(): return 2")
    first, second = (UserFunction.named(name, Path.cwd()) for name in ("s.py:f", "other/exact.py:u"))
    with user_scope():
        first.load()
        assert (second(), first()) == (2, 1)


def test_a_broken_file_that_is_used_is_bad_input():
    scheme("from near import C")
    write("near.py", "C = 1\nprint 'old'")
    with pytest.raises(ValueError, match=r"near\.py, line 2"):
        verify.load_study("s.toml")


def test_a_package_may_hold_files_too_large_to_send_or_to_parse(monkeypatch):
    monkeypatch.setenv("VERIFY_MAX_STUDY_BYTES", "20000")
    scheme("from package.large import C")
    write("package/large.py", "C = 1 # " + "x" * 20000)
    write("package/unused.py", "x = " + "1+" * 5000 + "1")
    assert run("store").passed
    write("package/large.py", "C = 2 # " + "x" * 20000)
    assert not run("store").passed


def test_a_file_that_the_scheme_does_not_import_hides_no_library(monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    scheme("C = __import__('colorsys').ONE_THIRD * 3")
    write("colorsys.py", "ONE_THIRD = 2")
    assert run().passed


def test_an_installed_module_is_not_the_users(tmp_path):
    write("libs/a-1.dist-info/RECORD", "a/b.py,sha256=x,1\n")
    assert not is_users("a.b", tmp_path / "libs/a/b.py") and is_users("b", tmp_path / "libs/b.py")
    assert not is_users("pytest", Path(importlib.import_module("pytest").__file__))


@pytest.mark.parametrize("before", ["def f", "    return"])
def test_a_scheme_may_change_the_working_folder(before, tmp_path):
    scheme("import os\nC = 1")
    indent = before.removesuffix(before.lstrip())
    write("s.py", Path("s.py").read_text().replace(before, f"{indent}os.chdir('work')\n{before}"))
    os.mkdir("work")
    assert run().passed and Path.cwd() == tmp_path


@pytest.mark.slow
def test_the_report_stays_where_it_was_asked_for(tmp_path):
    scheme("import os\nC = 1\nos.chdir('work')")
    os.mkdir("work")
    assert cli("run", "s.toml").exit_code == 0 and (tmp_path / "reports/s/index.html").exists()


def test_a_programs_output_stays_text():
    write("p.sh", r"echo CFL violated; printf '\033[2Ja note\000\033]0;title\007\302\233' >&2; exit 1")
    program("sh", "p.sh")
    said = cli("run", "s.toml").output
    assert r"CFL violated | a note\x00" in said
    for text in (said, *(Path("reports/s", name).read_text() for name in ("errors.csv", "index.html"))):
        assert not set("\0\a\x1b\x9b") & set(text)


def test_a_schemes_error_stays_text():
    write("s.toml", 'schemes = ["s.py:f"]' + STUDY)
    write("s.py", r"def f(problem, mesh): raise ValueError('\033[1mbold\033[0m\b')")
    assert r"bold\x08" in run().errors["failure"][0]


def test_a_program_that_stops_without_a_status_is_quoted():
    program("echo", "STOP: CFL violated")
    assert run().errors["failure"][0].endswith("its output ends: STOP: CFL violated")


def test_a_programs_output_is_kept_neither_on_disk_nor_in_memory(tmp_path):
    line = "ulimit -f 100; head -c 50000000 /dev/zero && head -c 50000000 /dev/zero >&2 && echo the end"
    tracemalloc.start()
    try:
        said = run_child(["sh", "-c", line], tmp_path, 60, threading.Event())[1]
        assert "the end" in said and tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("first", ["#!/bin/sh", "#!/usr/bin/env python3"])
def test_a_script_that_windows_line_ends_keep_from_starting_is_bad_input(first):
    write("p.sh", f"{first}\r\ntrue\r\n")
    program("./p.sh")
    done = cli("run", "s.toml")
    assert done.exit_code == 2 and "./p.sh has Windows line ends" in done.output


@pytest.mark.parametrize("text", ["if true; then\r\necho\r\nfi\r\n", "echo 1 > $1/u.txt\r\n"])
def test_windows_line_ends_are_named_when_a_shell_stumbles(text):
    write("p.sh", text)
    program("sh", "p.sh", "{dir}")
    assert "p.sh has Windows line ends" in run().errors["failure"][0]


def test_a_full_disk_under_a_program_is_no_verdict(monkeypatch):
    program("false")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    done = cli("run", "s.toml")
    assert done.exit_code == 3 and "No space left on device: '" in done.output and "verify-" in done.output

"""What spares a user the wait: nothing compiled or drawn without need, early verdicts, progress, and Ctrl-C."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from support import EULER_SOURCE, ROOT, SCHEMES, cli, line_study, start, write_study

import verify
from verify.report import drawing
from verify.report.curves import curves_of
from verify.verdicts.results import read_results

TWO_CORES = os.environ | {"OMP_NUM_THREADS": "2"}
ENDLESS = "def walk(problem, mesh):\n    yield problem.initial\n    while True:\n        pass\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_readmes_study_compiles_nothing_and_is_drawn_once(tmp_path):
    (tmp_path / "walk.toml").write_text((ROOT / "README.md").read_text().split("```toml")[1].split("```")[0])
    code = """if True:
        import sys, verify.cli
        verify.cli.app(["run", "walk.toml"], standalone_mode=False)
        print(sorted({"numba", "matplotlib"} & set(sys.modules)))"""
    first, second = (subprocess.check_output([sys.executable, "-c", code], text=True, env=TWO_CORES) for _ in "12")
    assert first.count("PASS") == second.count("PASS") == 3
    assert first.endswith("['matplotlib']\n") and second.endswith("[]\n")

    # Whichever process drew a figure, it is the same.
    folder = tmp_path / "reports" / "walk"
    pictures = drawing.draw_alone(curves_of(read_results(folder)), 1)
    assert {path.stem: path.read_bytes() for path in folder.glob("*.png")} == {
        k: one.png for k, one in pictures.items()
    }


@pytest.mark.slow
def test_a_report_is_drawn_again_if_a_file_or_a_verdict_has_changed(tmp_path, monkeypatch):
    drawn, page = [], tmp_path / "reports" / "study" / "index.html"
    monkeypatch.setattr(drawing.Easel, "draw", lambda *_: drawn.append(1) or {})
    study = write_study(tmp_path, (SCHEMES, '["euler"]'))
    assert [cli("run", study).exit_code for _ in "12"] == [0, 0] and len(drawn) == 1
    page.write_text("damaged")
    assert cli("run", study).exit_code == 0 and len(drawn) == 2 and "euler" in page.read_text()
    write_study(tmp_path, (SCHEMES, '["euler"]'), extra="[expect]\neuler.rate = [2, 3]")
    assert cli("run", study).exit_code == 1 and len(drawn) == 3


def test_the_verdict_comes_before_the_figures(tmp_path, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(drawing.Easel, "draw", fail)
    result = cli("run", write_study(tmp_path, (SCHEMES, '["euler"]')))
    assert result.exit_code == 3 and "PASS  euler" in result.output


@pytest.mark.slow
def test_figures_are_drawn_although_the_second_process_dies(monkeypatch):
    monkeypatch.setattr(drawing, "_FIGURES", ("convergence",))
    monkeypatch.setattr(drawing, "thread_count", lambda: 2)
    series = curves_of(verify.run(line_study(schemes=["euler"])))
    with monkeypatch.context() as unloaded:
        unloaded.delitem(sys.modules, "seaborn", raising=False)
        easel = drawing.Easel()
    with easel:
        assert easel.prepare().submit(os._exit, 1).exception()
        assert list(easel.draw(series, 1)) == ["convergence"]


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_long_run_says_that_it_goes_on_and_ctrl_c_ends_all_of_it(tmp_path, jobs):
    (tmp_path / "mine.py").write_text(ENDLESS)
    study = write_study(tmp_path, (SCHEMES, '["mine.py:walk"]'))
    with start("run", study, "--jobs", jobs, env=TWO_CORES, start_new_session=True) as command:
        try:
            assert any(line.startswith("study ... ") for line in command.stderr)
            children = psutil.Process(command.pid).children(recursive=True)
            os.killpg(command.pid, signal.SIGINT)  # as a terminal does
            rest = command.communicate(timeout=60)[1]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(command.pid, signal.SIGKILL)
    assert command.returncode in (1, 130) and "Traceback" not in rest
    assert children and not any(map(is_working, psutil.wait_procs(children, timeout=5)[1]))


def is_working(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.slow
def test_work_is_cpu_time(tmp_path):
    asleep = EULER_SOURCE.replace("    yield state\n    for", "    yield state\n    time.sleep(1)\n    for")
    (tmp_path / "mine.py").write_text("import time\n" + asleep)
    study = write_study(tmp_path, (SCHEMES, '["mine.py:walk"]'), ("[8e-3, 2e-3, 5e-4]", "[8e-3]"))
    assert 0 < verify.run(verify.load_study(study)).errors["seconds"][0] < 0.5


@pytest.mark.slow
def test_ctrl_c_does_not_reach_a_worker_that_is_still_loading():
    code = """if True:
        import signal, psutil
        from verify.runs.workers.pool import processes

        signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
        with processes(1, threads=1) as pool:
            answer = pool.submit(signal.pthread_sigmask, signal.SIG_BLOCK, [])
            for child in psutil.Process().children():
                child.send_signal(signal.SIGINT)
            print(answer.result(), signal.pthread_sigmask(signal.SIG_BLOCK, []))
            print(pool.submit(signal.getsignal, signal.SIGINT).result().__name__)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("set() set()\ndefault_int_handler\n", "")

import json
import os
import pty
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import COMMAND, SCHEMES, cli, write_study

from verify.runs.workers import pool as workers
from verify.schemes import grid

ERRORS = "scheme h dt steps w1_sup w1_lower w1_upper t_sup w1_nodes w1_final reference_error mass_error seconds"
RATES = "scheme rate low high rate_dt rate_nodes predicted status passed"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_new_study_runs_is_redrawn_and_is_planned_from(tmp_path, monkeypatch):
    assert cli("new", "mine").exit_code == 0 and cli("new", "mine.toml").exit_code == 2
    result, folder = cli("run", "mine.toml"), tmp_path / "reports" / "mine"
    assert result.exit_code == 0 and "mine [15/15]" in result.output and "\x1b" not in result.output
    assert set(ERRORS.split()) <= set(pd.read_csv(folder / "errors.csv"))
    assert set(RATES.split()) <= set(pd.read_csv(folder / "rates.csv"))
    assert "mine/index.html" in (tmp_path / "reports" / "index.html").read_text()

    monkeypatch.setattr(workers, "execute", None)
    table = (folder / "errors.csv").read_bytes()
    for name in ("errors.csv", "convergence.pdf"):
        (folder / name).unlink()
    assert cli("report", "reports").exit_code == 0
    assert (folder / "errors.csv").read_bytes() == table and (folder / "convergence.pdf").exists()
    assert "This is an extrapolation" in cli("plan", "mine.toml", "--error", "1e-6").output


@pytest.mark.slow
def test_a_failed_verdict_gives_status_1_and_its_results(tmp_path):
    result = cli("run", write_study(tmp_path, (SCHEMES, '["euler"]'), extra="[expect]\neuler.rate = [2, 3]"))
    assert result.exit_code == 1 and "FAIL" in result.output
    assert pd.read_csv("reports/study/rates.csv")["passed"].tolist() == [False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "paper1d"], "did you mean 'paper_1d'"),
        (["run", "paper_1d", "paper_1d"], "share one folder"),
        (["run", "paper_1d", "--out", "file/below"], "cannot write"),
        (["plan", "paper_1d", "--error", "0"], "positive"),
        (["report", "."], "holds no"),
        (["rates", "absent.csv"], "absent.csv"),
        (["distance", "file", "file", "--h", "1"], "--h does not apply"),
    ],
)
def test_bad_input_gives_status_2(tmp_path, arguments, message):
    (tmp_path / "file").write_text("x\n1\n")
    result = cli(*arguments)
    assert result.exit_code == 2 and message in result.output and os.listdir() == ["file"]


def test_list():
    assert "paper_1d Ten repelling agents on a line" in " ".join(cli("list").output.split())


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    command = [COMMAND, "plan", write_study(tmp_path, name="[red]"), "--error", "1"]
    with subprocess.Popen(command, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        while b"6/6" not in shown:
            shown += os.read(ours, 65536)
    os.close(ours)
    assert b"[red]" in shown and b"\x1b[" in shown and b"[6/6]" not in shown


def test_rates_of_a_table(tmp_path):
    (tmp_path / "t.csv").write_text("h;good;stuck\n0,4;0,16;1\n0,2;0,04;1\n0,1;0,01;1\n")
    result = cli("rates", "t.csv", "--json")
    good, stuck = json.loads(result.output, parse_constant=pytest.fail)["series"]
    assert result.exit_code == 1 and (good["status"], stuck["status"]) == ("converging", "stagnating")
    assert (good["rate"], good["richardson"]["order"]) == pytest.approx((2, 2))


def test_extrapolating_values_that_are_not_errors(tmp_path):
    (tmp_path / "t.csv").write_text("h,drag\n1,-2\n1.5,-2.5\n4,-5\n")
    assert "--values" in cli("rates", "t.csv").output
    result = cli("rates", "t.csv", "--values")
    assert result.exit_code == 0 and "order 1, extrapolated value -1," in result.output


def test_distance_between_files(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n")
    (tmp_path / "b.csv").write_text("Y;X\n400;300\n")
    np.save(tmp_path / "cell.npy", [[2.0, 0], [0, 0]])
    assert "W1 = 5 " in cli("distance", "a.csv", "b.csv", "--unit", "m", "--unit", "cm").output
    options = ["--holds", "atoms", "--holds", "cells", "--h", "1", "--origin", "0,0", "--json"]
    found = json.loads(cli("distance", "a.csv", "cell.npy", *options).output)
    assert found["lower"] <= (2**0.5 + np.arcsinh(1)) / 6 <= found["upper"]


def test_round_off_in_a_table(tmp_path):
    (tmp_path / "t.csv").write_text("h,error\n0.4,0.16\n0.2,0.04\n0.1,0.01\n0.05,1e-16\n")
    assert "--floor" in cli("rates", "t.csv").output
    (series,) = json.loads(cli("rates", "t.csv", "--floor", "1e-14", "--json").output)["series"]
    assert (series["rate"], series["richardson"]["order"]) == pytest.approx((2, 2))


def test_running_out_of_memory_is_no_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "move_cells", lambda *_: np.empty(2**58))
    result = cli("run", write_study(tmp_path))
    assert result.exit_code == 3 and "out of memory" in result.output and not (tmp_path / "reports").exists()


def test_distance_in_other_norms_and_on_a_ring(tmp_path):
    (tmp_path / "a.csv").write_text("x\n0.05\n0.5\n")
    (tmp_path / "b.csv").write_text("x\n0.95\n0.5\n")
    (tmp_path / "coarse.txt").write_text("0.25 1\n0.75 -1\n")
    (tmp_path / "fine.txt").write_text("0.125 2\n0.375 4\n0.625 -1\n0.875 -3\n")

    def value(*words):
        return json.loads(cli("distance", *words, "--json").output)["value"]

    assert [value("a.csv", "b.csv"), value("a.csv", "b.csv", "--period", "1")] == pytest.approx([0.45, 0.05])
    assert value("a.csv", "b.csv", "--period", "1", "--norm", "W2") == pytest.approx(0.1 / 2**0.5)
    norms = [value("fine.txt", "coarse.txt", "--norm", norm) for norm in ("L1", "L2", "Linf")]
    assert norms == pytest.approx([1.5, 2.5**0.5, 2])
    assert "atoms" in cli("distance", "a.csv", "b.csv", "--norm", "L1").output


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["collapsing_block", "kuramoto", "long_steps", "ring_traffic", "swirl_2d", "upwind_atom"]
)
def test_a_benchmark_passes_and_is_stored_and_drawn(name, tmp_path):
    first, second = cli("run", name), cli("run", name)
    assert first.exit_code == second.exit_code == 0 and first.stdout == second.stdout
    assert "(stored)" in second.output and (tmp_path / "reports" / name / "solution.png").exists()


@pytest.mark.parametrize("counts", [(10, 15), (64, 96), (100, 137)])
def test_an_l_norm_between_grids_that_do_not_nest_holds_up_to_their_ends(tmp_path, counts):
    for n in counts:
        edges = np.linspace(0, 1, n + 1)
        np.savetxt(f"{n}.txt", np.c_[edges[1:] - 0.5 / n, n * np.diff(np.exp(edges))], header="x rho")
    result = cli("distance", *(f"{n}.txt" for n in counts), "--norm", "Linf", "--json")
    assert json.loads(result.stdout)["value"] < 1e-9


def test_rates_of_a_report_with_a_failed_level(tmp_path):
    rows = [
        f"mine,{h},{error},{error},{why}"
        for h, error, why in [(8, "", "the run failed"), (4, 1.6, ""), (2, 0.4, ""), (1, 0.1, "")]
    ]
    (tmp_path / "errors.csv").write_text("\n".join(["scheme,h,w1_sup,error,left_out", *rows]))
    result = cli("rates", "errors.csv")
    assert result.exit_code == 0 and "2.00" in result.stdout and "1 row skipped" in result.output


@pytest.mark.slow
def test_many_studies_side_by_side_give_what_they_give_one_by_one(tmp_path):
    names = [f"study_{k}.toml" for k in (3, 1, 4, 0, 5, 7, 2, 6)]
    for name in names:
        write_study(tmp_path, (SCHEMES, '["euler"]')).rename(name)
    with open(names[2], "a") as failing:
        failing.write("\n[expect]\neuler = { rate = [7, 8] }\n")
    alone, shared = (cli("run", *names, "--no-figures", "--jobs", jobs, "--out", jobs) for jobs in "12")
    assert alone.exit_code == shared.exit_code == 1 and "[1/" in alone.stderr and "[1/" not in shared.stderr
    assert shared.stdout == alone.stdout.replace("report: 1", "report: 2") and shared.stdout.count("FAIL") == 1
    for name in (name.removesuffix(".toml") for name in names):
        assert (tmp_path / "1" / name / "rates.csv").read_bytes() == (tmp_path / "2" / name / "rates.csv").read_bytes()
        assert f"{name}/index.html" in (tmp_path / "2" / "index.html").read_text()

"""A user's solver runs once on each level, however often a finer reference measures it."""

import tempfile
import tracemalloc
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import EULER_SOURCE, ROOT, SCHEMES, numbers, write_study

import verify
from verify.runs import kept_runs, replay
from verify.runs.replay import played_once
from verify.runs.workers import pool as workers

LEVELS = [96, 192, 384]


def logged_study(log):
    """Its solver asks the model for velocities, and notes each start in the log."""

    def heun(problem, mesh):
        with log.open("a") as file:
            print(mesh.n, file=file)
        state = problem.initial.on_grid(mesh.h)
        x, masses = state.points, state.masses

        def rate(masses):
            flux = masses * problem.model.velocity(verify.GridDensity(masses, mesh.h, origin=mesh.h / 2), x)[:, 0]
            return (np.roll(flux, 1) - np.roll(flux, -1)) / (2 * mesh.h)

        for _ in range(mesh.steps + 1):
            yield masses / mesh.h
            masses = masses + mesh.dt * rate(masses + mesh.dt / 2 * rate(masses))

    return replace(verify.load_study(ROOT / "tests/cases/speed/ring.toml"), schemes=[heun], n=LEVELS, final_time=0.02)


def starts(log):
    counted = Counter(map(int, log.read_text().split()))
    log.unlink()
    return [counted[n] for n in LEVELS]


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return tmp_path / "temporary"


@pytest.mark.slow
def test_kept_states_give_the_numbers_of_a_second_run(tmp_path, temporary, monkeypatch):
    log, measured, execute = tmp_path / "log", [], workers.execute
    monkeypatch.setattr(workers, "execute", lambda task, token: measured.append(task.mesh.n) or execute(task, token))
    once = verify.run(logged_study(log))
    assert starts(log) == [1, 1, 1] and measured.count(LEVELS[1]) > 1
    assert (once.errors["seconds"] > 0).all() and not list(temporary.iterdir())

    monkeypatch.setattr(replay.shutil, "disk_usage", lambda folder: SimpleNamespace(free=10_000))
    twice = verify.run(logged_study(log))
    assert starts(log)[1] > 1
    timings = ["seconds", "measuring_seconds"]
    pd.testing.assert_frame_equal(once.errors.drop(columns=timings), twice.errors.drop(columns=timings), rtol=1e-12)
    assert once.checks.equals(twice.checks) and once.history.equals(twice.history)


@pytest.mark.slow
def test_workers_share_the_kept_states(tmp_path):
    verify.run(logged_study(tmp_path / "log"), jobs=2)
    assert starts(tmp_path / "log") == [1, 1, 1]


@pytest.mark.parametrize(("items", "name"), [([1, lambda: 2, 3], "states"), ([1, 2, 3], "absent/states")])
def test_a_run_that_cannot_be_kept_goes_on(tmp_path, items, name):
    assert list(played_once(iter(items), tmp_path / name)) == items
    assert not list(tmp_path.iterdir())


def test_part_of_a_run_is_not_kept(tmp_path):
    items = played_once(iter([1, 2, 3]), tmp_path / "states")
    assert next(items) == 1
    items.close()
    assert not list(tmp_path.iterdir())


def test_memory_is_flat_in_the_number_of_states(tmp_path):
    tracemalloc.start()
    written = [state[0] for state in played_once((np.full(10_000, k) for k in range(200)), tmp_path / "states")]
    read = [state[0] for state in played_once(iter(()), tmp_path / "states")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert written == read == list(range(200)) and peak < 10 * 80_000


TALKING = """
import numpy as np

def decay(problem, mesh):
    print("started")
    u = np.sin(np.pi * (np.arange(mesh.n) + 0.5) / mesh.n)
    for _ in range(mesh.steps + 1):
        yield {wrap}
        u = u - mesh.dt * u
"""
BARE = 'final_time = 1.0\nschemes = ["own.py:decay"]\n[domain]\nlow = [0.0]\nhigh = [1.0]\n'
BARE += "[meshes]\nn = [8, 16, 32, 64]\ncfl = 1.0\nspeed = 1.0\n"


@pytest.fixture
def measured(tmp_path, capsys):
    """The errors of a study in some norm, and how often its scheme was started."""

    def run(norm, study=BARE, store=tmp_path / "store", **options):
        (tmp_path / "study.toml").write_text(f'{study}[error]\nreference = "next"\nnorm = "{norm}"\n')
        errors = numbers(verify.run(verify.load_study(tmp_path / "study.toml"), store, **options))
        return errors, capsys.readouterr().out.count("started")

    return run


@pytest.mark.slow
@pytest.mark.parametrize("wrap", ["u", '{"a": u, "b": 2 * u}', "np.ma.masked_array(u, np.arange(mesh.n) < mesh.n / 4)"])
def test_another_norm_is_measured_on_the_stored_states(tmp_path, measured, wrap):
    (tmp_path / "own.py").write_text(TALKING.format(wrap=wrap))
    assert measured("L1")[1] == 4
    replayed, started = measured("Linf")
    assert started == 0 and replayed.equals(measured("Linf", store=None)[0])
    assert measured("L2", fresh=True)[1] == 4
    (tmp_path / "own.py").write_text(TALKING.format(wrap=wrap).replace("u - mesh.dt", "u + mesh.dt"))
    assert measured("L2")[1] == 4


@pytest.mark.slow
def test_another_norm_on_the_stored_states_of_a_model(tmp_path, capsys):
    (tmp_path / "own.py").write_text(EULER_SOURCE.replace("mesh):\n", "mesh):\n    print('started')\n"))
    study = verify.load_study(write_study(tmp_path, (SCHEMES, '["own.py:walk"]')))
    for norm, started in (("W1", 3), ("W2", 0)):
        verify.run(replace(study, norm=norm), tmp_path / "store")
        assert capsys.readouterr().out.count("started") == started


def test_stored_states_that_are_cut_or_foreign_are_not_used(tmp_path, measured):
    (tmp_path / "own.py").write_text(TALKING.format(wrap="u"))
    measured("L1")
    cut, foreign, *_ = (tmp_path / "store" / "states").iterdir()
    cut.write_bytes(cut.read_bytes()[:-3])
    foreign.write_bytes(b"cbuiltins\nprint\n(Vstarted started started\ntR." + foreign.read_bytes())
    assert measured("L2")[1] == 2


def test_the_stored_states_stay_within_their_size(tmp_path, measured, monkeypatch):
    monkeypatch.setattr(kept_runs, "STORED_BYTES", 40_000)
    (tmp_path / "own.py").write_text(TALKING.format(wrap="u"))
    measured("L1")
    assert 0 < sum(file.stat().st_size for file in (tmp_path / "store" / "states").iterdir()) <= 40_000

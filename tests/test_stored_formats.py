"""Studies and results saved in any released format still open, whole. Never regenerate these files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import cli

import verify
from verify.study.results import read_results
from verify.study.store import FORMAT


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_stored_study_opens_and_is_redrawn(number, tmp_path):
    stored = Path(__file__).parent / "stored" / f"format_{number}"
    results = read_results(stored)
    again = verify.run(verify.load_study(stored / "study.toml"))
    assert results.errors["w1_sup"].tolist() == pytest.approx(again.errors["w1_sup"].tolist(), rel=1e-6)
    assert results.passed and len(results.checks) and len(results.history)

    folder = shutil.copytree(stored, tmp_path / "study")
    assert cli("report", folder).exit_code == 0 and (folder / "solution.png").exists()
    assert pd.read_csv(folder / "errors.csv").shape == results.errors.shape

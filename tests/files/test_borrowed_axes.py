"""A field that is placed by the arrays of another field's group says so."""

import numpy as np
import pytest

from verify.files.cell_values import read_grid

h5py = pytest.importorskip("h5py")


@pytest.mark.parametrize(("name", "value"), [("x", [0.25, 0.75, 1.25]), ("dx", 0.5)])
@pytest.mark.parametrize("groups", [["other"], ["grid"], [""], ["own", "other"]])
def test_the_account_names_what_is_borrowed(tmp_path, name, value, groups):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["own/rho"] = np.ones(3)
        for group in groups:
            file[f"{group}/{name}"] = value
    grid = read_grid(tmp_path / "run.h5")
    assert grid.spacing.tolist() == [0.5]
    assert (f"other/{name}" in grid.account) == (groups == ["other"])

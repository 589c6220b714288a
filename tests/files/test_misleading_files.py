"""Files that a library reads without a word, though not as they are meant."""

import numpy as np
import pytest

import verify
from verify.files.cell_values import read_grid
from verify.study.solvers.snapshots import Snapshot, Snapshots


@pytest.mark.parametrize("text", ["x,pressure\n0.25,1\n0.75,2\n", "x,y,pressure\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n"])
def test_the_only_column_is_not_taken_for_another_variable(tmp_path, text):
    (tmp_path / "u.csv").write_text(text)
    assert verify.read_cells(tmp_path / "u.csv", variable="pressure", values="density").mass > 0
    with pytest.raises(ValueError, match="has no variable 'rho'"):
        verify.read_cells(tmp_path / "u.csv", variable="rho", values="density")


def test_times_in_an_attribute_are_no_axis_in_space(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "u.h5", "w") as file:
        file["rho"] = np.arange(1.0, 21).reshape(5, 4)
        file["rho"].attrs["times"] = [0, 0.5, 1, 1.5, 2]
    cells = verify.read_cells(tmp_path / "u.h5", h=0.25, origin=0.125, time=0.5)
    assert cells.masses == pytest.approx(np.arange(5, 9) / 4)


def test_a_missing_value_in_double_precision_marks_single_values(tmp_path):
    pytest.importorskip("xarray")
    from scipy.io import netcdf_file

    with netcdf_file(tmp_path / "u.nc", "w") as file:
        file.createDimension("x", 4)
        file.createVariable("x", "d", ("x",))[:] = [0.125, 0.375, 0.625, 0.875]
        rho = file.createVariable("rho", "f", ("x",))
        rho[:], rho.missing_value = [1, 2, 1e20, 4], np.float64(1e20)
    with pytest.raises(ValueError, match="missing"):
        verify.read_cells(tmp_path / "u.nc")


@pytest.mark.parametrize(
    ("times", "rounding"),
    [([0.1, 0.2], 0.005), ([0.111, 0.333], 0.0005), ([10.0, 20.0], 0.05), ([0.0333, 0.333], 0.0005)],
)
def test_short_times_have_dropped_their_zeros(times, rounding):
    saved = Snapshots("theirs", tuple(Snapshot(0.1, time, None) for time in times), None, None)
    assert saved.time_rounding == pytest.approx(rounding)


def test_a_mesh_size_may_have_six_decimals(tmp_path):
    for n in (24, 48, 96):
        np.savetxt(tmp_path / f"h{1 / n:f}.txt", np.c_[(np.arange(n) + 0.5) / n, np.full(n, 1 + 1 / n)])
    (tmp_path / "study.toml").write_text(
        "final_time = 1.0\n[domain]\nlow = [0.0]\nhigh = "
        '[1.0]\n[meshes]\nn = [24, 48, 96]\n[error]\nexact_density = "1"\n'
        '[[solvers]]\nname = "theirs"\nholds = "cells"\nfiles = "h{h}.txt"\n'
    )
    assert verify.run(verify.load_study(tmp_path / "study.toml")).rates["rate"].item() == pytest.approx(1)


IMAGE = '<VTKFile type="ImageData"><ImageData WholeExtent="0 4 0 0 0 0" Origin="0 0 0" %s>%s</ImageData></VTKFile>'
PIECE = """<Piece Extent="%s 0 0 0 0"><CellData>
<DataArray type="%s" Name="rho" format="ascii">%s</DataArray></CellData></Piece>"""
SPACING = 'Spacing="0.25 1 1"'


@pytest.mark.parametrize(
    ("spacing", "pieces", "cause"),
    [
        ("", [("0 4", "Float64", "1 2 3 4")], "without a Spacing"),
        (SPACING, [("0 3", "Float64", "1 2 0"), ("1 4", "Float64", "0 3 4")], "pieces overlap"),
        (SPACING, [("0 4", "UInt8", "1 2 300 4")], "UInt8 cannot hold"),
    ],
)
def test_what_vtk_would_make_up_is_refused(tmp_path, spacing, pieces, cause):
    pytest.importorskip("vtkmodules")
    (tmp_path / "u.vti").write_text(IMAGE % (spacing, "".join(PIECE % piece for piece in pieces)))
    with pytest.raises(ValueError, match=cause):
        verify.read_cells(tmp_path / "u.vti")


def test_fortrans_exponents_need_no_decimals(tmp_path):
    pytest.importorskip("vtkmodules")
    (tmp_path / "u.vti").write_text(IMAGE % (SPACING, PIECE % ("0 4", "Float64", "1.D0 2.d+1 3 4.-100")))
    assert read_grid(tmp_path / "u.vti").numbers.tolist() == [1, 20, 3, 4e-100]


def test_an_old_vtk_file_may_mix_its_cells(tmp_path):
    pytest.importorskip("vtkmodules")
    text = (
        "# vtk DataFile Version 2.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        "POINTS 5 double\n0 0 0 1 0 0 1 1 0 0 1 0 2 0 0\nCELLS 3 12\n2 0 1\n4 0 1 2 3\n3 1 4 2\nCELL_TYPES 3\n3 9 5\n"
        "CELL_DATA 3\nSCALARS u double\nLOOKUP_TABLE default\n9 1 2\n"
    )
    (tmp_path / "u.vtk").write_text(text)
    assert read_grid(tmp_path / "u.vtk", any_mesh=True).numbers.tolist() == [1, 2]
    (tmp_path / "u.vtk").write_text(text.replace("3 1 4 2", "4 1 4 2"))
    with pytest.raises(ValueError, match="miscounted"):
        read_grid(tmp_path / "u.vtk", any_mesh=True)


@pytest.mark.parametrize(
    ("head", "zone"),
    [
        ('TITLE="t = 0.3"', 'T="flow",'),
        ("# sim_time=+0.3", ""),
        ('DATASETAUXDATA Common.Time="0.3"', ""),
        ("", 'T="t=0.3", SOLUTIONTIME=0,'),
        ('TITLE="t = 0.1"', "SOLUTIONTIME=0.3,"),
    ],
)
def test_a_tecplot_file_keeps_the_time_that_it_states(tmp_path, head, zone):
    (tmp_path / "u.dat").write_text(f'{head}\nVARIABLES="X","RHO"\nZONE {zone} I=2, F=POINT\n0 1\n1 2\n')
    assert read_grid(tmp_path / "u.dat").time == 0.3


def test_a_slight_grading_is_kept_but_rounding_is_none(tmp_path):
    even = (np.arange(12) + 0.5) / 12
    graded = even + 5e-4 * np.sin(2 * np.pi * even)
    np.savetxt(tmp_path / "graded.txt", np.c_[graded, even], header="x u")
    np.savetxt(tmp_path / "rounded.txt", np.c_[even, even], "%.3f", header="x u")
    assert read_grid(tmp_path / "graded.txt", any_mesh=True).mesh.axes[0].tolist() == graded.tolist()
    assert read_grid(tmp_path / "rounded.txt", any_mesh=True).spacing == pytest.approx([1 / 12])

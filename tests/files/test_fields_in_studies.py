"""A study without a model reads each field as what it is, whatever its letter, and every time that a file holds."""

from pathlib import Path

import numpy as np
import pytest

import verify

LEVELS = (8, 16, 32, 64)
STUDY = """
final_time = 1.0
domain = {{ low = 0.0, high = 1.0 }}
meshes = {{ n = [8, 16, 32, 64] }}
error = {{ samples = "centres", {truth} }}
{more}
[[solvers]]
name = "theirs"
holds = "cells"
{solver}
"""
FILES = 'files = "u_{n}"\n'


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def errors(truth, solver, more=""):
    Path("s.toml").write_text(STUDY.format(truth=truth, solver=solver, more=more))
    return verify.run(verify.load_study("s.toml")).errors["error"].tolist()


def centres(n):
    return (np.arange(n) + 0.5) / n


def rows(columns):
    return "".join(" ".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))


def table(path, columns):
    path.write_text(" ".join(columns) + "\n" + rows(columns))


def table_with_units(path, columns):
    path.write_text(" ".join(f"{name} [m]" for name in columns) + "\n" + rows(columns))


def tecplot(path, columns):
    path.write_text(f"VARIABLES={','.join(columns)}\nZONE I={len(columns['x'])}, F=POINT\n{rows(columns)}")


def npz(path, columns):
    with path.open("wb") as file:
        np.savez(file, **columns)


def netcdf(path, columns):
    variables = {name: ("x", values) for name, values in columns.items()}
    pytest.importorskip("xarray").Dataset(variables).to_netcdf(path, engine="scipy")


def vtk(path, columns):
    pytest.importorskip("vtkmodules")
    n = len(columns.pop("x"))
    path.write_text(
        f"# vtk DataFile Version 3.0\nu\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {n + 1} 1 1\n"
        f"ORIGIN 0 0 0\nSPACING {1 / n} 1 1\nCELL_DATA {n}\n"
        + "".join(f"SCALARS {name} double\nLOOKUP_TABLE default\n{rows({name: columns[name]})}" for name in columns)
    )


@pytest.mark.parametrize("save", [table, tecplot, npz, netcdf, vtk])
def test_the_letters_of_a_system_are_no_mass_time_or_coordinate(save):
    slopes = {"w": 1, "m": 2, "T": 3, "Y": 4}
    for n in LEVELS:
        save(Path(f"u_{n}"), {"x": centres(n)} | {name: k * (centres(n) + 1 / n) for name, k in slopes.items()})
    exact = ", ".join(f'{name} = "{k}*x"' for name, k in slopes.items())
    found = errors(f"exact_density = {{ {exact} }}", f"{FILES}variable = {list(slopes)}")
    assert found == pytest.approx([k / n for k in slopes.values() for n in LEVELS])


@pytest.mark.parametrize("name", ["u", "T"])
def test_a_variable_is_named_without_its_unit(name):
    for n in LEVELS:
        table_with_units(Path(f"u_{n}"), {"x": centres(n), name: centres(n) + 1 / n, "p": centres(n)})
    assert errors('exact_density = "x"', f'{FILES}variable = "{name}"') == pytest.approx([1 / n for n in LEVELS])


def test_a_temperature_beside_the_field_is_no_time():
    for n in LEVELS:
        table(Path(f"u_{n}"), {"x": centres(n), "u": centres(n) + 1 / n, "T": 300 + centres(n)})
    assert errors('exact_density = "x"', f'{FILES}variable = "u"') == pytest.approx([1 / n for n in LEVELS])


def test_a_number_may_stand_twice_in_a_name_with_other_padding():
    for n in LEVELS:
        table(Path(f"{n}_{n:04}"), {"x": centres(n), "u": centres(n) + 1 / n})
    assert errors('exact_density = "x"', 'files = "{n}_{n}"') == pytest.approx([1 / n for n in LEVELS])
    Path("8_0016").touch()
    with pytest.raises(ValueError, match="two different numbers"):
        errors('exact_density = "x"', 'files = "{n}_{n}"')


def test_the_only_unknown_needs_no_variable():
    for n in LEVELS:
        table(Path(f"u_{n}"), {"x": centres(n), "w": centres(n) + 1 / n})
    equation = '[equation]\nunknowns = ["w"]\nformula = "w_t = 0"\nsolution = "x"'
    assert errors('at = "final"', FILES, equation) == pytest.approx([1 / n for n in LEVELS])


def test_a_finer_run_is_read_as_the_levels_are():
    for n in (*LEVELS, 1024):
        table(Path(f"u_{n}" if n in LEVELS else "fine"), {"x": centres(n), "w": centres(n) + 1 / n})
    found = errors('reference = { file = "fine", variable = "w" }', f'{FILES}variable = "w"')
    assert found == pytest.approx([1 / n - 1 / 1024 for n in LEVELS])


@pytest.mark.parametrize("save", [table, npz])
def test_a_radius_places_the_values(save):
    for n in LEVELS:
        r = centres(n) ** 1.5
        save(Path(f"u_{n}"), {"r": r, "u": r + 1 / n})
    assert errors('exact_density = "x"', f'{FILES}variable = "u"') == pytest.approx([1 / n for n in LEVELS])


def blocks(path, times, x, values):
    moments = zip(times, values, strict=True)
    path.write_text("".join(f"# t = {t}\n# x u\n{rows({'x': x, 'u': u})}" for t, u in moments))


def long_table(path, times, x, values):
    table(path, {"t": np.repeat(times, len(x)), "x": np.tile(x, len(times)), "u": values.ravel()})


def time_axis(path, times, x, values):
    npz(path, {"t": times.astype(np.float32), "x": x, "u": values})


@pytest.mark.parametrize("save", [blocks, long_table, time_axis])
@pytest.mark.parametrize("solver", [FILES, 'command = ["cp", "u_{n}", "{dir}/u"]\nfiles = "{dir}/u"'])
def test_every_time_in_one_file_is_measured(save, solver):
    times = np.array([0, 0.3, 1])
    for n in LEVELS:
        save(Path(f"u_{n}"), times, centres(n), centres(n) + (times + np.array([1, 5, 2]) / n)[:, None])
    assert errors('exact_density = "x + t"', solver) == pytest.approx([5 / n for n in LEVELS])

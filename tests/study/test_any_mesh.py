"""Studies of states on their own meshes, from schemes and from files."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_banded
from support import ROOT
from typer.testing import CliRunner

import verify
from verify.cli import app

N = [16, 32, 64, 128, 256]


def study(solve, order, n=N, domain=(0, 1), solution=None, **keys):
    keys = ({"exact_density": solution} if solution else {} if "exact" in keys else {"reference": "next"}) | keys
    scheme = verify.scheme(order=order)(lambda problem, mesh: solve(mesh.n))
    return verify.run(verify.Study(final_time=1.0, domain=domain, n=n, schemes={"own": scheme}, **keys))


def verdict(*arguments, **keys):
    return study(*arguments, **keys).rates.iloc[0]


def centres(n):
    return (np.arange(n) + 0.5) / n


def stretched(n, even_weights=False):
    x = np.expm1(np.linspace(0, 2, n + 1)) / np.expm1(2)
    left, right = np.diff(x)[:-1], np.diff(x)[1:]
    below, above = 2 / left / (left + right), 2 / right / (left + right)
    below, above = [4 / (left + right) ** 2] * 2 if even_weights else (below, above)
    bands = [np.r_[0, 0, above], np.r_[1, -below - above, 1], np.r_[below, 0, 0]]
    return verify.Field(solve_banded((1, 1), bands, np.r_[0, -9 * np.sin(3 * x[1:-1]), np.sin(3)]), x)


@pytest.mark.parametrize("solution", ["sin(3*x)", None])
@pytest.mark.parametrize("norm", ["L1", "H1", "W1"])
def test_a_stretched_grid(solution, norm):
    row = verdict(stretched, 2, solution=solution, samples="nodes", norm=norm)
    assert row.outcome == "pass" and abs(row.rate - 2) < 0.05


def test_even_weights_on_a_stretched_grid_fail():
    assert verdict(lambda n: stretched(n, True), 2, solution="sin(3*x)", samples="nodes").outcome == "fail"


@pytest.mark.parametrize("solution", ["cos(x)", None])
def test_averages_in_a_sphere_are_by_volume(solution):
    def shells(n):
        r = np.linspace(0, 1, n + 1)
        return np.diff(2 * r * np.cos(r) + (r * r - 2) * np.sin(r)) / np.diff(r**3 / 3) + n**-4.0

    assert abs(verdict(shells, 4, N[:4], solution=solution, geometry="spherical").rate - 4) < 0.01
    assert verdict(shells, 4, N[:4], solution=solution).rate < 2.1


def test_a_model_is_cartesian_and_even():
    keys = {"model": verify.Model(desired_velocity=[0.0]), "initial": verify.Bump([0.5], 0.2), "n": N[:1]}
    with pytest.raises(ValueError, match="spherical geometry"):
        study(np.ones, 1, geometry="spherical", **keys)
    assert "even grid" in study(stretched, 1, samples="nodes", **keys).errors.failure[0]


def pillar(n):
    x, y = np.meshgrid(centres(n), centres(n), indexing="ij")
    inside = np.hypot(x - 0.5, y - 0.5) < 0.2
    return np.ma.array(np.where(inside, np.nan, np.cos(x + y) + n**-2.0), mask=inside)


@pytest.mark.parametrize("solution", ["cos(x + y)", None])
def test_masked_cells_lie_outside(solution):
    row = verdict(pillar, 2, N[:4], [(0, 1)] * 2, solution, samples="centres")
    assert row.outcome == "pass" and abs(row.rate - 2) < 0.03


@pytest.mark.slow
def test_the_report_draws_a_mask(tmp_path):
    from verify.report.curves import curves_of
    from verify.report.figures.position import position
    from verify.report.figures.style import Look

    results = study(pillar, 2, [8, 16, 32], [(0, 1)] * 2, "cos(x + y)", samples="centres", norm="H1")
    assert position(curves_of(results), {"own": Look((0, 0, 0), "o")})


@pytest.mark.parametrize(("phase", "outcome"), [(0, "pass"), (0.01, "fail")])
def test_complex_values(phase, outcome):
    def solve(n):
        return np.sinc(1 / n) * np.exp(2j * np.pi * centres(n) + 1j * (phase + 9 / n**2))

    assert verdict(solve, 2, solution=lambda x, t: np.exp(2j * np.pi * x), periodic=True).outcome == outcome
    assert abs(verdict(solve, 2, periodic=True).rate - 2) < 0.01


@pytest.mark.parametrize("finer", [2048, 32768])
@pytest.mark.parametrize(("gain", "outcome"), [(1, "pass"), (1.01, "fail")])
def test_a_finer_run_as_the_reference(finer, gain, outcome):
    def solve(n, gain=1.0):
        return gain * np.exp(centres(n)) + 1 / n

    results = study(lambda n: solve(n, gain), 1, exact=solve(finer), samples="centres")
    assert results.rates.outcome[0] == outcome
    assert results.errors.reference_error.tolist() == pytest.approx([1 / finer] * 5, rel=0.05)


@pytest.mark.parametrize("finer", [128, 256, 300])
def test_a_reference_that_is_too_coarse_fails_no_solver(finer):
    def solve(n):
        return np.exp(centres(n)) + 1 / n

    assert verdict(solve, 1, exact=solve(finer), samples="centres").outcome == "undecided"


def test_scattered_points_are_not_interpolated():
    def solve(n):
        return verify.Field(np.ones(n), points=centres(n), weights=np.full(n, 1 / n))

    assert "not interpolated" in study(solve, 1).errors.failure[0]
    assert "gradient=" in study(solve, 1, solution="1", norm="H1").errors.failure[0]


def test_a_gradient_that_is_exact():
    def solve(n):
        x = centres(n)
        return verify.Field(x**3, points=x, weights=np.full(n, 1 / n), gradient=3 * x**2)

    assert verdict(solve, 1, solution="x^3", norm="H1").status == "exact"


@pytest.mark.parametrize(
    ("element", "solution", "norm", "order"),
    [("P1", "smooth", "L2", 2), ("P1", "smooth", "H1", 1), ("P2", "smooth", "L2", 3), ("P2", "singular", "H1", 2 / 3)],
)
def test_the_example_of_finite_elements(element, solution, norm, order):
    fem = pytest.importorskip("skfem")
    example = runpy.run_path(str(ROOT / "examples" / "skfem_poisson.py"))
    assert abs(example["check"](getattr(fem, f"ElementTri{element}")(), example[solution], norm).rate - order) < 0.05


def test_exact_may_change_its_argument():
    def solution(x, t):
        x -= 0.5
        return x**2

    assert verdict(lambda n: (centres(n) - 0.5) ** 2 + 1 / 12 / n**2, 2, solution=solution).status == "exact"


def test_a_masked_exact_value_is_not_used():
    def solution(x, t):
        return np.ma.sqrt(0.5 - x)

    def solve(n):
        return solution(centres(n), 1) + 1 / n

    assert verdict(solve, 1, solution=solution, samples="centres").outcome == "pass"
    assert "masked at" in study(np.ones, 1, solution=solution).errors.failure[0]


def test_round_numbers_and_zero():
    keys = {"samples": "centres", "periodic": True}
    assert verdict(lambda n: np.full(n, 101325.0), 1, solution="101325 + sin(2*pi*x)", **keys).status == "stagnating"
    assert verdict(np.zeros, 1, solution="0").status == verdict(np.zeros, 1).status == "exact"


@pytest.mark.parametrize("t", [1.25, 1.5, 2])
def test_w2_to_a_profile_with_a_front(t):
    def profile(x):
        return np.maximum(1 - x * x / 12 / t ** (2 / 3), 0)

    def atoms(n):
        x = 12 * centres(n) - 6
        return verify.Atoms(x[profile(x) > 0], profile(x[profile(x) > 0]) * 12 / n)

    assert study(atoms, 1, [20, 40, 80], (-6, 6), lambda x, _: profile(x), norm="W2").errors.error.notna().all()


def test_an_exact_density_must_keep_its_total():
    keys = {"model": verify.Model(desired_velocity=[1.0]), "initial": verify.Uniform([0.0], [0.5]), "final_time": 0.5}
    keys |= {"domain": (0, 1), "periodic": True, "n": N, "cfl": 0.5, "speed": 1, "schemes": ["upwind"]}
    verify.Study(exact_density="7 * (sin(2*pi*(x - t)) > 0)", **keys)
    with pytest.raises(ValueError, match="total of the exact density"):
        verify.Study(exact_density="exp(-t/1000) * (sin(2*pi*(x - t)) > 0)", **keys)


def from_files(folder, pattern, n, dim, error):
    (folder / "study.toml").write_text(
        f"final_time = 1\ndomain = {{ low = {[0] * dim}, high = {[1] * dim} }}\nmeshes.n = {n}\n[error]\n{error}\n"
        f'[[solvers]]\nname = "own"\nholds = "cells"\nfiles = "{pattern}"\n'
    )
    return verify.run(verify.load_study(folder / "study.toml")).rates.iloc[0]


def distance(*words):
    result = CliRunner().invoke(app, ["distance", *map(str, words), "--holds", "cells", "--json"])
    return json.loads(result.stdout) if result.exit_code == 0 else result.output


@pytest.mark.parametrize("suffix", ["npz", "csv"])
@pytest.mark.parametrize("error", ['exact_density = "sin(3*x)"', 'reference = "next"', "reference.file = 'u_4096.{}'"])
def test_files_with_uneven_axes(tmp_path, suffix, error):
    for n in [*N, 4096]:
        field, path = stretched(n), tmp_path / f"{'u' if n > 256 else 'v'}_{n}.{suffix}"
        if suffix == "npz":
            np.savez(path, x=field.axes[0], u=field.values)
        else:
            np.savetxt(path, np.c_[field.axes[0], field.values][::-1], "%.10g", ",", header="x,u", comments="")
    row = from_files(tmp_path, "v_{n}." + suffix, N, 1, 'samples = "nodes"\n' + error.format(suffix))
    assert row.outcome == "pass" and abs(row.rate - 2) < 0.02
    largest = np.abs(stretched(16).values - stretched(32).values[::2]).max()
    files = [tmp_path / f"v_{n}.{suffix}" for n in (32, 16)]
    assert distance(*files, "--norm", "Linf")["value"] == pytest.approx(largest, rel=1e-5)
    with pytest.raises(ValueError, match="verify distance"):
        verify.read_cells(files[0])


def test_rounded_coordinates_are_not_taken_for_uneven_ones(tmp_path):
    np.savetxt(tmp_path / "u.csv", np.c_[centres(300), np.ones(300)], "%.3f", ",", header="x,u", comments="")
    np.savez(tmp_path / "u.npz", x=centres(300).round(3), u=np.ones(300))
    assert "digits" in distance(tmp_path / "u.npz", tmp_path / "u.npz", "--norm", "L1")
    with pytest.raises(ValueError, match="digits"):
        (tmp_path / "u.csv").rename(tmp_path / "u_300.csv")
        from_files(tmp_path, "u_{n}.csv", [300], 1, 'exact_density = "1"')


def write_mesh(path, shape, n, on_cells, offset=0.0, skew=0.04):
    """exp(x + y + z) at the nodes, or its averages by scikit-fem, on a distorted mesh of the unit box."""
    fem, meshio = pytest.importorskip("skfem"), pytest.importorskip("meshio")
    pytest.importorskip("vtkmodules")
    from skfem.io.meshio import to_meshio

    kind = getattr(fem, f"Mesh{shape}")
    mesh = kind.init_tensor(*[np.linspace(0, 1, n + 1)] * (2 if shape in ("Tri", "Quad") else 3))
    mesh = kind(mesh.p + skew * np.sin(np.pi * mesh.p).prod(0), mesh.t)
    basis, written = fem.Basis(mesh, mesh.elem(), intorder=7), to_meshio(mesh)
    means = (np.exp(np.sum(basis.global_coordinates(), 0)) * basis.dx).sum(1) / basis.dx.sum(1)
    data = {"cell_data": {"u": [means + offset]}} if on_cells else {"point_data": {"u": np.exp(mesh.p.sum(0)) + offset}}
    meshio.write(path, meshio.Mesh(np.pad(mesh.p, ((0, 3 - mesh.dim()), (0, 0))).T, written.cells, **data))
    return path


@pytest.mark.parametrize("samples", ["averages", "nodes"])
@pytest.mark.parametrize(("shape", "dim"), [("Tri", 2), ("Quad", 2), ("Tet", 3), ("Hex", 3)])
def test_vtk_meshes(tmp_path, shape, dim, samples):
    for n in (3, 4, 6):
        write_mesh(tmp_path / f"u_{n}.vtu", shape, n, samples == "averages", n**-3.0)
    error = f'exact_density = "exp({"+".join("xyz"[:dim])})"\nsamples = '
    assert from_files(tmp_path, "u_{n}.vtu", [3, 4, 6], dim, f'{error}"{samples}"').rate == pytest.approx(3, abs=1e-3)
    with pytest.raises(ValueError, match="set samples to"):
        from_files(tmp_path, "u_{n}.vtu", [3, 4, 6], dim, error + ('"centres"' if samples == "nodes" else '"nodes"'))


@pytest.mark.parametrize(
    ("kind", "points", "volume", "centroid"),
    [
        (11, [[x, y, z] for z in (0, 1) for y in (0, 2) for x in (0, 1)], 2, [1 / 2, 1, 1 / 2]),
        (13, [[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (0, 1)]], 1 / 2, [1 / 3, 1 / 3, 1 / 2]),
        (14, [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]], 1 / 3, [3 / 8, 3 / 8, 1 / 4]),
    ],
)
def test_other_cells_beside_a_boundary_face(kind, points, volume, centroid):
    from verify.files.formats.vtk_elements import elements_in
    from verify.files.own_meshes import as_stated

    members, offsets = np.r_[0, 1, 2, range(len(points))], np.array([0, 3, 3 + len(points)])
    grid = elements_in(np.array(points, float), np.array([5, kind]), offsets, members, np.array([7.0, 1.0]), True, "")
    (state,) = as_stated([replace(grid, at="cells")])
    assert state.total == pytest.approx(volume) and state.points[0] == pytest.approx(centroid)


def test_the_distance_between_vtk_meshes(tmp_path):
    first, raised = (write_mesh(tmp_path / f"{k}.vtk", "Tri", 6, True, 2.0 * k) for k in (0, 1))
    other = write_mesh(tmp_path / "other.vtu", "Quad", 8, True, skew=0)
    assert distance(first, raised, "--norm", "L2")["value"] == pytest.approx(2)
    assert "not interpolated" in distance(first, other, "--norm", "L2")
    found = distance(first, other)
    assert found["lower"] == 0 < found["upper"] < 0.25


def test_a_mesh_of_squares_has_no_cells_outside_its_domain(tmp_path):
    meshio = pytest.importorskip("meshio")
    pytest.importorskip("vtkmodules")
    for n in (4, 8, 16):
        points = np.argwhere(np.ones((n + 1, n + 1, 1))) / n
        first = np.flatnonzero((points.max(axis=1) < 1) & (points[:, :2].min(axis=1) < 0.5))
        cells, values = first[:, None] + [0, n + 1, n + 2, 1], np.full(len(first), 1 + n**-2.0)
        meshio.write(tmp_path / f"u_{n}.vtu", meshio.Mesh(points, {"quad": cells}, cell_data={"u": [values]}))
    assert from_files(tmp_path, "u_{n}.vtu", [4, 8, 16], 2, 'exact_density = "1"').rate == pytest.approx(2)


@pytest.mark.parametrize("samples", ["nodes", "averages"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_boundary_layer_against_the_next_level(samples, side):
    """Shishkin's mesh has half of its cells in a layer, and they are thousands of times narrower than the others."""

    def solve(n):
        layer = 2e-5 * np.log(n)
        x = np.r_[np.linspace(0, layer, n // 2, endpoint=False), np.linspace(layer, 1, n // 2 + 1)]
        u = np.exp(-x / 1e-5) + np.cos(x)
        u = u if samples == "nodes" else np.diff(np.sin(x) - 1e-5 * np.exp(-x / 1e-5)) / np.diff(x)
        return verify.Field(u[::side] + n**-2.0, side * x[::side])

    found = verify.convergence(solve, [32, 64, 128, 256], sorted([0, side]), samples=samples, norm="Linf")
    assert found.errors["error"].tolist()[:3] == pytest.approx(0.75 / np.array([32, 64, 128]) ** 2, rel=0.01)
    assert found.outcome == "pass" and found.rate == pytest.approx(2, abs=0.01)


def test_a_gradient_is_needed_just_where_the_values_are():
    def solve(n, hidden=0.7):
        x = (np.arange(n) + 0.5) / n
        gradient = np.ma.array(np.where(x > 0.7, np.nan, np.cos(x) + 1 / n), mask=(x > hidden) & (x <= 0.7))
        return verify.Field(np.ma.array(np.sin(x), mask=x > 0.7), points=x, weights=0 * x + 1 / n, gradient=gradient)

    assert verify.convergence(solve, [10, 20, 40], (0, 1), np.sin, norm="H1").rate == pytest.approx(1, abs=1e-3)
    with pytest.raises(ValueError, match="gradient is masked at index 5, but its value is not"):
        solve(10, hidden=0.5)

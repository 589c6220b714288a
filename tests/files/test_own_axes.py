"""A field in NetCDF, HDF5 or .npz takes its axes, its time and its missing values from what is declared for it."""

import h5py
import numpy as np
import pytest
import xarray

from verify.files.cell_values import read_grid

EDGES = np.arange(5) / 4
CENTRES = EDGES[:-1] + 0.125
LINE = np.arange(1.0, 5)
ROWS = np.arange(1.0, 13).reshape(3, 4)
TIMES = [0.0, 0.5, 1.0]
PLACE = {"h": 0.25, "origin": 0.125}


@pytest.fixture(params=["scipy", "h5netcdf"])
def netcdf(request, tmp_path):
    def write(**variables):
        xarray.Dataset(variables).to_netcdf(tmp_path / "a.nc", engine=request.param)
        return tmp_path / "a.nc"

    return write


@pytest.fixture(params=["hdf5", "npz"])
def archive(request, tmp_path):
    def write(arrays):
        if request.param == "npz":
            np.savez(tmp_path / "a.npz", **arrays)
            return tmp_path / "a.npz"
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file.update(arrays)
        return tmp_path / "a.h5"

    return write


def test_staggered_fields_each_lie_on_their_own_dimension(netcdf):
    marked = {"axis": "X"}
    path = netcdf(x=("x", CENTRES, marked), xu=("xu", EDGES[1:], marked), rho=("x", LINE), u=("xu", LINE))
    assert [read_grid(path, variable=name).start[0] for name in ("rho", "u")] == [0.125, 0.25]


def test_fields_on_one_dimension_have_the_coordinates_that_they_list(netcdf):
    marked = {"axis": "X"}
    fields = {"rho": ("i", LINE, {"coordinates": "x"}), "u": ("i", LINE, {"coordinates": "xu"})}
    path = netcdf(x=("i", CENTRES, marked), xu=("i", EDGES[1:], marked), **fields)
    assert [read_grid(path, variable=name).start[0] for name in fields] == [0.125, 0.25]


def test_a_dimension_without_coordinates_borrows_none(netcdf):
    assert read_grid(netcdf(x=("x", CENTRES), rho=("xu", LINE))).start is None


def test_a_time_on_another_dimension_is_not_the_fields(netcdf):
    path = netcdf(x=("x", CENTRES), time=("time", TIMES), rho=(("record", "x"), ROWS))
    assert read_grid(path, columns="time x", frame=1).time is None


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("at", [EDGES[:-1], EDGES[1:], CENTRES])
def test_bounds_give_the_cells(netcdf, at, direction):
    bounds = np.c_[EDGES[:-1], EDGES[1:]][::direction, ::direction]
    path = netcdf(x=("x", at[::direction], {"bounds": "b"}), b=(("x", "side"), bounds), rho=("x", LINE[::direction]))
    grid = read_grid(path)
    assert (grid.start[0], grid.spacing[0], grid.values.tolist()) == (0.125, 0.25, LINE.tolist())


@pytest.mark.parametrize(
    ("lows", "highs", "message"),
    [([0, 0.2, 0.5, 0.7], [0.2, 0.5, 0.7, 1], "uneven"), (CENTRES - 0.1, CENTRES + 0.1, "leave gaps")],
)
def test_even_centres_do_not_excuse_other_bounds(netcdf, lows, highs, message):
    path = netcdf(x=("x", CENTRES, {"bounds": "b"}), b=(("x", "side"), np.c_[lows, highs]), rho=("x", LINE))
    with pytest.raises(ValueError, match=message):
        read_grid(path)


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        ([1.0, 2, 3, 999], {"valid_range": [0.0, 10.0]}),
        ([1.0, 2, 3, -1], {"valid_min": 0.0}),
        (np.int16([1, 2, 3, 999]), {"valid_max": np.int16(100), "scale_factor": 0.01}),
        (np.int32([1, 2, 3, -2147483647]), {"scale_factor": 1e-9, "add_offset": 5.0}),
        ([1.0, 2, 3, 9.969209968386869e36], {"scale_factor": 0.5}),
    ],
)
def test_values_that_the_file_marks_as_missing(netcdf, stored, attributes):
    with pytest.raises(ValueError, match="missing"):
        read_grid(netcdf(x=("x", CENTRES), rho=("x", stored, attributes)))


def test_a_valid_range_is_one_of_packed_values(netcdf):
    attributes = {"valid_range": np.int16([0, 100]), "scale_factor": 10.0}
    path = netcdf(x=("x", CENTRES), rho=("x", np.int16([1, 2, 3, 99]), attributes))
    assert read_grid(path).values.tolist() == [10, 20, 30, 990]


@pytest.mark.parametrize("columns", [None, "z x", "y x"])
def test_an_x_z_plane(netcdf, columns):
    path = netcdf(x=("x", CENTRES), y=("y", [7.0, 8, 9]), z=("z", TIMES), rho=(("z", "x"), ROWS))
    grid = read_grid(path, columns=columns)
    assert (grid.values.tolist(), grid.spacing.tolist()) == (ROWS.T.tolist(), [0.25, 0.5])


@pytest.mark.parametrize("field", [ROWS, ROWS.T])
@pytest.mark.parametrize("name", ["t", "times", "t_eval", "sim_time"])
def test_a_time_axis_without_coordinates(archive, name, field):
    path = archive({"rho": field, name: TIMES})
    assert read_grid(path, time=0.5, **PLACE).values.tolist() == ROWS[1].tolist()
    with pytest.raises(ValueError, match="several moments"):
        read_grid(path, **PLACE)


@pytest.mark.parametrize(("name", "field"), [("T", ROWS), ("saved_at", ROWS), ("t", ROWS[:, :3])])
def test_an_axis_that_may_be_time_must_be_named(archive, name, field):
    path = archive({"rho": field, name: TIMES})
    with pytest.raises(ValueError, match="name its axes"):
        read_grid(path, variable="rho", **PLACE)
    assert read_grid(path, variable="rho", columns="time x", frame=1, **PLACE).values.tolist() == field[1].tolist()
    assert read_grid(path, variable="rho", columns="x y", **PLACE).values.tolist() == field.tolist()


@pytest.mark.parametrize(
    ("clock", "time"), [("a/time", 3), ("time", 3), ("header/time", 3), ("b/time", None), ("a/restart/time", None)]
)
def test_the_time_of_another_group_is_not_taken(archive, clock, time):
    assert read_grid(archive({"a/rho": LINE, "x": CENTRES, clock: 3.0})).time == time


def test_labels_order_the_axes_of_a_square(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"rho": ROWS[:, :3], "x": CENTRES[:3], "y": TIMES})
        file["rho"].dims[0].label, file["rho"].dims[1].label = "y", "x"
    assert read_grid(tmp_path / "a.h5").values.tolist() == ROWS[:, :3].T.tolist()


def test_attached_scales_count_whatever_their_names(tmp_path):
    scales = [
        (0, "iteration", [0, 50]),
        (0, "wall_time", [3.0, 4]),
        (0, "sim_time", [0, 0.5]),
        (1, "x_hash_1", CENTRES[:3]),
        (2, "z_hash_2", TIMES),
    ]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = CENTRES[:3] + 9
        field = file.create_dataset("tasks/rho", data=np.arange(18.0).reshape(2, 3, 3))
        for axis, name, values in scales:
            file.create_dataset(f"scales/{name}", data=values).make_scale(name)
            field.dims[axis].attach_scale(file[f"scales/{name}"])
            field.dims[axis].label = "txz"[axis]
    grid = read_grid(tmp_path / "a.h5", time=0.5)
    assert (grid.stamp, grid.values[0].tolist()) == ((50, 0.5), [9, 10, 11])
    assert (grid.start.tolist(), grid.spacing.tolist()) == ([0.125, 0], [0.25, 0.5])

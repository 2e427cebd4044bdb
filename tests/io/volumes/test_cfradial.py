"""CfRadial's optional variables and attributes that change what the data mean."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from edcm_io.errors import BadVolume
from edcm_io.volumes.readers import read_rhohv, read_volume
from tests.odim_files import NOON

RAYS, GATES = 36, 20
SHAPE = (3 * RAYS, GATES)
FIELD = ("time", "range")
PACKED = {"scale_factor": np.float32(0.5), "add_offset": np.float32(-32)}
NO_ECHO, NOT_MEASURED = -np.inf, np.nan


def by_sweep(*values, dtype="f4", **attrs):
    return ("time",), np.repeat(np.array(values, dtype), RAYS), attrs


def scalar(value, **attrs):
    return (), np.array(value), attrs


def field(first_gates, dtype, rest, **attrs):
    values = np.full(SHAPE, rest, dtype)
    values[:, : len(first_gates)] = np.array(first_gates).astype(dtype)
    return FIELD, values, attrs


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4"])
def write(request, tmp_path):
    """Three sweeps. Each variable is its dimensions, its values as stored, and its attributes."""

    def write(attrs=None, **changed):
        variables = {
            "time": (("time",), np.arange(3.0 * RAYS), {"units": "seconds since 2020-06-01 12:00"}),
            "range": (("range",), np.arange(GATES) * 500.0 + 250, {}),
            "azimuth": (("time",), np.tile(np.arange(RAYS) * 10.0 + 5, 3), {}),
            "elevation": by_sweep(0.5, 1, 1.5),
            "fixed_angle": (("sweep",), np.array([0.5, 1, 1.5]), {}),
            "sweep_start_ray_index": (("sweep",), np.int32([0, 36, 72]), {}),
            "sweep_end_ray_index": (("sweep",), np.int32([35, 71, 107]), {}),
            **{"latitude": scalar(55.5), "longitude": scalar(12.5), "altitude": scalar(50.0)},
            "DBZ": field([20], "f4", -9999, _FillValue=np.float32(-9999)),
        } | changed
        with netCDF4.Dataset(tmp_path / "v.nc", "w", format=request.param) as file:
            file.setncatts(attrs or {})
            for name, (dims, values, own) in variables.items():
                for dim, size in zip(dims, values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, size)
                fill = own.get("_FillValue")
                variable = file.createVariable(name, values.dtype, dims, fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts({k: v for k, v in own.items() if k != "_FillValue"})
                variable[...] = values
        return tmp_path / "v.nc"

    return write


def unsigned(first_gates, rest, **attrs):
    dims, values, _ = field(first_gates, "u1", rest)
    return dims, values.view("i1"), {"_Unsigned": "true", **PACKED, **attrs}


@pytest.mark.parametrize(
    ("variable", "dbz"),
    [
        (unsigned([84, 174], 0, _FillValue=np.int8(0)), [10, 55, NO_ECHO]),
        (unsigned([174, 255], 0, _FillValue=np.int8(-1)), [55, NOT_MEASURED, NO_ECHO]),
        (unsigned([174, 254], 255, _FillValue=np.int8(-1), _Undetect=np.int8(-2)),
         [55, NO_ECHO, NOT_MEASURED]),
        (unsigned([174, 251, 1], 0, _FillValue=np.int8(0), valid_range=np.int8([2, -6])),
         [55, NOT_MEASURED, NO_ECHO]),
        (field([174, 400], "i2", -1, missing_value=np.int16(-1), valid_max=90.0, **PACKED),
         [55, NOT_MEASURED, NO_ECHO]),
        (field([174, 2], "i2", 1, flag_values=np.int16([1, 2]), flag_meanings="undetect folded",
               **PACKED), [55, NOT_MEASURED, NO_ECHO]),
        (field([30, 9.96921e36], "f4", -32), [30, NOT_MEASURED, NO_ECHO]),
        (field([1000, 0.1], "f4", 0, units="mm6 m-3"), [30, -10, NO_ECHO]),
    ],
)  # fmt: skip
def test_values(write, variable, dbz):
    path = write(DBZ=variable)
    volume = read_volume("v", path)
    assert volume.time == NOON
    assert_allclose(volume.sweeps[0].dbz[0, :3], dbz, atol=1e-5)
    if not {"units", "valid_max"} & set(variable[2]):
        with netCDF4.Dataset(path) as file:
            assert file["DBZ"][0, 0] == dbz[0]


@pytest.mark.parametrize(
    ("variables", "gates"),
    [
        ({"ray_gate_spacing": by_sweep(500, 250, 125), "ray_start_range": by_sweep(250, 125, 1000)},
         [(500, 0), (250, 0), (125, 937.5)]),
        ({"ray_gate_spacing": by_sweep(0.5, 0.25, 0.25, units="km")},
         [(500, 0), (250, 125), (250, 125)]),
        ({"ray_gate_spacing": by_sweep(*[-9999] * 3), "ray_start_range": by_sweep(*[-9999] * 3)},
         [(500, 0)] * 3),
        ({"range": (("sweep", "range"), np.outer([500, 250, 100], np.arange(GATES) + 0.5), {})},
         [(500, 0), (250, 0), (100, 0)]),
        ({"range": (("range",), np.arange(GATES) + 0.5, {"units": "km"})}, [(1000, 0)] * 3),
        ({"range_correction": scalar(100.0)}, [(500, 100)] * 3),
    ],
)  # fmt: skip
def test_gates(write, variables, gates):
    assert [(s.gate_m, s.start_m) for s in read_volume("v", write(**variables)).sweeps] == gates


def test_rays_of_unequal_length_end_where_they_end(write):
    counts = np.repeat(np.int32([20, 10, 5]), RAYS)
    counts[1] = 3
    firsts = (np.cumsum(counts) - counts).astype("i4")
    codes = np.concatenate([np.r_[100 + ray, np.zeros(n - 1)] for ray, n in enumerate(counts)])
    path = write(
        DBZ=(("n_points",), codes.astype("i2"), {"_FillValue": np.int16(0), **PACKED}),
        ray_n_gates=(("time",), counts, {}),
        ray_start_index=(("time",), firsts, {}),
    )
    sweeps = read_volume("v", path).sweeps
    assert [sweep.gates for sweep in sweeps] == [20, 10, 5]
    assert_array_equal(np.concatenate([s.dbz[:, 0] for s in sweeps]), 18 + np.arange(108) / 2)
    assert_array_equal(sweeps[0].dbz[:3, 3], [NO_ECHO, NOT_MEASURED, NO_ECHO])


def test_angles_that_are_packed_missing_or_in_transition(write):
    azimuth = np.tile(np.arange(RAYS, dtype="i2") * 100 + 50, 3)
    azimuth[5] = -1
    moving = np.zeros(3 * RAYS, "i1")
    moving[:2] = 1
    path = write(
        azimuth=(("time",), azimuth, {"scale_factor": 0.1, "_FillValue": np.int16(-1)}),
        antenna_transition=(("time",), moving, {}),
        fixed_angle=(("sweep",), np.full(3, -9999.0), {"_FillValue": -9999.0}),
    )
    volume = read_volume("v", path)
    assert volume.elevations_deg == (0.5, 1, 1.5)
    assert_allclose(volume.sweeps[0].azimuth_deg[:4], [25, 35, 45, 65])


@pytest.mark.parametrize(("applied", "first_deg", "lowest_deg"), [(0, 7, 0.75), (1, 5, 0.5)])
def test_corrections_are_added_once_and_that_is_said(write, applied, first_deg, lowest_deg):
    corrections = {"azimuth_correction": scalar(2.0), "elevation_correction": scalar(0.25)}
    path = write(georefs_applied=by_sweep(*[applied] * 3, dtype="i1"), **corrections)
    volume = read_volume("v", path)
    assert (volume.sweeps[0].azimuth_deg[0], volume.elevations_deg[0]) == (first_deg, lowest_deg)
    assert len(volume.warnings) == 1 - applied


def test_a_sweep_that_measured_only_velocity_has_no_reflectivity(write):
    dims, dbz, attrs = field([20], "f4", -9999, _FillValue=np.float32(-9999))
    dbz[RAYS : 2 * RAYS] = -9999
    path = write(DBZ=(dims, dbz, attrs), VEL=field([3], "f4", 0), RHOHV=field([0.5], "f4", 1))
    assert [sweep.elevation_deg for sweep in read_volume("v", path).sweeps] == [0.5, 1.5]
    assert read_rhohv("v", path, 1.0).dbz[0, :2].tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"ray_gate_spacing": (("time",), np.tile([250.0, 500.0], 54), {})},
         "differ in ray_gate_spacing, from 250 to 500 m"),
        ({"range": (("range",), np.arange(1.0, 21) ** 2, {})}, "gates of unequal length"),
        ({"latitude": by_sweep(55, 55.1, 55.2), "longitude": by_sweep(12, 12, 12)}, "radar moves"),
        ({"heading": by_sweep(90, 90, 90), "georefs_applied": by_sweep(0, 0, 0, dtype="i1")},
         "not from north"),
        ({"instrument_type": (("text",), np.frombuffer(b"lidar\0", "S1"), {})}, "a lidar"),
    ],
)  # fmt: skip
def test_what_has_no_place_on_a_fixed_polar_grid_is_refused(write, variables, cause):
    with pytest.raises(BadVolume, match=cause):
        read_volume("v", write({"platform_is_mobile": "true"}, **variables))

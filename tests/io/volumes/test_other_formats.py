"""Formats that go through xradar keep no echo and not measured apart."""

import bz2
import gzip
import sys
import tempfile
import zlib
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
import xradar
from numpy.testing import assert_array_equal

from edcm_core.geometry import Grid, Position
from edcm_io.errors import BadVolume, NoReflectivity, StorageError
from edcm_io.volumes.odim_writer.cleaned import Part, cleaned_odim
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import native_grid
from tests.odim_files import NOON, put

pytestmark = pytest.mark.filterwarnings("ignore")

ELEVATIONS = (1.5, 0.5, 1.0)
CODES = np.random.default_rng(2).integers(1, 200, (3, 36, 20), np.uint8)
CODES[:, :, 8:] = 0
DBZ = np.where(CODES == 0, -np.inf, CODES / 2 - 32)
# The antenna begins in the east.
START_DEG = (np.arange(36) * 10.0 + 90) % 360
PYART_SAMPLES = Path(find_spec("pyart").origin).parent / "testing" / "data"


def rainbow(path, kind="dBZ"):
    slices, blobs = "", b""
    for i, elevation in enumerate(ELEVATIONS):
        slices += (
            f'<slice refid="{i}"><posangle>{elevation}</posangle>'
            '<slicedata time="12:00:00" date="2020-06-01">'
            f'<rayinfo refid="startangle" blobid="{2 * i}" rays="36" depth="16"/>'
            f'<rawdata blobid="{2 * i + 1}" rays="36" type="{kind}" bins="20" min="-31.5" '
            'max="95.5" depth="8"/></slicedata></slice>'
        )
        for j, array in enumerate([np.rint(START_DEG / 360 * 65536).astype(">u2"), CODES[i]]):
            body = array.nbytes.to_bytes(4) + zlib.compress(array.tobytes())
            head = f'<BLOB blobid="{2 * i + j}" size="{len(body)}" compression="qt">\n'
            blobs += head.encode() + body + b"\n</BLOB>\n"
    header = (
        '<volume version="5.36.5" datetime="2020-06-01T12:03:00" type="vol">\n<scan><pargroup>'
        "<stoprange>10</stoprange><rangestep>0.5</rangestep><anglestep>10</anglestep>"
        f"<antspeed>30</antspeed></pargroup>{slices}</scan><sensorinfo><lon>12.5</lon>"
        "<lat>55.5</lat><alt>50</alt></sensorinfo>\n</volume>\n<!-- END XML -->\n"
    )
    path.write_bytes(header.encode() + blobs)
    return path


def gamic(path):
    angles = ["azimuth_start", "azimuth_stop", "elevation_start", "elevation_stop"]
    with h5py.File(path, "w") as file:
        put(file, "where", lat=55.5, lon=12.5, height=50.0)
        put(file, "what", object="PVOL")
        put(file, "how", software="MURAN")
        for i, elevation in enumerate(ELEVATIONS):
            scan = file.create_group(f"scan{i}")
            put(scan, "what", scan_type="PPI")
            put(scan, "how", elevation=elevation, bin_count=20, ray_count=36, range_step=250.0)
            put(scan, "how", range_samples=2, timestamp="2020-06-01T12:00:00.000Z")
            rays = np.zeros(36, [*((name, "f8") for name in angles), ("timestamp", "i8")])
            rays["azimuth_start"], rays["azimuth_stop"] = START_DEG, (START_DEG + 10) % 360
            rays["timestamp"] = int(NOON.timestamp() * 1e6) + np.arange(36)
            scan["ray_header"], scan["moment_0"] = rays, CODES[i]
            limits = {"dyn_range_min": np.float32(-31.5), "dyn_range_max": np.float32(95.5)}
            scan["moment_0"].attrs.update(moment="Zh", format="UV8", **limits)
    return path


def cfradial1(path, values=None, name="reflectivity", kind="NETCDF4", **attributes):
    values = np.where(CODES == 0, -9999, DBZ).astype("f4") if values is None else values
    fill = attributes.pop("fill", -9999.0)
    seconds = {"units": "seconds since 2020-06-01T12:00:00Z"}
    dataset = xr.Dataset(
        {
            name: (("time", "range"), values.reshape(108, 20), {"_FillValue": fill, **attributes}),
            "azimuth": ("time", np.tile(START_DEG + 5, 3)),
            "elevation": ("time", np.repeat(ELEVATIONS, 36)),
            "fixed_angle": ("sweep", np.array(ELEVATIONS)),
            "sweep_number": ("sweep", np.arange(3, dtype="i4")),
            "sweep_mode": ("sweep", np.array([b"azimuth_surveillance"] * 3)),
            "sweep_start_ray_index": ("sweep", np.int32([0, 36, 72])),
            "sweep_end_ray_index": ("sweep", np.int32([35, 71, 107])),
            **{"latitude": 55.5, "longitude": 12.5, "altitude": 50.0, "volume_number": np.int32(1)},
            "time_coverage_start": np.bytes_("2020-06-01T12:00:00Z"),
            "time_coverage_end": np.bytes_("2020-06-01T12:02:00Z"),
        },
        {"time": ("time", np.arange(108.0), seconds), "range": np.arange(20) * 500.0 + 250},
        {"Conventions": "CF/Radial", "history": ""},
    )
    dataset.to_netcdf(path, format=kind)
    return path


def classic_cfradial1(path):
    return cfradial1(path, name="DBZ", kind="NETCDF3_CLASSIC")


def cfradial2(path):
    with xradar.io.open_cfradial1_datatree(cfradial1(path.with_name("first.nc"))) as tree:
        xradar.io.to_cfradial2(tree, path)
    return path


def expected(dbz):
    return np.roll(dbz[[1, 2, 0]], 9, axis=1)


@pytest.mark.parametrize("write", [rainbow, gamic, cfradial1, classic_cfradial1, cfradial2])
def test_each_format_gives_the_same_volume_and_so_does_its_odim(tmp_path, write):
    path = write(tmp_path / "named wrongly.h5")
    converted, _ = cleaned_odim([Part("v", path, True, ())], NOON, "")
    for source in (path, gzip.compress(path.read_bytes()), converted):
        volume = read_volume("v", source)
        assert (volume.time, volume.position) == (NOON, Position(55.5, 12.5, 50.0))
        assert volume.elevations_deg == (0.5, 1.0, 1.5)
        assert native_grid(volume) == Grid(36, 20, 500.0)
        assert_array_equal([sweep.dbz for sweep in volume.sweeps], expected(DBZ))


@pytest.mark.parametrize("write", [rainbow, gamic, cfradial1, classic_cfradial1])
def test_a_truncated_file_is_rejected_with_no_temporary_path(tmp_path, write, monkeypatch):
    content = write(tmp_path / "whole").read_bytes()
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with pytest.raises(BadVolume) as caught:
        read_volume("v", content[:-200])
    assert "scratch" not in caught.value.cause and not list(scratch.iterdir())


@pytest.mark.parametrize("says_so", [{}, {"_Undetect": 0}])
def test_beside_a_code_for_the_empty_sky_the_fill_is_not_measured(tmp_path, says_so):
    codes, dbz = CODES.astype("i2"), DBZ.copy()
    codes[:, 5], dbz[:, 5] = 255, np.nan
    packing = {"fill": np.int16(255), "scale_factor": 0.5, "add_offset": -32.0, **says_so}
    volume = read_volume("v", cfradial1(tmp_path / "v.nc", codes, "DBZH", **packing))
    assert_array_equal([sweep.dbz for sweep in volume.sweeps], expected(dbz))


def test_another_quantity_is_passed_over(tmp_path):
    with pytest.raises(NoReflectivity):
        read_volume("v", rainbow(tmp_path / "v.vol", "RhoHV"))


def test_no_room_for_the_temporary_copy_is_not_a_bad_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(StorageError, match="temporary copy"):
        read_volume("v", rainbow(tmp_path / "v.vol"))


def test_a_broken_installation_is_not_a_bad_file(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "edcm_io.volumes.readers.foreign", None)
    with pytest.raises(StorageError, match="does not load"):
        read_volume("v", rainbow(tmp_path / "v.vol"))


def test_nexrad_split_cuts_and_sweeps_that_xradar_pads():
    content = bz2.decompress((PYART_SAMPLES / "example_nexrad_archive_msg1.bz2").read_bytes())
    volume = read_volume("v", content)
    assert np.round(volume.elevations_deg[:4], 1).tolist() == [0.5, 1.5, 2.5, 3.5]
    assert [(sweep.gates, sweep.gate_m) for sweep in volume.sweeps[::3]] == [(460, 1e3), (268, 1e3)]
    codes = np.uint8([0, 1, 2])
    assert_array_equal(volume.sweeps[0].coding.decode(codes), [-np.inf, np.nan, -32])


def test_universal_format():
    volume = read_volume("v", PYART_SAMPLES / "example_uf_ppi.uf")
    assert (volume.ids, volume.sweeps[0].gates) == (("PLC:xsapr-sg",), 667)


def test_a_range_height_scan_is_rejected():
    with pytest.raises(BadVolume, match="range-height"):
        read_volume("v", PYART_SAMPLES / "example_cfradial_rhi.nc")

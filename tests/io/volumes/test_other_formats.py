"""Formats that go through xradar keep no echo and not measured apart."""

import bz2
import gzip
import io
import struct
import sys
import tarfile
import tempfile
import zlib
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
import xradar
from numpy.testing import assert_allclose, assert_array_equal

from edcm_core.geometry import Grid, Position
from edcm_io.errors import BadVolume, NoReflectivity, StorageError
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.odim_writer.cleaned import SourceFile, cleaned_odim
from edcm_io.volumes.odim_writer.fresh import fresh_odim
from edcm_io.volumes.readers import read_part, read_rhohv, read_volume
from edcm_io.volumes.stack import native_grid, native_stack
from edcm_io.volumes.volume import Sweep, Volume
from tests.odim_files import NOON, put

pytestmark = pytest.mark.filterwarnings("ignore")

ELEVATIONS = (1.5, 0.5, 1.0)
CODES = np.random.default_rng(2).integers(1, 200, (3, 36, 20), np.uint8)
CODES[:, :, 8:] = 0
DBZ = np.where(CODES == 0, -np.inf, CODES / 2 - 32)
# The antenna begins in the east.
START_DEG = (np.arange(36) * 10.0 + 90) % 360
PYART_SAMPLES = Path(find_spec("pyart").origin).parent / "testing" / "data"


def rainbow(path, kind="dBZ", settings=""):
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
        "<stoprange>15</stoprange><rangestep>0.5</rangestep><anglestep>10</anglestep>"
        f"{settings}<antspeed>30</antspeed></pargroup>{slices}</scan><sensorinfo><lon>12.5</lon>"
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


def open_tree(path, engine):
    if hasattr(xradar, "open_datatree"):
        return xr.open_datatree(str(path), engine=engine)
    return getattr(xradar.io, f"open_{engine}_datatree")(str(path))


def furuno(path):
    """One scan of 720 rays in the SCNX format, with rain rate, DBZH and RHOHV."""
    from xradar.io.backends.common import _get_fmt_string
    from xradar.io.backends.furuno import SCNX_HEADER

    noon = struct.pack("<H5Bx", 2020, 6, 1, 12, 0, 0)
    values = {
        **{"size_of_header": 156, "format_version": 10, "observation_mode": 1},
        **dict.fromkeys(["scan_start_time", "scan_stop_time", "clutter_reference_file"], noon),
        **{"latitude": 5550000, "longitude": 1250000, "altitude": 5000, "azimuth_offset": 9000},
        **{"number_sweep_direction_data": 720, "number_range_direction_data": 20},
        **{"resolution_range_direction": 75, "antenna_rotation_speed": 60, "reserved": b""},
        "record_item": 0b1000011,
    }
    header = struct.pack(_get_fmt_string(SCNX_HEADER), *(values.get(n, 0) for n in SCNX_HEADER))
    rays = np.zeros((720, 4 + 3 * 20), "<u2")
    rays[:, 1], rays[:, 2] = np.arange(720) * 50 + 25, 100
    rays[:, 24:34] = 32768 + 1000 + np.arange(720)[:, None]
    rays[:, 44:54] = 30000
    path.write_bytes(header + rays.tobytes())
    return path


def datamet(path):
    members = {
        "navigation.txt": "orig_lat=55.5\norig_lon=12.5\norig_alt=50",
        "archiviation.txt": "measure=CZ\nmeasure=UZ\nelevation_number=3\norigin=X\n"
        "scan_type=V\ndt_acq=2020-06-01-1200",
    }
    for moment in ("CZ", "UZ"):
        members[f"{moment}/calibration.txt"] = "offset=-32\nslope=0.5"
        for i, elevation in enumerate(ELEVATIONS):
            folder = f"{moment}/{i + 1}"
            members[f"{folder}/calibration.txt"] = "bottom=1"
            members[f"{folder}/generic.txt"] = "bitplanes=8\nnlines=36\nncols=20"
            members[f"{folder}/navigation.txt"] = (
                f"Rangeoff=250\nRangeres=500\nAzoff=95\nAzres=10\nEloff={elevation}"
            )
            members[f"{folder}/SCAN.dat"] = CODES[i].tobytes()
    with tarfile.open(path, "w", format=tarfile.USTAR_FORMAT) as tar:
        for name, body in members.items():
            member = tarfile.TarInfo(f"./{name}")
            body = body.encode() if isinstance(body, str) else body
            member.size = len(body)
            tar.addfile(member, io.BytesIO(body))
    return path


def cfradial2(path):
    with open_tree(cfradial1(path.with_name("first.nc")), "cfradial1") as tree:
        xradar.io.to_cfradial2(tree, path)
    return path


def expected(dbz):
    return np.roll(dbz[[1, 2, 0]], 9, axis=1)


@pytest.mark.parametrize(
    "write", [rainbow, gamic, datamet, cfradial1, classic_cfradial1, cfradial2]
)
def test_each_format_gives_the_same_volume_and_so_does_its_odim(tmp_path, write):
    path = write(tmp_path / "named wrongly.h5")
    converted, _ = cleaned_odim([SourceFile("v", path, True, ())], NOON, "")
    for source in (path, gzip.compress(path.read_bytes()), converted):
        volume = read_volume("v", source)
        assert (volume.time, volume.position) == (NOON, Position(55.5, 12.5, 50.0))
        assert volume.elevations_deg == (0.5, 1.0, 1.5)
        assert native_grid(volume) == Grid(36, 20, 500.0)
        assert_array_equal([sweep.dbz for sweep in volume.sweeps], expected(DBZ))


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize(("nodata", "undetect"), [(0, 0), (0, None), (None, 0), (None, None)])
@pytest.mark.parametrize("used", [200, 256])
def test_converted_odim_has_two_codes_and_the_same_values(dtype, nodata, undetect, used):
    codes = np.resize(np.arange(used), (36, 20)).astype(dtype)
    coding = Coding(0.5, -32, nodata, undetect)
    sweep = Sweep(0.5, "DBZH", codes, coding, np.arange(36) * 10.0 + 5, 500.0, 0.0)
    odim = fresh_odim(Volume("v", NOON, (), None, (0.5,), (sweep,)))
    (ours,) = read_volume("v", odim, nodata_undetect="as_written").sweeps
    assert len({ours.coding.nodata, ours.coding.undetect} - {None}) == 2
    assert_array_equal(ours.dbz, sweep.dbz)


@pytest.mark.parametrize("write", [rainbow, gamic, cfradial1, classic_cfradial1])
def test_a_truncated_file_is_rejected_in_words_and_leaves_nothing(tmp_path, write, monkeypatch):
    content = write(tmp_path / "whole").read_bytes()
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with pytest.raises(BadVolume) as caught:
        read_volume("v", content[:-200])
    assert caught.value.cause.startswith(("it is truncated", "it is damaged or truncated, or is a"))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("says_so", [{}, {"_Undetect": 0}])
def test_beside_a_code_for_the_empty_sky_the_fill_is_not_measured(tmp_path, says_so):
    codes, dbz = CODES.astype("i2"), DBZ.copy()
    codes[:, 5], dbz[:, 5] = 255, np.nan
    packing = {"fill": np.int16(255), "scale_factor": 0.5, "add_offset": -32.0, **says_so}
    volume = read_volume("v", cfradial1(tmp_path / "v.nc", codes, "DBZH", **packing))
    assert_array_equal([sweep.dbz for sweep in volume.sweeps], expected(dbz))


def test_a_sweep_with_no_empty_sky_takes_the_fill_as_the_others_do(tmp_path):
    codes = CODES.astype("i2")
    codes[0, :, 8:], codes[:, 5] = -888, -888
    packing = {"fill": np.int16(-888), "scale_factor": 0.5, "add_offset": -32.0}
    highest = read_volume("v", cfradial1(tmp_path / "v.nc", codes, "DBZH", **packing)).sweeps[2]
    assert np.isnan(highest.dbz[:, 8:]).all()


@pytest.mark.parametrize(("nyquist_ms", "usable"), [(8.0, False), (24.0, True)])
def test_velocity_in_a_file_of_its_own_is_read_by_its_nyquist_speed(tmp_path, nyquist_ms, usable):
    packed = rainbow(tmp_path / "v.vol", "V").read_bytes()
    packed = packed.replace(b'"-31.5" max="95.5"', b'"-%g" max="%g"' % (nyquist_ms, nyquist_ms))
    expected_ms = np.where(CODES == 0, -np.inf, (CODES - 128.0) / 127 * nyquist_ms)
    values = np.where(CODES == 0, -9999, expected_ms).astype("f4")
    for source in (packed, cfradial1(tmp_path / "v.nc", values, "VEL")):
        part = read_part("v", source)
        assert (part.sweeps, len(part.velocities)) == ((), usable)
        for sweep in part.velocities:
            assert_allclose(sweep.dbz, expected(expected_ms)[0], atol=1e-4)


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


@pytest.mark.parametrize(
    ("write", "engine"),
    [(rainbow, "rainbow"), (gamic, "gamic"), (datamet, "datamet"), (furuno, "furuno")],
)
def test_echoes_and_angles_are_those_that_xradar_decodes(tmp_path, write, engine):
    path = write(tmp_path / "v.scnx")
    with open_tree(path, engine) as tree:
        for sweep in read_volume("v", path).sweeps:
            theirs, echo = tree[sweep.origin], np.isfinite(sweep.dbz)
            assert 0.3 < echo.mean() < 0.6
            assert_allclose(sweep.dbz[echo], theirs["DBZH"].values[echo], atol=1e-4)
            assert_allclose(sweep.azimuth_deg, theirs["azimuth"], atol=1e-4)
            assert_allclose(sweep.range_m, theirs["range"])


def test_furuno_keeps_all_its_rays(tmp_path):
    volume = read_volume("v", furuno(tmp_path / "v"))
    assert native_grid(volume) == Grid(720, 20, 75.0)
    assert_allclose(volume.sweeps[0].dbz[180, 9:11], [10, -np.inf])
    assert_allclose(read_rhohv("v", tmp_path / "v", 1.0).dbz[0, 9], 2 * 29999 / 65534)


@pytest.mark.parametrize("name", ["start_range", "startrange"])
def test_rainbow_begins_at_its_start_range(tmp_path, name):
    volume = read_volume("v", rainbow(tmp_path / "v", settings=f"<{name}>5</{name}>"))
    assert [(s.start_m, s.gate_m, s.gates) for s in volume.sweeps] == [(5000, 500, 20)] * 3


def nexrad_of_the_1990s():
    """Py-ART's sample with no metadata, no station, and its third sweep begun twice."""
    content = bz2.decompress((PYART_SAMPLES / "example_nexrad_archive_msg1.bz2").read_bytes())
    records = np.frombuffer(content, "u1", offset=24).reshape(-1, 2432)
    rays = records[records[:, 15] == 1].copy()
    rays[:, :12] = 0x82
    third = np.flatnonzero(rays[:, 45] == 3)[0]
    again = np.concatenate([rays[: third + 100], rays[third:]])
    return content, b"ARCHIVE2.264" + content[12:20] + b"    " + again.tobytes()


def test_old_nexrad_is_the_same_with_no_metadata_and_in_blocks():
    content, early = nexrad_of_the_1990s()
    parts = [bz2.compress(part, 1) for part in (content[24:24344], content[24344:])]
    in_blocks = content[:24] + b"".join(len(part).to_bytes(4) + part for part in parts)
    for source in (content, early, in_blocks):
        volume = read_volume("v", source)
        assert np.round(volume.elevations_deg[:4], 1).tolist() == [0.5, 1.5, 2.5, 3.5]
        assert [(s.gates, s.gate_m) for s in volume.sweeps[::3]] == [(460, 1e3), (268, 1e3)]
        assert [len(sweep.codes) for sweep in volume.sweeps] == [367, 368, 366, 366]
    codes = np.uint8([0, 1, 2])
    assert_array_equal(volume.sweeps[0].coding.decode(codes), [-np.inf, np.nan, -32])
    assert len(read_volume("v", early[:-100]).sweeps) == 4
    with pytest.raises(BadVolume, match="it is truncated"):
        read_volume("v", early[: 2432 * 1000])


@pytest.mark.parametrize(
    "name",
    [
        "example_sigmet_ppi.sigmet",
        "example_uf_ppi.uf",
        "example_cfradial_ppi.nc",
        "example_nexrad_archive_msg31.bz2",
    ],
)
def test_pyarts_samples_are_read_as_pyart_reads_them(tmp_path, name):
    """The IRIS file has 16 bits, which xradar 0.13 gives as a masked array."""
    import pyart

    path = PYART_SAMPLES / name
    if "sigmet" in name:
        # It was cut short, and its header still has the size that it had.
        content = path.read_bytes()
        path = tmp_path / name
        path.write_bytes(content[:4] + len(content).to_bytes(4, "little") + content[8:])
    theirs, volume = pyart.io.read(str(path)), read_volume("v", path, sweeps=1)
    rays = theirs.get_slice(0)
    order = np.argsort(theirs.azimuth["data"][rays], kind="stable")
    (sweep,) = volume.sweeps
    names = ("corrected_reflectivity", "reflectivity", "reflectivity_horizontal")
    values = next(theirs.fields[n] for n in names if n in theirs.fields)["data"][rays][order]
    assert type(sweep.codes) is np.ndarray
    assert_allclose(sweep.azimuth_deg, theirs.azimuth["data"][rays][order], atol=1e-3)
    judged = native_stack(volume, sweeps=1)
    assert (judged.clipped, judged.codes.any()) == (0, True)
    ours = np.where(np.isfinite(sweep.dbz), sweep.dbz, np.nan)
    assert_allclose(ours, np.ma.filled(values, np.nan)[:, : sweep.gates], atol=1e-4)
    first_s = pyart.util.datetimes_from_radar(theirs)[rays][order]
    first_s = np.array(first_s, "datetime64[ms]").astype(float) / 1000
    assert_allclose(sweep.ray_times_s, first_s, atol=1.01, rtol=0)
    if "cross_correlation_ratio" in theirs.fields:
        rhohv = read_rhohv("v", path, sweep.elevation_deg)
        values = theirs.fields["cross_correlation_ratio"]["data"][rays][order]
        assert_allclose(rhohv.dbz, np.ma.filled(values, np.nan)[:, : rhohv.gates], atol=1e-4)


def test_an_iris_product_is_called_that():
    content = bytearray((PYART_SAMPLES / "example_sigmet_ppi.sigmet").read_bytes())
    content[24] = 3
    with pytest.raises(BadVolume, match=r"an IRIS product file \(CAPPI\), not a volume"):
        read_volume("v", bytes(content))


def test_a_range_height_scan_is_rejected():
    with pytest.raises(BadVolume, match="range-height"):
        read_volume("v", PYART_SAMPLES / "example_cfradial_rhi.nc")

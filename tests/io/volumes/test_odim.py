"""Each oddity of a real ODIM file gives the result of a tidy one."""

import bz2
import gzip
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from edcm_core.geometry import Grid, Position
from edcm_io.errors import NoReflectivity
from edcm_io.volumes.assembly import put_together
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import native_grid
from tests.odim_files import NOON, edit, put, write_odim

DBZ = np.random.default_rng(1).integers(-40, 120, (4, 36, 40)) / 2
DBZ[:, 3] = np.nan
DBZ[:, :, 30:] = -np.inf


@pytest.fixture
def path(tmp_path):
    return tmp_path / "volume.h5"


def read(path, **options):
    """From disk and from memory, which must agree."""
    volume, twin = (read_volume("v", source, **options) for source in (path, path.read_bytes()))
    assert volume.elevations_deg == twin.elevations_deg
    for sweep, other in zip(volume.sweeps, twin.sweeps, strict=True):
        assert_array_equal(sweep.codes, other.codes)
    return volume


def assert_tidy(volume):
    assert (volume.time, volume.position) == (NOON, Position(55.326, 12.449, 53.0))
    assert volume.elevations_deg == (0.5, 0.7, 1.0, 1.5)
    assert native_grid(volume) == Grid(36, 40, 500.0)
    assert_allclose([sweep.dbz for sweep in volume.sweeps], DBZ, atol=1e-4)


def flat(*levels, gates=40):
    return [np.full((36, gates), level, float) for level in levels]


def levels(volume):
    return [sweep.dbz[0, 0] for sweep in volume.sweeps]


def test_a_dmi_volume(path):
    dbz = np.full((5, 360, 475), -np.inf)
    dbz[:, 10, 20], dbz[0, 200:207] = 31.5, np.nan
    angles = ",".join(f"{(ray - 1.4) % 360:.3f}:{(ray - 0.6) % 360:.3f}" for ray in range(360))
    elevations = (0.57, 0.65, 1.02, 1.53, 2.42)
    source = "WMO:06173,RAD:DN41,PLC:Stevns,CMT:dkste"
    how = {"azangels": angles}
    write_odim(path, dbz=dbz, elevations=elevations, rstart=0.5, how=how, source=source)
    volume = read(edit(path, "what", version="H5rad 3.0"))
    assert volume.ids == ("WMO:06173", "RAD:DN41", "PLC:Stevns")
    assert volume.elevations_deg == elevations
    assert native_grid(volume) == Grid(360, 475, 500.0, 500.0)
    assert (volume.sweeps[0].azimuth_deg[10], volume.sweeps[0].range_m[20]) == (10.5, 10_750)
    assert_array_equal([sweep.dbz for sweep in volume.sweeps], dbz[:4])


def test_sweeps_are_chosen_by_elevation_whatever_their_numbers(path):
    elevations = [9, 8, 1.5, 7, 6, 5, 4, 0.7, 3, 0.5, 1]
    write_odim(path, elevations=elevations, dbz=flat(*range(11)))
    with h5py.File(path, "r+") as file:
        file.move("dataset3", "dataset40")
    volume = read(path)
    assert volume.elevations_deg == tuple(sorted(elevations))
    assert [s.origin for s in volume.sweeps] == [f"dataset{n}/data1" for n in (10, 8, 11, 40)]
    assert levels(read(path, sweeps=3)) == [9, 7, 10]


@pytest.mark.parametrize(
    ("second_deg", "oddity", "level"),
    [
        (0.48, {}, 1),
        (0.44, {}, 1),
        (0.40, {"gate_m": [250.0, 500.0, 500.0]}, 2),
        (0.40, {"quantity": ["VRADH", "DBZH", "DBZH"]}, 2),
        (0.40, {"quantity": ["TH", "DBZH", "DBZH"], "gate_m": [1000.0, 500.0, 500.0]}, 2),
    ],
    ids=[
        "the first",
        "the first, though higher",
        "the longer",
        "the one with reflectivity",
        "the better quantity",
    ],
)
def test_one_of_an_elevation_scanned_twice(path, second_deg, oddity, level):
    elevations = (0.48, second_deg, 1.45)
    volume = read(write_odim(path, elevations=elevations, dbz=flat(1, 2, 3), **oddity))
    assert levels(volume) == [level, 3]
    assert volume.elevations_deg == (elevations[level - 1], 1.45)


def test_a_tenth_of_a_degree_is_another_elevation(path):
    assert len(read(write_odim(path, elevations=np.float32([0.3, 0.4, 0.8]))).sweeps) == 3


def test_an_elevation_below_the_horizon_comes_first(path):
    assert read(write_odim(path, elevations=(0.5, 359.5))).elevations_deg == (-0.5, 0.5)


def test_a_sweep_with_no_reflectivity_is_listed_and_passed_over(path):
    quantity = ["DBZH", "VRAD", "DBZH", "DBZH", "DBZH"]
    volume = read(write_odim(path, elevations=(0.5, 1, 2, 3, 4), quantity=quantity))
    assert [sweep.elevation_deg for sweep in volume.sweeps] == [0.5, 2, 3, 4]
    assert volume.elevations_deg == (0.5, 1, 2, 3, 4)


@pytest.mark.parametrize(
    ("conventions", "version", "rstart", "gate_m"),
    [
        ("ODIM_H5/V2_3", "H5rad 2.3", 0.5, 500.0),
        ("ODIM_H5/V2_4", "H5rad 2.4", 500.0, 500.0),
        (None, "H5rad 2.4", 500.0, 500.0),
        (None, None, 0.5, 500.0),
        ("ODIM_H5/V2_2", "H5rad 2.2", 500.0, 500.0),
        ("ODIM_H5/V2_0", "H5rad 2.0", 0.5, 0.5),
    ],
)
def test_ranges_are_the_same_in_any_unit(path, conventions, version, rstart, gate_m):
    write_odim(path, conventions=conventions, rstart=rstart, gate_m=gate_m)
    assert read(edit(path, "what", version=version)).sweeps[0].range_m[:2].tolist() == [750, 1250]


def test_a1gate_rotates_nothing(path):
    assert_tidy(read(edit(write_odim(path, dbz=DBZ), "dataset1/where", a1gate=17)))


STARTS = (np.arange(36) * 10.0 - 5) % 360


@pytest.mark.parametrize(
    ("group", "attributes", "first_deg"),
    [
        ("dataset1/how", {"astart": -5.0}, [0, 10]),
        ("how", {"astart": -5.0}, [0, 10]),
        ("dataset1/how", {"startazA": STARTS, "stopazA": (STARTS + 10) % 360}, [0, 10]),
        ("how", {"startazA": STARTS, "stopazA": STARTS + 10, "astart": 0.0}, [0, 10]),
        ("dataset1/how", {"startazA": (STARTS + 10) % 360, "stopazA": STARTS}, [0, 10]),
        ("dataset1/how", {"startazA": np.roll(STARTS, -9)}, [90, 100]),
        ("dataset1/how", {"startazA": np.zeros(36), "stopazA": np.zeros(36)}, [5, 15]),
        ("how", {"startazA": np.arange(72.0), "stopazA": np.arange(72.0)}, [5, 15]),
        ("dataset1/where", {"startaz": 359.0, "stopaz": 71.0}, [0, 2]),
        ("dataset1/where", {"startaz": 158.0, "stopaz": 157.0}, [5, 15]),
    ],
)
def test_ray_angles_are_honoured_through_north(path, group, attributes, first_deg):
    volume = read(edit(write_odim(path), group, **attributes))
    assert volume.sweeps[0].azimuth_deg[:2].tolist() == first_deg


def test_the_most_local_gain_and_offset_win(path):
    gain, offset = [0.5, 0.25, 0.125, 0.5], [-32.0, -40.0, -50.0, -32.0]
    write_odim(path, dbz=DBZ, gain=gain, offset=offset, dtype="u2", nodata=65535.0)
    with h5py.File(path, "r+") as file:
        put(file, "dataset1/what", gain=9.0, offset=9.0, quantity="VRAD")
        put(file, "dataset2/what", **file["dataset2/data1/what"].attrs)
        del file["dataset2/data1/what"]
        put(file, "dataset4/data1/what", gain=None)
        put(file, "what", gain=0.5, offset=9.0)
    assert_tidy(read(path))


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (lambda s: np.array([s]), lambda x: np.array([x])),
        (lambda s: np.array(s + b"   ", "S80"), lambda x: x),
        (lambda s: np.bytes_(s + b"\0junk"), lambda x: x),
        (lambda s: s.decode(), lambda x: str(x)),
        (lambda s: np.array([s.decode()], h5py.string_dtype()), lambda x: np.array(x, ">f8")),
        (lambda s: np.array(s, h5py.string_dtype("utf-8", 60)), lambda x: np.array([[x]])),
    ],
    ids=["arrays", "padded", "junk after null", "variable", "variable array", "utf-8"],
)
def test_attributes_in_any_form(path, text, number):
    def recast(_, member):
        for name, value in list(member.attrs.items()):
            member.attrs[name] = text(bytes(value)) if isinstance(value, bytes) else number(value)

    with h5py.File(write_odim(path, dbz=DBZ), "r+") as file:
        file.visititems(recast)
    volume = read(path)
    assert_tidy(volume)
    assert volume.ids[-1] == "PLC:Stevns"


FLOATS = {"gain": 1.0, "offset": 0.0}


@pytest.mark.parametrize(
    "packing",
    [
        {"nodata": 0.0, "undetect": 255.0},
        {"dtype": ">u2", "gain": 0.01, "offset": -327.68, "nodata": 65535.0},
        {"dtype": ">i2", "gain": 0.1, "offset": 0.0, "nodata": -32768.0, "undetect": -32767.0},
        {"dtype": "i4", "nodata": -1.0},
        {"dtype": "f4", "nodata": np.nan, "undetect": -np.inf, **FLOATS},
        {"dtype": ">f4", "nodata": -9999.9, "undetect": -8888.8, **FLOATS},
        {"dtype": "f8", "nodata": np.nan, "undetect": -999.0, **FLOATS},
        {"storage": {}},
        {"storage": {"chunks": (10, 16), "compression": "gzip"}},
        {"storage": {"chunks": (10, 16), "compression": "gzip", "shuffle": True}, "dtype": ">u2"},
        {"storage": {"compression": "lzf", "fletcher32": True}},
    ],
    ids=str,
)
def test_any_packing_gives_the_same_dbz(path, packing):
    assert_tidy(read(write_odim(path, dbz=DBZ, **packing)))


def test_unsigned_bytes_that_are_labelled_signed(path):
    codes = [sweep.codes.view(np.int8) for sweep in read(write_odim(path, dbz=DBZ)).sweeps]
    assert_tidy(read(write_odim(path, codes=codes)))


def test_chunks_that_were_left_out_or_not_compressed(path):
    storage = {"chunks": (18, 40), "compression": "gzip"}
    with h5py.File(write_odim(path, dbz=DBZ, storage=storage), "r+") as file:
        data = file["dataset1/data1/data"]
        data.id.write_direct_chunk((0, 0), data[:18].tobytes(), filter_mask=1)
        codes = file.pop("dataset2/data1/data")[...]
        storage["chunks"] = (36, 10)
        sparse = file.create_dataset("dataset2/data1/data", (36, 40), "u1", **storage)
        sparse[:, :30] = codes[:, :30]
    assert_tidy(read(path))


@pytest.mark.parametrize(
    "tie", [{"nodata": 0.0}, {"nodata": np.nan, "undetect": np.nan, "dtype": "f4"}]
)
def test_a_code_that_is_both_nodata_and_undetect_is_no_echo(path, tie):
    volume = read(write_odim(path, dbz=DBZ, **tie))
    assert_array_equal(volume.sweeps[0].dbz, np.where(np.isnan(DBZ[0]), -np.inf, DBZ[0]))


def test_reflectivity_is_found_by_name_among_damaged_quantities(path):
    with h5py.File(write_odim(path, dbz=DBZ), "r+") as file:
        for number in range(1, 5):
            scan = file[f"dataset{number}"]
            scan.move("data1", "data10")
            put(scan, "data1/what", quantity="TH")
            put(scan, "data2/what", quantity=np.zeros(3))
            broken = scan.create_dataset("data1/data", (36, 40), "u1", chunks=True, compression=1)
            broken.id.write_direct_chunk((0, 0), b"not deflate")
    assert_tidy(read(path))


def test_total_power_serves_where_there_is_nothing_better(path):
    volume = read(write_odim(path, dbz=DBZ, quantity="TH"))
    assert_tidy(volume)
    assert {sweep.quantity for sweep in volume.sweeps} == {"TH"}


def test_a_file_with_other_quantities_only_is_passed_over(path):
    with pytest.raises(NoReflectivity, match="v: it holds no reflectivity"):
        read(write_odim(path, quantity="RHOHV"))


def test_a_bare_header(path):
    write_odim(path, dbz=DBZ, source=None, conventions=None, object=None)
    edit(path, "what", version=None, date=None, time=None)
    edit(path, "dataset1/what", enddate=None, endtime=None)
    volume = read(edit(path, "dataset1/where", a1gate=None, rstart=None, nrays=None))
    assert_tidy(volume)
    assert volume.ids == ()


@pytest.mark.parametrize(
    ("source", "ids"),
    [
        (b"RAD:NL51;PLC:nldhl", ("RAD:NL51", "PLC:nldhl")),
        (b"WMO:00000, NOD:,ORG:82,CMT:x,WIGOS:0-20000-0-06177", ("WIGOS:0-20000-0-06177",)),
        ("PLC:Ängelholm".encode("latin-1"), ("PLC:Ängelholm",)),
        ("PLC:Ängelholm".encode(), ("PLC:Ängelholm",)),
    ],
)
def test_identifiers(path, source, ids):
    assert read(write_odim(path, source=np.bytes_(source))).ids == ids


@pytest.mark.parametrize("place", [{"lat": 0.0, "lon": 0.0}, {"lat": None}, {"lon": np.nan}])
def test_no_position(path, place):
    assert read(write_odim(path, **place)).position is None


def test_files_of_one_sweep_are_put_together(tmp_path):
    def scan(elevation, minute, level):
        time = datetime(2020, 6, 1, 12, minute, tzinfo=UTC)
        options = {"elevations": [elevation], "time": time, "dbz": flat(level), "object": "SCAN"}
        return read_volume(str(minute), write_odim(tmp_path / "scan.h5", **options))

    volume = put_together([scan(1.5, 2, 1), scan(0.52, 3, 2), scan(0.5, 0, 3), scan(1.0, 1, 4)], 4)
    assert (volume.elevations_deg, levels(volume)) == ((0.5, 1.0, 1.5), [3, 4, 1])
    assert volume.time == NOON


@pytest.mark.parametrize(
    "wrap",
    [gzip.compress, bz2.compress, lambda b: gzip.compress(b[:999]) + gzip.compress(b[999:])],
    ids=["gzip", "bzip2", "two gzip members"],
)
def test_a_wrapper_is_known_by_content(path, wrap):
    wrapped = path.with_name("VOLUME [1].TXT")
    wrapped.write_bytes(wrap(write_odim(path, dbz=DBZ).read_bytes()))
    assert_tidy(read(wrapped))

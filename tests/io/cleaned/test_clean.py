"""`edcm clean`: what is removed, and that all else stays as it came."""

import gzip
import os
import signal
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

import h5py
import numpy as np
import pytest
import xradar
from numpy.testing import assert_array_equal
from typer import Typer
from typer.testing import CliRunner

from edcm_cli.clean import clean
from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.backfill.from_files import clean_files
from edcm_io.backfill.packing import DaySettings
from edcm_io.cleaned.one_volume import Request
from edcm_io.decide import examine
from edcm_io.errors import BadVolume, NoReflectivity, StorageError, UsageError
from edcm_io.folders import Entry
from edcm_io.masks.files import write_mask
from edcm_io.masks.model import Mask
from edcm_io.site import load_site
from edcm_io.store.masks import StoredMasks
from edcm_io.store.zarr_format import decompress
from edcm_io.volumes.readers import read_volume
from edcm_io.workers.pool import Worker
from tests.archives import clean_volume
from tests.odim_files import NOON, add_velocity, edit, in_xradar, put, write_odim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GRID = Grid(72, 80, 500.0)
STEVNS = Position(55.326, 12.449, 53.0)
SEA, LAND, RAIN = np.s_[10:22, 20:60], np.s_[30:36, 20:40], np.s_[50:58, 20:50]
DBZ = np.full((4, *GRID.shape), -np.inf)
DBZ[0][SEA] = DBZ[0][LAND] = 25
DBZ[1][SEA] = -5
DBZ[(slice(None), *RAIN)] = 30
DBZ[:, 65] = np.nan


def without(*patches):
    dbz = DBZ.copy()
    for patch in patches:
        dbz[(slice(None), *patch)] = -np.inf
    return dbz


@pytest.fixture
def source(tmp_path):
    return write_odim(tmp_path / "in.h5", dbz=DBZ)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.h5"


def sea_mask(grid=GRID, position=STEVNS):
    hot_spot = np.zeros(grid.shape, np.uint8)
    hot_spot[(grid.azimuth_deg > 40) & (grid.azimuth_deg < 120)] = Level.CORE
    return Mask(hot_spot, grid, position, "stevns", "drawn")


@pytest.fixture
def mask(tmp_path):
    write_mask(sea_mask(), tmp_path / "mask.h5")
    return tmp_path / "mask.h5"


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(
        'name = "stevns"\n[source]\nurl = "archive"\n[store]\nurl = "store"\n'
        '[radar]\nids = ["NOD:dkste"]\nlatitude = 55.326\nlongitude = 12.449\nheight_m = 53\n'
        "elevations_deg = [0.5, 0.7, 1.0, 1.5]\n[grid]\nrays = 36\ngates = 25\ngate_m = 1000\n"
    )
    return path


def everywhere(out, *volumes, **options):
    return clean_volume(Request(volumes, out, everywhere=True, **options))


def dbz_of(path):
    return np.array([sweep.dbz for sweep in read_volume("out", path).sweeps])


def contents(path):
    """Every attribute with its type, and every array."""
    found = {}

    def note(name, member):
        for key in member.attrs:
            found[name, key] = (
                member.attrs.get_id(key).dtype,
                np.ravel(member.attrs[key]).tobytes(),
            )
        if isinstance(member, h5py.Dataset):
            found[name] = (member.dtype, member.id.read_direct_chunk((0, 0)))

    with h5py.File(path) as file:
        note("/", file)
        file.visititems(note)
    return found


def quality(path, dataset, task):
    with h5py.File(path) as file:
        groups = [group for name, group in file[dataset].items() if name.startswith("quality")]
        (group,) = [group for group in groups if group["how"].attrs["task"] == task.encode()]
        return group["data"][...], dict(group["what"].attrs) | dict(group["how"].attrs)


def test_the_command(source, out):
    app = Typer()
    app.command()(clean)
    arguments = [str(source), "-o", str(out), "--everywhere", "--method", "report"]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0
    assert "Removed 600 of the lowest sweep's 840 echo gates (method report" in result.output
    assert_array_equal(dbz_of(out), without(SEA, LAND))


def test_all_else_stays_as_it_came(tmp_path, out):
    source = write_odim(tmp_path / "in.h5", dbz=[*DBZ, DBZ[0]], elevations=(0.5, 0.7, 1, 1.5, 2.4))
    with h5py.File(add_velocity(source), "r+") as file:
        file["dataset1/data2/data"].id.write_direct_chunk((0, 0), b"damaged")
        file.copy("dataset1/data1", "dataset1/quality1")
        put(file, "dataset1/quality1/how", task="se.smhi.detector.poo", odd=np.float32([1]))
    before, original = contents(source), source.read_bytes()
    everywhere(out, source)
    after = contents(out)
    changed = {key for key in before if after[key] != before[key]}
    assert changed == {"dataset1/data1/data", "dataset2/data1/data"}
    added = {(key[0] if isinstance(key, tuple) else key)[:17] for key in after.keys() - before}
    assert added == {f"dataset{d}/quality{q + (d == 1)}" for d in (1, 2, 3, 4) for q in (1, 2, 3)}
    assert source.read_bytes() == original


def test_quality_fields_say_what_was_done_in_odim_types(source, out):
    everywhere(out, source)
    for layer in range(4):
        flags, _ = quality(out, f"dataset{layer + 1}", "edcm.clutter")
        assert_array_equal(flags == 1, np.isfinite(DBZ[layer]) & np.isinf(dbz_of(out)[layer]))
    codes, attributes = quality(out, "dataset1", "edcm.inertia")
    assert (codes[15, 40], codes[54, 30] * attributes["gain"], codes[65, 0]) == (0, 1, 255)
    assert b"quantity=DBZH,edcm_version=" in attributes["task_args"]
    with h5py.File(out) as file:
        task = file["dataset1/quality1/how"].attrs.get_id("task").get_type()
        assert (task.get_strpad(), task.get_size()) == (h5py.h5t.STR_NULLTERM, 13)
        assert file["dataset1/quality1/what"].attrs["gain"].dtype == np.float64


def test_the_last_quality_field_runs_from_0_to_1_with_1_best(source, out):
    everywhere(out, source)
    with h5py.File(out) as file:
        tasks = [file[f"dataset1/quality{n}/how"].attrs["task"] for n in (1, 2, 3)]
    assert tasks == [b"edcm.clutter", b"edcm.inertia", b"edcm.quality_index"]
    codes, packing = quality(out, "dataset1", "edcm.quality_index")
    expected = np.ones(GRID.shape)
    expected[SEA] = expected[LAND] = 0
    assert_array_equal(codes * packing["gain"] + packing["offset"], expected)
    assert not np.isin(codes, [packing["nodata"], packing["undetect"]]).any()


def test_it_names_the_versions_of_the_mask_and_of_edcm(source, out, site, tmp_path):
    def named():
        arguments = quality(out, "dataset1", "edcm.clutter")[1]["task_args"].decode()
        pairs = dict(pair.split("=") for pair in arguments.split(","))
        return pairs["mask_version"], pairs["edcm_version"]

    masks = StoredMasks(home := load_site(site))
    masks.add_first(sea_mask(home.grid))
    second = masks.promote(masks.add(replace(sea_mask(home.grid), origin="again")).version)
    clean_volume(Request([source], out, site=site))
    assert named() == ("2", version("edcm"))
    write_mask(replace(second, version=7), tmp_path / "mask.h5")
    clean_volume(Request([source], out, mask=tmp_path / "mask.h5"))
    assert named() == ("7", version("edcm"))


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("PLC:Stevns", "NOD:dkste,PLC:Stevns"),
        ("WMO:00000;PLC:Stevns", "NOD:dkste,PLC:Stevns"),
        (None, "NOD:dkste"),
        ("WMO:06177,CMT:as it was", "WMO:06177,CMT:as it was"),
    ],
)
def test_a_source_with_no_identifier_gets_the_site_s(source, out, site, theirs, ours):
    everywhere(out, edit(source, "what", source=theirs), site=site)
    with h5py.File(out) as file:
        assert file["what"].attrs["source"].decode() == ours


def test_xradar_and_pyart_open_it(source, out):
    import pyart

    everywhere(out, add_velocity(source))
    with xradar.io.open_odim_datatree(out) as ours, xradar.io.open_odim_datatree(source) as theirs:
        assert_array_equal(ours["sweep_0"]["VRADH"], theirs["sweep_0"]["VRADH"])
        assert (ours["sweep_0"]["DBZH"].values[SEA] == -32).all()
        assert (ours["sweep_0"]["quality1"].values[SEA] == 1).all()
    field = pyart.aux_io.read_odim_h5(str(out), file_field_names=True).fields["DBZH"]["data"]
    assert field.mask[SEA].all() and (field[RAIN] == 30).all()


@pytest.mark.parametrize(
    "packing",
    [
        {"nodata": 0.0},
        {"nodata": 0.0, "undetect": 255.0},
        {"dtype": ">u2", "gain": 0.01, "offset": -327.68, "nodata": 65535.0},
        {"dtype": "f4", "gain": 1.0, "offset": 0.0, "nodata": np.nan, "undetect": -np.inf},
        {"dtype": ">f4", "gain": 1.0, "offset": 0.0, "nodata": -9999.9, "undetect": -8888.8},
    ],
    ids=str,
)
def test_a_removed_gate_is_no_echo_in_any_packing(tmp_path, out, packing):
    source = write_odim(tmp_path / "in.h5", dbz=DBZ, **packing)
    expected = np.where(np.isinf(without(SEA, LAND)), -np.inf, dbz_of(source))
    everywhere(out, source)
    assert_array_equal(dbz_of(out), expected)


def test_a_file_with_no_code_for_no_echo_gets_one(source, out):
    everywhere(out, edit(source, "dataset1/data1/what", undetect=None))
    lowest = dbz_of(out)[0]
    assert np.isinf(lowest[SEA]).all() and lowest[0, 0] == -32


def test_each_sweep_keeps_its_own_geometry(tmp_path, out):
    def reshaped(dbz):
        finer = dbz[1].repeat(2, axis=0).repeat(2, axis=1)
        return [dbz[0], np.roll(finer, -7, axis=0), dbz[2][:, ::2], dbz[3][:, :70]]

    how = [None, {"astart": 17.5}, None, None]
    dbz = reshaped(DBZ)
    everywhere(out, write_odim(tmp_path / "in.h5", dbz=dbz, gate_m=[500, 250, 1000, 500], how=how))
    expected = reshaped(without(SEA, LAND))
    for sweep, values in zip(read_volume("out", out).sweeps, expected, strict=True):
        assert_array_equal(sweep.dbz, values)


def test_a_mask_confines_it(source, out, mask):
    clean_volume(Request([source], out, mask=mask))
    assert_array_equal(dbz_of(out), without(SEA))


def test_a_mask_brings_the_season(tmp_path, out, mask):
    source = write_odim(tmp_path / "in.h5", dbz=DBZ, time=datetime(2020, 1, 5, tzinfo=UTC))
    assert "outside the season" in clean_volume(Request([source], out, mask=mask))[0]
    assert_array_equal(dbz_of(out), DBZ)


def test_with_a_site_it_decides_as_the_pipeline_does(source, out, site):
    home = load_site(site)
    active = StoredMasks(home).add_first(sea_mask(home.grid))
    clean_volume(Request([source], out, site=site))
    order = DaySettings(NOON.date(), "", "", active.version, active.hot_spot, 4)
    packed = clean_files(home, [(Entry(name="in.h5", size=1, token="1"), source)], order)
    stored = decompress(packed.chunks["clutter"], "uint8", home.grid.shape)
    flags, _ = quality(out, "dataset1", "edcm.clutter")
    assert stored.any()
    assert_array_equal(flags[1::2, 1:50:2], stored)
    # The site's grid ends at 25 km, and nothing is decided beyond it.
    assert_array_equal(dbz_of(out), without(np.s_[10:22, 20:50]))


def test_a_site_needs_a_mask_and_its_own_radar(source, out, site):
    with pytest.raises(UsageError, match="no active mask"):
        clean_volume(Request([source], out, site=site))
    with pytest.raises(UsageError, match="not from the radar"):
        everywhere(out, edit(source, "what", source="NOD:dkbor"), site=site)
    assert not out.exists()


def test_a_volume_split_by_sweep_and_quantity_is_put_together(tmp_path, out):
    files = []
    for i, elevation in enumerate((0.5, 0.7, 1.0, 1.5)):
        for quantity in ("VRADH", "TH", "DBZH"):
            time = NOON + timedelta(seconds=20 * (3 - i))
            options = {"elevations": [elevation], "quantity": quantity, "object": "SCAN"}
            if i == 2:
                options |= {"conventions": "ODIM_H5/V2_4"}
            path = write_odim(tmp_path / f"{quantity}{i}.h5", dbz=[DBZ[i]], time=time, **options)
            edit(path, "dataset1/where", rstart=500.0 if i == 2 else 0.5)
            files.append(edit(path, "how", wavelength=5.3, NI=float(i)))
    everywhere(out, *reversed(files))
    volume = read_volume("out", out)
    assert (volume.time, {sweep.start_m for sweep in volume.sweeps}) == (NOON, {500})
    assert_array_equal(dbz_of(out), without(SEA, LAND))
    with xradar.io.open_odim_datatree(out) as tree, h5py.File(out) as file:
        assert len(tree.children) == 4
        for quantity in ("VRADH", "TH"):
            assert (in_xradar(tree["sweep_0"], quantity)[SEA] == 25).all()
        assert (file["what"].attrs["object"], list(file["how"].attrs)) == (b"PVOL", ["wavelength"])
        assert file["dataset3/how"].attrs["NI"] == 2


def test_parts_with_short_addresses_or_a_damaged_quantity_are_joined(source, out):
    layout = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    layout.set_sizes(4, 4)
    part = source.with_name("velocity.h5")
    with h5py.File(h5py.h5f.create(bytes(part), fcpl=layout)) as file:
        put(file, "what", date="20200601", time="120000")
        put(file, "dataset1/where", elangle=9.0)
        put(file, "dataset1/data1/what", quantity="VRADH")
        data = file.create_dataset("dataset1/data1/data", (9, 9), "u1", compression="gzip")
        data.id.write_direct_chunk((0, 0), b"damaged")
    everywhere(out, source, part)
    assert contents(out)["dataset5/data1/data"] == contents(part)["dataset1/data1/data"]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"time": NOON + timedelta(minutes=5)}, "each is a volume of its own"),
        ({"time": NOON + timedelta(hours=1), "elevations": [2.4]}, "1:00:00 apart"),
        ({"lat": 57.0, "elevations": [2.4]}, "different radars"),
    ],
)
def test_files_that_are_not_one_volume(source, out, other, cause):
    with pytest.raises(UsageError, match=cause):
        everywhere(out, source, write_odim(source.with_name("other.h5"), **other))


def test_a_wrapped_file_comes_out_plain(source, out):
    source.write_bytes(gzip.compress(source.read_bytes()))
    everywhere(out, source)
    assert h5py.is_hdf5(out)
    assert_array_equal(dbz_of(out), without(SEA, LAND))


@pytest.mark.parametrize(
    ("oddity", "why"),
    [
        ({"elevations": (0.5, 1.0)}, "fewer than 3"),
        ({"elevations": (3, 4, 5, 6)}, "above 2 degrees"),
        ({"elevations": range(5), "quantity": ["VRAD"] * 4 + ["DBZH"]}, "has no reflectivity"),
    ],
)
def test_a_volume_that_cannot_be_judged_is_passed_through(tmp_path, out, oddity, why):
    source = write_odim(tmp_path / "in.h5", **oddity)
    assert why in everywhere(out, source)[0]
    assert out.read_bytes() == source.read_bytes()


@pytest.mark.parametrize(
    ("oddity", "error", "cause"),
    [
        ({"elevations": [0.5]}, BadVolume, "one sweep alone"),
        ({"quantity": "RHOHV"}, NoReflectivity, "it holds no reflectivity"),
    ],
)
def test_a_refusal_leaves_an_earlier_output(tmp_path, out, oddity, error, cause):
    out.write_text("earlier")
    with pytest.raises(error, match=f"in.h5: {cause}"):
        everywhere(out, write_odim(tmp_path / "in.h5", **oddity))
    assert out.read_text() == "earlier"


@pytest.mark.parametrize("alias", ["same", "symlink", "hard link", "roundabout", "mask"])
def test_no_input_is_overwritten(source, out, mask, alias):
    if alias == "symlink":
        out.symlink_to(source)
    elif alias == "hard link":
        out.hardlink_to(source)
    else:
        out = {"same": source, "mask": mask}.get(alias, out.parent / "new" / ".." / source.name)
    before = source.read_bytes(), mask.read_bytes()
    with pytest.raises(UsageError, match="never overwritten"):
        clean_volume(Request([source], out, mask=mask))
    assert (source.read_bytes(), mask.read_bytes()) == before


def test_a_full_disk_leaves_nothing_behind(source, out, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        everywhere(out, source)
    assert list(out.parent.iterdir()) == [source]


def test_a_crash_in_the_reader_names_the_file():
    worker = Worker()
    with (
        pytest.raises(BadVolume, match="in: it crashes the reader"),
        examine.naming_files({"in": b""}),
    ):
        worker.call(signal.raise_signal, signal.SIGSEGV)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({}, "say where to clean"), ({"everywhere": True, "mask": "mask.h5"}, "contradict")],
)
def test_wrong_usage(source, out, options, cause):
    options |= {"mask": out.with_name("mask.h5")} if "mask" in options else {}
    with pytest.raises(UsageError, match=cause):
        clean_volume(Request([source], out, **options))

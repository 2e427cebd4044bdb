"""The ODIM that `edcm clean` writes: what is removed, and that all else stays as it came."""

import gzip
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xradar
from numpy.testing import assert_array_equal

from edcm_io.cleaned.one_volume import Request
from edcm_io.errors import BadVolume
from edcm_io.masks.files import write_mask
from edcm_io.site import load_site
from edcm_io.store.masks import StoredMasks
from edcm_io.version import VERSION
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.readers import read_volume
from tests.archives import clean_volume
from tests.io.cleaned.scene import (
    DBZ,
    GRID,
    LAND,
    RAIN,
    SEA,
    STEVNS,
    contents,
    dbz_of,
    everywhere,
    quality,
    sea_mask,
    timed,
    without,
)
from tests.odim_files import add_velocity, edit, put, write_odim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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
    fields = {f"dataset{d}/quality{q}" for d in range(1, 6) for q in range(1, 5)}
    assert added == fields - {"dataset1/quality1"}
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
    assert named() == ("2", VERSION)
    write_mask(replace(second, version=7), tmp_path / "mask.h5")
    clean_volume(Request([source], out, mask=tmp_path / "mask.h5"))
    assert named() == ("7", VERSION)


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
    for number in range(1, 5):
        edit(source, f"dataset{number}/data1/what", undetect=None)
    everywhere(out, source)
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


def test_every_sweep_has_the_same_quality_fields_so_that_xradar_converts_it(tmp_path, out):
    source = write_odim(tmp_path / "in.h5", dbz=[*DBZ, DBZ[0]], elevations=(0.5, 0.7, 1, 1.5, 2.4))
    with h5py.File(timed(source), "r+") as file:
        file.create_dataset("dataset2/quality1/data", data=np.ones(GRID.shape, "u1"))
        put(file, "dataset2/quality1/what", gain=0.1, offset=0.0)
    everywhere(out, source)
    with xradar.io.open_odim_datatree(out) as tree:
        volume = xradar.transform.to_cfradial1(tree)
    theirs, clutter, inertia, index = (
        volume[f"quality{n}"].values.reshape(5, *GRID.shape) for n in (1, 2, 3, 4)
    )
    assert np.allclose(theirs[1], 0.1) and np.isnan(theirs[[0, 2, 3, 4]]).all()
    assert (clutter[0] == 1).sum() == 600
    assert not clutter[4].any() and np.isnan(inertia[4]).all() and (index[4] == 1).all()


@pytest.mark.parametrize(
    ("removed_as", "by_xradar", "by_pyart"),
    [("undetect", -32, np.nan), ("nodata", np.nan, np.nan), ("measured", 25, 25)],
)
def test_xradar_and_pyart_read_removed_gates_as_meant(source, out, removed_as, by_xradar, by_pyart):
    import pyart

    everywhere(out, source, removed_as=RemovedAs(removed_as))
    with xradar.io.open_odim_datatree(out) as tree:
        sweep = tree["sweep_0"].load()
    assert_array_equal(sweep["DBZH"].values[SEA], by_xradar)
    assert (sweep["DBZH"][0, 0], sweep["DBZH"][54, 30]) == (-32, 30)
    assert not sweep["quality3"].values[SEA].any()
    field = pyart.aux_io.read_odim_h5(str(out), file_field_names=True).fields["DBZH"]["data"]
    assert_array_equal(field[SEA].filled(np.nan), by_pyart)
    assert (
        f"removed_as={removed_as}".encode()
        in quality(out, "dataset1", "edcm.clutter")[1]["task_args"]
    )


@pytest.mark.parametrize(
    ("packing", "header"),
    [
        ({"nodata": 0.0}, {}),
        ({}, {"nodata": None}),
        ({}, {"nodata": 0.0, "undetect": 255.0}),
        ({"dtype": "f4", "gain": 1.0, "offset": 0.0, "nodata": np.nan, "undetect": -np.inf}, {}),
    ],
    ids=["one code for both", "no nodata", "swapped", "floats"],
)
def test_as_nodata_a_removed_gate_differs_from_the_empty_sky(tmp_path, out, packing, header):
    source = write_odim(
        tmp_path / "in.h5", dbz=np.nan_to_num(DBZ, nan=-np.inf, neginf=-np.inf), **packing
    )
    for number in range(1, 5):
        edit(source, f"dataset{number}/data1/what", **header)
    everywhere(out, source, removed_as=RemovedAs.NODATA)
    for sweep in read_volume("out", out, nodata_undetect="as_written").sweeps:
        assert sweep.dbz[0, 0] == -np.inf and (sweep.dbz[RAIN] == 30).all()
    with xradar.io.open_odim_datatree(out) as tree:
        lowest = tree["sweep_0"]["DBZH"].values
    assert np.isnan(lowest[SEA]).all() and lowest[0, 0] <= -32


@pytest.mark.parametrize("stated", [None, 0.0])
def test_a_volume_with_no_position_takes_the_site_s_or_is_refused(source, out, site, stated):
    edit(source, "where", lat=stated, lon=stated)
    with pytest.raises(BadVolume, match="it does not say where the radar stands"):
        everywhere(out, source)
    everywhere(out, source, site=site)
    assert read_volume("out", out).position == STEVNS

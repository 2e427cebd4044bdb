"""The store's contract: whose it is, how it grows, what `verify` finds and a backfill mends."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr
import zarr

from edcm_io import open_fields
from edcm_io.period import Period
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.archives import JUNE, edcm


@pytest.fixture
def site(tmp_path):
    return a.backfilled(a.make_site(tmp_path))


def test_plain_xarray_opens_everything_without_a_warning(site, recwarn):
    store = site.parent / "store"
    fields = xr.open_zarr(store / "fields.zarr")
    assert fields.DBZH.dims == ("time", "sweep", "azimuth", "range")
    assert (fields.azimuth[0], fields.range[0]) == (2.5, 500)
    assert (np.diff(fields.time) == np.timedelta64(10, "m")).all()
    assert fields.clutter.flag_meanings.split()[:2] == ["kept", "removed"]
    assert fields.DBZH[5].isnull().all()
    assert fields.scan_time[5].isnull()
    assert json.loads(fields.settings)["method"] == "guarded"
    groups = [fields, *map(xr.open_zarr, [store / "climatology.zarr", store / "masks/v0001.zarr"])]
    assert [group.format_version for group in groups] == [3, 3, 1]
    for group in groups[:2]:
        assert {"latitude", "longitude", "altitude"} <= group.coords.keys()
        assert (group.latitude, group.longitude, group.altitude) == (55.326, 12.449, 53)
        assert all(group[name].long_name for name in group.variables)
    # But for the tallies' names, only Zarr's core types, which every library reads.
    arrays = zarr.open_group(store / "fields.zarr").arrays()
    assert [name for name, array in arrays if array.dtype.kind not in "iuf"] == ["tally"]
    assert groups[2].hot_spot.sum() == 2 * 160
    assert not recwarn.list


def test_open_fields_gives_only_finished_timesteps(site):
    assert open_fields(site).sizes["time"] == 6
    assert open_fields(site.parent / "store", "2020-06-02", date(2020, 6, 9)).sizes["time"] == 3
    assert open_fields(site, "2021-01-01").sizes["time"] == 0
    Store.open(load_site(site)).records.reopen(date(2020, 6, 1))
    xr.testing.assert_equal(open_fields(site), a.stored(site).isel(time=slice(3, None)))


@pytest.mark.parametrize("days", [1, 500, -1, -500])
def test_the_time_axis_grows_either_way(site, tmp_path, days):
    time = JUNE + timedelta(days + (days > 0))
    a.add_volume(tmp_path / "archive", time)
    a.catch_up(site)
    at_once = a.write_site(tmp_path / "at-once.toml", store="at-once")
    a.promote_lobe(at_once)
    a.catch_up(at_once)
    assert a.stored(site).sizes["time"] == 7
    a.assert_same(site, at_once)
    edcm("verify", site)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "sindal"}, "name is stevns there"),
        ({"radar": {"latitude": 57.5}}, "another radar"),
        ({"radar": {"ids": ["NOD:dksin"]}}, "another radar"),
        ({"grid": {"gate_m": 500}}, "grid.gate_m"),
        ({"encoding": {"gain": 0.4}}, "encoding.gain"),
        ({"store_table": {"slot_minutes": 5}}, "slot_minutes"),
        ({"inertia": {"sweeps": 5}}, "4 sweeps"),
    ],
)
def test_the_store_of_another_site_or_grid_is_refused_before_any_write(site, change, cause):
    before = a.snapshot(site.parent / "store")
    a.write_site(site, **change)
    for command in ("backfill", "nightly", "status", "verify"):
        assert cause in edcm(command, site, status=2).err
    assert a.snapshot(site.parent / "store") == before


def test_a_newer_format_is_refused(site):
    root = site.parent / "store/fields.zarr/zarr.json"
    root.write_text(root.read_text().replace('"format_version": 3', '"format_version": 4'))
    assert "newer" in edcm("backfill", site, status=2).err


def test_fewer_sweeps_can_be_tried_on_the_same_store_which_keeps_them_all(site):
    before = a.stored(site).load()
    a.catch_up(a.write_site(site, inertia={"sweeps": 3}))
    fields = a.stored(site)
    assert json.loads(fields.settings)["inertia"]["sweeps"] == 3
    assert fields.DBZH[:, 3].equals(before.DBZH[:, 3])
    assert (fields.clutter[:, *a.LOBE] == 1).all()


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 8 if content[:1] != b"{" else -9] ^= 4
    path.write_bytes(content)


@pytest.mark.parametrize("harm", [flip_a_bit, lambda path: path.unlink()], ids=["flipped", "gone"])
@pytest.mark.parametrize(
    ("key", "named"),
    [
        ("fields.zarr/DBZH/c/1/0/0/0", "2020-06-02: its record does not match DBZH"),
        ("fields.zarr/removed/c/1/0/0/0", "2020-06-02: its record does not match removed"),
        ("climatology.zarr/rainfall_removed/c/0/0/0", "climatology"),
        ("fields.zarr/clutter/c/0/0/0", "2020-06-01"),
        ("fields.zarr/status/c/0", "2020-06-01"),
        ("fields.zarr/time/c/0", "time/c/0"),
        ("counts/2020/06/2020-06-02.counts", "2020-06-02"),
        ("counts/2020/06/all.counts", "climatology"),
        ("climatology.zarr/clutter/c/0/0/0", "climatology"),
        ("climatology.zarr/total_echo/c/0/0", "climatology"),
    ],
)
def test_verify_names_damage_and_a_backfill_mends_it(site, key, named, harm):
    before = a.contents(site)
    edcm("verify", site)
    harm(site.parent / "store" / key)
    assert named in edcm("verify", site, status=1).out
    a.catch_up(site)
    a.assert_same(site, before)
    edcm("verify", site)


def test_a_timestep_damaged_with_no_source_is_reported_as_lost(site):
    (site.parent / "archive" / a.dmi_name(JUNE)).unlink()
    (site.parent / "store/fields.zarr/DBZH/c/0/0/0/0").unlink()
    edcm("verify", site, status=1)
    a.catch_up(site)
    assert a.stored(site).sizes["time"] == 5
    assert "1 timestep lost" in edcm("status", site).out


def test_status_shows_coverage_gaps_and_stale_days(site):
    archive = site.parent / "archive"
    a.add_volume(archive, JUNE + timedelta(5))
    a.catch_up(site)
    a.add_volume(archive, JUNE + timedelta(hours=1))
    a.add_volume(archive, JUNE + timedelta(6))
    state = a.status_of(site)
    assert (state["days"], state["volumes"], state["active_mask"]) == (3, 7, 1)
    assert state["coverage"] == 7 / (6 * 144)
    assert state["gaps"] == [["2020-06-03", "2020-06-05"]]
    assert state["stale"] == {"2020-06-01": "files changed", "2020-06-07": "new"}
    a.write_site(site, method="report")
    assert "2 days (settings changed): 2020-06-02, 2020-06-06" in edcm("status", site).out


def test_status_gives_a_line_for_each_of_several_sites(site, tmp_path):
    empty = a.write_site(tmp_path / "other/site.toml", name="sindal")
    first, second = edcm("status", site, empty).out.splitlines()
    assert first.startswith("stevns: 6 volumes, 2020-06-01 to 2020-06-02; mask 1; 100 % of")
    assert second == "sindal: nothing is stored yet"
    listed = json.loads(edcm("status", tmp_path / "missing.toml", site, "--json", status=2).out)
    assert "missing.toml" in listed[0]["error"]
    assert listed[1] == a.status_of(site)


def test_status_finds_a_late_file_long_ago_or_says_how_far_it_looked(site, monkeypatch):
    a.add_volume(site.parent / "archive", JUNE + timedelta(400))
    a.catch_up(site)
    a.add_volume(site.parent / "archive", JUNE + timedelta(hours=1))
    state = a.status_of(site)
    assert (state["stale"], state["notes"]) == ({"2020-06-01": "files changed"}, [])
    monkeypatch.setattr("edcm_io.review.overview.DAYS_COMPARED", 1)
    assert "Files were compared from 2021-07-06 on" in edcm("status", site).out


def test_the_climatology_adds_up_by_month_season_and_all_time(tmp_path):
    days = [(2020, 1, 5), (2020, 3, 24), (2020, 3, 25), (2020, 6, 1), (2020, 10, 15), (2021, 1, 1)]
    site = a.make_site(tmp_path, [JUNE.replace(*day) for day in days])
    a.catch_up(site)
    counts = a.open_group(site, "climatology.zarr")
    lobe, rain, lost_ray = (counts.isel(azimuth=ray, range=15) for ray in (26, 60, 3))
    assert list(lobe.measured) == list(lobe.clutter) == [1, 0, 2, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1]
    assert (lobe.total_clutter, lobe.season_clutter, lobe.total_clutter_frequency) == (6, 3, 1)
    assert (rain.total_echo, rain.total_low_inertia, rain.total_clutter) == (6, 0, 0)
    assert lost_ray.total_measured == 0
    assert lost_ray.total_echo_frequency.isnull()

    a.add_volume(tmp_path / "archive", JUNE.replace(month=1, day=6))
    a.update_day(*a.jobs(site))
    january = Period.month_of(date(2020, 1, 1))
    assert Store.open(load_site(site)).climatology.update(january) == [january.first]
    a.catch_up(a.write_site(site, season={"start": "12-01", "end": "03-24"}))
    lobe = a.open_group(site, "climatology.zarr").isel(azimuth=26, range=15)
    assert (lobe.total_clutter, lobe.season_clutter) == (7, 4)
    edcm("verify", site)


@pytest.mark.parametrize("method", ["guarded", "report"])
def test_nothing_changes_outside_mask_or_season_and_counts_ignore_both(tmp_path, method):
    days = [(3, 24), (3, 25), (10, 15), (10, 16)]
    times = [JUNE.replace(2020, *day) for day in days]
    site = a.make_site(tmp_path, times, method=method)
    a.catch_up(site)
    unmasked, counts = a.contents(site)

    mask = a.promote_lobe(site, np.s_[24:28, 10:20])
    assert list(a.status_of(site)["stale"]) == ["2020-03-25", "2020-10-15"]
    a.catch_up(site, force=True)
    fields, recounted = a.contents(site)
    changed = (fields.DBZH.fillna(99) != unmasked.DBZH.fillna(99)).any("sweep").values
    np.testing.assert_array_equal(changed, [(mask.hot_spot > 0) & bool(n) for n in (0, 1, 1, 0)])
    follow_mask = [name for name in counts if "removed" in name]
    xr.testing.assert_equal(recounted.drop_vars(follow_mask), counts.drop_vars(follow_mask))

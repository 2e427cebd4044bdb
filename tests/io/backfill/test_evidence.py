"""All that a decision uses is in the store: velocity, marks, and what the upper sweeps missed."""

import shutil
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

from edcm_core.flags import Clutter
from edcm_io.backfill import from_store, packing
from edcm_io.masks.marks import Area
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.store.timesteps import Packed, read_chunks
from tests import archives as a
from tests.archives import JUNE, LOBE, RAIN, edcm
from tests.odim_files import write_odim

WIND_MS = np.where(np.isfinite(a.scene(JUNE)[0]), 7.5, np.nan)


def add_velocity_file(archive):
    path = archive / f"{a.dmi_name(JUNE)}.velocity"
    scan = {"elevations": [0.5], "quantity": "VRADH", "gate_m": a.GATE_M, "how": {"NI": 30.0}}
    return write_odim(path, time=JUNE, dbz=[WIND_MS], **scan)


def test_velocity_that_comes_late_in_another_file_is_stored_and_outlives_it(tmp_path):
    site = a.backfilled(a.make_site(tmp_path))
    velocity = add_velocity_file(tmp_path / "archive")
    a.catch_up(site)
    before = a.contents(site)
    np.testing.assert_array_equal(before[0].velocity[0], WIND_MS)
    assert before[0].velocity[1:].isnull().all()

    velocity.unlink()
    a.catch_up(a.write_site(site, guard={"velocity": False}), force=True)
    a.catch_up(a.write_site(site))
    a.assert_same(site, before)
    state = a.status_of(site)
    assert (state["with_velocity"], state["velocity_lost"], state["set_aside"]) == (1, 0, {})


@pytest.mark.parametrize("gone", [False, True], ids=["with its source", "without"])
def test_damaged_velocity_is_read_again_or_else_counted(tmp_path, gone):
    site = a.make_site(tmp_path, [JUNE])
    add_velocity_file(tmp_path / "archive")
    a.backfilled(site)
    (tmp_path / "store/fields.zarr/velocity/c/0/0/0").unlink()
    if gone:
        shutil.rmtree(tmp_path / "archive")
    edcm("verify", site, status=1)
    a.catch_up(site)
    state = a.status_of(site)
    assert (state["with_velocity"], state["velocity_lost"]) == (not gone, gone)
    edcm("verify", site)


def test_empty_upper_sweeps_are_stored_as_measured_and_reported(tmp_path, prefect):
    site, dbz = a.make_site(tmp_path), a.scene(JUNE)
    dbz[1:] = -np.inf
    a.add_volume(tmp_path / "archive", JUNE, dbz=dbz)
    a.promote_lobe(site, RAIN)
    said = edcm("backfill", site).out
    assert "Radar fault in 1 volume (2020-06-01): an upper sweep is empty" in said
    assert a.status_of(site)["radar_faults"] == {"2020-06-01": {"empty": 1}}
    np.testing.assert_array_equal(a.stored(site).DBZH[0], a.as_stored(dbz))


def test_a_mark_makes_only_its_day_stale_and_changes_no_count(tmp_path, reads):
    site = a.backfilled(a.make_site(tmp_path, season={"end": "06-01"}))
    before, marks = a.contents(site), Store(load_site(site)).marks
    everything = Area.of(np.ones((a.RAYS, a.GATES), bool), "all")
    reads.clear()
    marks.add("rain", JUNE, JUNE)
    assert a.status_of(site)["stale"] == {"2020-06-01": "marks changed"}
    marks.add("clutter", JUNE + timedelta(1), JUNE + timedelta(1), everything)
    a.catch_up(site)
    fields, counts = a.contents(site)
    assert (fields.clutter[0, *LOBE] == Clutter.KEPT_MARKED_RAIN).all()
    assert (fields.clutter[3, *RAIN] == Clutter.REMOVED_MARKED).all()
    assert fields.gates.sel(tally="removed").values.tolist() == [0, 160, 160, 496, 0, 0]
    xr.testing.assert_equal(counts.total_clutter, before[1].total_clutter)
    assert a.status_of(site)["removed_share_in_mask"] < 1

    marks.remove(1), marks.remove(2)
    a.catch_up(site)
    a.assert_same(site, before)
    assert not reads


@pytest.mark.parametrize("gates", [RAIN, np.s_[:2, :2]], ids=["rain", "no echo"])
def test_a_mask_that_no_rule_opens_is_applied_without_judging_again(tmp_path, monkeypatch, gates):
    site = a.make_site(tmp_path, [JUNE])
    a.catch_up(site)
    store = Store(load_site(site))
    layout, (step,) = store.axis.read(), store.records.read(JUNE.date())[0].timesteps
    stored = Packed(step, read_chunks(store.folder, layout, JUNE.date())[0])
    hot_spot = a.promote_lobe(site, gates).hot_spot
    settings = packing.DaySettings(JUNE.date(), step.recipe, step.reading, 1, hot_spot, 4)
    sweeps = packing.stored_stack(store.site, layout, stored)
    in_full = packing.clean_sweeps(store.site, sweeps, step, settings, stored)
    monkeypatch.delattr(from_store, "clean_stored")
    assert from_store.decide_again(store.site, layout, [stored], settings) == [in_full]


@pytest.mark.parametrize(
    ("gates", "season", "why"),
    [
        (None, {}, "no mask is active"),
        (LOBE, {"start": "07-01"}, "outside the season, 1 July to 15 October"),
        (RAIN, {}, "no scene rule held"),
    ],
)
def test_status_says_why_nothing_was_removed(tmp_path, gates, season, why):
    site = a.make_site(tmp_path, [JUNE], season=season)
    if gates:
        a.promote_lobe(site, gates)
    a.catch_up(site)
    assert why in edcm("status", site).out


def test_a_ship_counts_as_no_more_than_max_dbz(tmp_path):
    site, dbz = a.make_site(tmp_path, [], rainfall={"max_dbz": 50}), a.scene(JUNE)
    dbz[0, 26, 15] = 91
    a.add_volume(tmp_path / "archive", JUNE, dbz=dbz)
    a.backfilled(site)
    mm = (10**5 / 200) ** (1 / 1.6) / 6
    assert a.status_of(site)["largest_removed_mm"] == pytest.approx(mm, 1e-4)
    assert "at most 8.1 mm at one gate" in edcm("status", site).out

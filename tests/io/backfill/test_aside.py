"""A run never erases: what it displaces is set aside, and can be put back."""

import os
import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray as xr

from edcm_io.archive import clock
from edcm_io.folders import open_folder
from edcm_io.period import Period
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.archives import JUNE, edcm

FIRST = a.dmi_name(JUNE)


@pytest.fixture
def site(tmp_path):
    return a.backfilled(a.make_site(tmp_path))


@pytest.fixture
def archive(tmp_path):
    return tmp_path / "archive"


def set_aside(site):
    return a.status_of(site)["set_aside"]


def first_sweeps(site):
    return a.measured(a.stored(site)).values[0]


def test_a_replaced_timestep_is_named_listed_restored_and_dropped(site, archive, prefect):
    before = a.contents(site)
    a.add_volume(archive, JUNE, seed=1)
    said = edcm("backfill", site).out
    ((name, cause),) = set_aside(site).items()
    assert "1 timestep set aside" in said and f"{name}: {cause}" in said
    assert name in edcm("status", site).out
    listed = edcm("aside", site).out
    assert listed.startswith(name) and cause in listed and FIRST in listed
    np.testing.assert_array_equal(first_sweeps(site), a.as_stored(a.scene(JUNE, 1)))

    assert "is set aside as" in edcm("aside", site, "--restore", name).out
    a.assert_same(site, before)
    (other,) = set_aside(site)
    assert other != name and not a.status_of(site)["stale"]
    os.utime(archive / FIRST, (1, 1))
    a.catch_up(site, force=True)
    a.assert_same(site, before)
    assert "restored" in a.status_of(site)["duplicates"][FIRST]
    edcm("verify", site)

    assert "Deleted 1 timestep" in edcm("aside", site, "--drop").out
    assert edcm("aside", site).out == "Nothing is set aside.\n"
    assert other in edcm("aside", site, "--restore", other, status=2).err
    a.assert_same(site, before)


def test_a_timestep_is_restored_with_no_sources_under_todays_mask(site, archive):
    a.add_volume(archive, JUNE, seed=1)
    a.catch_up(site)
    shutil.rmtree(archive)
    edcm("mask", "promote", site, "none")
    edcm("aside", site, "--restore", *set_aside(site))
    np.testing.assert_array_equal(a.stored(site).DBZH[0], a.as_stored(a.scene(JUNE)))


def test_a_restored_timestep_gives_way_only_to_a_new_file(site, archive):
    a.add_volume(archive, JUNE, "2020/06/01/a better one.h5", seed=1)
    a.catch_up(site)
    edcm("aside", site, "--restore", min(set_aside(site)))
    restored = first_sweeps(site)
    edcm("aside", site, "--drop")
    a.catch_up(site, force=True)
    np.testing.assert_array_equal(first_sweeps(site), restored)
    a.add_volume(archive, JUNE, "2020/06/01/a better one.h5", seed=3)
    a.catch_up(site)
    np.testing.assert_array_equal(first_sweeps(site), a.as_stored(a.scene(JUNE, 3)))


def test_damage_to_what_is_set_aside_is_found_and_harms_no_slot(site, archive):
    a.add_volume(archive, JUNE, seed=1)
    a.catch_up(site)
    before, (name,) = a.contents(site), set_aside(site)
    (path,) = site.parent.glob("store/aside/*/*/*/*")
    path.write_bytes(path.read_bytes().partition(b"\n")[0])
    assert path.name in edcm("verify", site, status=1).out
    assert "damaged" in edcm("aside", site, "--restore", name, status=1).err
    a.assert_same(site, before)


@pytest.mark.parametrize("other", a.times()[2:4], ids=["same day", "another day"])
@pytest.mark.parametrize("alike", [False, True], ids=["other values", "the same values"])
def test_a_source_overwritten_by_another_volume_keeps_its_timestep(tmp_path, archive, other, alike):
    site = a.make_site(tmp_path)
    if alike:
        a.add_volume(archive, other, dbz=a.scene(JUNE))
    before = a.contents(a.backfilled(site))
    shutil.copy(archive / a.dmi_name(other), archive / FIRST)
    a.catch_up(site)
    a.assert_same(site, before)
    assert not set_aside(site)
    assert a.status_of(site)["not_reproducible"] == {"2020-06-01": 1}


def blanked(dbz, where, value):
    dbz[where] = value
    return dbz


@pytest.mark.parametrize(
    "lesser",
    [
        {"dbz": a.scene(JUNE, 1)[:3], "elevations": (0.5, 0.7, 1.0)},
        {"dbz": [*a.scene(JUNE, 1)[:3], a.scene(JUNE, 1)[3, :, :20]]},
        {"dbz": blanked(a.scene(JUNE, 1), np.s_[2, :20], np.nan)},
        {"dbz": blanked(a.scene(JUNE, 1), 3, -np.inf)},
        {"dbz": blanked(a.scene(JUNE), np.s_[1, 60], np.nan)},
        {"seed": 1, "quantity": ["DBZH", "DBZH", "TH", "DBZH"]},
    ],
    ids=["a sweep less", "a short sweep", "lost rays", "a dead sweep", "one ray less", "TH"],
)
def test_a_file_that_is_worse_in_any_sweep_replaces_nothing(site, archive, lesser):
    before = a.contents(site)
    a.add_volume(archive, JUNE, **lesser)
    a.catch_up(site)
    a.assert_same(site, before)
    state = a.status_of(site)
    assert "better in some sweep" in state["duplicates"][FIRST]
    assert not state["set_aside"] and not state["stale"]


def test_nothing_is_set_aside_whose_values_are_still_there(tmp_path, archive):
    site = a.make_site(tmp_path, [])
    a.add_volume(archive, JUNE, dbz=a.scene(JUNE)[:3, :, :30], elevations=(0.5, 0.7, 1.0))
    a.backfilled(site)
    changes = [
        lambda: a.add_volume(archive, JUNE),
        lambda: os.utime(archive / FIRST, (1, 1)),
        lambda: (archive / FIRST).rename(archive / "renamed.h5"),
    ]
    for change in changes:
        change()
        a.catch_up(site)
        assert not set_aside(site) and not a.status_of(site)["not_reproducible"]
    np.testing.assert_array_equal(first_sweeps(site), a.as_stored(a.scene(JUNE)))

    for seed in (1, 0):
        a.add_volume(archive, JUNE, "renamed.h5", seed)
        a.catch_up(site)
        assert len(set_aside(site)) == 1


def test_a_timestep_that_moves_out_of_the_run_waits_aside_for_its_new_day(site, archive):
    later = JUNE + timedelta(5)
    a.add_volume(archive, later, FIRST, dbz=a.scene(JUNE))
    a.catch_up(site, Period(JUNE.date(), JUNE.date()))
    (cause,) = set_aside(site).values()
    assert "2020-06-06T00:00" in cause
    a.catch_up(site)
    assert not set_aside(site)
    np.testing.assert_array_equal(a.measured(a.stored(site))[-1], a.as_stored(a.scene(JUNE)))


def test_a_clear_sky_under_a_name_that_is_used_again_is_no_correction(tmp_path, archive):
    site = a.make_site(tmp_path, [])
    for time in a.times(days=1):
        a.add_volume(archive, time, "latest.h5", dbz=np.full((4, a.RAYS, a.GATES), -np.inf))
        a.catch_up(site)
    assert a.stored(site).sizes["time"] == 3


def test_a_late_clock_erases_nothing_and_rejects_only_while_it_is_late(site, archive, monkeypatch):
    class Late(datetime):
        @classmethod
        def now(cls, tz=None):
            return JUNE - timedelta(900)

    before = a.stored(site)
    a.add_volume(archive, JUNE + timedelta(hours=1))
    a.add_volume(archive, JUNE + timedelta(hours=2), "undated.h5")
    with monkeypatch.context() as patch:
        patch.setattr(clock, "datetime", Late)
        a.catch_up(site, force=True)
        xr.testing.assert_equal(a.stored(site), before)
        assert len(a.status_of(site)["rejected"]) == 8
    a.catch_up(site)
    state = a.status_of(site)
    assert (state["volumes"], state["rejected"], state["not_reproducible"]) == (8, {}, {})


def test_a_file_that_edcm_cleaned_is_never_taken_for_measured(site, archive):
    before = a.contents(site)
    (archive / FIRST).write_bytes(a.cleaned_alone(site, archive / FIRST))
    a.catch_up(site)
    a.assert_same(site, before)
    assert "edcm has cleaned it" in a.status_of(site)["rejected"][FIRST]


def test_a_cleaned_file_that_an_earlier_release_stored_gives_way_to_its_source(tmp_path, archive):
    site, dbz = a.make_site(tmp_path, [JUNE]), a.scene(JUNE)
    dbz[0][a.LOBE] = -np.inf
    ours = a.add_volume(archive, JUNE, "2020/06/01/cleaned.h5", dbz=dbz)
    a.backfilled(site)
    np.testing.assert_array_equal(first_sweeps(site), a.as_stored(dbz))
    # As if the file had borne edcm's mark all along, and the reader of the day had not known it.
    records = Store(load_site(site)).records
    token = records.read(JUNE.date())[0].timesteps[0].sources["2020/06/01/cleaned.h5"]
    ours.write_bytes(a.cleaned_alone(site, archive / FIRST))
    now = min(open_folder(load_site(site).source).files("2020")).token
    record = tmp_path / "store/days/2020/06/2020-06-01.json"
    record.write_text(record.read_text().replace(token, now).replace('"reading":"', '"reading":"0'))
    a.catch_up(site, force=True)
    np.testing.assert_array_equal(first_sweeps(site), a.as_stored(a.scene(JUNE)))


@pytest.mark.parametrize(
    "change",
    [
        {"inertia": {"sweeps": 3}},
        {"inertia": {"threshold": 0.3, "echo_dbz": 25}},
        {"guard": {"velocity": False}},
        {"source_table": {"early_s": 30}},
        {"radar": {"elevations_deg": [0.5, 1.0, 1.5], "nodata_undetect": "swapped"}},
    ],
    ids=lambda change: next(iter(*change.values())),
)
def test_a_setting_changed_and_changed_back_gives_the_first_result(tmp_path, archive, change):
    rounding = {"encoding": {"gain": 3.0}}
    site = a.make_site(tmp_path, a.times(days=1), **rounding)
    a.add_volume(archive, JUNE, dbz=a.scene(JUNE)[[0, 2, 3]], elevations=(0.5, 1.0, 1.5))
    before = a.contents(a.backfilled(site))
    shutil.rmtree(archive)
    a.catch_up(a.write_site(site, **rounding, **change))
    a.catch_up(a.write_site(site, **rounding))
    a.assert_same(site, before)


def test_the_store_keeps_every_layer_while_fewer_are_judged(site, archive, reads):
    a.add_volume(archive, JUNE + timedelta(hours=1))
    a.catch_up(a.write_site(site, inertia={"sweeps": 3}))
    assert len(reads) == 1 and not set_aside(site)
    assert a.stored(site).elevation.notnull().all()

"""Bundles are read as folders of volumes, once."""

import gc
import shutil
from datetime import date, timedelta

import numpy as np
import pytest

from edcm_io.archive import scratch
from edcm_io.backfill.from_files import clean_files
from edcm_io.backfill.packing import DaySettings
from edcm_io.decide.fetch import Fetcher, FileGone
from edcm_io.period import Period
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.store.timesteps import as_measured
from tests import archives as a
from tests.archives import JUNE, edcm
from tests.bundle_files import packed, write_bundle

TIMES = a.times(days=3)
SMALLER_LOBE = np.s_[22:27, 8:24]


@pytest.fixture(scope="module")
def loose(tmp_path_factory):
    """The volumes as files of their own, and what they give."""
    folder = tmp_path_factory.mktemp("loose")
    site = a.make_site(folder, TIMES)
    a.promote_lobe(site)
    a.catch_up(site)
    return [folder / "archive" / a.dmi_name(time) for time in TIMES], a.contents(site)


@pytest.fixture
def site(tmp_path):
    a.promote_lobe(site := a.make_site(tmp_path, []))
    return site


def bundle_up(site, files, name, kind="tar.gz"):
    """`name` gives each volume's bundle, from its time."""
    names = [name(time) for time in TIMES]
    for one in set(names):
        members = [file for file, its in zip(files, names, strict=True) if its == one]
        write_bundle(site.parent / "archive" / one, kind, members)
    return sorted(set(names))


LAYOUTS = {
    "days": lambda time: f"{time:%Y/%m}/dkste_{time:%Y%m%d}.tar.gz",
    "a day for a folder": lambda time: f"{time:%Y/%m/%d}.tgz",
    "parts of days": lambda time: f"{time:%Y/%m/%d}/{time.minute // 20}",
    "a month": lambda time: f"{time:%Y-%m}.bin",
    "named for its first day": lambda time: "dkste_20200601.tar",
    "over midnight": lambda time: f"dkste_{time + timedelta(minutes=1430):%Y%m%d}.tar",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_bundles_give_the_arrays_of_loose_files_and_are_opened_once(site, loose, reads, layout):
    names = bundle_up(site, loose[0], LAYOUTS[layout], "zip" if "parts" in layout else "tar.gz")
    a.catch_up(site)
    a.assert_same(site, loose[1])
    assert a.catch_up(site) == []
    a.promote_lobe(site, SMALLER_LOBE)
    a.catch_up(site)
    assert (a.stored(site).mask == 2).all()
    status = a.status_of(site)
    assert sorted(reads) == names
    assert not status["stale"]
    assert status["files"]["stored"] == sum(status["files"].values()) == len(TIMES)
    edcm("verify", site)


@pytest.mark.parametrize("layout", ["over midnight", "a month"])
def test_days_that_run_side_by_side_share_one_pass(site, loose, prefect, reads, layout):
    names = bundle_up(site, loose[0], LAYOUTS[layout])
    assert "3 days done, with 9 volumes" in edcm("backfill", site).out
    a.assert_same(site, loose[1])
    assert sorted(reads) == names


def test_days_that_share_a_bundle_can_be_done_one_by_one(site, loose):
    bundle_up(site, loose[0], LAYOUTS["over midnight"])
    for day in (date(2020, 6, 2), date(2020, 6, 1), date(2020, 6, 3)):
        a.catch_up(site, Period(day, day))
    a.assert_same(site, loose[1])


def test_the_records_stand_in_for_a_lost_cache(site, loose, reads):
    bundle_up(site, loose[0], LAYOUTS["over midnight"])
    a.catch_up(site)
    shutil.rmtree(site.parent / "store/cache")
    a.catch_up(site)
    a.assert_same(site, loose[1])
    assert not a.status_of(site)["not_reproducible"]


def test_loose_files_that_are_later_bundled_stay_reproducible(site, loose):
    a.catch_up(a.make_site(site.parent, TIMES))
    shutil.rmtree(site.parent / "archive")
    bundle_up(site, loose[0], LAYOUTS["days"])
    a.catch_up(site)
    a.assert_same(site, loose[1])
    assert not a.status_of(site)["not_reproducible"]


def test_each_member_is_accounted_for_and_a_cut_bundle_loses_nothing_stored(site, loose):
    first, second, third = (file.read_bytes() for file in loose[0][:3])
    inner = packed("zip", [("b.h5", second)])
    members = [("a.h5", first), ("._a.h5", b"x"), ("copy.h5", first), ("notes", b"text")]
    whole = packed("tar", [*members, ("hour.zip", inner), ("c.h5", third)])
    (bundle := site.parent / "archive/20200601.tar").parent.mkdir()
    bundle.write_bytes(whole)
    a.catch_up(site)
    status, before = a.status_of(site), a.contents(site)
    assert (status["files"]["stored"], status["files"]["passed_over"]) == (3, 1)
    assert list(status["rejected"]) == ["20200601.tar/notes"]
    assert status["duplicates"] == {
        "20200601.tar/copy.h5": "its slot is taken by 20200601.tar/a.h5"
    }

    bundle.write_bytes(whole[: whole.rindex(third) + 100])
    a.catch_up(site)
    a.assert_same(site, before)
    status = a.status_of(site)
    assert "truncated" in status["rejected"]["20200601.tar"]
    assert status["not_reproducible"] == {"2020-06-01": 1}


@pytest.mark.parametrize("layout", ["days", "a month"])
def test_scratch_space_is_freed_without_waiting_for_the_garbage_collector(site, loose, layout):
    def scratch_files():
        return sum(type(one) is scratch._File for one in gc.get_objects())

    (junk := site.parent / "junk").write_text("no volume")
    for name in bundle_up(site, loose[0], LAYOUTS[layout]):
        write_bundle(site.parent / "archive" / f"{name}2", "zip", [junk, loose[0][0]])
    gc.collect()
    gc.disable()
    try:
        before = scratch_files()
        a.catch_up(site)
        assert scratch_files() == before == 0
    finally:
        gc.enable()


def test_a_timestep_leads_back_to_its_member(site, loose):
    [name, *_] = bundle_up(site, loose[0], LAYOUTS["days"])
    a.catch_up(site)
    store = Store.open(load_site(site))
    step = store.records.read(JUNE.date())[0].timesteps[1]
    assert list(step.sources) == [f"{name}/{loose[0][1].name}"]
    how = [step.time], step.time, DaySettings(JUNE.date(), "", "", 0, None, 4)
    found = Fetcher(store.site).apply(clean_files, step.source_files, *how)
    codes = as_measured(store.axis.read(), found.chunks)
    np.testing.assert_array_equal(store.site.encoding.decode(codes), a.scene(step.time))
    (site.parent / "archive" / name).unlink()
    with pytest.raises(FileGone):
        Fetcher(store.site).apply(clean_files, step.source_files, *how)


@pytest.mark.parametrize("emptied", [False, True], ids=["missing", "emptied"])
def test_without_the_source_a_mask_is_tried_and_applied(site, loose, prefect, emptied):
    bundle_up(site, loose[0], LAYOUTS["over midnight"])
    a.catch_up(site)
    shutil.rmtree(site.parent / "archive")
    if emptied:
        (site.parent / "archive").mkdir()
    said = edcm("status", site).out
    assert "is missing, or has no files" in said and "files changed" not in said
    a.promote_lobe(site, SMALLER_LOBE)
    assert "9 volumes" in edcm("trial", site, "--mask", "1").out
    edcm("backfill", site)
    assert (a.stored(site).mask == 2).all()
    np.testing.assert_array_equal(a.measured(a.stored(site)), a.measured(loose[1][0]))
    assert not a.status_of(site)["stale"]

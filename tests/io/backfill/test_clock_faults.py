"""A wrong clock costs its own files, and nothing else."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest

from edcm_io.site import load_site
from tests import archives as a
from tests.archives import JUNE, edcm
from tests.bundle_files import write_bundle

ODD = JUNE + timedelta(hours=1)
NAME = a.dmi_name(ODD)


def stamp(site, name, time):
    """The same values, whatever the header's time."""
    return a.add_volume(site.parent / "archive", time, name, dbz=a.scene(ODD))


def scan_times(site):
    return [
        at.replace(tzinfo=UTC) for at in a.stored(site).scan_time.values.astype("M8[s]").tolist()
    ]


@pytest.mark.parametrize(
    ("year", "name", "cause"),
    [
        (2098, NAME, "in the future"),
        (2098, "2098/06/01/dkste_209806010100.h5", "in the future"),
        (2098, "no time.h5", "in the future"),
        (2000, NAME, "over a year from"),
        (2024, NAME, "over a year from"),
        (2000, "2020/volume.h5", "over a year from"),
        (2000, "2020/06/05/alone on its day.h5", "over a year from"),
    ],
)
def test_it_is_rejected_by_name_and_does_not_stretch_the_axis(tmp_path, reads, year, name, cause):
    stamp(site := a.make_site(tmp_path), name, ODD.replace(year=year))
    site.unlink()
    assert cause in edcm("init", tmp_path / "archive", tmp_path / "store", "-o", site).out
    assert load_site(site).store.first_day == JUNE.date()
    a.catch_up(site)
    reads.clear()
    assert a.catch_up(site) == []
    status = a.status_of(site)
    assert list(status["rejected"]) == [name] and cause in status["rejected"][name]
    assert (status["last_day"], status["stale"], reads) == ("2020-06-02", {}, [])
    assert a.open_group(site).sizes["time"] <= 5 * 144
    assert a.open_group(site, "climatology.zarr").sizes["month"] == 1
    edcm("verify", site)


@pytest.mark.parametrize("wrong", [1, 5])
def test_members_are_judged_against_the_others(tmp_path, wrong):
    site, times = a.make_site(tmp_path, []), a.times(days=1, per_day=6)
    headers = [time.replace(year=2000) for time in times[:wrong]] + times[wrong:]
    files = [
        a.add_volume(tmp_path / "raw", header, a.dmi_name(time))
        for time, header in zip(times, headers, strict=True)
    ]
    write_bundle(tmp_path / "archive/day.zip", "zip", files)
    a.catch_up(site)
    assert list(a.status_of(site)["rejected"]) == [f"day.zip/{file.name}" for file in files[:wrong]]
    assert scan_times(site) == times[wrong:]


@pytest.mark.parametrize("bundled", [False, True])
def test_a_whole_day_of_a_wrong_clock_is_told_by_the_days_round_it(tmp_path, bundled):
    site = a.make_site(tmp_path, a.times(days=3))
    files = [stamp(site, a.dmi_name(t), t.replace(year=2000)) for t in a.times(days=3)[3:6]]
    if bundled:
        write_bundle(tmp_path / "archive/dkste_20200602.tar", "tar", files)
        shutil.rmtree(files[0].parent)
    a.catch_up(site)
    status = a.status_of(site)
    assert (status["first_day"], len(status["rejected"])) == ("2020-06-01", 1 if bundled else 3)


@pytest.mark.parametrize(
    "name",
    [lambda t: f"2024/01/05/{t:%d%H%M}.h5", lambda t: f"2024/01/05/dkste_{t:%Y%m%d%H%M}.h5"],
    ids=["all filed by the day they were copied", "the name agrees"],
)
def test_wrong_paths_are_no_wrong_clock(tmp_path, name):
    site = a.make_site(tmp_path, [])
    for time in a.times():
        a.add_volume(tmp_path / "archive", time, name(time))
    a.catch_up(site)
    assert scan_times(site) == a.times()


@pytest.mark.parametrize("name", [NAME, "no time.h5"])
@pytest.mark.parametrize("hours", [2, 30, 24 * 40])
def test_a_corrected_file_leaves_its_old_slot(tmp_path, name, hours):
    site = a.make_site(tmp_path)
    a.promote_lobe(site)
    stamp(site, name, ODD + timedelta(hours=hours))
    a.catch_up(site)
    stamp(site, name, ODD)
    a.catch_up(site)
    assert scan_times(site) == sorted([*a.times(), ODD])
    assert a.open_group(site, "climatology.zarr").total_measured[0, 0] == 7
    fields = a.open_group(site).sel(time=(ODD + timedelta(hours=hours)).replace(tzinfo=None))
    assert fields.DBZH.isnull().all() and fields.removed.isnull().all()
    assert a.catch_up(site) == []
    assert not a.status_of(site)["notes"]
    edcm("verify", site)


def test_a_name_that_is_used_again_corrects_nothing(tmp_path):
    site = a.make_site(tmp_path, [])
    for time in a.times(per_day=2):
        a.add_volume(tmp_path / "archive", time, "latest.h5")
        a.catch_up(site)
    assert scan_times(site) == a.times(per_day=2)


def test_a_header_that_goes_wrong_later_erases_nothing(tmp_path):
    site = a.make_site(tmp_path)
    a.catch_up(site)
    before = a.contents(site)
    stamp(site, a.dmi_name(JUNE), JUNE.replace(year=2000))
    a.catch_up(site)
    a.assert_same(site, before)


def test_the_nightly_run_skips_no_day_after_a_time_in_the_future(tmp_path, prefect):
    now = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    first, missed = now - timedelta(20), now - timedelta(15)
    site = a.make_site(tmp_path, [first], schedule={"quiet_hours": 999})
    stamp(site, a.dmi_name(first + timedelta(hours=1)), first.replace(year=2096))
    a.catch_up(site)
    a.add_volume(tmp_path / "archive", missed)
    assert "in the future" in edcm("nightly", site).out
    assert scan_times(site) == [first, missed]

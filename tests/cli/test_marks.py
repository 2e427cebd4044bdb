"""`edcm mark`, from the command to the stored arrays, with the sources gone."""

import json
import shutil

import numpy as np
import pytest

from edcm_core.flags import Clutter
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.store.zarr_format import Damaged
from tests import archives as a
from tests.archives import edcm

FIRST_TWO = ("--from", "2020-06-01T00:00", "--to", "2020-06-01T00:10")


@pytest.fixture
def site(tmp_path):
    return a.write_site(tmp_path / "site.toml")


def marks_of(site):
    return list(Store.open(load_site(site)).marks.active())


@pytest.mark.parametrize("place", ["disk", "s3"])
def test_marks_work_without_sources_and_leave_no_trace_once_removed(tmp_path, request, place):
    s3 = request.getfixturevalue("s3") if place == "s3" else None
    store = {"store": f"s3://{s3.bucket()}/store", "endpoint": s3.endpoint} if s3 else {}
    site = a.backfilled(a.make_site(tmp_path, **store))
    at_first = a.contents(site)
    shutil.rmtree(tmp_path / "archive")
    (tmp_path / "archive").mkdir()
    a.catch_up(site)

    edcm("mark", "add", site, "rain", *FIRST_TWO, "--sector", "100,290,0,40", "--why", "a gauge")
    out = edcm("mark", "add", site, "CLUTTER", *FIRST_TWO, "--sector", "260,330,0,40").out
    assert "Mark 2: clutter" in out and "1 stored day" in out and "edcm backfill" in out
    assert len(a.catch_up(site)) == 1
    fields, counts = a.contents(site)
    assert (fields.clutter.values[:2, *a.LOBE] == Clutter.KEPT_MARKED_RAIN).all()
    assert (fields.clutter.values[:2, 52:58, 10:34] == Clutter.KEPT_MARKED_RAIN).all()
    assert (fields.clutter.values[:2, 58:66, 10:34] == Clutter.REMOVED_MARKED).all()
    assert (fields.DBZH.values[:2, :, 58:66] == -32).all()
    np.testing.assert_array_equal(fields.clutter[2:], at_first[0].clutter[2:])
    np.testing.assert_array_equal(a.measured(fields), a.measured(at_first[0]))
    np.testing.assert_array_equal(counts.total_clutter, at_first[1].total_clutter)
    edcm("verify", site)

    for number in (1, 2):
        edcm("mark", "remove", site, number)
    a.catch_up(site)
    a.assert_same(site, at_first)
    first, _ = edcm("mark", "list", site).out.splitlines()
    assert "a gauge" in first and "(removed" in first


@pytest.mark.parametrize("volume", ["out of season", "of one sweep"])
def test_a_mark_of_clutter_needs_no_mask_season_or_judgement(site, volume):
    time = a.JUNE.replace(month=1) if volume == "out of season" else a.JUNE
    odim = {"dbz": a.scene(time)[:1], "elevations": (0.5,)} if volume == "of one sweep" else {}
    a.add_volume(site.parent / "archive", time, **odim)
    day = time.date()
    edcm("mark", "add", site, "clutter", "--from", day, "--to", day, "--sector", "90,180,0,40")
    a.catch_up(site)
    fields = a.stored(site).isel(time=0, sweep=0)
    assert (fields.clutter.values[a.LOBE] == Clutter.REMOVED_MARKED).all()
    assert (fields.DBZH.values[a.LOBE] == -32).all() and (fields.DBZH.values[a.RAIN] > 20).all()


def test_a_damaged_mark_stops_a_backfill_and_is_named_by_verify_and_list(tmp_path):
    site = a.backfilled(a.make_site(tmp_path, a.times(1, 1)))
    edcm("mark", "add", site, "rain", *FIRST_TWO)
    (tmp_path / "store/marks/000001.json").unlink()
    for command in (["verify"], ["mark", "list"], ["status"]):
        assert "000001.json is missing" in edcm(*command, site, status=1).text
    with pytest.raises(Damaged, match=r"000001\.json is missing"):
        a.catch_up(site)
    edcm("mark", "remove", site, "1")
    edcm("verify", site)


def test_an_area_needs_no_level_and_a_date_alone_is_its_whole_day(site, tmp_path):
    east = [[[12.5, 55.2], [13.0, 55.2], [13.0, 55.45], [12.5, 55.45], [12.5, 55.2]]]
    (area := tmp_path / "east.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": east})
    )
    edcm("mark", "add", site, "rain", "--from", "2020-06-01", "--to", "2020-06-02", "--area", area)
    (mark,) = marks_of(site)
    assert mark.period_words == "2020-06-01T00:00 to 2020-06-02T23:59"
    assert mark.area.gates()[18, 5:30].all() and not mark.area.gates()[36:].any()


def test_a_reason_stays_text_and_a_zone_is_honoured(site):
    period = ("--from", "2020-06-01T08:00+02:00", "--to", "2020-06-01T06:00:30")
    edcm("mark", "add", site, "rain", *period, "--why", "två\n\x1b[2J")
    (line,) = edcm("mark", "list", site).out.splitlines()
    assert line.startswith("Mark 1: rain, 2020-06-01T06:00, the whole sweep.")
    assert line.endswith(r"två\n\x1b[2J")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["clutter", *FIRST_TWO], "needs an area"),
        (["rain", *FIRST_TWO, "--sector", "1,2,3,4", "--area", "x"], "not both"),
        (["rain", *FIRST_TWO, "--sector", "1,2,3"], "A,B,NEAR_KM,FAR_KM"),
        (["rain", *FIRST_TWO, "--sector", "0,nan,3,4"], "bearings from 0 to 360"),
        (["rain", *FIRST_TWO, "--sector", "0,90,9,4"], "must rise"),
        (["rain", *FIRST_TWO, "--sector", "0,90,100,200"], "no gate"),
        (["rain", *FIRST_TWO, "--area", "nowhere.geojson"], "nowhere.geojson"),
        (["rain", "--from", "2020-06-02", "--to", "2020-06-01"], "before it begins"),
        (["rain", "--from", "June", "--to", "2020-06-01"], "not a time"),
        (["rain", "--from", "2020-06-01", "--to", "9999-12-31"], "must lie between"),
    ],
)
def test_a_wrong_mark_is_refused_and_nothing_is_written(site, arguments, cause):
    assert cause in edcm("mark", "add", site, *arguments, status=2).err
    assert not (site.parent / "store").exists()

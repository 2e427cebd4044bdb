"""`edcm trial` foretells a backfill, and changes nothing."""

import json
import shutil
from datetime import date, timedelta
from types import SimpleNamespace
from unittest.mock import Mock

import h5py
import numpy as np
import pytest

from edcm_core.rainfall import rain_rate
from edcm_core.rhohv import Looks, classify
from edcm_io.errors import StorageError
from edcm_io.folders import Entry
from edcm_io.folders.disk import DiskFolder
from edcm_io.masks.mark_areas import sector_area
from edcm_io.review.trial.rhohv_sources import rhohv_of_files
from edcm_io.review.trial.sample import share_out
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.volumes.align import onto_grid
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import native_grid
from tests import archives as a
from tests.archives import JUNE, LOBE, edcm
from tests.odim_files import put

HALF = np.s_[22:27, 8:24]
# Light rain on the lobe's far side, in one volume.
WET = JUNE + timedelta(days=1, minutes=10)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Mask 2, of half the lobe, is active. One day is out of season."""
    tmp_path = tmp_path_factory.mktemp("trial")
    site = a.make_site(tmp_path, [*a.times(), JUNE - timedelta(100)])
    dbz = a.scene(WET)
    dbz[:, 22:32, 28:36] = 20
    a.add_volume(tmp_path / "archive", WET, dbz=dbz)
    a.promote_lobe(site)
    a.promote_lobe(site, HALF)
    a.catch_up(site)
    return tmp_path


@pytest.fixture
def site(made, tmp_path):
    return shutil.copytree(made, tmp_path, dirs_exist_ok=True) / "site.toml"


def trial(site, *arguments):
    return json.loads(edcm("trial", site, "--json", *arguments).out)


@pytest.mark.parametrize(
    ("mask", "tables"),
    [
        ("1", {}),
        ("none", {}),
        ("2", {"inertia": {"echo_dbz": 25}}),
        ("1", {"season": {"start": "01-01"}, "rainfall": {"a": 300}, "method": "report"}),
    ],
)
def test_it_foretells_the_backfill_exactly_from_the_store_alone(site, tmp_path, mask, tables):
    shutil.rmtree(tmp_path / "archive")
    before, was = a.snapshot(tmp_path / "store"), a.status_of(site)
    other = a.write_site(tmp_path / "other.toml", **tables)
    found = trial(site, "--mask", mask, "--settings", other, "--sample", "all")
    assert a.snapshot(tmp_path / "store") == before
    edcm("mask", "promote", site, mask)
    a.catch_up(other)
    for side, state in (("active", was), ("candidate", a.status_of(other))):
        for figure in ("removed_share", "removed_share_in_mask", "removed_gates"):
            assert found[side][figure] == state[figure], (side, figure)
    assert found["active"]["removed_share"] != found["candidate"]["removed_share"]


def test_where_the_store_rounded_it_still_needs_no_source(tmp_path, reads):
    site = a.make_site(tmp_path, encoding={"gain": 4.0}, inertia={"echo_dbz": 25})
    a.promote_lobe(site)
    edcm("mask", "promote", site, "none")
    a.catch_up(site)
    reads.clear()
    found = trial(site, "--mask", "1")
    assert not reads
    edcm("mask", "promote", site, "1")
    a.catch_up(site)
    assert found["candidate"]["removed_gates"] == a.status_of(site)["removed_gates"] > 0


def test_it_scores_the_method_on_every_marked_volume_and_honours_the_marks(site):
    """The lobe is marked as clutter in four volumes; its half as rain in one, clutter in March."""
    store = Store.open(load_site(site))
    lobe, half = (sector_area(f"110,{end},8,24", store.site.grid) for end in (160, 135))
    store.marks.add("clutter", JUNE, JUNE + timedelta(1), lobe)
    store.marks.add("rain", WET, WET, half)
    store.marks.add("clutter", JUNE - timedelta(100), JUNE - timedelta(100), half)

    def m3(gates, *times):
        ranges = np.broadcast_to(store.site.grid.range_m, (a.RAYS, a.GATES))
        return sum((rain_rate(a.scene(time)[0]) * ranges)[gates].sum() for time in times)

    marked = trial(site, "--mask", "none", "--sample", 1)["marked"]
    rain, clutter = marked["rain"], marked["clutter"]
    assert (rain["volumes"], clutter["volumes"], clutter["days"]) == (1, 5, 3)
    assert (rain["active"]["removed_share"], rain["candidate"]["removed_share"]) == (1, 0)
    june = a.times()[:4]
    share = m3(HALF, *june) / (m3(LOBE, *june) + m3(HALF, JUNE - timedelta(100)))
    assert clutter["active"]["removed_share"] == pytest.approx(share)
    assert "marked as clutter (2 marks, over 5 volumes on 3 days)" in edcm("trial", site).out
    foretold = trial(site)["candidate"]
    a.catch_up(site)
    assert foretold["removed_gates"] == a.status_of(site)["removed_gates"] == 4 * 160 + 2 * 80
    assert foretold["removed_share"] == a.status_of(site)["removed_share"]


def test_it_judges_by_the_stored_velocity_as_a_backfill_does(shared, tmp_path):
    """At Newcastle the duct traps the upper beams too, and only velocity tells."""
    archive, site = shutil.copytree(shared / "cases/newcastle", tmp_path / "a"), tmp_path / "s.toml"
    edcm("init", archive, tmp_path / "store", "-o", site)
    site.write_text(site.read_text().replace('end = "10-15"', 'end = "10-31"'))
    a.promote_lobe(site, sector_area("120,215,15,140", load_site(site).grid).gates())
    a.catch_up(site)
    shutil.rmtree(archive)
    without = tmp_path / "without.toml"
    without.write_text(site.read_text().replace("velocity = true", "velocity = false"))
    found = trial(site, "--settings", without)
    assert found["active"]["removed_gates"] == a.status_of(site)["removed_gates"]
    assert found["active"]["removed_m3"] > 2 * found["candidate"]["removed_m3"]


def test_a_side_that_can_remove_nothing_says_why(site):
    assert trial(site, "--mask", "none", "--to", "2020-05-01")["notes"][0].endswith("15 October.")
    notes = trial(site, "--mask", "none", "--from", "2020-05-01")["notes"]
    assert notes == ["The candidate setup removes nothing: no mask is active."]
    a.promote_lobe(site, np.s_[40:50, 8:24])
    assert "active setup removes nothing: no scene rule held" in trial(site)["notes"][0]


def test_a_mask_file_a_period_and_a_sample(site, tmp_path):
    edcm("mask", "export", site, tmp_path / "lobe.geojson", "--version", "1")
    found = trial(site, "--mask", tmp_path / "lobe.geojson", "--from", "2020-06-01", "--sample", 4)
    assert (found["volumes"], found["volumes_stored"]) == (4, 6)
    assert (found["active"]["removed_gates"], found["candidate"]["removed_gates"]) == (320, 640)
    again = trial(site, "--mask", "v1", "--from", "2020-06-01", "--sample", 4)
    assert again["candidate"]["removed_m3"] == found["candidate"]["removed_m3"]


def test_the_scene_with_rain_beside_the_removal_is_the_one_at_risk(site):
    found = trial(site, "--mask", "1")
    assert [scene["time"] for scene in found["most_at_risk"]] == [WET.isoformat()]
    assert len(found["differ_most"]) == 2
    assert not trial(site)["differ_most"]


@pytest.fixture(scope="module")
def written(made):
    other = a.write_site(made / "<b>other.toml")
    edcm("trial", made / "site.toml", "--mask", "1", "--settings", other, "-o", made / "trial.html")
    return made / "trial.html"


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_in_a_browser(written, browser, width):
    with browser.new_context(offline=True, viewport={"width": width, "height": 800}) as context:
        page = context.new_page()
        page.goto(written.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 3 + 2 * 2 + 2 and min(widths) > 300
        lines = """head => {
            const word = new Range();
            word.selectNode(head.firstChild);
            return word.getClientRects().length}"""
        assert page.locator("th:has(small)").first.evaluate(lines) == 1
        assert page.locator("th small").all_inner_texts() == [
            "mask 2",
            "mask 1, with <b>other.toml",
        ]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["--mask", "9"], 2, "has no mask 9"),
        (["--mask", "missing.geojson"], 2, "missing.geojson: cannot be read"),
        (["--sample", "-1"], 2, "neither a number"),
        (["--from", "2030-01-01"], 1, "no finished day in that period"),
        (["--settings", "coarse.toml"], 2, "grid.gate_m"),
    ],
)
def test_what_cannot_be_tried_is_named(site, monkeypatch, arguments, status, cause):
    monkeypatch.chdir(site.parent)
    a.write_site(site.with_name("coarse.toml"), grid={"gate_m": 2000})
    assert cause in edcm("trial", site, *arguments, status=status).err


def test_rhohv_tells_rain_from_clutter_and_says_what_noise_hides(tmp_path, monkeypatch):
    """Under the mask: a lobe whose first rays correlate as rain does, a deep patch, a faint one."""
    dbz, rhohv = np.full((4, a.RAYS, a.GATES), -np.inf), np.full((a.RAYS, a.GATES), 0.4)
    dbz[0][LOBE], rhohv[22:25] = 30, 0.99
    dbz[:, 40:50] = -20 + 20 * np.log10(np.arange(a.GATES) / 10 + 0.05).clip(-0.5)
    dbz[:, 34:38, 8:24], dbz[:, 14:18, 8:24] = 30, -10
    for time in a.times(1, 2):
        path = a.add_volume(tmp_path / "archive", time, dbz=np.round(dbz * 2) / 2)
    with h5py.File(path, "r+") as file:
        file["dataset1/data2/data"] = np.rint(rhohv * 250).astype(np.uint8)
        packing = {"gain": 0.004, "offset": 0.0, "nodata": 255.0, "undetect": 0.0}
        put(file, "dataset1/data2/what", quantity="RHOHV", **packing)
    site = a.write_site(tmp_path / "site.toml", method="report", rules={"share_b": 0.3})
    a.promote_lobe(site, np.s_[14:38, 8:24])
    a.catch_up(site)

    found = trial(site, "--rhohv")
    shares = found["active"]["rhohv"]
    assert found["volumes_with_rhohv"] == 1
    # Two rays of ten. The third is averaged with its neighbour, and the faint ones add a little.
    assert shares["removed_like_rain"] == pytest.approx(0.2, abs=0.005)
    assert 0 < shares["removed_unclear"] < 0.005
    assert shares["clutter_in_mask_kept"] == pytest.approx(4 / 12, abs=0.005)
    monkeypatch.setattr("edcm_io.pictures.sheet.to_png", lambda *_: b"")
    assert "looks like rain" in edcm("trial", site, "--rhohv", "-o", tmp_path / "trial.html").out
    assert (tmp_path / "trial.html").read_text().count('alt="RHOHV"') == 1
    with monkeypatch.context() as outage:
        outage.setattr(DiskFolder, "source", Mock(side_effect=StorageError("the mount is stale")))
        assert "the mount is stale" in edcm("trial", site, "--rhohv", status=1).err
    with h5py.File(path, "r+") as file:
        put(file, "dataset1/data2/what", gain=0.00278)
    found = trial(site, "--rhohv")
    assert found["active"]["rhohv"] is None
    assert "RHOHV is packed to end at 0.71" in found["notes"][0]
    path.unlink()
    assert f"{path.name} is gone" in trial(site, "--rhohv")["notes"][0]


@pytest.mark.parametrize(
    ("name", "azimuths", "km", "mostly", "hardly"),
    [
        ("64_20201111_012000.pvol.h5", (250, 298), (28, 48), Looks.CLUTTER, Looks.RAIN),
        ("ODIM_RAD_NL62_VOL_NA_202106181850.h5", (230, 290), (110, 170), Looks.RAIN, Looks.CLUTTER),
        ("dkbor_pvol_20151010T0000Z.h5", (330, 360), (80, 140), Looks.UNCLEAR, Looks.CLUTTER),
    ],
    ids=["Adelaide's sea", "Herwijnen's rain", "Bornholm's weak showers"],
)
def test_rhohv_on_real_volumes(shared, name, azimuths, km, mostly, hardly):
    (path,) = shared.rglob(name)
    volume = read_volume(name, path)
    lowest, grid = volume.sweeps[0], native_grid(volume)
    rhohv = rhohv_of_files(
        SimpleNamespace(grid=grid), [(Entry(name, "", 0), path)], lowest.elevation_deg
    )
    dbz = onto_grid(lowest.dbz, lowest, grid, np.nan)
    rays = (grid.azimuth_deg > azimuths[0]) & (grid.azimuth_deg < azimuths[1])
    sector = np.ix_(rays, (grid.range_m > 1e3 * km[0]) & (grid.range_m < 1e3 * km[1]))
    looks, rate = classify(rhohv, dbz, grid)[sector], rain_rate(dbz)[sector]
    assert rate[looks == mostly].sum() > 0.5 * rate.sum()
    assert rate[looks == hardly].sum() < 0.02 * rate.sum()


@pytest.mark.parametrize("per_day", [1, 4, 144])
def test_a_sample_has_its_size_and_reaches_every_year(per_day):
    volumes = {date(2002, 1, 1) + timedelta(n): per_day for n in range(8766)}
    taken = share_out(volumes, 1000)
    assert sum(taken.values()) == 1000
    by_year = np.bincount([day.year - 2002 for day in taken], list(taken.values()))
    assert len(by_year) == 24 and by_year.min() >= 32
    assert {day.month for day in taken} == {*range(1, 13)}
    assert share_out(volumes, 0) == share_out(volumes, 10**7) == volumes

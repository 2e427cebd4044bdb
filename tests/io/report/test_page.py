import base64
import re
import shutil
from datetime import UTC, date, datetime, timedelta
from unittest.mock import Mock

import numpy as np
import pytest

from edcm_cli.pictures import report
from edcm_core.counts import Counts
from edcm_core.settings import Season
from edcm_io.backfill.day import DayJob, update_day
from edcm_io.backfill.plan import Plan
from edcm_io.errors import UsageError
from edcm_io.period import Period
from edcm_io.pictures.style import VERMILION
from edcm_io.report import calendar, cycles, write_report
from edcm_io.site import load_site
from edcm_io.store.days.day_records import DayRecords
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary
from tests.core.scenes import working
from tests.odim_files import write_odim
from tests.pixels import painted

SITE = """
name = "stevns"
radar = {latitude = 55.326, longitude = 12.449}
source = {url = "archive"}
store = {url = "store"}
grid = {rays = 36, gates = 40, gate_m = 500, start_m = 0}
"""
TAG = "<img src=x onerror=alert(1)>_202006011230.h5"
NOTE = "<i>Simulated</i> & {{ 7 * 7 }}"
CLUTTER_GATES = 9 * 20


@pytest.fixture
def undrawn(monkeypatch):
    """Maps take most of a page's time, so tests of its words leave them empty."""
    monkeypatch.setattr(
        "edcm_io.report.figures.Sheet", Mock(**{"return_value.png.return_value": b"-"})
    )


def new_site(folder):
    (folder / "archive").mkdir()
    (folder / "site.toml").write_text(SITE)
    return load_site(folder / "site.toml")


def add_volume(folder, *time, clutter=True):
    dbz = np.full((4, 36, 40), -np.inf)
    dbz[0, 9:18, 10:30] = 15 if clutter else -np.inf
    time = datetime(*time, tzinfo=UTC)
    write_odim(folder / "archive" / f"{time:%Y%m%d%H%M}.h5", time=time, dbz=working(dbz))


def backfill(store):
    plan = Plan(store, Period())
    for day in plan.days():
        files, mask = plan.files(day), plan.recipe.active_mask
        update_day(DayJob(store.site, day, files, mask, False, Period(day, day)))
    plan.file_dates.save()


def html(site, folder):
    write_report(site, folder / "again.html")
    return (folder / "again.html").read_text()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, make_mask):
    """Clutter once in season and once out of it; an old, an active and a candidate mask."""
    folder = tmp_path_factory.mktemp("report")
    site = new_site(folder)
    add_volume(folder, 2020, 2, 1, 3)
    add_volume(folder, 2020, 6, 1, 12)
    add_volume(folder, 2020, 6, 1, 13, clutter=False)
    for name in (TAG, "undated.h5"):
        (folder / "archive" / name).write_bytes(b"\x89HDF\r\n\x1a\n cut short")
    store = Store.create(site)
    for rays in (15, 20, 25):
        mask = store.masks.add(make_mask(np.s_[8:rays, 5:35], grid=site.grid))
        if rays < 25:
            store.masks.promote(mask.version)
    backfill(store)
    write_report(site, folder / "report.html", note=NOTE)
    return folder


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_in_a_browser_with_no_network(browser, folder, width):
    with browser.new_context(offline=True, viewport={"width": width, "height": 800}) as context:
        page, requests, complaints = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto((folder / "report.html").as_uri())
        assert {url.split(":")[0] for url in requests} <= {"file", "data"} and not complaints
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 3 + 2 + 2 + 4 + 2 and min(widths) > 300
        assert page.locator("#rejected li code").all_inner_texts() == [TAG, "undated.h5"]
        assert page.locator(".note").all_inner_texts() == [NOTE]
        totals = page.locator(".totals dd").all_inner_texts()
        # 15 dBZ is 0.316 mm/h, for ten minutes.
        most = "of the measured total; at most 0.0526\xa0mm at one place"
        assert totals == ["3", "2", "1", "2", "2", f"50.0\xa0%\n{most}"]
        assert page.locator("#rules .share b").all_inner_texts() == ["2", "1", "1", "0"]


def test_the_cycles_and_the_masks_are_told(folder):
    page = (folder / "report.html").read_text()
    for words in (
        # 9 of the mask's 12 rays, and the middle 20 of its 30 gates: half of its area.
        "February: 50 %",
        "June: 25 %",
        f"12 UTC, in season: {CLUTTER_GATES} gates",
        f"03 UTC, out of season: {CLUTTER_GATES} gates",
        "25 March to 15 October",
        "From mask 1 to mask 2",
        "Candidate: mask 3",
        'alt="Before"',
        "15 to 20 dBZ: 100 %",
        f"Cleaning took {CLUTTER_GATES} gates",
        "and 50.0\xa0% of all",
        "Nothing removed on 2020-02-01: the date is outside the season, 25 March to 15 October",
        "<title>2020-06-01: 2 of 144 slots",
    ):
        assert words in page


def test_a_removal_is_shown_when_its_source_is_gone(folder, tmp_path):
    site = new_site(tmp_path)
    shutil.copytree(folder / "store", tmp_path / "store")
    Store.open(site).masks.promote(1)
    assert 'alt="Before"' in html(site, tmp_path)
    for shard in (tmp_path / "store/fields.zarr/removed/c").glob("*/0/0/0"):
        shard.unlink()
    page = html(site, tmp_path)
    png = base64.b64decode(re.search(r'base64,([^"]+)" alt="Removed"', page)[1])
    assert painted(png, VERMILION).sum() > 10_000
    assert "does not hold the values" in page and "1 day (mask changed)" in page


def test_a_small_removal_beside_rain_is_shown_before_a_large_one_in_a_dry_scene(
    tmp_path, make_mask, undrawn
):
    site = new_site(tmp_path)
    add_volume(tmp_path, 2020, 6, 1, 12)
    dbz = np.full((4, 36, 40), -np.inf)
    dbz[0, 9:12, 10:16], dbz[:, 3:9, 5:25] = 15, 25
    write_odim(tmp_path / "archive/wet.h5", time=datetime(2020, 6, 1, 15, tzinfo=UTC), dbz=dbz)
    (tmp_path / "site.toml").write_text('method = "report"' + SITE)
    store = Store.create(site := load_site(tmp_path / "site.toml"))
    store.masks.add_first(make_mask(np.s_[9:20, 5:35], grid=site.grid))
    backfill(store)
    assert re.findall(r">2020-06-01 (\d\d):", html(site, tmp_path)) == ["15", "12"]


def test_a_scene_in_both_lists_is_drawn_once_and_a_day_left_alone_says_why(
    tmp_path, make_mask, undrawn
):
    site, dbz = new_site(tmp_path), np.full((4, 36, 40), -np.inf)
    dbz[0, 9:12, 10:16], dbz[:, 3:9, 5:25] = 15, 25
    write_odim(tmp_path / "archive/wet.h5", dbz=dbz)
    add_volume(tmp_path, 2020, 6, 2, 12, clutter=False)
    (tmp_path / "site.toml").write_text('method = "report"' + SITE)
    store = Store.create(site := load_site(tmp_path / "site.toml"))
    store.masks.add_first(make_mask(np.s_[9:20, 5:35], grid=site.grid))
    backfill(store)
    page = html(site, tmp_path)
    assert (page.count('alt="Before"'), page.count("shown above")) == (1, 1)
    assert "Nothing removed on 2020-06-02: no scene rule held" in page


def test_an_empty_store_and_then_one_day_with_no_mask(tmp_path, undrawn):
    site = new_site(tmp_path)
    report(tmp_path / "site.toml", tmp_path / "empty.html")
    assert "holds no volume yet" in (tmp_path / "empty.html").read_text()
    assert not (tmp_path / "store").exists()
    add_volume(tmp_path, 2020, 6, 1, 12)
    backfill(Store.create(site))
    page = html(site, tmp_path)
    assert "on 2020-06-01: no mask is active" in page and "Share of the sea" in page
    assert page.count("<img") == 6


def test_the_site_file_is_not_overwritten(tmp_path):
    with pytest.raises(UsageError, match=r"end in \.html"):
        report(tmp_path / "site.toml", tmp_path / "site.toml")


def test_twenty_four_years_make_a_page_of_bounded_size(tmp_path, monkeypatch):
    days = [date(2002, 1, 1) + timedelta(n) for n in range(8800)]
    summaries = {
        day: DaySummary(day=day, finished=True, volumes=144, rejected={f"{day}.h5": "cut short"})
        for day in days
    }
    monkeypatch.setattr(DayRecords, "summaries", lambda _: summaries)
    page = html(new_site(tmp_path), tmp_path)
    assert page.count('<rect class="full"') == 8800 and len(page) < 1_200_000
    assert page.count("cut short") == 100 and f"{days[-1]}.h5" in page


def test_the_calendar_tells_full_days_from_thin_and_missing_ones():
    volumes = {date(2019, 12, 31): 30, date(2020, 1, 1): 260, date(2020, 1, 2): 144}
    volumes |= {date(2020, 1, 4): 288, date(2020, 1, 5): 0, date(2020, 1, 6): 288}
    days = {
        day: DaySummary(day=day, finished=day.day != 6, volumes=n) for day, n in volumes.items()
    }
    years = calendar.years(days, 288)
    states = [cell.state for cell in years[2019][-2:] + years[2020][:7]]
    assert " ".join(states) == "outside partial full partial empty full empty unfinished outside"
    assert [cell.week for cell in years[2020][4:6]] == [0, 1]


def test_the_calendar_shows_a_lost_year_but_not_a_stray_date():
    volumes = {date(1999, 1, 1): 0, date(2019, 6, 1): 144, date(2021, 6, 1): 144}
    years = calendar.years(
        {d: DaySummary(day=d, finished=True, volumes=n) for d, n in volumes.items()}, 144
    )
    assert list(years) == [2019, 2020, 2021]
    assert {cell.state for cell in years[2020]} == {"empty"}


def test_a_season_over_new_year_is_shaded_at_both_ends():
    season = Season(start="12-01", end="01-31")
    chart = cycles.yearly([Counts.zeros((1, 1))] * 12, np.ones((1, 1)), season)
    shaded, months = ([(s.left, s.width) for s in spans] for spans in (chart.season, chart.bars))
    assert shaded == [months[0], months[11]]
    assert all(bar.value is None for bar in chart.bars)

"""The viewer in headless Chromium, at a laptop's size."""

import re
from datetime import timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from edcm_core.flags import Clutter
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.io.viewer.serving import LAPTOP, Map, plain_page, viewing

expect.set_options(timeout=30_000)


@pytest.fixture
def page(browser):
    """It must raise no error, and ask nothing of any other machine."""
    page = browser.new_page(viewport=LAPTOP)
    faults = []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
    page.on("console", lambda m: "Content Security" in m.text and faults.append(m.text))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def site(tmp_path):
    return a.backfilled(a.make_site(tmp_path))


def simulated(request, folder):
    """The site file, a sector round its lobe, and a smaller one within the lobe."""
    return a.make_site(folder), (100, 170, 4, 28), (120, 150, 11, 21)


def lulea(request, folder):
    volumes = request.getfixturevalue("shared") / "cases/lulea-duct"
    a.edcm("init", volumes, folder / "store", "-o", folder / "site.toml")
    return folder / "site.toml", (60, 205, 10, 135), (110, 150, 25, 60)


def press(page, name):
    page.get_by_role("button", name=name).click()


@pytest.mark.parametrize("archive", [simulated, lulea])
def test_draw_a_mask_then_overrule_a_removal_and_take_that_back(page, archive, request, tmp_path):
    site, round_lobe, in_lobe = archive(request, tmp_path)
    a.catch_up(site)
    grid, store = load_site(site).grid, Store.open(load_site(site))
    left, right = Map(page, grid), Map(page, grid, side=1)
    with viewing(site) as url:
        page.goto(url)
        page.get_by_role("link", name="Draw one over the clutter frequency").click()
        expect(page.locator(".colour-bar").first).to_contain_text("Share of volumes")
        left.draw_sector(*round_lobe)
        press(page, "Store as a candidate")
        expect(page.locator(".done")).to_contain_text("edcm mask promote SITE.toml 1")
        assert (store.masks.versions(), store.masks.active_version()) == ([1], 0)
        a.edcm("mask", "promote", site, "1")
        a.catch_up(site)
        at_first = a.contents(site)

        # The gate that is asked about has only removed gates round it.
        removed = at_first[0].clutter.values[0] == Clutter.REMOVED
        middle = (in_lobe[0] + in_lobe[1]) / 2, (in_lobe[2] + in_lobe[3]) / 2
        ray, gate = int(middle[0] / grid.ray_deg), int(1000 * middle[1] / grid.gate_m)
        assert removed[ray - 1 : ray + 2, gate - 1 : gate + 2].all()
        first, second = (str(time)[:16] for time in at_first[0].time.values[:2])

        page.get_by_role("link", name="Calendar").click()
        cell = page.locator(f"[data-day='{first[:10]}']")
        cell.hover()
        expect(cell).to_contain_text("m³ removed")
        cell.click()
        press(page, "Play")
        for time in (first, second):
            page.wait_for_function(f"() => document.querySelector('time').dateTime == '{time}Z'")
        press(page, "Pause")
        page.locator(".track div").first.click()
        expect(page.locator("time")).to_have_attribute("datetime", f"{first}Z")
        left.expect_echo(middle, True)
        right.expect_echo(middle, False)

        left.click(*middle)
        expect(page.locator(".story h2")).to_have_text("Removed")
        for words in ("in the mask's core", "dBZ", "Total; clutter needs", "Scene rules"):
            expect(page.locator(".story")).to_contain_text(words)
        press(page, "Mark as rain")
        right.draw_sector(*in_lobe)
        page.get_by_label("Reason").fill("the gauge had rain")
        press(page, "Make the mark")
        expect(page.locator(".status")).to_contain_text("edcm backfill will store it")
        right.expect_echo(middle, True)
        assert a.stored(site).clutter[0, ray, gate] == Clutter.REMOVED

        assert len(a.catch_up(site)) == 1
        expect(page.locator(".status")).not_to_contain_text("backfill")
        expect(page.locator(".story h2")).to_have_text("Kept: marked as rain")
        expect(page.locator(".story")).to_contain_text("Mark 1 says rain: the gauge had rain")
        fields = a.stored(site)
        assert fields.clutter[0, ray, gate] == Clutter.KEPT_MARKED_RAIN
        assert fields.DBZH[0, 0, ray, gate] == at_first[0].removed[0, 0, ray, gate]
        np.testing.assert_array_equal(fields.clutter[1:], at_first[0].clutter[1:])

        press(page, "Remove mark 1")
        right.expect_echo(middle, False)
        a.catch_up(site)
        a.assert_same(site, at_first)


def test_keys_and_gestures_change_the_address_which_brings_the_view_back(page, site):
    grid, pictures = load_site(site).grid, "canvases => canvases.map(one => one.toDataURL())"
    with viewing(site) as url:
        page.goto(f"{url}#/stevns/2020-06-01T00:10")
        expect(page.locator("time")).to_contain_text("00:10")
        for key, time in (("ArrowRight", "01T00:20"), ("ArrowRight", "02T00:00")):
            page.keyboard.press(key)
            expect(page.locator("time")).to_have_attribute("datetime", f"2020-06-{time}Z")
        page.keyboard.press("ArrowUp")
        Map(page, grid).expect_echo((135, 16), False)
        Map(page, grid).click(297, 20.5)
        page.mouse.wheel(0, -400)
        page.mouse.down()
        page.mouse.move(300, 300)
        page.mouse.up()
        expect(page).to_have_url(re.compile(r"02T00:00\?sweep=1&gate=59,20&view=-?\d"))
        page.wait_for_timeout(500)
        measured, cleaned = page.locator("canvas.field").evaluate_all(pictures)
        assert measured == cleaned
        address = page.url
        page.reload()
        expect(page.locator(".story h2")).to_contain_text(re.compile("Kept|Spared"))
        expect(page.get_by_role("button", name="0.7°")).to_have_attribute("aria-pressed", "true")
        assert page.url == address


def test_a_view_does_not_overwrite_the_address_that_was_just_gone_to(page, site):
    # The zoom comes before the browser has told the page of the new address.
    leave_and_zoom = """() => {
        location.hash = "#/stevns/marks";
        const wheel = new WheelEvent("wheel", {deltaY: -400, bubbles: true, cancelable: true});
        document.querySelector(".stack").lastElementChild.dispatchEvent(wheel);
    }"""
    with viewing(site) as url:
        page.goto(f"{url}#/stevns/2020-06-01T00:10")
        expect(page.locator("time")).to_contain_text("00:10")
        page.wait_for_timeout(500)
        page.evaluate(leave_and_zoom)
        expect(page).to_have_title(re.compile("^Marks"))
        expect(page).to_have_url(f"{url}#/stevns/marks")


def test_a_mask_and_a_mark_of_clutter_are_drawn_over_a_scene(page, site):
    store, reason = Store.open(load_site(site)), "<img src=x onerror=alert(1)> & <b>so on"
    right = Map(page, store.site.grid, side=1)
    with viewing(site) as url:
        page.goto(f"{url}#/stevns/2020-06-01T00:00")
        press(page, "Draw a mask")
        press(page, "Fringe")
        page.get_by_label("Start from the mask").check()
        right.draw_sector(0, 60, 10, 30)
        press(page, "Store as a candidate")
        expect(page.locator(".status")).to_contain_text("mask 2, a candidate")
        drawn = store.masks.get(2).hot_spot
        assert (drawn[a.LOBE] == 2).all() and (drawn[2:10, 12:28] == 1).all()
        assert not drawn[a.RAIN].any() and store.masks.active_version() == 1

        press(page, "Draw a mark")
        press(page, "Clutter: remove it")
        press(page, "Whole day")
        page.get_by_label("Reason").fill(reason)
        press(page, "Make the mark")
        expect(page.get_by_role("alert")).to_contain_text("needs an area")
        right.draw_sector(280, 310, 15, 25)
        press(page, "Make the mark")
        right.expect_echo((295, 20), False)
        right.expect_echo((295, 30), True)
        page.get_by_role("link", name="Marks").click()
        expect(page.locator(".sheet blockquote")).to_have_text(reason)
        (mark,) = store.marks.active()
        assert (mark.first, mark.last - mark.first) == (a.JUNE, timedelta(minutes=1439))


def test_a_day_that_is_being_rewritten_is_shown_as_such_until_it_is_done(page, site):
    with viewing(site) as url:
        page.goto(f"{url}#/stevns/2020-06-01T00:00")
        left = Map(page, load_site(site).grid)
        left.expect_echo((135, 16), True)
        Store.open(load_site(site)).records.reopen(a.JUNE.date())
        page.keyboard.press("ArrowUp")
        expect(page.locator(".cover")).to_contain_text("being rewritten")
        a.catch_up(site)
        left.expect_echo((295, 20), True)
        expect(page.locator(".cover")).to_be_empty()


def test_another_origins_page_changes_nothing(page, site):
    mark = '{"kind": "rain", "first": "2020-06-01T00:00", "last": "2020-06-01T00:00"}'
    attempts = """async ([address, body]) => {
        for (const options of [{mode: "no-cors"}, {headers: {"Content-Type": "application/json"}}])
            await fetch(address, {method: "POST", body, ...options}).catch(() => {});
    }"""
    store = Store.open(load_site(site))
    with viewing(site) as url, plain_page() as other:
        for origin, made in ((other, 0), (url, 1)):
            page.goto(origin)
            page.evaluate(attempts, [f"{url}api/sites/stevns/marks", mark])
            assert len(store.marks.active()) == made

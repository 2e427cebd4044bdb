"""The viewer on a store of 8,800 days: python -m benchmarks.viewer [--days N] [--s3]

The store is that of `long_store`, less its counts, which these views do not read. `edcm view`
serves it to headless Chromium, and each time runs until the page has painted.
"""

import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.long_store import lengthen
from benchmarks.restamp import restamp, slots, stevns_site
from benchmarks.sectors import parser_with_radar_folder
from benchmarks.timing import Figures
from edcm_io.period import Period, today
from tests import servers
from tests.io.viewer.serving import LAPTOP

ROUNDS = 3
FRAMES = 72
_PAINTED = """async ([selector]) => {
    const began = performance.now();
    while (!document.querySelector(selector)) {
        if (performance.now() - began > 120_000) throw new Error(`${selector} never came`);
        await new Promise(requestAnimationFrame);
    }
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
}"""


def seconds(page: Page, act: Callable[[], object], selector: str) -> float:
    began = time.perf_counter()
    act()
    page.evaluate(_PAINTED, [selector])
    return time.perf_counter() - began


def shown(day: date, slot: int) -> str:
    return (
        f"time[datetime='{slots(datetime.combine(day, datetime.min.time()), 1, 144)[slot]:%FT%R}Z']"
    )


def one_round(page: Page, url: str, day: date) -> dict[str, float]:
    """In a page that has seen nothing yet."""
    figures = {"calendar, s": seconds(page, lambda: page.goto(url), ".years")}

    def open_at(time: str) -> Callable[[], object]:
        return lambda: page.evaluate(f"location.hash = '#/stevns/{day}T{time}'")

    figures["first timestep of a page, s"] = seconds(page, open_at("06:00"), shown(day, 36))
    page.wait_for_timeout(1000)
    figures["timestep by its address, s"] = seconds(page, open_at("12:00"), shown(day, 72))
    page.wait_for_timeout(1000)
    figures["timestep by arrow key, s"] = seconds(
        page, lambda: page.keyboard.press("ArrowLeft"), shown(day, 71)
    )
    figures["why, s"] = seconds(page, lambda: page.mouse.click(300, 400), ".story")
    page.get_by_label("Frames a second").select_option("16")
    figures["loop, frames a second, of 16"] = FRAMES / seconds(
        page, lambda: page.keyboard.press("Space"), shown(day, 71 + FRAMES)
    )
    return figures


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--days", type=int, default=8800)
    parser.add_argument("--s3", action="store_true", help="keep the store in a bucket")
    options = parser.parse_args()
    servers.isolate()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edcm-"))).resolve()
        store, endpoint = folder / "store", None
        if options.s3:
            s3 = stack.enter_context(servers.s3_server(folder / "s3"))
            store, endpoint = f"s3://{s3.bucket()}/store", s3.endpoint
        # In season, so that the volumes are cleaned and have all their arrays.
        day = max(
            d for d in Period(today() - timedelta(366), today()) if (d.month, d.day) == (6, 1)
        )
        first = datetime.combine(day, datetime.min.time(), UTC)
        restamp(options.radar, folder / "archive", slots(first, 1, 144))
        site = stevns_site(folder / "site.toml", folder / "archive", store, endpoint)
        lengthen(site, options.days + (today() - day).days - 1, Period(day, day), counts=False)

        url = f"http://127.0.0.1:{(port := servers.free_port())}/"
        view = [*servers.EDCM, "view", site, "--port", port]
        stack.enter_context(servers.running(view, folder / "log"))
        servers.wait_for(lambda: servers.answers(url), "the viewer")
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        figures = Figures()
        for _ in range(ROUNDS):
            with browser.new_page(viewport=LAPTOP) as page:
                figures.add(one_round(page, url, day))
        print(f"{options.days:,} days, {'on S3' if options.s3 else 'on disk'}; median (range):")
        figures.show()


if __name__ == "__main__":
    main()

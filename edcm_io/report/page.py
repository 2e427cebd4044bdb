"""Gathers what the report shows from the store's summaries, and fills in the template."""

import base64
from calendar import month_name
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from edcm_core.flags import Level
from edcm_io.folders.atomic import replacing
from edcm_io.masks import coast
from edcm_io.masks.model import Mask
from edcm_io.pipeline.recipe import Recipe
from edcm_io.pipeline.run_summary import caveats
from edcm_io.report import calendar, cycles, figures
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDates
from edcm_io.store.records import DaySummary, total_gates
from edcm_io.store.store import Store
from edcm_io.wording import counted

_MASKS_LISTED = 12


def write_report(site: Site, path: Path | str, *, note: str = "") -> None:
    """Write the page. `note` is plain text that stands at its top."""
    store = Store.open(site)
    recorded = store.records.summaries()
    finished = [summary for summary in recorded.values() if summary.finished]
    active = store.masks.active()
    recipe = Recipe(site, active.version if active else 0)
    page = _template().render(
        site=site,
        note=note,
        made=datetime.now(UTC),
        edcm_version=version("edcm"),
        credit=coast.CREDIT,
        years=calendar.years(recorded),
        stale=Counter(filter(None, map(recipe.staleness, recorded.values()))),
        caveats=caveats(finished),
        rejected=_rejected(store, recipe, recorded.values()),
        active=active,
        cases=figures.largest_removals(store, finished),
        days=[summary for summary in finished if summary.volumes],
        gates=total_gates(summary.gates for summary in finished),
        rules=sum((Counter(summary.rules) for summary in finished), Counter[str]()),
        **_climate(store, finished, active),
        **_masks(store, active),
    )
    with replacing(Path(path)) as partial:
        # A file's name may hold bytes that are no text.
        partial.write_text(page, encoding="utf-8", errors="replace")


def _rejected(store: Store, recipe: Recipe, days: Iterable[DaySummary]) -> list[tuple[str, str]]:
    """Names and causes: the latest days' first, and last those of no known day."""
    causes = FileDates(store.folder, recipe.reading_id).rejected
    for summary in days:
        causes |= summary.rejected
    return list(reversed(causes.items()))


def _climate(store: Store, days: list[DaySummary], active: Mask | None) -> dict[str, Any]:
    site = store.site
    if not any(summary.judged for summary in days):
        return {"all_time": {}}
    monthly = [month.counts for month in store.climatology.by_calendar_month(days)]
    hot_spots = active.hot_spot > Level.NONE if active and active.hot_spot.any() else None
    gates = ~coast.land(site.position, site.grid) if hot_spots is None else hot_spots
    return {
        "all_time": figures.all_time(site, sum(monthly[1:], monthly[0]), active),
        "by_month": figures.by_month(site, monthly),
        "yearly": cycles.yearly(monthly, gates * site.grid.gate_area_km2, site.season),
        "yearly_region": "sea" if hot_spots is None else "hot spots",
        "daily": cycles.daily(days, site.season),
    }


def _masks(store: Store, active: Mask | None) -> dict[str, Any]:
    versions, promotions = store.masks.versions(), store.masks.promotions()
    promotions = tuple(promotion for promotion in promotions if promotion.version)
    promoted = {promotion.version: promotion.time for promotion in promotions}
    listed = {*versions[-_MASKS_LISTED:], *(promotion.version for promotion in promotions[-2:])}
    masks = {number: store.masks.get(number) for number in sorted(listed, reverse=True)}
    former = masks[promotions[-2].version] if len(promotions) > 1 else None
    candidate = masks[versions[-1]] if versions and versions[-1] not in promoted else None
    return {
        "masks": list(masks.values()),
        "masks_unlisted": len(versions) - len(masks),
        "promoted": promoted,
        "mask_pictures": figures.mask_history(store.site, former, active, candidate),
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("edcm_io", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        base64=lambda png: base64.b64encode(png).decode(),
        number=_number,
        month_day=lambda text: f"{int(text[3:])} {month_name[int(text[:2])]}",
        counted=counted,
        km2=lambda mask, level: round(mask.grid.area_km2(mask.hot_spot == Level[level])),
    )
    return environment.get_template("report.html")


def _number(value: float) -> str:
    """Whole from a hundred to a million, and otherwise to three figures."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if value >= size:
            return f"{_number(value / size)} {word}"
    if value >= 100:
        return f"{value:,.0f}"
    return np.format_float_positional(float(value), 3, fractional=False, trim="-")

"""Gathers what the report shows from the store's summaries, and fills in the template."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from edcm_core.flags import Level
from edcm_io.backfill.recipe import Recipe
from edcm_io.backfill.run_summary import caveats, restraint_lines
from edcm_io.masks import coast
from edcm_io.masks.model import Mask
from edcm_io.report import calendar, cycles, figures
from edcm_io.report.render import write_page
from edcm_io.review.derive import season_caveat
from edcm_io.site import Site
from edcm_io.site.restraint import season_words
from edcm_io.store.file_dates import FileDates
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary, total_gates, total_water

_MASKS_LISTED = 12


def write_report(site: Site, path: Path | str, *, note: str = "") -> None:
    """Write the page. `note` is plain text that stands at its top."""
    store = Store.open(site)
    recorded = store.records.summaries()
    finished = [summary for summary in recorded.values() if summary.finished]
    active = store.masks.active()
    recipe = Recipe.of(store)
    untouched = [summary for summary in finished if not summary.gates.removed]
    slots = 1440 // site.store.slot_minutes
    write_page(
        "report.html",
        path,
        site=site,
        note=note,
        slots=slots,
        season=season_words(site.season),
        marks=len(recipe.marks),
        years=calendar.years(recorded, slots),
        stale=Counter(filter(None, map(recipe.staleness, recorded.values()))),
        caveats=[*restraint_lines(untouched, site.season), *caveats(finished)],
        rejected=_rejected(store, recipe, recorded.values()),
        active=active,
        water=total_water(finished),
        strength=cycles.strength(finished),
        season_caveat=season_caveat(active) if active else [],
        days=[summary for summary in finished if summary.volumes],
        gates=total_gates(summary.gates for summary in finished),
        rules=sum((Counter(summary.rules) for summary in finished), Counter[str]()),
        **_removals(store, finished),
        **_climate(store, finished, active),
        **_masks(store, active),
    )


def _rejected(store: Store, recipe: Recipe, days: Iterable[DaySummary]) -> list[tuple[str, str]]:
    """Names and causes: the latest days' first, and last those of no known day."""
    causes = FileDates(store.folder, recipe.reading_id).rejected
    for summary in days:
        causes |= summary.rejected
    return list(reversed(causes.items()))


def _removals(store: Store, days: list[DaySummary]) -> dict[str, Any]:
    largest, riskiest = figures.largest_removals(days), figures.riskiest_removals(days)
    shown = {*largest, *riskiest}
    cases = {
        removal: figures.case(store, day.day, removal)
        for day in days
        for removal in shown & {day.largest, day.riskiest}
        if removal
    }
    return {"largest": largest, "riskiest": riskiest, "cases": cases}


def _climate(store: Store, days: list[DaySummary], active: Mask | None) -> dict[str, Any]:
    site = store.site
    if not any(summary.judged for summary in days):
        return {"all_time": {}, "accumulations": {}, "most_removed_mm": 0}
    sums = store.climatology.by_calendar_month(days)
    monthly, total = [month.counts for month in sums], sum(sums[1:], sums[0])
    hot_spots = active.hot_spot > Level.NONE if active and active.hot_spot.any() else None
    gates = ~coast.land(site.position, site.grid) if hot_spots is None else hot_spots
    return {
        "all_time": figures.all_time(site, total.counts, active),
        "accumulations": figures.accumulations(site, total.rainfall, active),
        "most_removed_mm": total.rainfall.removed_mm.max(),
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
    masks = store.masks.readable(sorted(listed, reverse=True))
    former = masks.get(promotions[-2].version) if len(promotions) > 1 else None
    candidate = masks.get(versions[-1]) if versions and versions[-1] not in promoted else None
    return {
        "masks": list(masks.values()),
        "masks_unlisted": len({*versions} - masks.keys()),
        "promoted": promoted,
        "mask_pictures": figures.mask_history(store.site, former, active, candidate),
    }

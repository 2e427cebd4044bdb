"""The report's maps. Each is an image of its own, so that a phone can stack them."""

import calendar
import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from edcm_core.counts import Counts
from edcm_io.errors import EdcmError
from edcm_io.masks.model import Mask
from edcm_io.pictures import maps
from edcm_io.pictures.scales import REFLECTIVITY, rainfall_scale
from edcm_io.pictures.sheet import Sheet
from edcm_io.pictures.style import VERMILION
from edcm_io.review.replay import replay
from edcm_io.site import Site
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary, Removal
from edcm_io.store.totals.climatology_arrays import frequency
from edcm_io.store.totals.rainfall import Rainfall

_REMOVALS_SHOWN = 3


@dataclass(frozen=True)
class Case:
    """A removal: its pictures by heading, and the cause if any is missing."""

    pictures: dict[str, bytes]
    cause: str = ""


def all_time(site: Site, total: Counts, active: Mask | None) -> dict[str, bytes]:
    """Clutter beside low inertia, which is all that the report's rule goes by."""
    maps_of = {
        "Evidence of clutter": (frequency(total), active.hot_spot if active else None),
        "Low inertia alone": (frequency(total, "low_inertia"), None),
    }
    pictures = {}
    for heading, (shares, hot_spot) in maps_of.items():
        sheet = _sheet(site)
        maps.draw_frequency(sheet, heading, shares, hot_spot)
        pictures[heading] = sheet.png()
    return pictures


def by_month(site: Site, monthly: Sequence[Counts]) -> dict[str, bytes | None]:
    """None for a month in which nothing was measured."""

    def thumbnail(counts: Counts) -> bytes:
        sheet = Sheet(site.grid, site.position, "", map_in=2.9, dpi=140, thumbnail=True)
        maps.draw_frequency(sheet, "", frequency(counts))
        return sheet.png()

    return {
        calendar.month_name[number]: thumbnail(counts) if counts.measured.any() else None
        for number, counts in enumerate(monthly, start=1)
    }


def mask_history(
    site: Site, former: Mask | None, active: Mask | None, candidate: Mask | None
) -> dict[str, bytes]:
    """The active mask and what it changed; then the same for a newer one that is not active."""
    pictures = {}
    shown = [mask.hot_spot for mask in (former, active, candidate) if mask]
    for role, mask, before in (("Active", active, former), ("Candidate", candidate, active)):
        if mask is None:
            continue
        sheet, heading = _sheet(site, np.max(shown, axis=0)), f"{role}: mask {mask.version}"
        maps.draw_mask(sheet, heading, mask)
        pictures[heading] = sheet.png()
        if before:
            sheet = _sheet(site, np.max(shown, axis=0))
            heading = f"From mask {before.version} to mask {mask.version}"
            maps.draw_change(sheet, heading, before, mask)
            pictures[heading] = sheet.png()
    return pictures


def accumulations(site: Site, rainfall: Rainfall, active: Mask | None) -> dict[str, bytes]:
    """On one scale. None at all if no rainfall has been counted."""
    before, removed = rainfall.measured_mm, rainfall.removed_mm
    hot_spot = active.hot_spot if active else None
    scale, pictures = rainfall_scale(max(maps.high_end(before), maps.high_end(removed))), {}
    amounts = {"As measured": before, "After cleaning": before - removed, "Removed": removed}
    for heading, mm in amounts.items() if before.any() else ():
        sheet = _sheet(site, hot_spot)
        maps.draw_rainfall(sheet, heading, mm, scale, hot_spot)
        pictures[f"Rainfall: {heading.lower()}"] = sheet.png()
    return pictures


def largest_removals(days: Sequence[DaySummary]) -> list[Removal]:
    """At most one from each day, as a day's timesteps look much alike."""
    found = (day.largest for day in days if day.largest)
    return heapq.nlargest(_REMOVALS_SHOWN, found, key=lambda one: (one.m3, one.gates))


def riskiest_removals(days: Sequence[DaySummary]) -> list[Removal]:
    found = (day.riskiest for day in days if day.riskiest)
    return heapq.nlargest(_REMOVALS_SHOWN, found, key=lambda one: one.risk)


def case(store: Store, day: date, removal: Removal) -> Case:
    try:
        step = replay(store, day, removal.slot)
    except EdcmError as error:
        return Case({}, str(error))
    hot_spot = step.hot_spot
    first, after = _sheet(store.site, hot_spot), _sheet(store.site, hot_spot)
    after.field("After", step.after_dbz, REFLECTIVITY, hot_spot)
    if step.before_dbz is None:
        first.classes("Removed", {"removed": (VERMILION, step.removed)}, hot_spot)
        cause = "The store does not hold the values of these removed echoes."
        return Case({"Removed": first.png(), "After": after.png()}, cause)
    first.field("Before", step.before_dbz, REFLECTIVITY, hot_spot)
    return Case({"Before": first.png(), "After": after.png()})


def _sheet(site: Site, close_to: NDArray[np.uint8] | None = None) -> Sheet:
    return Sheet(site.grid, site.position, "", reach_m=maps.reach_m(site.grid, close_to), dpi=170)

"""A candidate mask from the stored counts. No volume is read."""

from calendar import month_name
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edcm_core import hot_spots
from edcm_core.decision import METHOD_VERSION
from edcm_core.flags import Level
from edcm_core.hot_spots import Difference, TooLittleData
from edcm_io.backfill.recipe import Recipe
from edcm_io.errors import EdcmError
from edcm_io.masks import coast
from edcm_io.masks.label import UNCHECKED_KEY, edited, provenance
from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary
from edcm_io.store.zarr_format import Damaged
from edcm_io.wording import counted

_TAKEN_OFF = "the mask was taken off, and stays off until one is promoted"
_SHORT_CASE = (
    "To study a case of a day or two, set `min_days` and `clutter_days` to 1 under `[mask]` "
    "in the site file."
)


class NoMask(EdcmError):
    """No mask can be made, or none is wanted."""


def derive_mask(store: Store, period: Period) -> Mask:
    """The mask that the period's days in season give. It is not stored."""
    site = store.site
    days = [day for day in store.records.summaries(period).values() if day.finished and day.judged]
    versions, left_out = _commonest_method([d for d in days if site.season.contains(d.day)])
    days = [day for day in days if day.method_versions == versions]
    in_season = [summary for summary in days if site.season.contains(summary.day)]
    try:
        hot_spots.check_enough(len(in_season), site.mask)
    except TooLittleData as error:
        notes = [*_method_notes(versions, left_out), *[_SHORT_CASE] * bool(in_season)]
        raise NoMask(" ".join([f"{error}.", *notes]).rstrip(".")) from None
    counts = store.climatology.total(in_season)
    land = coast.land(site.position, site.grid)
    hot_spot = hot_spots.derive_hot_spots(counts, len(in_season), land, site.grid, site.mask)
    monthly = [month.counts for month in store.climatology.by_calendar_month(days, rainfall=False)]
    season = hot_spots.suggest_season(monthly, hot_spot)
    counting = Recipe(site, 0).counting_id
    return Mask(
        hot_spot=hot_spot,
        grid=site.grid,
        position=site.position,
        site=site.name,
        origin="derived",
        period=(in_season[0].day, in_season[-1].day),
        provisional=hot_spots.is_provisional(len(in_season), site.season),
        details={
            "days": len(in_season),
            "volumes": sum(summary.judged for summary in in_season),
            "days_with_other_settings": sum(day.counting != counting for day in in_season),
            "method_versions": list(versions),
            "days_of_other_methods": left_out,
            "months_without_data": [n for n, m in enumerate(monthly, 1) if not m.measured.any()],
            "season": site.season.model_dump(),
            "suggested_season": season and season.model_dump(),
            "settings": site.mask.model_dump() | site.settings.counting(),
            "coastline": coast.CREDIT,
        },
    )


def _commonest_method(days: list[DaySummary]) -> tuple[tuple[int, ...], int]:
    """The method versions that counted most of these days, and how many days had others."""
    tally = Counter(day.method_versions for day in days)
    versions = max(tally, key=lambda one: (tally[one], one), default=(METHOD_VERSION,))
    return versions, len(days) - tally[versions]


def _method_notes(versions: Sequence[int], left_out: int) -> list[str]:
    notes = []
    if list(versions) != [METHOD_VERSION]:
        named = " and ".join(map(str, versions))
        notes.append(f"The counts are of method version {named}, and this is {METHOD_VERSION}.")
    if left_out:
        notes.append(f"Left out: {counted(left_out, 'day')} counted by another method version.")
    return [*notes, "A backfill counts the days anew."] if notes else []


def activate_first_mask(store: Store) -> Mask:
    """Derive and activate a mask for a store that never had one; or take one that has just come."""
    if store.masks.promotions() and not store.masks.active_version():
        raise NoMask(_TAKEN_OFF)
    mask = derive_mask(store, Period())
    if not mask.hot_spot.any():
        raise NoMask("the counts show no hot spot of sea clutter")
    if active := store.masks.add_first(mask):
        return active
    raise NoMask(_TAKEN_OFF)


@dataclass(frozen=True)
class Review:
    """A mask beside the one that it would replace; or with why that one cannot be read."""

    mask: Mask
    other: Mask | None
    unreadable: str = ""

    @property
    def difference(self) -> Difference:
        old = self.other.hot_spot if self.other else np.zeros_like(self.mask.hot_spot)
        return hot_spots.compare(old, self.mask.hot_spot, self.mask.grid)

    @property
    def standing(self) -> str:
        if self.other and self.other.version == self.mask.version:
            return "It is the active mask already."
        return "It is a candidate: nothing changes until it is promoted."

    def lines(self, *, compared: bool = True) -> list[str]:
        mask, change = self.mask, self.difference
        against = f"mask {self.other.version}" if self.other else "no mask"
        lines = [describe(mask)]
        if self.unreadable:
            lines.append(f"It is not compared with the active mask: {self.unreadable}.")
        elif compared:
            lines.append(
                f"Against {against}: {change.gained_km2:,.0f} km² gained, "
                f"{change.lost_km2:,.0f} km² lost, overlap {change.overlap:.2f}."
            )
        if mask.provisional:
            lines.append("It is provisional: it rests on less than a season of data.")
        if season := mask.details.get("suggested_season"):
            used = mask.details["season"]
            lines.append(
                f"The data suggest a season from {season['start']} to {season['end']}; "
                f"the site file has {used['start']} to {used['end']}."
            )
            lines += season_caveat(mask)
        elif "suggested_season" in mask.details:
            lines.append("The data suggest no particular season.")
        if outdated := mask.details.get("days_with_other_settings"):
            lines.append(
                f"{outdated} days were counted with other settings: a backfill redoes them."
            )
        if versions := mask.details.get("method_versions"):
            lines += _method_notes(versions, mask.details["days_of_other_methods"])
        return lines


def season_caveat(mask: Mask) -> list[str]:
    if not (missing := mask.details.get("months_without_data")):
        return []
    months = ", ".join(month_name[number] for number in missing)
    return [f"That rests on part of the year only: there are no data for {months}."]


def against_active(store: Store, mask: Mask) -> Review:
    """A damaged active mask must not stand in the way of its own replacement."""
    try:
        return Review(mask, store.masks.active())
    except Damaged as error:
        return Review(mask, None, str(error))


def add_imported(store: Store, mask: Mask) -> Review:
    """Store a mask from a file as a candidate."""
    # With no checksum to go by, the store may still hold what was exported.
    versions = [mask.details.get("exported_version", 0)] * (UNCHECKED_KEY in mask.details)
    for original in store.masks.readable(versions).values():
        if original.period == mask.period and not np.array_equal(original.hot_spot, mask.hot_spot):
            mask = edited(mask)
    store.axis.create()
    return against_active(store, store.masks.add(mask))


def propose_mask(store: Store, period: Period) -> Review:
    """Derive a candidate and store it. The active mask stays as it is."""
    return against_active(store, store.masks.add(derive_mask(store, period)))


def promotion_note(store: Store) -> str:
    recipe = Recipe(store.site, store.masks.active_version())
    stale = sum(day.mask != recipe.mask_on(day.day) for day in store.records.summaries().values())
    waiting = f"{counted(stale, 'day')} now stale" if stale else "no stored day is affected"
    active = f"Mask {recipe.active_mask}" if recipe.active_mask else "No mask"
    return f"{active} is active; {waiting}. A backfill brings the store up to date."


def describe(mask: Mask) -> str:
    core, fringe = (mask.grid.area_km2(mask.hot_spot == n) for n in (Level.CORE, Level.FRINGE))
    areas = f"{core:,.0f} km² of core and {fringe:,.0f} km² of fringe"
    return f"Mask {mask.version}, {provenance(mask)}: {areas}."

"""A candidate mask from the stored counts. No volume is read."""

from dataclasses import dataclass

import numpy as np

from edcm_core import hot_spots
from edcm_core.flags import Level
from edcm_core.hot_spots import Difference, TooLittleData
from edcm_io.errors import EdcmError
from edcm_io.masks import coast
from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.pipeline.recipe import Recipe
from edcm_io.store.store import Store
from edcm_io.wording import counted


class NoMask(EdcmError):
    """The data cannot bear a mask."""


def derive_mask(store: Store, period: Period) -> Mask:
    """The mask that the period's days in season give. It is not stored."""
    site = store.site
    days = [day for day in store.records.summaries(period).values() if day.finished and day.judged]
    in_season = [summary for summary in days if site.season.contains(summary.day)]
    try:
        hot_spots.check_enough(len(in_season), site.mask)
    except TooLittleData as error:
        raise NoMask(str(error)) from None
    counts = store.climatology.total(in_season)
    land = coast.land(site.position, site.grid)
    hot_spot = hot_spots.derive_hot_spots(counts, len(in_season), land, site.grid, site.mask)
    season = hot_spots.suggest_season(store.climatology.by_calendar_month(days), hot_spot)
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
            "season": site.season.model_dump(),
            "suggested_season": season and season.model_dump(),
            "settings": site.mask.model_dump() | site.settings.counting(),
            "coastline": coast.CREDIT,
        },
    )


def activate_first_mask(store: Store) -> Mask:
    """Derive and activate a mask for a store that has none; or take one that has just come."""
    mask = derive_mask(store, Period())
    if not mask.hot_spot.any():
        raise NoMask("the counts show no hot spot of sea clutter")
    return store.masks.add(mask, only_first=True)


@dataclass(frozen=True)
class Review:
    """A mask beside the one that it would replace."""

    mask: Mask
    other: Mask | None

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
        if compared:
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
        elif "suggested_season" in mask.details:
            lines.append("The data suggest no particular season.")
        if outdated := mask.details.get("days_with_other_settings"):
            lines.append(
                f"{outdated} days were counted with other settings: a backfill redoes them."
            )
        return lines


def propose_mask(store: Store, period: Period) -> Review:
    """Derive a candidate and store it. The active mask stays as it is."""
    return Review(store.masks.add(derive_mask(store, period)), store.masks.active())


def promotion_note(store: Store) -> str:
    recipe = Recipe(store.site, store.masks.active_version())
    stale = sum(day.mask != recipe.mask_on(day.day) for day in store.records.summaries().values())
    waiting = f"{counted(stale, 'day')} now stale" if stale else "no stored day is affected"
    return (
        f"Mask {recipe.active_mask} is active; {waiting}. A backfill brings the store up to date."
    )


def describe(mask: Mask) -> str:
    period = f" from {Period(*mask.period)}" if mask.period else ""
    core, fringe = (mask.grid.area_km2(mask.hot_spot == n) for n in (Level.CORE, Level.FRINGE))
    areas = f"{core:,.0f} km² of core and {fringe:,.0f} km² of fringe"
    return f"Mask {mask.version}, {mask.origin}{period}: {areas}."

"""From a season's counts to a mask of hot spots."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Codes, Doubles, Flags, Floats, check_shape
from edcm_core.counts import Counts
from edcm_core.flags import Level
from edcm_core.geometry import Grid
from edcm_core.regions import Labels, label, region_sum
from edcm_core.settings import LEAP_YEAR, MaskSettings, Season
from edcm_core.shapes import along_mean, coherent, local_ratio, open_sea

# A region reaches out to the floor and to this many days, from a heart that is well above both.
_EDGE_DAYS = 2
_SURE_FACTOR = 1.6
# The rain floor rises from nothing at `near_m` to its full height at this multiple of it.
_FAR_FACTOR = 1.6
_EVEN_DAYS = 200
# What chance can heap up above that floor, as frequency times degree-km, in one day's data.
_CHANCE_DEG_KM = 120.0
# A month is in season if it has this share of the worst month's clutter.
_BUSY_SHARE = 0.2


class TooLittleData(ValueError):
    """The period cannot tell a hot spot from one spell of weather."""


@dataclass(frozen=True)
class Difference:
    """How a new mask differs from an old one. `overlap` is intersection over union, by area."""

    gained_km2: float
    lost_km2: float
    overlap: float


def check_enough(days: int, settings: MaskSettings) -> None:
    """Refuse a period with too few days in season."""
    needed = max(settings.min_days, settings.clutter_days)
    if days < needed:
        raise TooLittleData(
            f"too little data for a mask: it needs volumes on at least {needed} days in season, "
            f"and this period has {days}"
        )


def is_provisional(days: int, season: Season) -> bool:
    """Whether a mask rests on less than a season's worth of days."""
    return days < season.days


def derive_hot_spots(
    counts: Counts, days: int, land: Flags, grid: Grid, settings: MaskSettings
) -> Codes:
    """The `Level` of each gate, from the counts of `days` days in season."""
    check_enough(days, settings)
    check_shape("land", land, grid.shape)
    check_shape("counts", counts.measured, grid.shape)
    sea = open_sea(np.asarray(land, np.bool_), grid, settings.coast_margin_m)
    clutter_days = np.rint(local_ratio(counts.clutter_days, counts.measured > 0, sea, grid))
    evidence, rain_floor = _against_rain(counts, days, grid, settings.near_m)
    frequency = local_ratio(evidence, counts.measured, sea, grid)
    floor = np.maximum(rain_floor, settings.min_frequency)

    # The gate's own count keeps the smoothing from widening a sharp edge.
    likely = (frequency > floor) & (counts.clutter > 0) & (evidence > floor / 2 * counts.measured)
    likely &= clutter_days >= min(settings.clutter_days, _EDGE_DAYS)
    likely = coherent(likely & sea, grid) & sea
    regions = label(likely & ~_by_chance(likely, frequency - floor, days, grid, settings.near_m))

    sure = (frequency > _SURE_FACTOR * floor) & (clutter_days >= settings.clutter_days)
    sure_deg_km = _deg_km(regions, sure, grid)
    hot_spot = np.zeros(grid.shape, np.uint8)
    for number in np.unique(regions[sure_deg_km > settings.min_size_deg_km]):
        region = regions == number
        # Every region gets a core: the rules open no fringe by itself.
        peak = np.quantile(frequency[region], 0.9)
        is_core = frequency[region] >= min(settings.core_frequency, peak / 2)
        hot_spot[region] = np.where(is_core, Level.CORE, Level.FRINGE)
    return hot_spot


def _against_rain(counts: Counts, days: int, grid: Grid, near_m: float) -> tuple[Doubles, Doubles]:
    """Each gate's evidence in volumes, and by range the frequency of it that rain could leave.

    Overshot rain is much alike on all bearings, over land and sea. Near the radar the guard tells
    it from clutter, so there clutter on every bearing is believed.
    """

    def on_bearings(count: NDArray[Any], quantile: float) -> Doubles:
        frequency = local_ratio(count, counts.measured, np.ones(grid.shape, np.bool_), grid)
        return along_mean(np.quantile(frequency, quantile, axis=0), grid)

    far = np.interp(grid.range_m, (near_m, _FAR_FACTOR * near_m), (0, 1))
    # A few wet days leave rain on some bearings and not on others; many days even it out.
    chance = min(np.sqrt(_EVEN_DAYS / days), 1.0)
    # Far clutter that touches rain is spared with it, so spared echo counts half. Where it is
    # common on other bearings, it raises the floor by more.
    spared = chance * (np.maximum(counts.low_inertia, counts.clutter) - counts.clutter)
    floor = 2 * on_bearings(counts.clutter, 0.5) + 1.5 * on_bearings(spared, 0.75)
    return counts.clutter + far * spared / 2, far * floor


def _by_chance(likely: Flags, excess: Doubles, days: int, grid: Grid, near_m: float) -> Flags:
    """The far parts of regions that a few showers on one track could have left."""
    far = likely & (grid.range_m > _FAR_FACTOR * near_m)
    slight: Flags = _deg_km(label(far), excess, grid) < _CHANCE_DEG_KM / np.sqrt(days)
    return far & slight


def _deg_km(regions: Labels, weight: NDArray[Any], grid: Grid) -> Floats:
    """At each gate, the weighted size of its region as azimuth times range."""
    return region_sum(regions, weight.astype(np.float32)) * (grid.ray_deg * grid.gate_m / 1000)


def suggest_season(monthly: Sequence[Counts], hot_spot: Codes) -> Season | None:
    """The shortest run of whole months that holds the hot spots' clutter, from January's counts on.

    A month without data counts as quiet. None with no clutter, or under three months of data.
    """
    if len(monthly) != 12:
        raise ValueError(f"the counts of 12 calendar months are needed, not of {len(monthly)}")
    # Gates count by their area, or the many small ones at the radar's foot would decide.
    area = (hot_spot != Level.NONE) * np.arange(1, hot_spot.shape[1] + 1)
    measured = np.array([(month.measured * area).sum() for month in monthly])
    rate = np.array([(month.clutter * area).sum() for month in monthly]) / np.maximum(measured, 1)
    if np.count_nonzero(measured) < 3 or not rate.any():
        return None
    busy = np.flatnonzero(rate >= _BUSY_SHARE * rate.max()) + 1
    # The season starts after the longest pause; on a tie, with the earliest month.
    first = int(np.argmax((busy - np.roll(busy, 1) - 1) % 12))
    start, end = int(busy[first]), int(busy[first - 1])
    return Season(start=f"{start:02}-01", end=f"{end:02}-{monthrange(LEAP_YEAR, end)[1]}")


def compare(old: Codes, new: Codes, grid: Grid) -> Difference:
    """Core and fringe count alike. Two empty masks overlap fully."""
    check_shape("the old mask", old, grid.shape)
    check_shape("the new mask", new, grid.shape)
    was, now = old != Level.NONE, new != Level.NONE
    gained, lost, shared = map(grid.area_km2, (now & ~was, was & ~now, was & now))
    union = gained + lost + shared
    return Difference(gained, lost, shared / union if union else 1.0)

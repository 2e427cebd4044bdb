"""From a season's counts to a mask of hot spots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edcm_core.arrays import Codes, Flags, check_shape
from edcm_core.counts import Counts
from edcm_core.flags import Level
from edcm_core.geometry import Grid
from edcm_core.settings import MaskSettings, Season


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
    often = (counts.clutter_days >= settings.clutter_days) & (
        counts.clutter > 0.1 * counts.measured
    )
    return ((often & ~land) * Level.CORE).astype(np.uint8)


def suggest_season(monthly: Sequence[Counts], hot_spot: Codes) -> Season | None:
    """The months that hold the hot spots' clutter, from the counts of January to December."""
    months = [n for n, month in enumerate(monthly, 1) if month.clutter[hot_spot > 0].any()]
    return Season(start=f"{months[0]:02}-01", end=f"{months[-1]:02}-28") if months else None


def compare(old: Codes, new: Codes, grid: Grid) -> Difference:
    """Core and fringe count alike. Two empty masks overlap fully."""
    check_shape("the old mask", old, grid.shape)
    check_shape("the new mask", new, grid.shape)
    was, now = old != Level.NONE, new != Level.NONE
    gained, lost, shared = (
        float((gates * grid.gate_area_km2).sum()) for gates in (now & ~was, was & ~now, was & now)
    )
    union = gained + lost + shared
    return Difference(gained, lost, shared / union if union else 1.0)

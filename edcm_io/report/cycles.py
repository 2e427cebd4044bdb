"""Clutter by month, hour and strength, as bars that the page lays out in per cent."""

import calendar
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from edcm_core.counts import Counts
from edcm_core.settings import Season
from edcm_io.period import Period, stretches
from edcm_io.store.records import STRENGTH_CLASS_DB
from edcm_io.store.summary import DaySummary

# A leap year, so that every day has its place.
_YEAR = Period(date(2000, 1, 1), date(2000, 12, 31))
_MONTHS = [Period.month_of(first) for first in _YEAR.months()]


@dataclass(frozen=True)
class Span:
    """A part of the axis, which runs from 0 to 100. A bar with no data has no value."""

    left: float
    width: float
    label: str
    value: float | None = None
    kind: str = ""


@dataclass(frozen=True)
class Chart:
    bars: list[Span]
    ticks: list[Span]
    unit: str
    season: list[Span] = field(default_factory=list)

    @property
    def levels(self) -> list[float]:
        """Round values from 0 to just above the highest bar."""
        highest = max(bar.value or 0 for bar in self.bars)
        return list(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, highest or 1))


def yearly(monthly: Sequence[Counts], area_km2: NDArray[np.float64], season: Season) -> Chart:
    """For each month, the share of an area that had clutter. Gates outside it have no area."""
    shares = [
        _ratio(100 * (month.clutter * area_km2).sum(), (month.measured * area_km2).sum())
        for month in monthly
    ]
    bars = [
        _in_year(month, calendar.month_name[month.first.month], share)
        for month, share in zip(_MONTHS, shares, strict=True)
    ]
    ticks = [_in_year(month, f"{month.first:%b}") for month in _MONTHS]
    in_season = stretches([day for day in _YEAR if season.contains(day)])
    return Chart(bars, ticks, " %", [_in_year(part, "season") for part in in_season])


def daily(days: Sequence[DaySummary], season: Season) -> Chart:
    """For each UTC hour, the gates of clutter in a volume: in season, and beside it out of it."""
    hour_width = 100 / 24
    bars = []
    for kind, inside, offset in (("in season", True, 0.06), ("out of season", False, 0.5)):
        chosen = [summary for summary in days if season.contains(summary.day) == inside]
        for hour in range(24):
            gates = sum(summary.hourly_clutter[hour] for summary in chosen)
            volumes = sum(summary.hourly_volumes[hour] for summary in chosen)
            left, label = (hour + offset) * hour_width, f"{hour:02} UTC, {kind}"
            bars.append(Span(left, 0.44 * hour_width, label, _ratio(gates, volumes), kind))
    ticks = [Span(hour * hour_width, hour_width, f"{hour:02}") for hour in range(0, 24, 3)]
    return Chart(bars, ticks, " gates")


def strength(days: Sequence[DaySummary]) -> Chart | None:
    """The share of the removed rainfall in each class of reflectivity."""
    m3 = sum((Counter(summary.removed_m3_by_dbz) for summary in days), Counter[int]())
    if not m3:
        return None
    edges = range(min(*m3, 0), max(*m3, 30) + 1, STRENGTH_CLASS_DB)
    width = 100 / len(edges)
    bars, ticks = [], []
    for place, edge in enumerate(edges):
        label = f"{edge} to {edge + STRENGTH_CLASS_DB} dBZ"
        bars.append(Span(place * width, width, label, 100 * m3[edge] / m3.total()))
        ticks.append(Span((place - 0.5) * width, width, str(edge)))
    return Chart(bars, ticks, " %")


def _in_year(period: Period, label: str, value: float | None = None) -> Span:
    day_width = 100 / len(_YEAR)
    return Span(
        (period.first - _YEAR.first).days * day_width, len(period) * day_width, label, value
    )


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None

"""The coverage calendar: a grid of weeks for each year."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from edcm_io.period import Period
from edcm_io.store.summary import DaySummary

_FULL_SHARE = 0.9


@dataclass(frozen=True)
class Cell:
    day: date
    state: str
    volumes: int
    cleaned: bool

    @property
    def week(self) -> int:
        new_year = self.day.replace(month=1, day=1)
        return ((self.day - new_year).days + new_year.weekday()) // 7


def years(days: Mapping[date, DaySummary], slots: int) -> dict[int, list[Cell]]:
    """Every day of the years that the data span. A day has that many `slots`."""
    # A rejected file with a stray date in its name must not stretch the span.
    begun = [day for day, summary in days.items() if summary.volumes or not summary.finished]
    if not begun:
        return {}
    span = Period(min(begun), max(begun))
    calendar = {}
    for year in range(span.first.year, span.last.year + 1):
        whole = Period(date(year, 1, 1), date(year, 12, 31))
        calendar[year] = [_cell(day, days.get(day), slots, day in span) for day in whole]
    return calendar


def _cell(day: date, summary: DaySummary | None, slots: int, in_span: bool) -> Cell:
    if summary is None:
        return Cell(day, "empty" if in_span else "outside", 0, cleaned=False)
    if not summary.finished:
        state = "unfinished"
    elif not summary.volumes:
        state = "empty"
    else:
        state = "full" if summary.volumes >= _FULL_SHARE * slots else "partial"
    return Cell(day, state, summary.volumes, summary.gates.removed > 0)

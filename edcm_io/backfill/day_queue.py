"""The days that a run has still to do. Doing one may show that another has more files."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date, timedelta

from edcm_io.backfill.day import DayJob, DayResult
from edcm_io.backfill.plan import Plan
from edcm_io.period import Period
from edcm_io.site import Site

_NEAR = timedelta(366)


class DayQueue:
    def __init__(self, plan: Plan, days: Iterable[date], *, force: bool = False) -> None:
        self._plan = plan
        # Each with whether it is forced.
        self._waiting = dict.fromkeys(days, force)
        self._running: set[date] = set()
        self._all = sorted(self._waiting)

    def next_job(self, site: Site) -> DayJob | None:
        """The earliest, so that a day that gained files is done while their bundle is unpacked."""
        day = min(self._waiting.keys() - self._running, default=None)
        if day is None:
            return None
        self._running.add(day)
        plan, force = self._plan, self._waiting.pop(day)
        files, former = plan.files(day), plan.former_files(day)
        mask, marks = plan.recipe.active_mask, plan.recipe.marks.on(day)
        return DayJob(site, day, files, mask, force, self._near(day), former, marks)

    def finish(self, day: date, result: DayResult | None) -> set[date]:
        """Gives the days that this adds to the queue. None stands for a failure."""
        self._running.remove(day)
        if result is None:
            return set()
        if result.recorded:
            self._plan.add(result.summary)
        added = self._plan.reassign(day, result.of_other_days) - self._waiting.keys()
        self._waiting |= dict.fromkeys(added, False)
        self._all = sorted({*self._all, *added}) if added else self._all
        return added

    def _near(self, day: date) -> Period:
        """What the time axis should make room for: not a far day that a wrong path names."""
        days = self._all
        return Period(
            days[bisect_left(days, day - _NEAR)], days[bisect_right(days, day + _NEAR) - 1]
        )

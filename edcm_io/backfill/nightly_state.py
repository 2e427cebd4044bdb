"""What the nightly run remembers: how far it has come, and what a usual day looks like."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from statistics import median_high

from edcm_io.period import Period, stretches, today
from edcm_io.store import documents
from edcm_io.store.records import Document
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary
from edcm_io.wording import counted

_KEY = "nightly.json"
_DAYS_TO_KNOW_USUAL = 3
_LONGEST_FIRST_CATCH_UP = timedelta(366)


class _Saved(Document):
    through: date
    usual_volumes: int = 0
    sparse: tuple[date, ...] = ()
    # Days with files that must be restored first.
    waiting: tuple[date, ...] = ()


class NightlyState:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._schedule = store.site.schedule
        self._today = today()
        saved = documents.load(store.folder, _KEY, _Saved)
        if saved is None:
            saved = _Saved(through=self._first_night())
            # Now, so that a first run that dies while catching up is still caught up on.
            documents.save(store.folder, _KEY, saved)
        self._saved = saved

    @property
    def look_back(self) -> Period:
        return Period(self._today - timedelta(self._schedule.look_back_days), self._today)

    @property
    def period(self) -> Period:
        """The look-back, reaching further by the nights that were missed or brought nothing."""
        missed = max(self._today - self._saved.through - timedelta(1), timedelta(0))
        # The newest stored day was still growing, however short the look-back.
        return Period(min(self.look_back.first - missed, self._saved.through), self._today)

    @property
    def waiting(self) -> list[Period]:
        """Before the period, the days on which an earlier night met a file to be restored."""
        return stretches([day for day in self._saved.waiting if day < self.period.first])

    def advance(self, days: Sequence[DaySummary], earlier: Sequence[DaySummary]) -> None:
        """Note a run in which no day failed: the period's days, and those that were `waiting`."""
        newest = max((day.day for day in days if day.volumes), default=self._saved.through)
        sparse = tuple(self.sparse_days(days))
        saved = _Saved(
            through=min(newest, self._today),
            usual_volumes=self._usual(days),
            sparse=sparse,
            waiting=tuple(day.day for day in (*earlier, *days) if day.unavailable),
        )
        if saved != self._saved:
            documents.save(self._store.folder, _KEY, saved)

    def sparse_days(self, days: Sequence[DaySummary]) -> dict[date, str]:
        """Past days of the look-back with far fewer volumes than usual, each with a warning."""
        usual, volumes = self._usual(days), {day.day: day.volumes for day in days}
        layout = self._store.axis.read()
        began = layout.first_day if layout and layout.days else self._today
        return {
            day: f"{day} has {counted(volumes.get(day, 0), 'volume')}, "
            f"far fewer than the usual {usual}"
            for day in self.look_back
            if began <= day < self._today
            and volumes.get(day, 0) < usual * self._schedule.sparse_share
        }

    def was_sparse(self, day: date) -> bool:
        """Whether an earlier night has warned of this day."""
        return day in self._saved.sparse

    def silence(self, days: Sequence[DaySummary]) -> str | None:
        """A message if the source has gone quiet."""
        newest = max((day.newest for day in days if day.newest), default=None)
        if (
            newest
            and (datetime.now(UTC) - newest).total_seconds() <= 3600 * self._schedule.quiet_hours
        ):
            return None
        since = f"{newest:%Y-%m-%d %H:%M} UTC" if newest else f"before {self.period.first}"
        return (
            f"the source has gone quiet: {self._store.site.source.url} has no volume since {since}"
        )

    def _first_night(self) -> date:
        """Go on from the store's end, unless a backfill still has years to go from there."""
        layout = self._store.axis.read()
        end = layout.period.last if layout and layout.period else self._today
        return end if self._today - end <= _LONGEST_FIRST_CATCH_UP else self._today

    def _usual(self, days: Sequence[DaySummary]) -> int:
        past = [day.volumes for day in days if day.volumes and day.day < self._today]
        recent = median_high(past) if past else 0
        known = len(past) >= _DAYS_TO_KNOW_USUAL
        return recent if known else max(recent, self._saved.usual_volumes)

"""Discovery: which files each day of a period has, and which days need work."""

from collections.abc import Mapping
from datetime import date

from edcm_io.archive.bundles import bundle_of
from edcm_io.archive.dates import is_listed, path_period
from edcm_io.backfill.doubles import drop_doubles
from edcm_io.backfill.files.placement import Placement
from edcm_io.backfill.recipe import Recipe, Stale
from edcm_io.folders import Entry
from edcm_io.period import Period
from edcm_io.store.file_dates import FileDate, FileDates
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary, inputs_fingerprint


class Plan:
    def __init__(self, store: Store, period: Period, *, force: bool = False) -> None:
        """Lists the archive and reads the headers that it has to. Writes nothing."""
        self.store = store
        self.period = period
        self.recipe = Recipe.of(store)
        self.file_dates = FileDates(store.folder, self.recipe.reading_id)
        if force:
            self.file_dates.forget(lambda name, seen: not seen.day and is_listed(name, period))
        # A volume near midnight may lie under the day before or after.
        searched = period.widened(1)
        self._placement = Placement(store.site, self.file_dates, searched)
        self.files, self.count = self._placement.files, self._placement.count
        self.listed = self._placement.listed
        self.stored = store.records.summaries(searched)
        self._done: set[date] = set()
        self._recall_bundles()
        for day in () if period.unbounded else (searched.first, searched.last):
            if not self._has_same_files(day):
                self._placement.look_across(day, latest_first=day == searched.first)

    @property
    def refused(self) -> dict[str, str]:
        return self._placement.listing.refused | self._placement.fetcher.refused

    @property
    def unavailable(self) -> dict[str, str]:
        """Causes by name, of the files that must be restored before their day can be told."""
        probed = self._placement.fetcher.unavailable
        return {name: why for name, why in probed.items() if self._is_ours(name)}

    @property
    def left_out(self) -> dict[str, str]:
        return self._placement.listing.left_out

    def unused(self) -> dict[str, FileDate]:
        """The files that belong to no day, and whose paths are not of another period."""
        return {name: seen for name, seen in self.file_dates.unused.items() if self._is_ours(name)}

    def days(self) -> list[date]:
        """Those of the period that have files or a record."""
        return sorted(day for day in {*self._placement.days(), *self.stored} if day in self.period)

    def summaries(self) -> list[DaySummary]:
        return [summary for day, summary in sorted(self.stored.items()) if day in self.period]

    def stale(self, *, force: bool = False) -> dict[date, Stale]:
        reasons = {
            day: self.recipe.staleness(self.stored.get(day), self._inputs(day))
            for day in self.days()
        }
        return {day: why or Stale.FORCED for day, why in reasons.items() if why or force}

    def former_files(self, day: date) -> tuple[Entry, ...]:
        """Those that gave the day a timestep, and now lie under other days."""
        if day not in self.stored or self._has_same_files(day):
            return ()
        record, _ = self.store.records.read(day)
        sources = (
            (one for step in record.timesteps for one in step.sources.items()) if record else ()
        )
        names = {(bundle_of(*one) or one)[0] for one in sources}
        names -= {file.name for file in self.files(day)}
        return tuple(filter(None, map(self._placement.find, sorted(names))))

    def add(self, summary: DaySummary) -> None:
        """Take note of a day that is done."""
        self.stored[summary.day] = summary
        self._done.add(summary.day)

    def save(self) -> None:
        """What is left to write once days are done."""
        self.file_dates.save()
        drop_doubles(self.store, self._done, self.period)
        self._done = set()

    def reassign(self, day: date, of_other_days: Mapping[str, FileDate]) -> set[date]:
        """Move files to the days that their headers name. Gives those days, within the period."""
        return {one for one in self._placement.reassign(day, of_other_days) if one in self.period}

    def _inputs(self, day: date) -> str | None:
        """None if the day's files may only be out of reach, as on a disk that is not mounted."""
        files = self.files(day)
        hidden = not files and (not self.listed or self._placement.listing.may_hide(day))
        return None if hidden else inputs_fingerprint(files)

    def _has_same_files(self, day: date) -> bool:
        return day in self.stored and self._inputs(day) in (None, self.stored[day].inputs)

    def _is_ours(self, name: str) -> bool:
        return (path_period(name) or self.period).overlaps(self.period)

    def _recall_bundles(self) -> None:
        """A day's record says which other days its bundles serve, should the cache be lost."""
        for day, summary in self.stored.items():
            if summary.shared_bundles and summary.finished:
                found = {
                    file.name: FileDate.of(file, note.bundle_days)
                    for file in self.files(day)
                    for note in summary.shared_bundles
                    if (note.name, note.token) == file[:2] and not self.file_dates.find(file)
                }
                self._placement.reassign(day, found)

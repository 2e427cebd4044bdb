"""Discovery: which files each day of a period has, and which days need work."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from edcm_io.archive.dates import is_listed, path_date
from edcm_io.archive.listing import walk
from edcm_io.folders import Entry
from edcm_io.period import Period
from edcm_io.pipeline.fetch import Fetcher
from edcm_io.pipeline.recipe import Recipe, Stale
from edcm_io.store.file_dates import FileDate, FileDates
from edcm_io.store.records import DaySummary, inputs_fingerprint
from edcm_io.store.store import Store


class Plan:
    """A file is taken to be of the day that its path names, until its header says otherwise."""

    def __init__(self, store: Store, period: Period, *, force: bool = False) -> None:
        """Lists the archive and reads the headers that it has to. Writes nothing."""
        self.store = store
        self.period = period
        self.recipe = Recipe(store.site, store.masks.active_version())
        self.file_dates = FileDates(store.folder, self.recipe.reading_id)
        self.listed = 0
        self._fetcher = Fetcher(store.site)
        # Lines of JSON take a quarter of the memory that a million tuples would.
        self._files: defaultdict[date, bytearray] = defaultdict(bytearray)
        # A volume near midnight may lie under the day before or after.
        self._searched = period.widened(1)
        if force:
            self.file_dates.forget(lambda name, seen: not seen.day and is_listed(name, period))
        self._list()
        self.stored = store.records.summaries(self._searched)
        if not period.unbounded:
            self._look_across(self._searched.first, latest_first=True)
            self._look_across(self._searched.last, latest_first=False)

    @property
    def refused(self) -> dict[str, str]:
        return self._fetcher.refused

    @property
    def rejected(self) -> dict[str, str]:
        """Causes by name: of the period's days, and of the files that belong to no day."""
        undated = self.file_dates.rejected
        found = {name: why for name, why in undated.items() if path_date(name) is None}
        return found | {name: why for day in self.summaries() for name, why in day.rejected.items()}

    def files(self, day: date) -> tuple[Entry, ...]:
        rows = bytes(self._files.get(day, b"")).strip().replace(b"\n", b",")
        return tuple(sorted(map(Entry._make, json.loads(b"[%b]" % rows))))

    def count(self, day: date) -> int:
        return self._files.get(day, b"").count(b"\n")

    def days(self) -> list[date]:
        """Those of the period that have files or a record."""
        with_files = (day for day, lines in self._files.items() if lines)
        return sorted(day for day in {*with_files, *self.stored} if day in self.period)

    def summaries(self) -> list[DaySummary]:
        return [summary for day, summary in sorted(self.stored.items()) if day in self.period]

    def stale(self, *, force: bool = False) -> dict[date, Stale]:
        reasons = {
            day: self.recipe.staleness(self.stored.get(day), inputs_fingerprint(self.files(day)))
            for day in self.days()
        }
        return {day: why or Stale.FORCED for day, why in reasons.items() if why or force}

    def reassign(self, day: date, of_other_days: Mapping[str, FileDate]) -> set[date]:
        """Move files to the days that their headers name. Gives those days, within the period."""
        staying = [file for file in self.files(day) if file.name not in of_other_days]
        self._files[day].clear()
        for file in staying:
            self._put(file, day)
        self._settle(of_other_days)
        return {seen.day for seen in of_other_days.values() if seen.day and seen.day in self.period}

    def _settle(self, found_dates: Mapping[str, FileDate]) -> None:
        for name, seen in found_dates.items():
            self.file_dates.add(name, seen)
            self._put(Entry(name, seen.token, seen.size), seen.day)

    def _put(self, file: Entry, day: date | None) -> None:
        if day is not None:
            self._files[day] += json.dumps(file).encode() + b"\n"

    def _list(self) -> None:
        site = self.store.site
        undated, met = [], set()
        for file in walk(site.source, site.store, self._searched):
            self.listed += 1
            if known := self.file_dates.find(file):
                met.add(file.name)
                self._put(file, known.day)
            elif suggested := path_date(file.name):
                self._put(file, suggested.day)
            else:
                undated.append(file)
        self.file_dates.forget(lambda name, _: name not in met and is_listed(name, self._searched))
        for name, seen in self.file_dates.files.items():
            if name not in met:
                self._put(Entry(name, seen.token, seen.size), seen.day)
        self._settle(self._probe(undated))

    def _look_across(self, day: date, *, latest_first: bool) -> None:
        """Read a neighbouring day's headers, from the period outwards, while they stray."""
        files = self.files(day)
        if day in self.stored and self.stored[day].inputs == inputs_fingerprint(files):
            return
        hints = {file: path_date(file.name) for file in files}
        minutes = {file: at.minute for file, at in hints.items() if at and at.minute is not None}
        untimed = [file for file in files if file not in minutes and not self.file_dates.find(file)]
        found = self._probe(untimed)
        for file in sorted(minutes, key=minutes.__getitem__, reverse=latest_first):
            if not (seen := self.file_dates.find(file)):
                found |= self._probe([file])
                seen = found.get(file.name)
            if seen and seen.day == day:
                break
        self.reassign(day, found)

    def _probe(self, files: Iterable[Entry]) -> dict[str, FileDate]:
        found_dates, listed = {}, list(files)
        for file, (note, _) in zip(listed, self._fetcher.examine(listed), strict=True):
            if note:
                day = self.store.site.slot_of(note.time)[0] if note.time else None
                found_dates[file.name] = FileDate(
                    token=file.token,
                    size=file.size,
                    day=day,
                    cause=note.cause,
                    rejected=note.rejected,
                )
        return found_dates

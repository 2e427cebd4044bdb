"""Which day each file of an archive belongs to."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from edcm_io.archive.clock import far_cause, is_near
from edcm_io.archive.dates import is_listed, path_date, path_periods
from edcm_io.archive.listing import Listing
from edcm_io.backfill.files.contents import look_into
from edcm_io.backfill.files.findings import Finder
from edcm_io.folders import Entry
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate, FileDates

# On either side. A clock that is wrong for longer cannot be told from paths that are.
_NEIGHBOURING_DAYS = 7


class Placement:
    """A file is taken to be of the day that its path names, until its header says otherwise."""

    def __init__(self, site: Site, file_dates: FileDates, period: Period) -> None:
        """Lists the period, and reads the files whose paths name no day."""
        self._site = site
        self._file_dates = file_dates
        self.fetcher = Finder(site)
        self.listing = Listing(site.source, site.store, period)
        self.listed = 0
        # Lines of JSON take a quarter of the memory that a million tuples would.
        self._files: defaultdict[date, bytearray] = defaultdict(bytearray)
        self._witnesses: dict[date, FileDate | None] = {}
        self._list(period)

    def files(self, day: date) -> tuple[Entry, ...]:
        rows = bytes(self._files.get(day, b"")).strip().replace(b"\n", b",")
        return tuple(sorted(map(Entry._make, json.loads(b"[%b]" % rows))))

    def count(self, day: date) -> int:
        return self._files.get(day, b"").count(b"\n")

    def days(self) -> list[date]:
        return sorted(day for day, lines in self._files.items() if lines)

    def find(self, name: str) -> Entry | None:
        """The file of that name, under whatever day."""
        if known := self._file_dates.files.get(name):
            return Entry(name, known.token, known.size) if known.day else None
        suggested = path_date(name)
        files = self.files(suggested.day) if suggested else ()
        return next((file for file in files if file.name == name), None)

    def reassign(self, day: date, found: Mapping[str, FileDate]) -> set[date]:
        """Move a day's files to the days that their headers name. Gives those that gained any."""
        news = {name: one for name, one in found.items() if self._file_dates.files.get(name) != one}
        known = filter(None, map(self._file_dates.files.get, news))
        for old in {day, *(one for seen in known for one in seen.days)}:
            staying = [file for file in self.files(old) if file.name not in news]
            self._files[old].clear()
            for file in staying:
                self._put(file, [old])
        return self._settle(news) - {day}

    def look_across(self, day: date, *, latest_first: bool) -> None:
        """Read a neighbouring day's headers, from the period outwards, while they stray."""
        files, find = self.files(day), self._file_dates.find
        hints = {file: path_date(file.name) for file in files}
        minutes = {file: at.minute for file, at in hints.items() if at and at.minute is not None}
        found = self._probe(file for file in files if file not in minutes and not find(file))
        for file in sorted(minutes, key=minutes.__getitem__, reverse=latest_first):
            if not (seen := find(file)):
                found |= self._probe([file])
                seen = found.get(file.name)
            if seen and seen.days == (day,):
                break
        self.reassign(day, found)

    def _list(self, period: Period) -> None:
        undated, met = [], set()
        for file in self.listing:
            self.listed += 1
            if known := self._file_dates.find(file):
                met.add(file.name)
                self._put(file, known.days)
            elif suggested := path_date(file.name):
                self._put(file, [suggested.day])
            else:
                undated.append(file)
        if not self.listed or "" in self.listing.unreachable:
            return
        hidden = tuple(f"{name}/" for name in self.listing.unreachable)
        self._file_dates.forget(
            lambda name, _: (
                name not in met and is_listed(name, period) and not name.startswith(hidden)
            )
        )
        for name, seen in self._file_dates.files.items():
            if name not in met:
                self._put(Entry(name, seen.token, seen.size), seen.days)
        self._settle(self._probe(undated))

    def _settle(self, found: Mapping[str, FileDate]) -> set[date]:
        doubtful: dict[Period, dict[str, FileDate]] = {}
        for name, seen in found.items():
            if seen.doubtful:
                doubtful.setdefault(min(path_periods(name), key=len), {})[name] = seen
            else:
                self._add(name, seen)
        for period, group in doubtful.items():
            verdicts = {
                day: self._is_wrong_clock(day, period, len(group))
                for day in {seen.days[0] for seen in group.values()}
            }
            for name, seen in group.items():
                file, day = Entry(name, seen.token, seen.size), seen.days[0]
                rejection = FileDate.unused(file, far_cause(day), rejected=True)
                self._add(name, rejection if verdicts[day] else seen)
        return {day for name in found for day in self._file_dates.files[name].days}

    def _is_wrong_clock(self, day: date, paths: Period, doubtful: int) -> bool:
        """For files of that day whose paths say `paths`: whether most files near them disagree."""
        days = self.days()
        against = sum(self.count(one) for one in days if one in paths)
        if against >= doubtful:
            return True
        before = [one for one in days if one < paths.first][-_NEIGHBOURING_DAYS:]
        after = [one for one in days if one > paths.last][:_NEIGHBOURING_DAYS]
        for neighbour in (*before, *after):
            witness = self._witness(neighbour)
            if witness and witness.day:
                agrees = witness.doubtful or is_near(witness.day, day)
                against += -self.count(neighbour) if agrees else self.count(neighbour)
        return against >= doubtful

    def _witness(self, day: date) -> FileDate | None:
        """One file that speaks for its day."""
        if day not in self._witnesses:
            file = self.files(day)[self.count(day) // 2]
            self._witnesses[day] = self._file_dates.find(file) or self._probe([file]).get(file.name)
        return self._witnesses[day]

    def _add(self, name: str, seen: FileDate) -> None:
        self._file_dates.add(name, seen)
        self._put(Entry(name, seen.token, seen.size), seen.days)

    def _put(self, file: Entry, days: Iterable[date]) -> None:
        for day in days:
            self._files[day] += json.dumps(file).encode() + b"\n"

    def _probe(self, files: Iterable[Entry]) -> dict[str, FileDate]:
        return {
            contents.file.name: contents.file_date()
            for found in self.fetcher.examine(list(files))
            for contents in look_into(self._site, self.fetcher, [found])
        }

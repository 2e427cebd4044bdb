"""A day's files: what each one is, from the last record or by reading it."""

import threading
from collections.abc import Sequence
from datetime import datetime

from edcm_io.archive.bundles import bundle_of
from edcm_io.archive.clock import is_due
from edcm_io.backfill.files.contents import Contents, look_into
from edcm_io.backfill.files.findings import Finder
from edcm_io.backfill.from_files import clean_files, refusal
from edcm_io.backfill.packing import DaySettings
from edcm_io.decide.fetch import FileGone
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry
from edcm_io.folders.base import AccessRefused
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import DayRecord, FileNote
from edcm_io.store.timesteps import Packed


class DayFiles:
    """`notes` are the day's own. `timed` has each file's time, of whatever day."""

    def __init__(self, site: Site, settings: DaySettings) -> None:
        self.site = site
        self.settings = settings
        self.finder = Finder(site)
        self.notes: dict[str, FileNote] = {}
        self.timed: dict[str, datetime] = {}
        self.of_other_days: dict[str, FileDate] = {}
        self.failures = 0
        self._entries: dict[str, Entry] = {}
        self._looked_at: set[str] = set()
        self._cleaned: dict[tuple[tuple[str, ...], datetime], Packed] = {}
        # Held, so that bundles stay unpacked until the day is done.
        self._contents: list[Contents] = []
        self._striking = threading.Lock()

    def examine(
        self, files: Sequence[Entry], former: Sequence[Entry], last: DayRecord, *, force: bool
    ) -> None:
        """Read those that the `last` record does not know. `former` ones only give their time."""
        known = last.files if last.reading == self.settings.reading and not force else ()
        due = {_listed_name(note) for note in known if is_due(note.due)}
        tokens = {note.name: note.token for note in known if note.name not in due}
        new = [file for file in files if file.name not in self._looked_at]
        unchanged = {file.name for file in new if tokens.get(file.name) == file.token}
        self._add([note for note in known if _listed_name(note) in unchanged], own=True)
        wanted = (file for file in (*new, *former) if file.name not in unchanged)
        unknown = [file for file in wanted if file.name not in self._looked_at]
        self._looked_at |= {file.name for file in (*files, *former)}

        findings = list(self.finder.examine(unknown, self.settings))
        if files and all(file.name in self.finder.refused for file in files):
            # That speaks of our rights more than of the files.
            raise AccessRefused(self.finder.refused[files[0].name])
        day = self.settings.day
        for contents in look_into(self.site, self.finder, findings, self.settings):
            self._contents.append(contents)
            self._add([note for one in contents.days for note in contents.notes[one]], own=False)
            if contents.file not in former:
                self._add(contents.notes_for(day), own=True)
                self._cleaned |= {((n,), one.step.time): one for n, one in contents.packed.items()}
                if set(contents.days) - {day}:
                    self.of_other_days[contents.file.name] = contents.file_date()

    def clean(self, names: tuple[str, ...], time: datetime) -> Packed | None:
        """The timestep that these files make. None if one is bad or gone, which is struck off."""
        with self._striking:
            if not self.timed.keys() >= set(names):
                return None
            entries, stamps = [self._entries[n] for n in names], [self.timed[n] for n in names]
        try:
            if (names, time) not in self._cleaned:
                packed = self.finder.apply(clean_files, entries, stamps, time, self.settings)
                self._cleaned[names, time] = packed
        except BadVolume as error:
            self._strike_off(error.name if error.name in names else names[0], error.cause)
        except FileGone as error:
            self._strike_off(error.name, None)
        return self._cleaned.get((names, time))

    def _strike_off(self, name: str, cause: str | None) -> None:
        with self._striking:
            self.failures += self.timed.pop(name, None) is not None
            if name in self.notes and cause:
                self.notes[name] = refusal(self.notes[name], cause)
            elif name in self.notes:
                # Without its note, a bundle too is opened again by the next run.
                self.notes.pop(_listed_name(self.notes.pop(name)), None)

    def _add(self, notes: Sequence[FileNote], *, own: bool) -> None:
        for note in notes:
            if own:
                self.notes[note.name] = note
            if note.time:
                self.timed[note.name], self._entries[note.name] = note.time, note.entry


def _listed_name(note: FileNote) -> str:
    return (bundle_of(note.name, note.token) or note).name

"""A day's files: what each one is, from the last record or by reading it."""

from collections.abc import Sequence
from datetime import datetime

from edcm_io.archive.bundles import bundle_of
from edcm_io.archive.clock import future_cause, is_far_from_path
from edcm_io.archive.dates import path_periods
from edcm_io.backfill.contents import Contents, look_into
from edcm_io.backfill.findings import Finder
from edcm_io.backfill.from_files import clean_files, holds_same_sweep, refusal
from edcm_io.backfill.packing import DaySettings
from edcm_io.decide.fetch import FileGone
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry
from edcm_io.folders.base import AccessRefused
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import FileNote, Timestep
from edcm_io.store.stored_day import StoredDay
from edcm_io.store.timesteps import Packed


class DayFiles:
    def __init__(self, site: Site, settings: DaySettings, fetcher: Finder) -> None:
        self._site = site
        self._settings = settings
        self._fetcher = fetcher
        self._looked_at: set[str] = set()
        self._cleaned: dict[tuple[str, ...], Packed] = {}
        # Held, so that bundles stay unpacked until the day is done.
        self._contents: list[Contents] = []
        # By name: the day's own notes, and those with a time, of whatever day.
        self.notes: dict[str, FileNote] = {}
        self._timed: dict[str, FileNote] = {}
        self.of_other_days: dict[str, FileDate] = {}

    def examine(
        self, files: Sequence[Entry], former: Sequence[Entry], known: Sequence[FileNote]
    ) -> None:
        """Read those of which nothing is `known`. `former` files are only asked their time."""
        tokens = {note.name: note.token for note in known}
        new = [file for file in files if file.name not in self._looked_at]
        unchanged = {file.name for file in new if tokens.get(file.name) == file.token}
        self._add([note for note in known if _listed_name(note) in unchanged])
        wanted = (file for file in (*new, *former) if file.name not in unchanged)
        unknown = [file for file in wanted if file.name not in self._looked_at]
        self._looked_at |= {file.name for file in (*files, *former)}

        findings = list(self._fetcher.examine(unknown, self._settings))
        if files and all(file.name in self._fetcher.refused for file in files):
            # That speaks of our rights more than of the files.
            raise AccessRefused(self._fetcher.refused[files[0].name])
        day = self._settings.day
        for contents in look_into(self._site, self._fetcher, findings, self._settings):
            self._contents.append(contents)
            self._timed |= {n.name: n for one in contents.days for n in contents.notes[one]}
            if contents.file not in former:
                self._add(contents.notes_for(day))
                self._cleaned |= {(name,): packed for name, packed in contents.packed.items()}
                if set(contents.days) - {day}:
                    self.of_other_days[contents.file.name] = contents.file_date()

    def clean(self, chosen: Sequence[FileNote]) -> Packed | None:
        """None if one of them turns out to be bad or gone. Its note then says so, or is dropped."""
        names = tuple(note.name for note in chosen)
        try:
            if names not in self._cleaned:
                files = [Entry(note.name, note.token, 0) for note in chosen]
                self._cleaned[names] = self._fetcher.apply(clean_files, files, self._settings)
        except BadVolume as error:
            self.notes[error.name] = refusal(self.notes[error.name], error.cause)
        except FileGone as error:
            # Without its note, a bundle too is opened again by the next run.
            self.notes.pop(_listed_name(self.notes.pop(error.name)), None)
        return self._cleaned.get(names)

    def is_withdrawn(self, step: Timestep, stored: StoredDay) -> bool:
        """Whether a stored timestep's time was wrong: its files are there, but give another."""
        if future_cause(step.time):
            return True
        notes = [self._timed[name] for name in step.sources if name in self._timed]
        here = self._settings.day, step.slot
        moved = [n for n in notes if n.time and self._site.slot_of(n.time) != here]
        if not moved or len(notes) < len(step.sources):
            return False
        return all(self._is_correction(note, step, stored) for note in moved)

    def _is_correction(self, note: FileNote, step: Timestep, stored: StoredDay) -> bool:
        def far(time: datetime | None) -> bool:
            return time is not None and is_far_from_path(note.name, time.date())

        if path_periods(note.name):
            return far(step.time) or not far(note.time)
        # A name such as `latest.h5` is used again for the next volume, which corrects nothing.
        file, packed = Entry(note.name, note.token, 0), stored.packed(step.slot)
        try:
            return self._fetcher.apply(holds_same_sweep, [file], stored.layout, packed)
        except (BadVolume, FileGone):
            return False

    def _add(self, notes: Sequence[FileNote]) -> None:
        self.notes |= {note.name: note for note in notes}
        self._timed |= {note.name: note for note in notes if note.time}


def _listed_name(note: FileNote) -> str:
    return (bundle_of(note.name, note.token) or note).name

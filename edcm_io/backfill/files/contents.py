"""What listed files hold, and which days that belongs to. A bundle may serve several days."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from weakref import WeakKeyDictionary

from edcm_io.archive.bundles import Bundle, member_entry
from edcm_io.archive.clock import future_cause, is_far_from_path, wrong_clocks
from edcm_io.archive.names import PASSED_OVER
from edcm_io.archive.source_files import for_later
from edcm_io.backfill.files.findings import Finder, Finding
from edcm_io.backfill.from_files import refusal
from edcm_io.backfill.packing import DaySettings
from edcm_io.backfill.recipe import Recipe
from edcm_io.folders import Entry
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import FileNote
from edcm_io.store.timesteps import Packed

# By how they were read, so that each further day of a bundle reads only its own members.
_member_notes: WeakKeyDictionary[Bundle, dict[str, list[FileNote]]] = WeakKeyDictionary()


@dataclass
class Contents:
    """The notes of a file, or of a bundle's members, by day. Unused ones are under None."""

    file: Entry
    bundle: Bundle | None
    notes: dict[date | None, list[FileNote]] = field(default_factory=dict)
    packed: dict[str, Packed] = field(default_factory=dict)

    @property
    def days(self) -> list[date]:
        """The day with the most files comes first."""
        return sorted(filter(None, self.notes), key=lambda day: (-len(self.notes[day]), day))

    def notes_for(self, day: date) -> list[FileNote]:
        """What that day's record should say of this file. Unused members count on one day only."""
        days = self.days or [day]
        if day not in days:
            return []
        notes = self.notes.get(day, []) + (self.notes.get(None, []) if day == days[0] else [])
        if self.bundle is None:
            return notes
        fault = self.bundle.fault
        own = refusal(self.file, fault or "", rejected=bool(fault))
        return [own.model_copy(update={"cause": fault, "bundle_days": tuple(days)}), *notes]

    def file_date(self) -> FileDate:
        due = min((note.due for note in self.notes.get(None, []) if note.due), default=None)
        return self._file_date().model_copy(update={"due": due})

    def _file_date(self) -> FileDate:
        file = self.file
        if days := self.days:
            timed = ((note.name, day) for day in days for note in self.notes[day])
            doubtful = all(is_far_from_path(*pair) for pair in timed)
            return FileDate.of(file, days).model_copy(update={"doubtful": doubtful})
        notes = self.notes.get(None, [])
        if self.bundle is None:
            return FileDate.unused(file, notes[0].cause, rejected=notes[0].rejected)
        members = {
            "rejected_members": {note.name: note.cause or "" for note in notes if note.rejected},
            "passed_over_members": sum(not note.rejected for note in notes),
        }
        unused = FileDate.unused(file, self.bundle.fault, rejected=bool(self.bundle.fault))
        return unused.model_copy(update=members)


def look_into(
    site: Site, fetcher: Finder, findings: Sequence[Finding], settings: DaySettings | None = None
) -> list[Contents]:
    """Of the files that could be had. Whole volumes of the settings' day come cleaned."""
    reading = Recipe(site, 0).reading_id if any(found.bundle for found in findings) else ""
    members = {
        found.file: _members(found.file, found.bundle)
        for found in findings
        if found.bundle and reading not in _member_notes.get(found.bundle, {})
    }
    results = fetcher.examine([one for group in members.values() for one in group], settings)
    all_contents = []
    for found in (found for found in findings if found.note or found.bundle):
        parts = [next(results) for _ in members.get(found.file, ())] if found.bundle else [found]
        notes = [_unless_future(part.note) for part in parts if part.note]
        if found.bundle:
            hidden = (member_entry(found.file, name) for name in found.bundle.passed_over)
            notes += [refusal(member, PASSED_OVER, rejected=False) for member in hidden]
            known = _member_notes.setdefault(found.bundle, {})
            notes = known.setdefault(reading, _without_wrong_clocks(notes))
        packed = {part.file.name: part.packed for part in parts if part.packed}
        contents = Contents(found.file, found.bundle, packed=packed)
        for note in notes:
            contents.notes.setdefault(note.time and site.slot_of(note.time)[0], []).append(note)
        if found.bundle and any(not settings or day != settings.day for day in contents.days):
            for_later.add(found.bundle)
        all_contents.append(contents)
    return all_contents


def _members(file: Entry, bundle: Bundle) -> list[Entry]:
    return [
        member_entry(file, name, content.size if content else 0)
        for name, (content, _) in bundle.members.items()
    ]


def _without_wrong_clocks(notes: list[FileNote]) -> list[FileNote]:
    wrong = wrong_clocks({note.name: note.time.date() for note in notes if note.time})
    return [refusal(note, wrong[note.name]) if note.name in wrong else note for note in notes]


def _unless_future(note: FileNote) -> FileNote:
    """It may be our own clock that is wrong, so the rejection holds only until the time comes."""
    cause = note.time and future_cause(note.time)
    return refusal(note, cause).model_copy(update={"due": note.time}) if cause else note

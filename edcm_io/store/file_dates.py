"""The days of those files whose paths do not tell, or mislead.

It only saves reading them again: an entry that is lost is found out anew.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime

from edcm_io.archive.clock import is_due
from edcm_io.folders import Entry, Folder
from edcm_io.store import documents
from edcm_io.store.records import Document

_KEY = "cache/catalogue.json"


class FileDate(Document):
    """A file without a day is not one of the site's volumes, and `cause` says why."""

    token: str
    size: int
    day: date | None
    cause: str | None = None
    rejected: bool = False
    # Its day is far from every date in its path.
    doubtful: bool = False
    # The time of a file or member that was rejected as from the future.
    due: datetime | None = None
    # Of a bundle: its other days; or, if it has no day, what its members are.
    more_days: tuple[date, ...] = ()
    rejected_members: dict[str, str] = {}
    passed_over_members: int = 0

    @classmethod
    def of(cls, file: Entry, days: Sequence[date]) -> "FileDate":
        return cls(token=file.token, size=file.size, day=days[0], more_days=tuple(days[1:]))

    @classmethod
    def unused(cls, file: Entry, cause: str | None, *, rejected: bool) -> "FileDate":
        return cls(token=file.token, size=file.size, day=None, cause=cause, rejected=rejected)

    @property
    def days(self) -> tuple[date, ...]:
        return (self.day, *self.more_days) if self.day else ()

    def rejections(self, name: str) -> dict[str, str]:
        """Causes by name: its own, and its members'."""
        return ({name: self.cause or ""} if self.rejected else {}) | self.rejected_members


class _Saved(Document):
    reading: str
    files: dict[str, FileDate]


class FileDates:
    def __init__(self, folder: Folder, reading: str) -> None:
        """`reading` names all that a file's day depends on; under another, nothing is known."""
        self._folder = folder
        self._reading = reading
        self.files = self._load()
        self._changes: dict[str, FileDate | None] = {}

    def find(self, file: Entry) -> FileDate | None:
        known = self.files.get(file.name)
        return known if known and known.token == file.token else None

    def add(self, name: str, file_date: FileDate) -> None:
        self.files[name] = self._changes[name] = file_date

    def forget(self, unwanted: Callable[[str, FileDate], bool]) -> None:
        for name in [name for name, seen in self.files.items() if unwanted(name, seen)]:
            del self.files[name]
            self._changes[name] = None

    @property
    def rejected(self) -> dict[str, str]:
        return dict(
            one for name, seen in self.files.items() for one in seen.rejections(name).items()
        )

    @property
    def days(self) -> set[date]:
        return {day for seen in self.files.values() for day in seen.days}

    @property
    def unused(self) -> dict[str, FileDate]:
        """The files that belong to no day."""
        return {name: seen for name, seen in self.files.items() if not seen.day}

    def save(self) -> None:
        """Lay our changes over what is there now, which another run may have added to."""
        if self._changes:
            files = {name: seen for name, seen in (self._load() | self._changes).items() if seen}
            saved = _Saved(reading=self._reading, files=files)
            documents.save(self._folder, _KEY, saved, defaults=False)
            self._changes = {}

    def _load(self) -> dict[str, FileDate]:
        saved = documents.load(self._folder, _KEY, _Saved)
        files = saved.files if saved and saved.reading == self._reading else {}
        return {name: seen for name, seen in files.items() if not is_due(seen.due)}

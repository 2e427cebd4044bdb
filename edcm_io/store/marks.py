"""`marks/`: a file for each mark, which stays when the mark is removed.

Each number that was given also leaves an empty file in `marks/given/`. So a mark whose file is
lost is missed, and its number is not given again.
"""

import json
import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from edcm_io.errors import UsageError
from edcm_io.folders import Folder, in_parallel, open_folder
from edcm_io.masks.marks import Area, Kind, Mark, Marks
from edcm_io.period import EARLIEST, LATEST
from edcm_io.site import Site
from edcm_io.store.axis import Axis
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.zarr_format import Damaged

MARK_FORMAT = 1
LONGEST_REASON = 2000
_NUMBERED = re.compile(r"marks/(?:(\d{6})\.json|given/(\d{6}))")


@dataclass(frozen=True)
class Unreadable:
    """A mark whose file is damaged or lost. Until it is `removed`, nothing may be cleaned."""

    id: int
    cause: str
    removed: bool = False


def _key(number: int) -> str:
    return f"marks/{number:06}.json"


class StoredMarks:
    def __init__(self, site: Site, folder: Folder | None = None) -> None:
        self._site = site
        self._folder = folder or open_folder(site.store)
        self._known: dict[int, tuple[str, Mark | Unreadable]] = {}

    def history(self) -> list[Mark | Unreadable]:
        """Every mark that was ever made, oldest first. Only changed files are read again."""
        tokens = self._tokens()

        def current(number: int) -> Mark | Unreadable:
            token, mark = self._known.get(number, (None, None))
            return mark if mark and token == tokens.get(number) else self._read(number)

        return list(in_parallel(current, range(1, max(tokens, default=0) + 1)))

    def active(self) -> Marks:
        """Raises `Damaged` if one cannot be read: without it, marked rain might be removed."""
        standing = [mark for mark in self.history() if not mark.removed]
        if faults := self._faults(standing):
            raise Damaged(faults[0])
        return Marks(tuple(mark for mark in standing if isinstance(mark, Mark)), self._site)

    def check(self) -> list[str]:
        """What is wrong with the marks' files, in words."""
        self._known.clear()
        return self._faults(self.history())

    def add(
        self, kind: Kind, first: datetime, last: datetime, area: Area | None = None, why: str = ""
    ) -> Mark:
        """With no area, a mark of rain covers the whole sweep."""
        first, last = (t.astimezone(UTC).replace(second=0, microsecond=0) for t in (first, last))
        if area is None and kind == "clutter":
            raise UsageError("a mark of clutter needs an area: it would remove all echo")
        area = area or Area.of(np.ones(self._site.grid.shape, bool), "the whole sweep")
        _refuse_nonsense(first, last, area, why)
        made = datetime.now(UTC).replace(microsecond=0)
        draft = Mark(id=0, kind=kind, first=first, last=last, area=area, why=why, made=made)
        # A release that knows no marks must not write here any more.
        Axis(self._folder, self._site).create()
        with self._folder.lock("marks") as lock:
            mark = draft.model_copy(update={"id": max(self._tokens(), default=0) + 1})
            lock.check()
            self._folder.swap(_key(mark.id), _pack(mark), None)
            self._folder.put(f"marks/given/{mark.id:06}", b"")
        return mark

    def remove(self, number: int) -> Mark | Unreadable:
        """Take a mark out of force, even one that cannot be read. Gives it as it was."""
        highest = max(self._tokens(), default=0)
        if not 1 <= number <= highest:
            known = f"the newest is {highest}" if highest else "it has none"
            raise UsageError(f"{self._folder.url} has no mark {number}: {known}")
        with self._folder.lock("marks") as lock:
            mark = self._read(number)
            if mark.removed:
                raise UsageError(f"mark {number} has been removed already")
            lock.check()
            if isinstance(mark, Mark):
                now = datetime.now(UTC).replace(microsecond=0)
                self._folder.put(_key(number), _pack(mark.model_copy(update={"removed": now})))
            else:
                if remains := self._folder.get(_key(number)):
                    self._folder.put(f"marks/damaged/{number:06}.json", remains)
                self._folder.put(_key(number), _pack(None))
        return mark

    def _tokens(self) -> dict[int, str]:
        """Of the marks' files, by number; empty for a number that was given and has no file."""
        tokens: dict[int, str] = {}
        for file in self._folder.files("marks"):
            if (named := _NUMBERED.fullmatch(file.name)) and named[1]:
                tokens[int(named[1])] = file.token
            elif named:
                tokens.setdefault(int(named[2]), "")
        return tokens

    def _read(self, number: int) -> Mark | Unreadable:
        found = self._folder.read(_key(number))
        if found is None:
            return Unreadable(number, "is missing")
        mark = self._unpack(number, found[0])
        self._known[number] = found[1], mark
        return mark

    def _unpack(self, number: int, content: bytes) -> Mark | Unreadable:
        try:
            document = json.loads(content)
            if document["format"] > MARK_FORMAT:
                where = f"{self._folder.url}/{_key(number)}"
                raise UsageError(f"{where}: its format is newer than this edcm: upgrade it")
            if document["checksum"] != fingerprint(document["mark"]):
                return Unreadable(number, "is damaged")
            if document["mark"] is None:
                return Unreadable(number, "was damaged or lost", removed=True)
            mark = Mark.model_validate(document["mark"])
        except (ValueError, LookupError, TypeError):
            return Unreadable(number, "is damaged")
        if mark.id != number or (mark.area.shape != self._site.grid.shape and not mark.removed):
            return Unreadable(number, "is of another number or grid")
        return mark

    def _faults(self, marks: list[Mark | Unreadable]) -> list[str]:
        return [
            f"{self._folder.url}/{_key(mark.id)} {mark.cause}: restore it, or give up mark "
            f"{mark.id} with `edcm mark remove`"
            for mark in marks
            if isinstance(mark, Unreadable) and not mark.removed
        ]


def _pack(mark: Mark | None) -> bytes:
    fields = mark.model_dump(mode="json") if mark else None
    document = {"format": MARK_FORMAT, "checksum": fingerprint(fields), "mark": fields}
    return json.dumps(document, indent=1).encode()


def _refuse_nonsense(first: datetime, last: datetime, area: Area, why: str) -> None:
    if first > last:
        raise UsageError(f"the mark would end, at {last:%Y-%m-%dT%H:%M}, before it begins")
    if first.date() < EARLIEST or last.date() > LATEST:
        raise UsageError(f"a mark must lie between {EARLIEST} and {LATEST}")
    if not area.gates().any():
        raise UsageError(f"the mark's area, {area.words}, holds the centre of no gate")
    if len(why) > LONGEST_REASON:
        raise UsageError(f"a reason may have {LONGEST_REASON:,} characters, not {len(why):,}")
    if any("\ud800" <= letter <= "\udfff" for letter in why):
        raise UsageError("the reason is not valid text: is the terminal's encoding UTF-8?")

"""`aside/`: the timesteps that were taken out of their slots, each whole in one object.

An object's name says which timestep it is and why it is there, so a listing tells all that a
summary needs. The same values get the same ID, so a run that is repeated sets nothing aside twice.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum

from edcm_io.errors import UsageError
from edcm_io.folders import Folder, in_parallel
from edcm_io.period import Period
from edcm_io.store.layout import Layout
from edcm_io.store.timesteps import Packed, as_measured, from_parcel, to_parcel
from edcm_io.store.zarr_format import Damaged, inflate

_MINUTE = "%Y%m%dT%H%M"
_ID = r"(\d{8}T\d{4})-[0-9a-f]{8}"


class Cause(StrEnum):
    REPLACED = "replaced"
    READ_ANEW = "read-anew"
    MOVED = "moved"
    RESTORED_OVER = "restored-over"


_KEY = re.compile(rf"aside/\d{{4}}/\d\d/\d\d/({_ID})\.({'|'.join(Cause)})(?:\.(\d{{8}}T\d{{4}}))?")
_WORDS = {
    Cause.REPLACED: "a file with other values took its slot",
    Cause.READ_ANEW: "its files give other values under today's reader or [radar] settings",
    Cause.MOVED: "its file now gives another time, whose slot does not hold it",
    Cause.RESTORED_OVER: "another timestep was restored to its slot",
}


@dataclass(frozen=True, order=True)
class SetAside:
    """`start` is that of the slot which it left, and `moved_to` of the one its file now names."""

    start: datetime
    id: str
    cause: Cause
    moved_to: datetime | None = None

    @property
    def key(self) -> str:
        target = f".{self.moved_to:{_MINUTE}}" if self.moved_to else ""
        return f"aside/{self.start:%Y/%m/%d}/{self.id}.{self.cause}{target}"

    @property
    def words(self) -> str:
        target = f" ({self.moved_to:%Y-%m-%dT%H:%M})" if self.moved_to else ""
        return _WORDS[self.cause] + target

    def holds_same(self, layout: Layout, packed: Packed) -> bool:
        return self.id.endswith(_digest(layout, packed))


class Aside:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def entries(self, period: Period | None = None) -> list[SetAside]:
        """Oldest first."""
        found = {
            one.id: one for one in self._list("aside") if not period or one.start.date() in period
        }
        return sorted(found.values())

    def causes(self, period: Period | None = None) -> dict[str, str]:
        """In words, by ID."""
        return {entry.id: entry.words for entry in self.entries(period)}

    def of_slot(self, start: datetime) -> list[SetAside]:
        return [one for one in self._list(f"aside/{start:%Y/%m/%d}") if one.start == start]

    def find(self, name: str) -> SetAside:
        start = _parse(name.partition("-")[0])
        entries = self.of_slot(start) if start else []
        if found := next((entry for entry in entries if entry.id == name), None):
            return found
        raise UsageError(f"nothing is set aside as {name!r}: `edcm aside` lists the IDs")

    def read(self, entry: SetAside) -> Packed:
        found = from_parcel(self._folder.get(entry.key))
        if len(found) != 1 or not (found[0].intact or found[0].holds_measured):
            raise Damaged(f"{self._folder.url}/{entry.key} is missing or damaged")
        return found[0]

    def add(
        self, layout: Layout, day: date, packed: Packed, cause: Cause, moved_to: datetime | None
    ) -> None:
        """Hold the day's lock."""
        start = layout.slot_start(day, packed.step.slot)
        entry = SetAside(start, f"{start:{_MINUTE}}-{_digest(layout, packed)}", cause, moved_to)
        self._folder.put(entry.key, to_parcel([packed]))

    def delete(self, entry: SetAside) -> None:
        """With its twins: the same values may have been set aside for two causes."""
        for twin in self.of_slot(entry.start):
            if twin.id == entry.id:
                self._folder.delete(twin.key)

    def check(self) -> list[str]:
        """What is wrong with them, in words."""

        def fault(entry: SetAside) -> str | None:
            try:
                self.read(entry)
            except Damaged as error:
                return str(error)
            return None

        return list(filter(None, in_parallel(fault, self.entries())))

    def _list(self, below: str) -> Iterator[SetAside]:
        for file in self._folder.files(below):
            if (named := _KEY.fullmatch(file.name)) and (start := _parse(named[2])):
                yield SetAside(start, named[1], Cause(named[3]), _parse(named[4] or ""))


def _digest(layout: Layout, packed: Packed) -> str:
    """Of the measured values alone, however they were cleaned."""
    digest = hashlib.sha256(as_measured(layout, packed.chunks).tobytes())
    digest.update(inflate(packed.velocity) if packed.velocity else b"")
    return digest.hexdigest()[:8]


def _parse(minute: str) -> datetime | None:
    try:
        return datetime.strptime(minute, _MINUTE).replace(tzinfo=UTC)
    except ValueError:
        return None

"""Marks as values: which timesteps and gates each one covers. They know no store."""

import base64
import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AwareDatetime, BaseModel, ConfigDict

from edcm_io.site import Site

Kind = Literal["rain", "clutter"]


class Area(BaseModel):
    """Gates of the site's grid, and in `words` how they were chosen."""

    model_config = ConfigDict(frozen=True)

    words: str
    shape: tuple[int, int]
    # A bit for each gate, deflated and in base64.
    bits: str

    @classmethod
    def of(cls, gates: NDArray[np.bool_], words: str) -> "Area":
        bits = base64.b64encode(zlib.compress(np.packbits(gates).tobytes())).decode()
        return cls(words=words, shape=gates.shape, bits=bits)

    def gates(self) -> NDArray[np.bool_]:
        packed = np.frombuffer(zlib.decompress(base64.b64decode(self.bits)), np.uint8)
        rays, gates = self.shape
        return np.unpackbits(packed, count=rays * gates).reshape(self.shape).view(bool)


class Mark(BaseModel):
    """`first` and `last` are whole UTC minutes, and both are included."""

    model_config = ConfigDict(frozen=True)

    id: int
    kind: Kind
    first: AwareDatetime
    last: AwareDatetime
    area: Area
    why: str = ""
    made: AwareDatetime
    removed: AwareDatetime | None = None

    @property
    def period_words(self) -> str:
        first, last = (f"{end:%Y-%m-%dT%H:%M}" for end in (self.first, self.last))
        return first if first == last else f"{first} to {last}"

    def holds(self, moment: datetime) -> bool:
        return self.first <= moment.replace(second=0, microsecond=0) <= self.last


@dataclass(frozen=True)
class Marks:
    """The marks in force at a site. The empty one suits any site.

    A mark covers a timestep if its period holds the start of the timestep's slot, or the minute
    of its scan. So either of the two times that edcm shows for a timestep marks it.
    """

    marks: tuple[Mark, ...] = ()
    site: Site | None = None

    def __iter__(self) -> Iterator[Mark]:
        return iter(self.marks)

    def __len__(self) -> int:
        return len(self.marks)

    @property
    def id(self) -> str:
        """Equal for marks that have the same effect, whatever their numbers and reasons."""
        effects = {f"{mark.kind} {mark.period_words} {mark.area.bits}" for mark in self}
        return hashlib.sha256(";".join(sorted(effects)).encode()).hexdigest()[:16] if self else ""

    def on(self, day: date) -> "Marks":
        """Those that may cover a timestep of that UTC day."""
        if self.site is None:
            return self
        midnight = datetime.combine(day, time(), UTC)
        earliest = (midnight - timedelta(seconds=self.site.source.early_s)).replace(second=0)
        touching = (mark for mark in self if mark.first.date() <= day and earliest <= mark.last)
        return replace(self, marks=tuple(touching))

    def covering(self, scan_time: datetime) -> "Marks":
        """Those that cover the timestep of a volume with that time in its header."""
        if self.site is None:
            return self
        day, slot = self.site.slot_of(scan_time)
        start = slot_start(day, slot, self.site.store.slot_minutes)
        return replace(self, marks=tuple(m for m in self if m.holds(start) or m.holds(scan_time)))

    def at(self, scan_time: datetime) -> NDArray[np.uint8] | None:
        """Each gate's `Marked` code on the site's grid, or None if no mark covers the timestep."""
        if not (covering := self.covering(scan_time)):
            return None
        # The method brings in Numba, which listing the marks can do without.
        from edcm_core.marks import Marked

        codes = [mark.area.gates() * np.uint8(Marked[mark.kind.upper()]) for mark in covering]
        marked: NDArray[np.uint8] = np.maximum.reduce(codes)
        return marked


def slot_start(day: date, slot: int, slot_minutes: int) -> datetime:
    return datetime.combine(day, time(), UTC) + timedelta(minutes=slot * slot_minutes)

"""What every format's reader makes of an open file. Nothing is read until it is wanted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TypeVar

from edcm_core.geometry import Position
from edcm_io.volumes.readers.causes import is_disk_failure
from edcm_io.volumes.scans import QUANTITIES, Merit
from edcm_io.volumes.volume import Sweep

T = TypeVar("T")


@dataclass(frozen=True)
class Candidate:
    """One quantity of a scan. `nyquist_ms` is what the file says of a velocity, if anything."""

    quantity: str
    reach_m: Callable[[], float]
    read: Callable[[], Sweep]
    nyquist_ms: Callable[[], float | None] = lambda: None


@dataclass(frozen=True, eq=False)
class Scan:
    """One turn of the antenna. `find` gives the first of some ODIM quantities that it has.

    `names` are those of all its quantities. It is `cleaned` if edcm has been over it.
    """

    elevation_deg: float
    find: Callable[[Sequence[str]], Candidate | None]
    start: Callable[[], datetime | None] = lambda: None
    names: Callable[[], Sequence[str]] = tuple
    cleaned: Callable[[], bool] = bool

    @cached_property
    def reflectivity(self) -> Candidate | None:
        return self.find(QUANTITIES)

    @cached_property
    def merit(self) -> Merit | None:
        found = self.reflectivity
        return Merit.of(found.quantity, found.reach_m()) if found else None


@dataclass(frozen=True)
class Header:
    """`warnings` say what the reader assumed, in words that fit every such file."""

    time: datetime
    ids: tuple[str, ...]
    position: Position | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class RadarFile:
    """`names_its_codes` is for a header that says which code is no echo, and so can be wrong.

    A file that is read `in_place` may fail for its disk's sake, in ways that look like damage.
    """

    scans: Sequence[Scan]
    header: Callable[[], Header]
    names_its_codes: bool = False
    in_place: bool = False

    def if_readable(self, read: Callable[[], T]) -> T | None:
        """For what a volume can do without: damage there must not cost it its reflectivity."""
        try:
            return read()
        except Exception as error:
            if self.in_place or is_disk_failure(error):
                raise
            return None

"""What every format's reader makes of an open file. Nothing is read until it is wanted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from edcm_core.geometry import Position
from edcm_io.volumes.volume import QUANTITIES, Sweep


@dataclass(frozen=True)
class Candidate:
    """One quantity of a scan."""

    quantity: str
    reach_m: Callable[[], float]
    read: Callable[[], Sweep]


@dataclass(frozen=True)
class Scan:
    """One turn of the antenna. `find` gives the first of some ODIM quantities that it has."""

    elevation_deg: float
    find: Callable[[Sequence[str]], Candidate | None]

    @cached_property
    def reflectivity(self) -> Candidate | None:
        return self.find(QUANTITIES)


@dataclass(frozen=True)
class Header:
    """`warnings` say what the reader assumed, in words that fit every such file."""

    time: datetime
    ids: tuple[str, ...]
    position: Position | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class RadarFile:
    """`names_its_codes` is for a header that says which code is no echo, and so can be wrong."""

    scans: Sequence[Scan]
    header: Callable[[], Header]
    names_its_codes: bool = False

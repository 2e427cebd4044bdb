"""What the assembly knows of a file, and of each scan that the file brings."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.scans import SAME_SCAN_S, ScanNote, same_elevation
from edcm_io.volumes.volume import Volume

# Stamps this close may be one volume's.
SAME_STAMP_S = 120
# A scan's time that is further from its file's is a default or a leftover.
_OWN_TIME_WITHIN_S = 1800


class Description(NamedTuple):
    """Enough to assemble a file without reading it again. `time` is its stamp, the nominal time."""

    name: str
    time: datetime
    scans: tuple[ScanNote, ...]
    cleaned: bool = False


def describe(volume: Volume) -> Description:
    return Description(volume.name, volume.time, volume.scans, volume.cleaned)


@dataclass(eq=False, slots=True)
class Turn:
    """One file's copy of a scan. Times are in seconds since 1970.

    `start` is the scan's own time if it is `timed`, and else the file's `stamp`. `quantities` are
    taken to be those of the file's lowest scan, which spares opening every one.
    """

    file: Description
    note: ScanNote
    elevation_deg: float
    start: float
    stamp: float
    timed: bool
    quantities: frozenset[str]

    def is_same_scan(self, other: "Turn") -> bool:
        return abs(self.start - other.start) <= SAME_SCAN_S and same_elevation(
            self.elevation_deg, other.elevation_deg
        )


def turns_of(files: Iterable[Description]) -> list[list[Turn]]:
    """Each file's turns, in an order that does not depend on the one they came in."""
    ranked = sorted((file for file in files if file.scans), key=preference)
    stamps: defaultdict[object, list[float]] = defaultdict(list)
    keys = [_content(file) for file in ranked]
    for file, key in zip(ranked, keys, strict=True):
        stamps[key].append(file.time.timestamp())
    # A whole volume that comes again under another stamp was made from a template.
    return [
        _turns(file, timed=key is None or max(stamps[key]) - min(stamps[key]) < SAME_STAMP_S)
        for file, key in zip(ranked, keys, strict=True)
    ]


def preference(file: Description) -> tuple[object, ...]:
    """Between copies: as measured, with most scans and quantities, the earliest, the first name."""
    quantities = len(file.scans[0].quantities.split()) if file.scans else 0
    return file.cleaned, -len(file.scans), -quantities, file.time, file.name


def _content(file: Description) -> tuple[object, ...] | None:
    if len(file.scans) < FEWEST_SWEEPS:
        return None
    lowest = file.scans[0]
    start = file.time.timestamp() + (lowest.start_s or 0)
    return start, lowest.elevation_deg, lowest.quantities, len(file.scans)


def _turns(file: Description, timed: bool) -> list[Turn]:
    stamp, usual = file.time.timestamp(), frozenset(file.scans[0].quantities.split())
    turns = []
    for note in file.scans:
        own = timed and note.start_s is not None and abs(note.start_s) <= _OWN_TIME_WITHIN_S
        start = stamp + (note.start_s or 0) * own
        quantities = usual.union(note.quantities.split()) if note.reach_m else usual
        turns.append(Turn(file, note, note.elevation_deg, start, stamp, own, quantities))
    return turns

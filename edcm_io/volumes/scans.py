"""A scan is one turn of the antenna, known by its elevation and its own time."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# Best first: corrected before total power, horizontal before vertical.
QUANTITIES = ("DBZH", "DBZ", "TH", "DBZV", "TV")
# De Bilt scans both 0.3 and 0.4 degrees, while NEXRAD's split cuts are logged 0.088 apart.
SAME_ELEVATION_DEG = 0.09
# Measured angles wander from cycle to cycle by more than that.
NOMINAL_TOLERANCE_DEG = 0.15
# A higher beam does not meet the sea. The margins allow for measured angles.
LOWEST_AT_MOST_DEG = 2.1
# The fastest antennas take 10 s for a turn.
SAME_SCAN_S = 8
# An antenna that is sent to one angle twice misses by less than this.
_POINTING_DEG = 0.05
_SIMILAR_REACH = 0.9


class Merit(NamedTuple):
    """Of a sweep's reflectivity. Higher is better: the kind first, then how far it reaches."""

    kind: int
    reach_m: int

    @classmethod
    def of(cls, quantity: str, reach_m: float) -> "Merit":
        return cls(-QUANTITIES.index(quantity), round(reach_m))


class ScanNote(NamedTuple):
    """What a file holds of one scan. `start_s` counts from the file's nominal time.

    `quantities` are names with spaces between: the reflectivity that was read, and then, for the
    file's lowest scan, all the others. `reach_m` is 0 unless reflectivity was read, which is
    `sound` if any gate was measured. `has_motion` tells that usable velocity was read.
    """

    elevation_deg: float
    start_s: int | None = None
    quantities: str = ""
    reach_m: int = 0
    sound: bool = False
    has_motion: bool = False

    @property
    def merit(self) -> Merit | None:
        if not self.reach_m:
            return None
        return Merit.of(self.quantities.partition(" ")[0], self.reach_m)


def same_elevation(one_deg: float, other_deg: float) -> bool:
    return abs(one_deg - other_deg) <= SAME_ELEVATION_DEG


def same_scan(
    one_deg: float, one_start: datetime | None, other_deg: float, other_start: datetime | None
) -> bool:
    """Within one volume, where a scan that gives no time may be any turn of its elevation."""
    apart_s = abs(one_start - other_start).total_seconds() if one_start and other_start else 0
    return same_elevation(one_deg, other_deg) and apart_s <= SAME_SCAN_S


def by_elevation(
    items: Iterable[T], elevation_deg: Callable[[T], float], within_deg: float = SAME_ELEVATION_DEG
) -> list[list[T]]:
    """Groups of the same elevation, ascending. Within a group, items keep their order."""
    listed = list(items)
    angles = [elevation_deg(item) for item in listed]
    groups: list[list[int]] = []
    for place in sorted(range(len(listed)), key=angles.__getitem__):
        if groups and angles[place] - angles[groups[-1][0]] <= within_deg:
            groups[-1].append(place)
        else:
            groups.append([place])
    return [[listed[place] for place in sorted(group)] for group in groups]


def by_layer(
    scans: Iterable[T], elevation_deg: Callable[[T], float], merit: Callable[[T], Merit | None]
) -> Iterator[list[T]]:
    """Groups of scans that are rivals for one layer of a volume, ascending.

    DMI's 0.5 and 0.7 degrees can be logged as close as a split cut, at 0.57 and 0.65. The halves
    of a split cut differ in range or in what they measure; DMI's sweeps do not.
    """
    for group in by_elevation(scans, elevation_deg):
        parts = by_elevation(group, elevation_deg, _POINTING_DEG) if len(group) > 1 else []
        if len(parts) == 2 and _alike(
            *(max(filter(None, map(merit, p)), default=None) for p in parts)
        ):
            yield from parts
        else:
            yield group


def _alike(one: Merit | None, other: Merit | None) -> bool:
    if not (one and other and one.kind == other.kind):
        return False
    return min(one.reach_m, other.reach_m) >= _SIMILAR_REACH * max(one.reach_m, other.reach_m)

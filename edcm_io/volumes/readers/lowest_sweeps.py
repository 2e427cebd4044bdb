"""Which of a file's sweeps are read: one for each of the lowest elevations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from edcm_io.errors import NoReflectivity
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import checked_sweep
from edcm_io.volumes.volume import QUANTITIES, Sweep, by_elevation

# An antenna that is sent to one angle twice misses by less than this.
_POINTING_DEG = 0.05
_SIMILAR_REACH = 0.9


@dataclass(frozen=True)
class Candidate:
    """A sweep's reflectivity that is not read yet."""

    quantity: str
    reach_m: Callable[[], float]
    read: Callable[[], Sweep]


@dataclass(frozen=True)
class Scan:
    """One turn of the antenna. Its reflectivity is looked for only when it is wanted."""

    elevation_deg: float
    find: Callable[[], Candidate | None]

    @cached_property
    def reflectivity(self) -> Candidate | None:
        return self.find()


def lowest_sweeps(
    name: str, scans: Sequence[Scan], count: int
) -> tuple[tuple[float, ...], tuple[Sweep, ...]]:
    """A file's distinct elevations, and the reflectivity at the lowest `count` of them."""
    if not scans:
        raise Unreadable("it holds no whole sweep")
    near = by_elevation(scans, lambda scan: scan.elevation_deg)
    groups = [part for group in near[:count] for part in _told_apart(group)] + near[count:]
    elevations_deg = [group[0].elevation_deg for group in groups]
    sweeps: list[Sweep] = []
    for place, group in enumerate(groups):
        # If none of them has reflectivity, one higher sweep still tells the geometry.
        if place >= count and sweeps:
            break
        if best := _best(group):
            sweeps.append(checked_sweep(best.read()))
            elevations_deg[place] = sweeps[-1].elevation_deg
    if not sweeps:
        raise NoReflectivity(name, f"it holds no reflectivity ({', '.join(QUANTITIES)})")
    return tuple(elevations_deg), tuple(sweeps)


def _told_apart(group: list[Scan]) -> list[list[Scan]]:
    """DMI's 0.5 and 0.7 degrees can be logged as close as a split cut, at 0.57 and 0.65.

    The halves of a split cut differ in range or in what they measure; DMI's sweeps do not.
    """
    parts = by_elevation(group, lambda scan: scan.elevation_deg, _POINTING_DEG)
    if len(parts) != 2 or not (low := _best(parts[0])) or not (high := _best(parts[1])):
        return [group]
    shorter_m, longer_m = sorted([low.reach_m(), high.reach_m()])
    alike = low.quantity == high.quantity and shorter_m >= _SIMILAR_REACH * longer_m
    return parts if alike else [group]


def _best(group: list[Scan]) -> Candidate | None:
    """The better quantity, then the longer range, then the first in the file."""
    found = [scan.reflectivity for scan in group if scan.reflectivity]
    if len(found) > 1:
        found.sort(key=lambda one: (QUANTITIES.index(one.quantity), -one.reach_m()))
    return found[0] if found else None

"""Which of a file's sweeps are read: one for each of the lowest elevations with reflectivity."""

from collections.abc import Sequence

from edcm_io.errors import NoReflectivity
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import checked_sweep
from edcm_io.volumes.readers.radar_file import Candidate, Scan
from edcm_io.volumes.volume import QUANTITIES, Sweep, by_elevation

NO_REFLECTIVITY = f"it holds no reflectivity ({', '.join(QUANTITIES)})"
# An antenna that is sent to one angle twice misses by less than this.
_POINTING_DEG = 0.05
_SIMILAR_REACH = 0.9


def lowest_sweeps(
    name: str, scans: Sequence[Scan], count: int
) -> tuple[tuple[float, ...], tuple[Sweep, ...]]:
    """A file's distinct elevations, and the lowest `count` sweeps of reflectivity."""
    if not scans:
        raise Unreadable("it holds no whole sweep")
    elevations_deg: list[float] = []
    sweeps: list[Sweep] = []
    for near in by_elevation(scans, lambda scan: scan.elevation_deg):
        for group in _told_apart(near) if len(sweeps) < count else [near]:
            best = _best(group) if len(sweeps) < count else None
            if best:
                sweeps.append(checked_sweep(best.read()))
            elevations_deg.append((sweeps[-1] if best else group[0]).elevation_deg)
    if not sweeps:
        raise NoReflectivity(name, NO_REFLECTIVITY)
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

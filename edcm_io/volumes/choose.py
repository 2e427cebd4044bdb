"""Which of a slot's files make its volume. The answer does not depend on the order they came in."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple, Protocol, TypeVar

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.scans import QUANTITIES
from edcm_io.volumes.stack import LOWEST_AT_MOST_DEG, NOMINAL_TOLERANCE_DEG
from edcm_io.volumes.volume import Volume, merge, same_elevation


class Described(Protocol):
    """What the choice needs to know of a file. Stores keep it, so as not to read the file again."""

    @property
    def name(self) -> str: ...
    @property
    def time(self) -> datetime | None: ...
    @property
    def elevations_deg(self) -> tuple[float, ...]: ...
    @property
    def merit(self) -> tuple[int, int]: ...


D = TypeVar("D", bound=Described)


class Description(NamedTuple):
    """`merit` is higher for a better kind of reflectivity, and then for a longer range."""

    name: str
    time: datetime
    elevations_deg: tuple[float, ...]
    merit: tuple[int, int]


def describe(volume: Volume) -> Description:
    lowest = volume.sweeps[0]
    measured = tuple(round(sweep.elevation_deg, 3) for sweep in volume.sweeps if sweep.measured)
    merit = -QUANTITIES.index(lowest.quantity), round(lowest.range_m[-1])
    return Description(volume.name, volume.time, measured, merit)


def choose_files(files: Iterable[D], sweeps: int) -> list[D]:
    """The files that give the lowest `sweeps` elevations, in the order in which to merge them."""
    ranked = sorted(files, key=_preference)
    chosen: list[D] = []
    for file in ranked:
        if file.elevations_deg and not is_duplicate(file, chosen):
            chosen.append(file)
    givers = [
        (angle, place)
        for place, file in enumerate(chosen)
        for angle in file.elevations_deg
        if not _is_taken(angle, chosen[:place])
    ]
    needed = sorted({place for _, place in sorted(givers)[:sweeps]})
    return [chosen[place] for place in needed] or ranked[:1]


def choose_volumes(volumes: Sequence[Volume], sweeps: int) -> list[Volume]:
    """`choose_files`, for files that have been read."""
    by_description = {describe(volume): volume for volume in volumes}
    return [by_description[one] for one in choose_files(by_description, sweeps)]


def join(volumes: Sequence[Volume], sweeps: int) -> Volume:
    """The volume that these files of one slot make."""
    return merge(choose_volumes(volumes, sweeps))


def is_duplicate(file: Described, chosen: Sequence[Described]) -> bool:
    """Whether it adds no elevation to these files, or is another scan of the same volume."""
    taken_deg = [angle for other in chosen for angle in other.elevations_deg]
    # Measured angles wander from scan to scan by more than two sweeps of one scan may differ.
    close = sum(
        any(abs(angle - taken) <= NOMINAL_TOLERANCE_DEG for taken in taken_deg)
        for angle in file.elevations_deg
    )
    return close >= FEWEST_SWEEPS or all(_is_taken(a, chosen) for a in file.elevations_deg)


def _is_taken(elevation_deg: float, files: Sequence[Described]) -> bool:
    return any(same_elevation(elevation_deg, a) for file in files for a in file.elevations_deg)


def _preference(file: Described) -> tuple[object, ...]:
    """A low sweep, most sweeps, the best quantity, the longest range, the earliest, the name."""
    has_low_sweep = any(angle <= LOWEST_AT_MOST_DEG for angle in file.elevations_deg)
    quantity, range_m = file.merit
    return not has_low_sweep, -len(file.elevations_deg), -quantity, -range_m, file.time, file.name

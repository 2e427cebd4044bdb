"""Which files belong to one volume. A decision needs only those with its lowest reflectivity."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.choose import Description, choose_files, is_duplicate
from edcm_io.volumes.stack import LOWEST_AT_MOST_DEG

# No scan strategy takes longer to come round.
LONGEST_VOLUME = timedelta(minutes=15)
# Files that could each be judged alone are still one volume if they are stamped this close.
_SAME_CYCLE = timedelta(minutes=2)
_JITTER = timedelta(seconds=15)
_NO_MERIT = (0, 0)


def without_reflectivity(name: str, time: datetime) -> Description:
    return Description(name, time, (), _NO_MERIT)


def complete(chosen: Sequence[Description], in_slot: Iterable[Description]) -> list[Description]:
    """The chosen files, then those of their slot with the higher sweeps and the other quantities.

    A slot may hold a second volume too, whose files are left out.
    """
    began = min(file.time for file in chosen)
    near = [f for f in in_slot if f not in chosen and abs(f.time - began) <= LONGEST_VOLUME]
    others = [file for file in near if _is_of_another(file, chosen)]
    earlier = [file for file in others if file.time < began]
    later = [file for file in others if file.time > began]
    if _is_a_volume(earlier):
        near = [file for file in near if file.time >= began]
    if _is_a_volume(later):
        end = min(file.time for file in later)
        near = [file for file in near if file.time < end]
    volume = list(chosen)
    for file in sorted(near, key=lambda one: (abs(one.time - began), one.name)):
        if not _is_of_another(file, volume):
            volume.append(file)
    return volume


def volumes_in_slot(files: Sequence[Description], sweeps: int) -> list[list[Description]]:
    """The volume that the store would take, and then those that the other files make."""
    volumes, left = [], list(files)
    while left:
        chosen = choose_files([file for file in left if _has_reflectivity(file)], sweeps)
        volumes.append(complete(chosen or left[:1], left))
        left = [file for file in left if file not in volumes[-1]]
    return volumes


def volumes_in_turn(files: Iterable[Description]) -> list[list[Description]]:
    """With no slots to go by: a volume ends where a file repeats what it has."""
    volumes: list[list[Description]] = []
    for file in sorted(files, key=lambda one: (one.time, not _has_reflectivity(one), one.name)):
        if volumes and _adds_to(file, volumes[-1]):
            volumes[-1].append(file)
        else:
            volumes.append([*_take_next_cycle(volumes[-1], file), file] if volumes else [file])
    return [sorted(volume, key=lambda one: not _has_reflectivity(one)) for volume in volumes]


def _take_next_cycle(volume: list[Description], file: Description) -> list[Description]:
    """Some strategies vary their first sweeps, so a cycle can begin before anything repeats."""
    cycle = min((file.time - one.time for one in volume if _repeats(file, [one])), default=None)
    if cycle is None or cycle <= _SAME_CYCLE:
        return []
    late = [one for one in volume if one.time - volume[0].time >= cycle - _JITTER]
    del volume[len(volume) - len(late) :]
    return late


def _adds_to(file: Description, volume: Sequence[Description]) -> bool:
    return file.time - volume[0].time <= LONGEST_VOLUME and not _is_of_another(file, volume)


def _is_of_another(file: Description, volume: Sequence[Description]) -> bool:
    """A radar may take turns with two strategies, whose elevations differ."""
    apart = any(_is_whole(one) and abs(file.time - one.time) > _SAME_CYCLE for one in volume)
    return (apart and _is_whole(file)) or _repeats(file, volume)


def _repeats(file: Description, volume: Sequence[Description]) -> bool:
    """Whether it has the same kind of reflectivity at the same elevations as files in hand."""
    alike = [other for other in volume if other.merit[0] == file.merit[0]]
    return _has_reflectivity(file) and is_duplicate(file, alike)


def _has_reflectivity(file: Description) -> bool:
    return file.merit != _NO_MERIT


def _is_whole(file: Description) -> bool:
    return _is_a_volume([file]) and file.elevations_deg[0] <= LOWEST_AT_MOST_DEG


def _is_a_volume(files: Sequence[Description]) -> bool:
    """Some strategies scan a low elevation twice, and that alone begins no new volume."""
    return len({angle for file in files for angle in file.elevations_deg}) >= FEWEST_SWEEPS

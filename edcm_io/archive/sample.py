"""Reading whole volumes from every year of an archive, and not much more."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

from edcm_core.settings import FEWEST_SWEEPS, InertiaSettings
from edcm_io.archive.bundles import Bundle, member_entry
from edcm_io.archive.clock import future_cause
from edcm_io.archive.dates import folder_period, path_date, path_period
from edcm_io.archive.source_files import FileGone, SourceFiles, member_content
from edcm_io.errors import BadVolume, NoReflectivity
from edcm_io.folders import Entry, in_parallel
from edcm_io.folders.base import AccessRefused, CredentialsRefused, NeedsRestoring
from edcm_io.folders.location import Location
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.volume import Sweep, Volume
from edcm_io.workers.pool import WorkerCrashed, shared_pool

T = TypeVar("T")
Open = Callable[[Entry, int | None], bytes | Path | Bundle]

SWEEPS = InertiaSettings().sweeps
# What a year, a bundle or a kind of name must show is read even beyond this many files.
_FILES = 400
_FOLDERS_A_YEAR = 3
_MOST_KINDS = 20
# Half an hour holds whole volumes, however they are split, and shows their cadence.
_GROUP_MINUTES = 30
_GROUP_FILES = 12
_GROUP_BYTES = 32 << 20
_BUNDLE_BYTES = 1 << 30


def thin_folders(folders: list[str]) -> list[str]:
    """A few of each year's dated folders; all of the others, which may be different radars'."""
    parent = folder_period(folders[0].rpartition("/")[0]) if folders else None
    kept: list[str] = []
    years: dict[int, list[str]] = {}
    for folder in folders:
        period = folder_period(folder)
        if period and period != parent:
            years.setdefault(period.first.year, []).append(folder)
        else:
            kept.append(folder)
    for dated in years.values():
        dated.sort(key=lambda folder: str(folder_period(folder)))
        kept += list(_spreading(dated))[:_FOLDERS_A_YEAR]
    return sorted(kept)


class Sample:
    """`volumes` have their own geometry and packing, but not their own values."""

    def __init__(self, source: Location, files: list[Entry]) -> None:
        # Causes by name.
        self.unread: dict[str, str] = {}
        self.without_reflectivity: dict[str, str] = {}
        self._arrays: dict[object, NDArray[Any]] = {}
        self.volumes = self._take(files, _FILES, SourceFiles(source).open_start, fewest_groups=3)

    def _take(
        self, files: list[Entry], share: int, opener: Open, fewest_groups: int
    ) -> list[Volume]:
        """Read about `share` of these files."""
        volumes, years = [], _groups_by_year(files)
        for groups in years:
            left = share // len(years)
            needed = dict.fromkeys([*list(_spreading(groups))[:fewest_groups], *_new_kinds(groups)])
            for group in dict.fromkeys([*needed, *_spreading(groups)]):
                if left <= 0 and group not in needed:
                    break
                each = share // len(years) // len(needed) // len(group)
                read = partial(self._read, share=each, opener=opener)
                for found in in_parallel(read, group):
                    volumes += found
                    left -= max(len(found), 1)
        return volumes

    def _read(self, file: Entry, share: int, opener: Open) -> list[Volume]:
        try:
            enough_bytes = max(_BUNDLE_BYTES * share // _FILES, _GROUP_BYTES)
            content = opener(file, enough_bytes)
            if not isinstance(content, Bundle):
                return [self._volume(file, content)]
            volumes = self._members(file, content, share)
            whole = any(len(volume.sweeps) >= FEWEST_SWEEPS for volume in volumes)
            # Its members may be in order of elevation or quantity.
            cut_short = content.size >= enough_bytes and not whole
            if cut_short and isinstance(content := opener(file, None), Bundle):
                volumes = self._members(file, content, share)
            return volumes
        except CredentialsRefused:
            raise
        except NoReflectivity as error:
            self.without_reflectivity[file.name] = error.cause
        except (BadVolume, NeedsRestoring) as error:
            self.unread[file.name] = error.cause
        except (AccessRefused, WorkerCrashed) as error:
            self.unread[file.name] = str(error)
        except FileGone:
            self.unread[file.name] = "it is gone"
        return []

    def _members(self, file: Entry, bundle: Bundle, share: int) -> list[Volume]:
        def opener(member: Entry, _: int | None) -> bytes:
            return member_content(bundle, member.name.removeprefix(f"{file.name}/"), member.name)

        if bundle.fault:
            self.unread[file.name] = bundle.fault
        members = [member_entry(file, name) for name in bundle.members]
        return self._take(members, share, opener, fewest_groups=1)

    def _volume(self, file: Entry, content: bytes | Path) -> Volume:
        volume = shared_pool().call(read_volume, file.name, content, sweeps=SWEEPS)
        if cause := future_cause(volume.time):
            raise BadVolume(file.name, cause)
        sweeps, velocities = (
            tuple(map(self._shared, s)) for s in (volume.sweeps, volume.velocities)
        )
        return replace(volume, sweeps=sweeps, velocities=velocities)

    def _shared(self, sweep: Sweep) -> Sweep:
        """Sweeps that are alike share one array, so memory does not grow with the years."""
        alike = sweep.codes.shape, sweep.codes.dtype, repr(sweep.coding), sweep.measured
        return replace(sweep, codes=self._arrays.setdefault(alike, sweep.codes))


def _groups_by_year(files: list[Entry]) -> list[list[tuple[Entry, ...]]]:
    """Files that are read together: a half hour's, or a run of names that give no time."""
    timed: dict[int, dict[tuple[date, int], list[Entry]]] = {}
    untimed: dict[int, list[list[Entry]]] = {}
    for file in sorted(files, key=_likely_order):
        at = path_date(file.name)
        if at and at.minute is not None:
            half_hour = at.day, at.minute // _GROUP_MINUTES
            timed.setdefault(at.day.year, {}).setdefault(half_hour, []).append(file)
            continue
        period = path_period(file.name)
        runs = untimed.setdefault(period.first.year if period else 0, [[]])
        if len(runs[-1]) == _GROUP_FILES or sum(one.size for one in runs[-1]) > _GROUP_BYTES:
            runs.append([])
        runs[-1].append(file)
    by_time = [[group for _, group in sorted(year.items())] for year in timed.values()]
    return [list(map(tuple, year)) for year in (*by_time, *untimed.values())]


def _likely_order(file: Entry) -> tuple[object, ...]:
    """A name's long numbers may be a time of day, and its short ones an elevation."""
    return str(path_period(file.name)), re.findall(r"\d{4,}", file.name), file.name


def _kind(file: Entry) -> str:
    return re.sub(r"[0-9a-f-]{16,}|\d+", "#", file.name)


def _new_kinds(groups: list[tuple[Entry, ...]]) -> list[tuple[Entry, ...]]:
    """Those in which a kind of name first appears. It may be another radar's."""
    first = {_kind(file): group for group in reversed(groups) for file in group}
    return list(_spreading(list(dict.fromkeys(first.values()))))[:_MOST_KINDS]


def _spreading(items: Sequence[T]) -> Iterator[T]:
    """The first, the last, the middle one, and so on into ever smaller gaps."""
    yield from (*items[:1], *items[1:][-1:])
    gaps = deque([(0, len(items) - 1)])
    while gaps:
        low, high = gaps.popleft()
        if high - low > 1:
            yield items[middle := (low + high) // 2]
            gaps += [(low, middle), (middle, high)]

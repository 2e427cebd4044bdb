"""Sampling an archive, to learn what its site file should say."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from math import ceil
from statistics import median
from typing import Any, TypeVar

from edcm_core.geometry import Grid
from edcm_core.settings import InertiaSettings
from edcm_io.archive.dates import folder_period
from edcm_io.archive.listing import walk
from edcm_io.errors import BadVolume, EdcmError
from edcm_io.folders import Entry, in_parallel, open_folder
from edcm_io.folders.location import Location
from edcm_io.period import Period
from edcm_io.site.tables import Source
from edcm_io.volumes.choose import join
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.readers import MAX_FILE_BYTES, read_volume
from edcm_io.volumes.stack import FEWEST_SWEEPS, choose_encoding, native_grid
from edcm_io.volumes.volume import Volume, by_elevation
from edcm_io.workers.pool import WorkerCrashed, shared_pool

T = TypeVar("T")

_SWEEPS = InertiaSettings().sweeps
_FILES_PER_KIND = 120
_MOST_FILES = 400
_FOLDERS_PER_LEVEL = 4
_SLOT_MINUTES = (15, 10, 5, 4, 3, 2, 1)
_COMMON_SLOT_MINUTES = 5
_EARLY_S = 30


@dataclass
class SampledRadar:
    volumes: list[Volume] = field(default_factory=list)

    @property
    def ids(self) -> list[str]:
        return list(dict.fromkeys(name for volume in self.volumes for name in volume.ids))

    @property
    def name(self) -> str:
        for kind in ("NOD", "PLC", "RAD", "WMO"):
            for key, _, value in (name.partition(":") for name in self.ids):
                if key == kind and (word := re.sub(r"\W+", "-", value.lower()).strip("-")):
                    return word[:64]
        return "radar"

    def answers_to(self, wanted: str) -> bool:
        names = [self.name, *self.ids, *(name.partition(":")[2] for name in self.ids)]
        return wanted.casefold() in {name.casefold() for name in names}

    def tables(self) -> dict[str, dict[str, Any]]:
        """The values of a site file that the volumes tell, by table."""
        slot_minutes, early_s = _slot(self.volumes)
        slots: dict[float, list[Volume]] = {}
        for volume in self.volumes:
            slot = (volume.time.timestamp() + early_s) // (60 * slot_minutes)
            slots.setdefault(slot, []).append(volume)
        joined = [join(parts, _SWEEPS) for parts in slots.values()]
        volumes = [v for v in joined if len(v.sweeps) >= FEWEST_SWEEPS] or joined
        newest = max(self.volumes, key=lambda volume: (volume.position is not None, volume.time))
        place = asdict(newest.position) if newest.position else {}
        return {
            "radar": {
                "ids": self.ids,
                **{key: round(value, 6) for key, value in place.items()},
                "elevations_deg": _usual_elevations(volumes),
            },
            "source": {"early_s": early_s},
            "store": {
                "slot_minutes": slot_minutes,
                "first_day": min(volume.time for volume in self.volumes).date(),
            },
            "grid": asdict(_grid(volumes)),
            "encoding": asdict(choose_encoding(volumes)),
        }


def survey(source: Source, store: Location) -> list[SampledRadar]:
    """The radars that a sample of the archive shows, the commonest first."""
    files = _sample(sorted(walk(source, store, Period(), _thin_folders)))
    if not files:
        raise EdcmError(f"{source.url}: there are no files here")
    archive = open_folder(source)

    def read(file: Entry) -> Volume | str:
        content = archive.source(file.name) if file.size <= MAX_FILE_BYTES else None
        try:
            if content is not None:
                return shared_pool().call(read_volume, file.name, content, sweeps=_SWEEPS)
        except (BadVolume, WorkerCrashed) as error:
            return f"{file.name}: {getattr(error, 'cause', error)}"
        return f"{file.name}: it is gone or too large"

    found = list(in_parallel(read, files))
    radars: list[SampledRadar] = []
    for volume in (one for one in found if isinstance(one, Volume) and one.sweeps):
        radar = next((radar for radar in radars if _is_of(radar, volume)), None)
        if radar is None:
            radars.append(radar := SampledRadar())
        radar.volumes.append(volume)
    if not radars:
        causes = "; ".join([one for one in found if isinstance(one, str)][:3])
        raise EdcmError(f"{source.url}: none of {len(files)} files tried is a volume. {causes}")
    return sorted(radars, key=lambda radar: -len(radar.volumes))


def _is_of(radar: SampledRadar, volume: Volume) -> bool:
    near = same_place(radar.volumes[0].position, volume.position)
    return near and same_ids(radar.ids, volume.ids) is not False


def _spread(items: Sequence[T], most: int) -> list[T]:
    """Evenly from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(n * (len(items) - 1) / (most - 1))] for n in range(most)]


def _thin_folders(folders: list[str]) -> list[str]:
    """A few of the dated folders; all of the others, which may be different radars'."""
    parent = folder_period(folders[0].rpartition("/")[0]) if folders else None
    dated = [folder for folder in folders if folder_period(folder) != parent]
    return sorted({*folders} - {*dated} | {*_spread(dated, _FOLDERS_PER_LEVEL)})


def _sample(files: list[Entry]) -> list[Entry]:
    """Of each kind of name: a run at either end, to show the cadence, and some from between."""
    kinds: dict[str, list[Entry]] = {}
    for file in files:
        kinds.setdefault(re.sub(r"[0-9a-f-]{16,}|\d+", "#", file.name), []).append(file)
    run = max(min(_FILES_PER_KIND, _MOST_FILES // max(len(kinds), 1)) // 3, 2)
    sample = {
        file
        for kind in _spread(list(kinds.values()), _MOST_FILES)
        for file in (*kind[:run], *_spread(kind[run:-run], run), *kind[-run:])
    }
    return sorted(sample)


def _slot(volumes: list[Volume]) -> tuple[int, int]:
    """The longest slot that keeps the volumes apart, and how early they may be stamped."""
    sweeps = [(sweep.elevation_deg, v.time) for v in volumes for sweep in v.sweeps]
    lowest = by_elevation(sweeps, lambda pair: pair[0])[:FEWEST_SWEEPS]
    series = [sorted({time for _, time in group}) for group in lowest]
    whole = sorted({v.time for v in volumes if len(v.sweeps) >= FEWEST_SWEEPS})
    # Of a volume that comes sweep by sweep, the lowest sweep may be scanned more often.
    times = whole or max(series, key=_cadence_minutes)
    cadence = _cadence_minutes(times)
    regular = [pair for pair in pairwise(times) if _minutes_between(*pair) >= cadence]
    for minutes in (minutes for minutes in _SLOT_MINUTES if minutes <= cadence):
        for early_s in (0, _EARLY_S):
            slots = [[(t.timestamp() + early_s) // (60 * minutes) for t in p] for p in regular]
            if all(one != other for one, other in slots):
                return minutes, early_s
    return 1, 0


def _minutes_between(earlier: datetime, later: datetime) -> int:
    return round((later - earlier).total_seconds() / 60)


def _cadence_minutes(times: list[datetime]) -> int:
    """The shortest step between volumes, not counting the odd short one of a repeated file."""
    steps = Counter(_minutes_between(*pair) for pair in pairwise(times))
    regular = [
        step
        for step, count in steps.items()
        if step >= _COMMON_SLOT_MINUTES or (step and count > max(1, steps.total() / 4))
    ]
    shortest = min(regular, default=_COMMON_SLOT_MINUTES)
    # A sparse sample says little of the volumes still to come.
    return shortest if shortest <= _SLOT_MINUTES[0] else _COMMON_SLOT_MINUTES


def _usual_elevations(volumes: list[Volume]) -> list[float]:
    """Those that most volumes share. Measured angles wander, so each is a median."""
    strategies: list[list[tuple[float, ...]]] = []
    for angles in (volume.elevations_deg[:_SWEEPS] for volume in volumes):
        alike = (
            group
            for group in strategies
            if len(group[0]) == len(angles)
            and all(abs(a - b) < 0.1 for a, b in zip(group[0], angles, strict=True))
        )
        group = next(alike, None)
        if group is None:
            strategies.append(group := [])
        group.append(angles)
    usual = max(strategies, key=lambda group: (len(group), len(group[0]), -group[0][-1]))
    return [round(median(layer), 2) for layer in zip(*usual, strict=True)]


def _grid(volumes: list[Volume]) -> Grid:
    """The commonest geometry of the lowest sweep, out to the longest range in the sample."""
    grids = [native_grid(volume) for volume in volumes]
    shapes = Counter(replace(grid, gates=0) for grid in grids)
    usual = max(grids, key=lambda grid: (shapes[replace(grid, gates=0)], grid.end_m))
    reach_m = max(grid.end_m for grid in grids)
    return replace(usual, gates=ceil(round((reach_m - usual.start_m) / usual.gate_m, 3)))

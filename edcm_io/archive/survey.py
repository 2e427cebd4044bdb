"""The radars that a sample of an archive shows, and what a site file should say of each."""

import re
from collections import Counter
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import islice
from typing import Any

from edcm_core.geometry import Position
from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.archive.cadence import choose_slot
from edcm_io.archive.clock import wrong_clocks
from edcm_io.archive.dates import path_date
from edcm_io.archive.eras import (
    Era,
    choose_grid,
    find_eras,
    lowest_elevations,
    stored_sweeps,
    usual_elevations,
)
from edcm_io.archive.listing import Listing
from edcm_io.archive.sample import SWEEPS, Sample, thin_folders
from edcm_io.errors import EdcmError
from edcm_io.folders.location import Location
from edcm_io.period import Period
from edcm_io.site.tables import Source
from edcm_io.volumes.assembly import Assembled, assemble, describe, put_together
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.recode import choose_encoding
from edcm_io.volumes.volume import Volume

_CAUSES_NAMED = 3
_YEAR = timedelta(366)


@dataclass
class SampledRadar:
    """`files` are in order, the newest first. `suffix` tells apart radars of one name."""

    files: list[Volume]
    suffix: str = ""

    @property
    def ids(self) -> list[str]:
        return list(dict.fromkeys(name for file in self.files for name in file.ids))

    @property
    def position(self) -> Position | None:
        return next((file.position for file in self.files if file.position), None)

    @property
    def period(self) -> Period:
        return Period(self.files[-1].time.date(), self.files[0].time.date())

    @property
    def name(self) -> str:
        for kind in ("NOD", "PLC", "RAD", "WMO"):
            for key, _, value in (name.partition(":") for name in self.ids):
                if key == kind and (word := re.sub(r"\W+", "-", value.lower()).strip("-")):
                    return word[:60] + self.suffix
        return f"radar{self.suffix}"

    def __str__(self) -> str:
        at = self.position
        place = f"{at.latitude:.3f} N, {at.longitude:.3f} E" if at else "no position"
        return f"{self.name} ({', '.join([*self.ids, place, str(self.period)])})"

    def answers_to(self, wanted: str) -> bool:
        names = [self.name, self.name.removesuffix(self.suffix), *self.ids]
        names += [name.partition(":")[2] for name in self.ids]
        return wanted.casefold() in {name.casefold() for name in names}

    def eras(self) -> list[Era]:
        return find_eras(self._volumes)

    def tables(self) -> dict[str, dict[str, Any]]:
        """The values of a site file that the volumes tell, by table."""
        place = asdict(self.position) if self.position else {}
        return {
            "radar": {
                "ids": self.ids,
                **{key: round(value, 6) for key, value in place.items()},
                "elevations_deg": self._elevations_deg(),
            },
            "source": {"early_s": self._slot[1]},
            "store": {"slot_minutes": self._slot[0], "first_day": self.period.first},
            "grid": asdict(choose_grid(stored_sweeps(self._joined))),
            "encoding": asdict(choose_encoding(self._joined)),
        }

    def _elevations_deg(self) -> list[float]:
        # Parts of volumes whose names give no time cannot be sampled together.
        parts = (file.name for file in self.files if len(file.sweeps) < FEWEST_SWEEPS)
        scattered = sum(at is None or at.minute is None for at in map(path_date, parts))
        if len(self._volumes[0].sweeps) >= FEWEST_SWEEPS and 2 * scattered <= len(self.files):
            return usual_elevations(self._volumes)
        newest = self.files[0].time
        return lowest_elevations([file for file in self.files if newest - file.time < _YEAR])

    @cached_property
    def _assembled(self) -> list[tuple[Assembled, list[Volume]]]:
        """Each volume with its files, the worst first."""
        by_name = {file.name: file for file in self.files}
        volumes = sorted(assemble(map(describe, self.files), SWEEPS), key=lambda one: one.rank)
        return [(one, [by_name[name] for name in one.files]) for one in volumes]

    @cached_property
    def _slot(self) -> tuple[int, int]:
        files = [replace(f, time=one.time) for one, parts in self._assembled for f in parts]
        return choose_slot(files)

    @cached_property
    def _joined(self) -> list[Volume]:
        """Those that the store would keep, the newest first."""
        minutes, early_s = self._slot
        slots = {
            (one.time.timestamp() + early_s) // (60 * minutes): put_together(
                parts, SWEEPS, one.time
            )
            for one, parts in self._assembled
        }
        return [slots[slot] for slot in sorted(slots, reverse=True)]

    @property
    def _volumes(self) -> list[Volume]:
        """The whole ones, if there are any."""
        return [one for one in self._joined if len(one.sweeps) >= FEWEST_SWEEPS] or self._joined


@dataclass(frozen=True)
class Survey:
    """`radars` come with the commonest first. The others are causes by name."""

    radars: list[SampledRadar]
    unread: dict[str, str]
    left_out: dict[str, str]


def survey(source: Source, store: Location) -> Survey:
    listing = Listing(source, store, Period(), thin_folders)
    sample = Sample(source, files := list(listing))
    wrong = wrong_clocks({volume.name: volume.time.date() for volume in sample.volumes})
    volumes = [volume for volume in sample.volumes if volume.name not in wrong]
    unread = dict(sorted((sample.unread | wrong).items()))
    if not volumes:
        causes = unread | sample.without_reflectivity | listing.left_out
        named = "; ".join(f"{name}: {why}" for name, why in islice(causes.items(), _CAUSES_NAMED))
        fault = "none of the files tried is a volume" if files else "there are no files here"
        raise EdcmError(f"{source.url}: {fault}. {named}".removesuffix(". "))
    return Survey(_radars(volumes), unread, listing.left_out)


def _radars(volumes: list[Volume]) -> list[SampledRadar]:
    alike: dict[object, list[Volume]] = {}
    for volume in sorted(volumes, key=lambda volume: (volume.time, volume.name), reverse=True):
        alike.setdefault((volume.ids, volume.position), []).append(volume)
    radars: list[SampledRadar] = []
    for found in map(SampledRadar, alike.values()):
        near = [radar for radar in radars if same_place(radar.position, found.position)]
        named = (radar for radar in near if same_ids(radar.ids, found.ids))
        if radar := next(named, None) or next((one for one in near if _follows(one, found)), None):
            radar.files = sorted(radar.files + found.files, key=lambda v: v.time, reverse=True)
        else:
            radars.append(found)
    names = [radar.name for radar in radars]
    numbers: Counter[str] = Counter()
    for name, radar in sorted(zip(names, radars, strict=True), key=lambda p: p[1].period.first):
        numbers[name] += 1
        radar.suffix = f"-{numbers[name]}" if names.count(name) > 1 else ""
    return sorted(radars, key=lambda radar: -len(radar.files))


def _follows(one: SampledRadar, other: SampledRadar) -> bool:
    """Two names at one place are one radar's, unless both were in use at once."""
    if same_ids(one.ids, other.ids) is None:
        return True
    at_once = max(one.files[-1].time, other.files[-1].time) <= min(
        one.files[0].time, other.files[0].time
    )
    return bool(one.position and other.position) and not at_once

"""The model-labelled real cases, and their score in rainfall through a mask."""

import csv
import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.sectors import IN_SEASON, Bounds, Sample, sector
from edcm_core.arrays import Doubles, Flags
from edcm_core.decision import decide
from edcm_core.flags import Clutter, Level
from edcm_core.geometry import Grid
from edcm_core.rainfall import RAIN_FROM_DBZ, rain_rate
from edcm_core.settings import Settings
from edcm_io.demo.climate import CLUTTER_DBZ

# From a volume, to the gates that are removed from it under any core.
Detector = Callable[[Sample], Callable[[Flags], Flags]]
Row = dict[str, str]

RAIN_CORES: tuple[Bounds, ...] = tuple((start, start + 60, 20, 150) for start in range(0, 360, 60))
# A large mask, as round an island.
DISC: Bounds = (0, 360, 5, 200)
# A third of the radars, whose scores were not looked at while the guard was last tuned. Of the 16
# that no known failure named, they are the nine whose names have the lowest SHA-256.
SET_ASIDE = frozenset(
    {"ase", "castor-bay", "den-helder", "dover", "hudiksvall", "karlskrona"}
    | {"puig-darques", "riga", "terrey-hills"}
)
RAISED_DB = (("stevns", 10), ("stevns", 20), ("stevns", 30), ("rost", 20))


class Labelled(NamedTuple):
    """A volume, and the gates of its lowest sweep that are scored."""

    sample: Sample
    clutter: Flags
    rain: Flags


@dataclass(frozen=True, eq=False)
class Case:
    """One radar on one day."""

    name: str
    volumes: list[Labelled]
    hot_spot: list[Bounds]

    @property
    def radar(self) -> str:
        return re.sub(r"(-(duct|snow|winter|showers|front|drizzle|patch|\d+))+$", "", self.name)

    def changed(self, change: Callable[[Labelled], Sample]) -> "Case":
        """The same gates are scored, in other volumes."""
        volumes = [one._replace(sample=change(one)) for one in self.volumes]
        return dataclasses.replace(self, volumes=volumes)

    def raised(self, by_db: float) -> "Case":
        """With every sweep stronger alike, so that the fall stays real."""
        return self.changed(lambda one: one.sample.raised(by_db))


def load(data: Path) -> list[Case]:
    """The cases of `cases/` and `more-cases/`, in the folder of real files."""
    return [
        Case(name, list(labelled_volumes(data, rows).values()), _bounds(rows, "hot_spot"))
        for folder in ("cases", "more-cases")
        for name, rows in _grouped(read_rows(data / folder / "cases.csv"), "case").items()
    ]


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def labelled_volumes(folder: Path, rows: list[Row]) -> dict[str, Labelled]:
    volumes = {}
    for name, own in _grouped((row for row in rows if row["file"]), "file").items():
        sample = Sample.read(folder / name)
        clutter = _gates(sample.grid, _bounds(own, "clutter")) & (sample.dbz[0] >= CLUTTER_DBZ)
        rain = _gates(sample.grid, _bounds(own, "rain")) & (sample.dbz[0] >= RAIN_FROM_DBZ)
        volumes[name] = Labelled(sample, clutter, rain)
    return volumes


def _grouped(rows: Iterable[Row], key: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def _bounds(rows: list[Row], label: str) -> list[Bounds]:
    return [
        (float(r["azimuth_from"]), float(r["azimuth_to"]), float(r["km_from"]), float(r["km_to"]))
        for r in rows
        if r["label"] == label
    ]


def _gates(grid: Grid, sectors: list[Bounds]) -> Flags:
    gates = np.zeros(grid.shape, np.bool_)
    for bounds in sectors:
        gates |= sector(grid, *bounds)
    return gates


def through_mask(settings: Settings) -> Detector:
    """The way of `edcm clean --mask`, scene rules and all, on a day in season."""

    def detect(sample: Sample) -> Callable[[Flags], Flags]:
        judgement = sample.judge(settings)

        def removed(core: Flags) -> Flags:
            decision = decide(judgement, core * np.uint8(Level.CORE), IN_SEASON, settings)
            return np.equal(decision.clutter, Clutter.REMOVED.value)

        return removed

    return detect


def trials(
    case: Case, volume: Labelled, rain_cores: Sequence[Bounds] = RAIN_CORES
) -> Iterator[tuple[int, Flags, Flags]]:
    """The place in a score, a core, and the gates that are scored under it."""
    grid = volume.sample.grid
    if volume.clutter.any():
        yield 0, _gates(grid, case.hot_spot), volume.clutter
    for kind, bounds in [*((1, bounds) for bounds in rain_cores), (2, DISC)]:
        core = sector(grid, *bounds)
        if (gates := core & volume.rain).any():
            yield kind, core, gates


def score(case: Case, detect: Detector, rain_cores: Sequence[Bounds] = RAIN_CORES) -> Doubles:
    """The shares removed: of false rainfall, of rain under the cores, and of rain under the disc.

    NaN where the case has none.
    """
    removed, present = np.zeros(3), np.zeros(3)
    for volume in case.volumes:
        under = detect(volume.sample)
        for kind, core, gates in trials(case, volume, rain_cores):
            rates = rain_rate(volume.sample.dbz[0][gates])
            removed[kind] += rates[under(core)[gates]].sum()
            present[kind] += rates.sum()
    return removed / np.where(present, present, np.nan)

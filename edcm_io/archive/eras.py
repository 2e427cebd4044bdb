"""The ways in which a radar has scanned over the years, and one grid to hold them all."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, floor
from statistics import median

from edcm_core.geometry import Grid
from edcm_io.archive.sample import SWEEPS
from edcm_io.period import Period
from edcm_io.volumes.align import sweep_grid
from edcm_io.volumes.off_grid import off_grid
from edcm_io.volumes.scans import by_elevation
from edcm_io.volumes.volume import Sweep, Volume

# One research scan must not make every timestep of 20 years enormous.
MOST_RAYS = 1440
MOST_GATES = 4096
# 361 rays are 360 with an overlap, and gates of 249.8 m are those of 250.
_ALIKE = 0.05
_SAME_STRATEGY_DEG = 0.1


@dataclass(frozen=True)
class Era:
    """Volumes with the same ids, elevations and resolution. Eras may overlap in time."""

    volumes: list[Volume]

    @property
    def period(self) -> Period:
        days = [volume.time.date() for volume in self.volumes]
        return Period(min(days), max(days))

    def describe(self, grid: Grid) -> str:
        own = choose_grid(stored_sweeps(self.volumes))
        angles = ", ".join(f"{angle:g}" for angle in usual_elevations(self.volumes))
        scan = f"{own.rays} rays, gates of {own.gate_m:g} m to {own.end_m / 1000:.0f} km"
        parts = [f"{angles} degrees", scan, ", ".join(self.volumes[0].ids)]
        lost = [off_grid(sweep, grid) for sweep in stored_sweeps(self.volumes)]
        parts += ["FINER than the grid, and will be thinned"] * any(one.thinned for one in lost)
        parts += ["LONGER than the grid, and will be cut"] * any(one.cut for one in lost)
        return f"{self.period}: {'; '.join(filter(None, parts))}"


def find_eras(volumes: list[Volume]) -> list[Era]:
    """In the order in which they begin."""
    alike: dict[object, list[Volume]] = {}
    for volume in volumes:
        lowest = sweep_grid(volume.sweeps[0])
        key = frozenset(volume.ids), round(lowest.rays, -1), f"{lowest.gate_m:.2g}"
        alike.setdefault(key, []).append(volume)
    eras = [Era(strategy) for group in alike.values() for strategy in _strategies(group)]
    return sorted(eras, key=lambda era: (era.period.first, era.period.last))


def usual_elevations(volumes: list[Volume]) -> list[float]:
    """Those that most volumes share. Measured angles wander, so each is a median."""
    strategies = [[_angles(volume) for volume in group] for group in _strategies(volumes)]
    usual = max(strategies, key=lambda group: (len(group), len(group[0]), -group[0][-1]))
    return [round(median(layer), 2) for layer in zip(*usual, strict=True)]


def lowest_elevations(volumes: list[Volume]) -> list[float]:
    """Of any volume: for a sample that holds only parts of volumes."""
    groups = by_elevation((a for volume in volumes for a in _angles(volume)), lambda a: a)
    return [round(median(group), 2) for group in groups[:SWEEPS]]


def stored_sweeps(volumes: Iterable[Volume]) -> list[Sweep]:
    return [sweep for volume in volumes for sweep in volume.sweeps[:SWEEPS]]


def choose_grid(sweeps: list[Sweep]) -> Grid:
    """The finest rays and the finest gates, from the nearest range to the longest."""
    grids = [sweep_grid(sweep) for sweep in sweeps]
    near_m, far_m = min(grid.start_m for grid in grids), max(grid.end_m for grid in grids)

    most = max(grid.rays for grid in grids if grid.rays <= MOST_RAYS or grid is grids[0])
    finest = (g for g in grids if most * (1 - _ALIKE) <= g.rays <= most)
    [((rays, start_deg), _)] = Counter((g.rays, g.start_deg) for g in finest).most_common(1)

    affordable_m = min((far_m - near_m) / MOST_GATES, max(grid.gate_m for grid in grids))
    least_m = min(grid.gate_m for grid in grids if grid.gate_m >= affordable_m)
    finest = (g for g in grids if least_m <= g.gate_m <= least_m * (1 + _ALIKE / 10))
    [((gate_m, start_m), _)] = Counter((g.gate_m, g.start_m) for g in finest).most_common(1)
    # By whole gates, so that the finest sweeps still fall on the grid exactly.
    start_m -= gate_m * floor((start_m - near_m) / gate_m + 0.49)
    return Grid(rays, ceil(round((far_m - start_m) / gate_m, 3)), gate_m, start_m, start_deg)


def _angles(volume: Volume) -> tuple[float, ...]:
    return tuple(sweep.elevation_deg for sweep in volume.sweeps[:SWEEPS])


def _strategies(volumes: list[Volume]) -> list[list[Volume]]:
    def same(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
        apart = (abs(a - b) for a, b in zip(one, other, strict=True))
        return len(one) == len(other) and max(apart) < _SAME_STRATEGY_DEG

    strategies: list[list[Volume]] = []
    for volume in volumes:
        group = next((one for one in strategies if same(_angles(one[0]), _angles(volume))), None)
        if group is None:
            strategies.append(group := [])
        group.append(volume)
    return strategies

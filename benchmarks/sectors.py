"""Real volumes as arrays, and sectors of them."""

import argparse
import dataclasses
import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np

from edcm_core.arrays import Codes, Doubles, Flags, Floats
from edcm_core.decision import Judgement, judge
from edcm_core.geometry import Grid
from edcm_core.settings import Settings
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import native_grid, native_stack

# Clockwise from one bearing to another, and from one range to another in km.
Bounds = tuple[float, float, float, float]

IN_SEASON = date(2020, 6, 1)


@dataclass(frozen=True, eq=False)
class Sample:
    dbz: Floats
    elevations_deg: tuple[float, ...]
    grid: Grid
    height_m: float
    motion: Codes | None = None

    @classmethod
    def read(cls, path: Path) -> Self:
        volume = read_volume(path.name, path, sweeps=4)
        stack = native_stack(volume, sweeps=4)
        height_m = volume.position.height_m if volume.position else 0.0
        return cls(
            stack.dbz, stack.used_elevations_deg, native_grid(volume), height_m, stack.motion
        )

    def raised(self, by_db: float) -> Self:
        return dataclasses.replace(self, dbz=self.dbz + np.float32(by_db))

    def judge(self, settings: Settings) -> Judgement:
        sweeps = slice(settings.inertia.sweeps)
        elevations_deg = self.elevations_deg[sweeps]
        return judge(
            self.dbz[sweeps], elevations_deg, self.grid, self.height_m, settings, self.motion
        )


def sector(grid: Grid, from_deg: float, to_deg: float, from_km: float, to_km: float) -> Flags:
    """The gates whose centres lie in a sector, clockwise from `from_deg`."""
    across = (grid.azimuth_deg - from_deg) % 360 < ((to_deg - from_deg) % 360 or 360)
    gates: Flags = (
        across[:, None] & (grid.range_m >= from_km * 1000) & (grid.range_m <= to_km * 1000)
    )
    return gates


def parser_with_radar_folder(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    data = os.environ.get("EDCM_TEST_DATA")
    default = data and (Path(data) if Path(data).name == "radar" else Path(data, "radar"))
    help_text = "the folder of real files (default: $EDCM_TEST_DATA/radar)"
    parser.add_argument("--radar", type=Path, default=default, required=not data, help=help_text)
    return parser


def print_table(title: str, columns: Iterable[str], rows: dict[str, Doubles]) -> None:
    """Each row is [column, (clutter, rain, ...)], as shares."""
    print(title, f"\n{'':28}", *(f"{name:>22}" for name in columns))
    for name, row in rows.items():
        cells = (
            " / ".join([f"{clutter:.1f}", *(f"{one:.2f}" for one in rain)])
            for clutter, *rain in 100 * row
        )
        print(f"{name[:28]:28}", *(f"{cell.replace('nan', '-'):>22}" for cell in cells))

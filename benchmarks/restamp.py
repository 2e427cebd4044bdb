"""An archive of any length, made of real DMI volumes with new times and Stevns's name."""

import itertools
import shutil
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np

from benchmarks.sectors import sector
from edcm_io.site import load_site
from tests import archives
from tests.odim_files import STEVNS, put

# The mask, over the whole south-east. A DMI ray is one degree wide, and a gate 500 m long.
_SEA_DEG, _SEA_KM = (70, 200), 150


def slots(first: datetime, days: int, per_day: int) -> list[datetime]:
    return [first + timedelta(minutes=n * 1440 // per_day) for n in range(days * per_day)]


def restamp(radar: Path, archive: Path, times: Iterable[datetime]) -> list[Path]:
    """The DMI volumes take turns. Only their time and the radar's name and place are changed."""
    paths = []
    for time, original in zip(times, itertools.cycle(sorted(radar.glob("dmi-*/*.h5")))):
        paths.append(path := archive / archives.dmi_name(time))
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, path)
        with h5py.File(path, "r+") as file:
            put(file, "what", date=f"{time:%Y%m%d}", time=f"{time:%H%M%S}", source=STEVNS)
            put(file, "where", lat=55.326, lon=12.449, height=53.0)
    return paths


def without_clutter(path: Path) -> None:
    """Take all echo off the masked sea: even weak echo there would open a scene rule."""
    with h5py.File(path, "r+") as file:
        data = file["dataset1/data1/data"]
        data[_SEA_DEG[0] : _SEA_DEG[1], : _SEA_KM * 2] = 0


def stevns_site(
    path: Path, source: object, store: object, endpoint: str | None = None, slot_minutes: int = 5
) -> Path:
    """A site file with an active mask."""
    grid = {"rays": 360, "gates": 480, "gate_m": 500, "start_m": 500}
    archives.write_site(
        path, source, store, endpoint, grid=grid, store_table={"slot_minutes": slot_minutes}
    )
    archives.promote_lobe(path, np.nonzero(sector(load_site(path).grid, *_SEA_DEG, 2, _SEA_KM)))
    return path

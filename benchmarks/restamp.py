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
    """Give the three lowest sweeps the values of the fourth, so that no echo is shallow."""
    with h5py.File(path, "r+") as file:
        fourth = file["dataset4/data1/data"][()]
        for sweep in (1, 2, 3):
            data = file[f"dataset{sweep}/data1/data"]
            gates = min(data.shape[1], fourth.shape[1])
            data[...] = np.pad(fourth[:, :gates], ((0, 0), (0, data.shape[1] - gates)))


def stevns_site(
    path: Path, source: object, store: object, endpoint: str | None = None, slot_minutes: int = 5
) -> Path:
    """A site file with an active mask over the whole south-east, out to 150 km."""
    grid = {"rays": 360, "gates": 480, "gate_m": 500, "start_m": 500}
    archives.write_site(
        path, source, store, endpoint, grid=grid, store_table={"slot_minutes": slot_minutes}
    )
    archives.promote_lobe(path, np.nonzero(sector(load_site(path).grid, 70, 200, 2, 150)))
    return path

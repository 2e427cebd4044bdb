"""A simulated Stevns archive, as ODIM files in DMI's geometry and encoding."""

from datetime import date, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np

from edcm_core.arrays import Floats
from edcm_core.geometry import Grid, Position
from edcm_io.demo.climate import simulate
from edcm_io.demo.radar import Radar
from edcm_io.demo.truth import Truth
from edcm_io.folders.atomic import replacing
from edcm_io.masks.coast import land
from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.odim_writer.elements import set_groups
from edcm_io.volumes.odim_writer.fresh import write_fresh
from edcm_io.volumes.volume import Sweep, Volume

STEVNS = Position(55.326, 12.449, 53.0)
GRID = Grid(rays=360, gates=480, gate_m=500.0, start_m=500.0)
ELEVATIONS_DEG = (0.5, 0.7, 1.0, 1.5)
DAYS = tuple(date(2022, 1, 5) + timedelta(days=10 * step) for step in range(75))

_IDS = ("WMO:06177", "NOD:dkste", "RAD:DN41", "PLC:Stevns")
_CODING = Coding(gain=0.5, offset=-32.0, nodata=255, undetect=0)


def simulated_radar() -> Radar:
    return Radar(GRID, ELEVATIONS_DEG, STEVNS.height_m, land(STEVNS, GRID))


def write_demo_archive(folder: Path, seed: int = 0) -> Truth:
    """Write every tenth day of two years into `YYYY/MM/DD/` folders."""
    truth = Truth(GRID.shape)
    for scan in simulate(simulated_radar(), DAYS, seed):
        truth.add(scan)
        write_simulated(folder, scan.time, scan.dbz, ELEVATIONS_DEG, GRID)
    return truth


def write_simulated(
    folder: Path, time: datetime, dbz: Floats, elevations_deg: tuple[float, ...], grid: Grid
) -> None:
    """File one volume as Stevns's, marked as simulated."""
    path = folder / f"{time:%Y/%m/%d/dkste_%Y%m%d%H%M}.vol.h5"
    steps = np.clip(np.rint((dbz - _CODING.offset) / _CODING.gain), 0, 254)
    codes = np.where(np.isnan(steps), 255, steps).astype(np.uint8)
    sweeps = tuple(
        Sweep(elevation, "DBZH", layer, _CODING, grid.azimuth_deg, grid.gate_m, grid.start_m)
        for elevation, layer in zip(elevations_deg, codes, strict=True)
    )
    with replacing(path) as partial, h5py.File(partial, "w") as file:
        write_fresh(file, Volume(path.name, time, _IDS, STEVNS, elevations_deg, sweeps))
        set_groups(file, how={"simulated": "True", "comment": "Simulated: not a measurement"})

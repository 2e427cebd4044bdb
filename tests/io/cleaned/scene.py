"""One small volume with known content, and ways to look into its cleaned file."""

import h5py
import numpy as np

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.cleaned.one_volume import Request
from edcm_io.masks.model import Mask
from edcm_io.volumes.readers import read_volume
from tests.archives import clean_volume
from tests.odim_files import put

GRID = Grid(72, 80, 500.0)
STEVNS = Position(55.326, 12.449, 53.0)
SEA, LAND, RAIN = np.s_[10:22, 20:60], np.s_[30:36, 20:40], np.s_[50:58, 20:60]
# The grid of the tests' site ends at 25 km, and nothing is decided beyond it.
RAIN_ON_GRID = np.s_[50:58, 20:50]
DBZ = np.full((4, *GRID.shape), -np.inf)
DBZ[0][SEA] = DBZ[0][LAND] = 25
DBZ[1][SEA] = -5
DBZ[(slice(None), *RAIN)] = 30
DBZ[:, 65] = np.nan


def without(*patches):
    dbz = DBZ.copy()
    for patch in patches:
        dbz[(slice(None), *patch)] = -np.inf
    return dbz


def sea_mask(grid=GRID, position=STEVNS):
    hot_spot = np.zeros(grid.shape, np.uint8)
    hot_spot[(grid.azimuth_deg > 40) & (grid.azimuth_deg < 120)] = Level.CORE
    return Mask(hot_spot, grid, position, "stevns", "drawn")


def everywhere(out, *volumes, **options):
    return clean_volume(Request(volumes, out, everywhere=True, **options))


def dbz_of(path):
    return np.array([sweep.dbz for sweep in read_volume("out", path).sweeps])


def contents(path):
    """Every attribute with its type, and every array."""
    found = {}

    def note(name, member):
        for key in member.attrs:
            found[name, key] = (
                member.attrs.get_id(key).dtype,
                np.ravel(member.attrs[key]).tobytes(),
            )
        if isinstance(member, h5py.Dataset):
            found[name] = (member.dtype, member.id.read_direct_chunk((0, 0)))

    with h5py.File(path) as file:
        note("/", file)
        file.visititems(note)
    return found


def quality(path, dataset, task):
    with h5py.File(path) as file:
        groups = [group for name, group in file[dataset].items() if name.startswith("quality")]
        (group,) = [group for group in groups if group["how"].attrs["task"] == task.encode()]
        return group["data"][...], dict(group["what"].attrs) | dict(group["how"].attrs)


def timed(path):
    """Give the sweeps of a file from `write_odim` times of their own."""
    with h5py.File(path, "r+") as file:
        for n, name in enumerate(name for name in file if name.startswith("dataset")):
            put(file, f"{name}/what", starttime=f"12{n:02}00", endtime=f"12{n:02}20")
    return path

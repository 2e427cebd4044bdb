"""One stored timestep as xradar has a volume: a DataTree with the names of WMO's FM301."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray
from xradar import model

from edcm_core.arrays import Floats
from edcm_core.geometry import Grid
from edcm_io.errors import StorageError
from edcm_io.store.layout import Layout
from edcm_io.store.opening.find_timestep import as_utc, find_timestep
from edcm_io.store.opening.reading import StoreReader
from edcm_io.store.records import Timestep
from edcm_io.version import VERSION

_STAMP = "%Y-%m-%dT%H:%M:%SZ"
# The store has one time for a volume, but xradar's CfRadial writer orders rays by theirs.
_RAY_STEP = np.timedelta64(1, "us")
# For xradar's writers, which would otherwise give no echo and not measured the same code.
_ENCODING = {"dtype": np.dtype("float32"), "_FillValue": -9999.0, "_Undetect": -np.inf}


def open_volume(
    store: Path | str, time: str | datetime | np.datetime64, cleaned: bool = True
) -> xarray.DataTree:
    """Read one timestep's stored sweeps, with `sweep_0` lowest.

    In `DBZH` no echo is -inf, which plots leave blank and Z-R relations turn into no rain. Not
    measured is NaN.

    Args:
        store: A site file, or the store's folder or `s3://` address.
        time: The volume's scan time, or any time in its slot. Without a zone it is UTC.
        cleaned: If false, the sweeps as measured. Removed gates whose values the store lacks, as
            in format 1, are then NaN, with a warning.
    """
    reader = StoreReader(store)
    layout = reader.layout
    record, step = find_timestep(reader, as_utc(time))
    place = layout.index(record.day) * layout.slots + step.slot
    if cleaned:
        codes = reader.cleaned(place)
    else:
        measured = reader.as_measured([place] if step.lacks_removed else [])
        codes = measured.read((place, slice(None), slice(None), slice(None)))
    # Readers take no lock, and a day's arrays are not replaced all at once.
    if reader.records.read(record.day)[0] != record:
        raise StorageError(f"{reader.url}: a run changed {record.day} as it was read: try again")
    return _tree(layout, step, codes, cleaned)


def _tree(layout: Layout, step: Timestep, codes: NDArray[Any], cleaned: bool) -> xarray.DataTree:
    angles = {layer: angle for layer, angle in enumerate(step.elevations_deg) if angle is not None}
    sweeps = {
        f"sweep_{n}": _sweep(n, angle, layout.encoding.decode(codes[layer]), layout.grid, step.time)
        for n, (layer, angle) in enumerate(angles.items())
    }
    at = layout.position
    root = xarray.Dataset(
        {
            "volume_number": 0,
            # As bytes, or Py-ART cannot read the CfRadial that xradar makes of them.
            "platform_type": b"fixed",
            "instrument_type": b"radar",
            "time_coverage_start": f"{step.time:{_STAMP}}",
            "time_coverage_end": f"{step.time:{_STAMP}}",
            "sweep_group_name": ("sweep", list(sweeps)),
            "sweep_fixed_angle": ("sweep", list(angles.values()), {"units": "degrees"}),
        },
        coords={
            "latitude": ((), at.latitude, model.get_latitude_attrs()),
            "longitude": ((), at.longitude, model.get_longitude_attrs()),
            "altitude": ((), at.height_m, model.get_altitude_attrs()),
        },
        attrs={
            "Conventions": "Cf/Radial",
            "title": "Radar reflectivity " + ("without sea clutter" if cleaned else "as measured"),
            "instrument_name": layout.site,
            "source": ",".join(layout.ids),
            "history": f"read from its store by edcm {VERSION}",
            "mask_version": step.mask if cleaned else 0,
        },
    )
    return xarray.DataTree.from_dict({"/": root, **sweeps})


def _sweep(
    number: int, elevation_deg: float, dbz: Floats, grid: Grid, scanned: datetime
) -> xarray.Dataset:
    # A grid may begin west of north, but FM301's bearings rise from 0 to 360 degrees.
    azimuth_deg = grid.azimuth_deg.round(6) % 360
    order = np.argsort(azimuth_deg)
    rays_before = number * grid.rays + np.arange(grid.rays)
    times = np.datetime64(scanned.replace(tzinfo=None), "ns") + rays_before * _RAY_STEP
    time_encoding = {"units": f"seconds since {scanned:{_STAMP}}", "dtype": "float64"}
    attrs = model.get_moment_attrs("DBZH") | {
        "_Undetect": -np.inf,
        "comment": "no echo is -inf, and not measured NaN",
    }
    return xarray.Dataset(
        {
            "DBZH": (("azimuth", "range"), dbz[order], attrs, dict(_ENCODING)),
            "sweep_number": number,
            "sweep_mode": "azimuth_surveillance",
            "sweep_fixed_angle": ((), elevation_deg, {"units": "degrees"}),
            "prt_mode": "not_set",
            "follow_mode": "not_set",
        },
        coords={
            "azimuth": ("azimuth", azimuth_deg[order], model.get_azimuth_attrs()),
            "range": ("range", grid.range_m, model.get_range_attrs(grid.range_m)),
            "elevation": ("azimuth", [elevation_deg] * grid.rays, model.get_elevation_attrs()),
            "time": ("azimuth", times, {"standard_name": "time"}, time_encoding),
        },
    )

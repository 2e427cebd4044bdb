"""A mask as CF NetCDF: `hot_spot(azimuth, range)`, with the place of every gate."""

import io
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.masks.geodesy import gate_lonlat
from edcm_io.masks.label import BadMask, attributes, caption, check, check_shape, labelled, onto
from edcm_io.masks.model import Mask

_GATE = ("azimuth", "range")
_METRES = {"m": 1, "meters": 1, "metres": 1, "km": 1000}


def write(mask: Mask, path: Path) -> None:
    flags = {
        "long_name": "sea clutter hot spot",
        "flag_values": np.array(list(Level), np.uint8),
        "flag_meanings": " ".join(level.name.lower() for level in Level),
    }
    longitude, latitude = gate_lonlat(mask.position, mask.grid)
    east = {"standard_name": "longitude", "units": "degrees_east"}
    north = {"standard_name": "latitude", "units": "degrees_north"}
    bearing = {"long_name": "bearing of the gate's centre, clockwise from north"}
    distance = {"long_name": "range to the gate's centre"}
    dataset = xr.Dataset(
        {"hot_spot": (_GATE, mask.hot_spot, flags)},
        coords={
            "azimuth": ("azimuth", mask.grid.azimuth_deg, bearing | {"units": "degrees"}),
            "range": ("range", mask.grid.range_m, distance | {"units": "m"}),
            "longitude": (_GATE, ((longitude + 180) % 360 - 180).astype(np.float32), east),
            "latitude": (_GATE, latitude.astype(np.float32), north),
        },
        attrs={"Conventions": "CF-1.10", "title": caption(mask), **attributes(mask)},
    )
    encoding = {name: {"zlib": True, "_FillValue": None} for name in dataset.variables}
    dataset.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def read(content: bytes, position: Position, grid: Grid) -> Mask:
    engine = "scipy" if content.startswith(b"CDF") else "h5netcdf"
    with xr.open_dataset(io.BytesIO(content), engine=engine, decode_times=False) as dataset:
        check(dataset.attrs, position)
        if "hot_spot" not in dataset or not all(name in dataset.coords for name in _GATE):
            raise BadMask("it has no variable hot_spot(azimuth, range) with those coordinates")
        check_shape(dataset["hot_spot"].shape)
        field = dataset["hot_spot"].transpose(*_GATE).sortby(list(_GATE))
        lay_on = partial(onto, field.fillna(Level.NONE).to_numpy(), _grid(field))
        return labelled(lay_on, grid, position, dataset.attrs)


def _grid(field: xr.DataArray) -> Grid:
    azimuth_deg = field["azimuth"].to_numpy().astype(float)
    range_m = field["range"].to_numpy() * float(_METRES[field["range"].attrs.get("units", "m")])
    rays, gates = field.shape
    gate_m = float(range_m[-1] - range_m[0]) / max(gates - 1, 1)
    grid = Grid(rays, gates, gate_m, range_m[0] - gate_m / 2, azimuth_deg[0] - 180 / rays)
    even_rays = np.abs(grid.azimuth_deg - azimuth_deg).max() < grid.ray_deg / 2
    if not (even_rays and np.abs(grid.range_m - range_m).max() < gate_m / 2):
        raise BadMask("its gates are not evenly spaced round the full circle")
    return grid

"""Bearing and range to and from longitude and latitude: one convention for every format.

A gate lies on the WGS 84 geodesic that leaves the antenna on its bearing, at its range. Slant
range stands for ground distance: at half a degree and 240 km they differ by about 130 m.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from edcm_core.geometry import Grid, Position

Pair = tuple[NDArray[np.float64], NDArray[np.float64]]

_WGS84 = Geod(ellps="WGS84")


def to_lonlat(position: Position, azimuth_deg: ArrayLike, range_m: ArrayLike) -> Pair:
    """Longitudes run on past ±180, so that they have no jump within the radar's reach."""
    longitude, latitude, _ = _WGS84.fwd(*_from(position, azimuth_deg, range_m))
    east_deg = (longitude - position.longitude + 180) % 360 - 180
    return position.longitude + east_deg, np.asarray(latitude)


def to_polar(position: Position, longitude: ArrayLike, latitude: ArrayLike) -> Pair:
    """The bearing, from 0 to 360 degrees, and the range in metres."""
    azimuth_deg, _, range_m = _WGS84.inv(*_from(position, longitude, latitude))
    return np.asarray(azimuth_deg % 360), np.asarray(range_m)


def gate_lonlat(position: Position, grid: Grid) -> Pair:
    """The centre of every gate, as `[azimuth, range]`."""
    return to_lonlat(position, grid.azimuth_deg[:, None], grid.range_m)


def plane_crs(position: Position) -> str:
    """The map projection in which a gate lies at (range sin bearing, range cos bearing)."""
    centre = f"+lat_0={position.latitude} +lon_0={position.longitude}"
    return f"+proj=aeqd {centre} +datum=WGS84 +units=m"


def _from(position: Position, first: ArrayLike, second: ArrayLike) -> tuple[Any, Any, Any, Any]:
    """The antenna and the two arguments, in the one shape that pyproj asks for."""
    arguments = np.broadcast_arrays(position.longitude, position.latitude, first, second)
    longitude, latitude, first, second = (np.array(a, dtype=np.float64) for a in arguments)
    return longitude, latitude, first, second

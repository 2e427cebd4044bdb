"""Bearing and range to and from longitude and latitude: one convention for every format.

A gate lies on the WGS 84 geodesic that leaves the antenna on its bearing, at its range. Slant
range stands for ground distance: at half a degree and 240 km they differ by about 130 m.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from edcm_core.geometry import Grid, Position

T = TypeVar("T", bound=np.generic)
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


def east_north(
    position: Position, longitude: ArrayLike, latitude: ArrayLike
) -> NDArray[np.float64]:
    """Rows of metres east and north of the radar, on a map that keeps bearing and range."""
    azimuth_deg, range_m = to_polar(position, longitude, latitude)
    azimuth = np.radians(azimuth_deg)
    return np.column_stack([range_m * np.sin(azimuth), range_m * np.cos(azimuth)])


def gate_lonlat(position: Position, grid: Grid) -> Pair:
    """The centre of every gate, as `[azimuth, range]`."""
    return to_lonlat(position, grid.azimuth_deg[:, None], grid.range_m)


def values_at(
    fields: NDArray[T], grid: Grid, azimuth_deg: NDArray[Any], range_m: NDArray[Any], outside: float
) -> NDArray[T]:
    """The value of the gate that holds each point. `fields` end in `[azimuth, range]`."""
    ray = np.floor((azimuth_deg - grid.start_deg) / grid.ray_deg).astype(int) % grid.rays
    gate = np.floor((range_m - grid.start_m) / grid.gate_m).astype(int)
    found = fields[..., ray, gate.clip(0, grid.gates - 1)]
    return np.where((gate >= 0) & (gate < grid.gates), found, outside).astype(fields.dtype)


@dataclass(frozen=True)
class Plane:
    """Square pixels over all of a radar's gates, in rows from north to south."""

    position: Position
    grid: Grid
    pixel_m: float

    @property
    def crs(self) -> str:
        """The map projection in which a gate lies at (range sin bearing, range cos bearing)."""
        centre = f"+lat_0={self.position.latitude} +lon_0={self.position.longitude}"
        return f"+proj=aeqd {centre} +datum=WGS84 +units=m"

    @property
    def east_m(self) -> NDArray[np.float64]:
        """The centre of each column."""
        half = math.ceil(self.grid.end_m / self.pixel_m)
        return (np.arange(-half, half, dtype=np.float64) + 0.5) * self.pixel_m

    @property
    def north_m(self) -> NDArray[np.float64]:
        return self.east_m[::-1]

    def images(self, fields: NDArray[T], outside: float) -> NDArray[T]:
        """`[field, row, column]` from `[field, azimuth, range]`; by rows, to spare memory."""
        east_m = self.east_m
        images = np.empty((len(fields), len(east_m), len(east_m)), fields.dtype)
        for row, north_m in enumerate(self.north_m):
            polar = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
            images[:, row] = values_at(fields, self.grid, *polar, outside)
        return images


def _from(position: Position, first: ArrayLike, second: ArrayLike) -> tuple[Any, Any, Any, Any]:
    """The antenna and the two arguments, in the one shape that pyproj asks for."""
    arguments = np.broadcast_arrays(position.longitude, position.latitude, first, second)
    longitude, latitude, first, second = (np.array(a, dtype=np.float64) for a in arguments)
    return longitude, latitude, first, second

"""Land and sea around a radar, from OpenStreetMap's coastline as roaring-landmask ships it.

The world's polygons take seconds and most of a gigabyte to unpack. So a child process cuts out
the radar's surroundings and ends, and the cut-out is kept in the user's cache folder.
"""

import contextlib
import functools
import math
import os
import threading
import zlib
from pathlib import Path

import numpy as np
import platformdirs
import shapely
import shapely.affinity
from numpy.typing import NDArray

from edcm_core.geometry import EARTH_RADIUS_M, Grid, Position
from edcm_io.errors import StorageError
from edcm_io.folders.atomic import write_bytes
from edcm_io.masks.geodesy import east_north, gate_lonlat, to_lonlat
from edcm_io.workers.pool import Worker

CREDIT = "Coastline © OpenStreetMap contributors (ODbL)"

_REACH_STEP_KM = 500
_UNPACK_CPU_LIMIT_S = 300
_one_at_a_time = threading.Lock()


def land(position: Position, grid: Grid) -> NDArray[np.bool_]:
    """Whether the centre of each gate, as `[azimuth, range]`, is on land. Lakes count as land."""
    polygons = _surroundings(position, grid.end_m)
    shapely.prepare(polygons)
    on_land: NDArray[np.bool_] = shapely.contains_xy(polygons, *gate_lonlat(position, grid))
    return on_land


@functools.lru_cache(maxsize=8)
def shores(position: Position, reach_m: float, detail_m: float) -> list[NDArray[np.float64]]:
    """Closed rings round the land within reach, as metres east and north of the radar."""
    longitude, latitude = to_lonlat(position, np.arange(360), reach_m * 1.05)
    bounds = longitude.min(), latitude.min(), longitude.max(), latitude.max()
    polygons = shapely.get_parts(shapely.clip_by_rect(_surroundings(position, reach_m), *bounds))
    detail_deg = math.degrees(detail_m / EARTH_RADIUS_M)
    polygons = polygons[shapely.area(polygons) > (3 * detail_deg) ** 2]
    polygons = shapely.simplify(polygons, detail_deg, preserve_topology=False)
    # The cut's long, straight edges must bend with the projection to stay out of sight.
    rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(polygons, 0.1)))
    return [east_north(position, *shapely.get_coordinates(ring).T) for ring in rings]


def _surroundings(position: Position, reach_m: float) -> shapely.MultiPolygon:
    """A geometry of the caller's own, as GEOS may not share one among threads."""
    # Whole degrees, so that a position corrected by some metres needs no new cut-out.
    latitude, longitude = round(position.latitude), round(position.longitude)
    reach_km = math.ceil(reach_m / 1000 / _REACH_STEP_KM) * _REACH_STEP_KM
    with _one_at_a_time:
        return shapely.from_wkb(_cached(latitude, longitude, reach_km))


@functools.lru_cache(maxsize=4)
def _cached(latitude: int, longitude: int, reach_km: int) -> bytes:
    folder = Path(os.environ.get("EDCM_CACHE_DIR") or platformdirs.user_cache_dir("edcm"))
    path = folder.expanduser() / f"coast{latitude:+03d}{longitude:+04d}-{reach_km}km.wkb.zlib"
    # zlib's checksum tells a damaged file from a sound one.
    with contextlib.suppress(OSError, zlib.error):
        return zlib.decompress(path.read_bytes())
    with contextlib.closing(Worker(_UNPACK_CPU_LIMIT_S)) as worker:
        wkb = worker.call(_cut_out, latitude, longitude, reach_km)
    with contextlib.suppress(StorageError):
        write_bytes(path, zlib.compress(wkb, 1))
    return wkb


def _cut_out(latitude: int, longitude: int, reach_km: int) -> bytes:
    """The land near a point, in longitudes that run on past ±180."""
    from roaring_landmask import LandmaskProvider, Shapes

    half_height = math.degrees(reach_km * 1000 / EARTH_RADIUS_M) + 1
    poleward = math.radians(min(abs(latitude) + half_height, 90))
    half_width = min(half_height / math.cos(poleward), 181)
    south, north = latitude - half_height, latitude + half_height
    world = shapely.from_wkb(Shapes.wkb(LandmaskProvider.Osm))
    pieces = []
    for turn in (-360, 0, 360):
        west, east = longitude - half_width - turn, longitude + half_width - turn
        piece = shapely.clip_by_rect(world, west, south, east, north)
        pieces.extend(shapely.get_parts(shapely.affinity.translate(piece, turn)))
    return bytes(shapely.to_wkb(shapely.MultiPolygon(pieces)))

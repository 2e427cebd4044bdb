"""Outlines in longitude and latitude, and the gates whose centres they hold."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from edcm_core.geometry import Grid, Position
from edcm_io.masks.geodesy import to_polar
from edcm_io.masks.label import BadMask

# Rows of longitude and latitude; a polygon has its outer ring and then its holes.
Ring = NDArray[np.float64]
Rings = list[Ring]

WANTED = "Give [longitude, latitude] in WGS 84 degrees (EPSG:4326), or state the CRS in the file"

_NEAR_ANTIMERIDIAN_DEG = 150
# An edge that is straight on the drawing's map bends on ours. In this many pieces it follows.
_PIECES_ACROSS = 200


def placer(stated_crs: str | None) -> Callable[[Ring], Ring]:
    """What takes a ring to longitude and latitude, from coordinates with easting first.

    Numbers that can only be degrees are taken for WGS 84, unless another datum is stated.
    """
    if stated_crs is None:
        return partial(_as_degrees, WANTED)
    try:
        crs = pyproj.CRS.from_user_input(stated_crs)
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        return partial(_as_degrees, f"Its CRS, {stated_crs!r:.80}, is unknown: give an EPSG code")
    misfit = f"They do not fit the CRS that the file states, {crs.name}"
    if crs.to_2d().equals("OGC:CRS84", ignore_axis_order=True):
        return partial(_as_degrees, misfit)

    def place(ring: Ring) -> Ring:
        # No polygon lies within some metres of a map's origin.
        if crs.is_projected and np.abs(ring).max() * crs.axis_info[0].unit_conversion_factor <= 360:
            return ring
        piece = float(np.ptp(ring, axis=0).max()) / _PIECES_ACROSS or 1
        dense = shapely.segmentize(shapely.LineString([*ring, ring[0]]), piece)
        placed = np.column_stack(transformer.transform(*shapely.get_coordinates(dense).T))
        if not (np.abs(placed) <= 360).all():
            raise _projected(misfit, ring)
        return placed

    return place


def _as_degrees(advice: str, ring: Ring) -> Ring:
    if np.abs(ring).max() > 360:
        raise _projected(advice, ring)
    return ring


def _projected(advice: str, ring: Ring) -> BadMask:
    x, y = ring[np.abs(ring).max(axis=1).argmax()]
    return BadMask(f"has projected coordinates, such as [{x:.0f}, {y:.0f}]. {advice}")


def covered(
    rings: Rings, longitude: NDArray[np.float64], latitude: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Which of the points, given as `gate_lonlat` gives them, lie in the polygon."""
    if abs(longitude[0, 0]) > _NEAR_ANTIMERIDIAN_DEG:
        rings = [_without_jumps(ring) for ring in rings]
    inside = _inside(rings[0], longitude, latitude)
    for hole in rings[1:]:
        inside &= ~_inside(hole, longitude, latitude)
    return inside


def _without_jumps(ring: Ring) -> Ring:
    """A step from 179 to -179 crosses the antimeridian; one from 180 to -180 spans the world."""
    if np.abs(np.diff(ring[:, 0])).max() >= 360:
        return ring
    return np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])


def _inside(
    ring: Ring, longitude: NDArray[np.float64], latitude: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """By the even-odd rule, which also settles rings that touch or cross themselves."""
    area = shapely.Polygon(ring)
    shapely.prepare(area)
    west, south, east, north = area.bounds
    inside = np.zeros(longitude.shape, bool)
    for turn in (-360, 0, 360):
        near = (west - turn <= longitude) & (longitude <= east - turn)
        near &= (south <= latitude) & (latitude <= north)
        inside[near] |= shapely.intersects_xy(area, longitude[near] + turn, latitude[near])
    return inside


def seems_swapped(
    rings: Rings, longitude: NDArray[np.float64], latitude: NDArray[np.float64]
) -> bool:
    first, second = np.abs(rings[0]).max(axis=0)
    if second > 90 >= first:
        return True
    # Where latitude is near longitude, both readings are in view and nothing can be told.
    x, y = rings[0].mean(axis=0)
    in_view = longitude.min() < x < longitude.max() and latitude.min() < y < latitude.max()
    return not in_view and bool(covered([rings[0][:, ::-1]], longitude, latitude).any())


def why_no_gate(outer_rings: Rings, position: Position, grid: Grid) -> str:
    points = np.concatenate(outer_rings)
    if np.abs(points[:, 1]).max() > 90:
        return f"it has latitudes beyond 90, so its coordinates seem to be projected. {WANTED}"
    nearest_m = to_polar(position, points[:, 0], points[:, 1])[1].min()
    if nearest_m < grid.end_m:
        return "its polygons cover no gate: they are too small to hold the centre of one"
    return (
        f"its polygons cover no gate: they lie {nearest_m / 1000:.0f} km from the radar, which "
        f"sees {grid.end_m / 1000:.0f} km. Were they drawn for another site?"
    )

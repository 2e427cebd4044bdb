"""Polygons as people draw and save them, turned into the gates whose centres they hold."""

import contextlib
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.masks.geodesy import gate_lonlat, to_polar
from edcm_io.masks.label import FORMAT_KEY, BadMask, check, labelled
from edcm_io.masks.model import Mask

# A polygon's outer ring and then its holes, each as rows of longitude and latitude.
Rings = list[NDArray[np.float64]]

_LEVELS = {"core": Level.CORE, "fringe": Level.FRINGE}
_NEAR_ANTIMERIDIAN_DEG = 150
_WANTED = "GeoJSON needs [longitude, latitude] in WGS 84 degrees (EPSG:4326)"


def read(text: str, position: Position, grid: Grid) -> Mask:
    try:
        document = _members(json.loads(text))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise BadMask(f"it is not valid JSON: {error.msg} at {place}") from None
    features = _features(document)
    label = _label(document, features)
    check(label, position)
    regions = list(_regions(features))
    if not regions and not label:
        raise BadMask("it holds no polygon")
    hot_spot = np.zeros(grid.shape, np.uint8)
    gates = gate_lonlat(position, grid)
    for number, level, rings in regions:
        inside = _covered(rings, *gates)
        if not inside.any() and _seems_swapped(rings, *gates):
            raise BadMask(f"feature {number} seems to have its coordinates swapped. {_WANTED}")
        hot_spot[inside] = np.maximum(hot_spot[inside], level)
    # This radar's own export may lie beyond a short scan. A drawing that misses is a mistake.
    if not label and not hot_spot.any():
        raise BadMask(_why_no_gate([rings[0] for *_, rings in regions], position, grid))
    return labelled(hot_spot, grid, position, label)


def _members(value: Any) -> dict[str, Any]:
    """An object's members by lower-case name: shapefile tools write `LEVEL`."""
    if not isinstance(value, dict):
        return {}
    return {name.strip().lower(): member for name, member in value.items()}


def _kind(members: dict[str, Any]) -> str:
    return str(members.get("type")).strip().lower()


def _features(document: dict[str, Any]) -> list[dict[str, Any]]:
    if _kind(document) == "featurecollection" and isinstance(document.get("features"), list):
        return [_members(feature) for feature in document["features"]]
    if _kind(document) == "feature":
        return [document]
    if "coordinates" in document or "geometries" in document:
        raise BadMask('a bare geometry has no "level": put it in a Feature with that property')
    raise BadMask("it is JSON, but not a GeoJSON FeatureCollection or Feature")


def _label(document: dict[str, Any], features: list[dict[str, Any]]) -> dict[str, Any]:
    """An export's own description. A GIS keeps it only in the features' properties."""
    places = [document.get("edcm"), *(feature.get("properties") for feature in features)]
    return next((place for place in map(_members, places) if place.get(FORMAT_KEY)), {})


def _regions(features: list[dict[str, Any]]) -> Iterator[tuple[int, Level, Rings]]:
    """Every polygon, with its feature's number and level."""
    for number, feature in enumerate(features, start=1):
        try:
            if "geometry" not in feature:
                raise BadMask("is not a Feature with a geometry")
            properties = _members(feature.get("properties"))
            polygons = list(_polygons(feature["geometry"], "level" in properties))
            yield from ((number, _level(properties), rings) for rings in polygons)
        except BadMask as cause:
            raise BadMask(f"feature {number} {cause}") from None


def _level(properties: dict[str, Any]) -> Level:
    value = properties.get("level")
    if value is None:
        raise BadMask('has no "level" property: set it to "core" or "fringe"')
    if (name := str(value).strip().lower()) not in _LEVELS:
        raise BadMask(f'has the level {json.dumps(value)}: it must be "core" or "fringe"')
    return _LEVELS[name]


def _polygons(value: Any, has_level: bool) -> Iterator[Rings]:
    """Markers and lines that carry no level are notes on the drawing, and are passed over."""
    geometry = _members(value)
    kind, coordinates = _kind(geometry), geometry.get("coordinates") or []
    if kind == "geometrycollection":
        for part in geometry.get("geometries") or []:
            yield from _polygons(part, has_level=False)
    elif kind in ("polygon", "multipolygon"):
        for rings in filter(None, [coordinates] if kind == "polygon" else coordinates):
            yield [_ring(ring) for ring in rings]
    elif geometry and has_level:
        raise BadMask(f"is a {geometry.get('type')}, which has no area: draw a Polygon")


def _ring(points: Any) -> NDArray[np.float64]:
    if not isinstance(points, list) or len(points) < 3:
        raise BadMask("has a ring that is not a list of at least three points")
    ring = np.array([_point(point) for point in points])
    if np.abs(ring).max() > 360:
        x, y = ring[np.abs(ring).max(axis=1).argmax()]
        raise BadMask(f"has projected coordinates, such as [{x:.0f}, {y:.0f}]. {_WANTED}")
    return ring


def _point(point: Any) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError, LookupError):
        x, y = float(point[0]), float(point[1])
        if isinstance(point, list) and math.isfinite(x + y):
            return x, y
    raise BadMask(f"has the point {json.dumps(point):.60}, which is not [longitude, latitude]")


def _covered(
    rings: Rings, longitude: NDArray[np.float64], latitude: NDArray[np.float64]
) -> NDArray[np.bool_]:
    if abs(longitude[0, 0]) > _NEAR_ANTIMERIDIAN_DEG:
        rings = [_without_jumps(ring) for ring in rings]
    inside = _inside(rings[0], longitude, latitude)
    for hole in rings[1:]:
        inside &= ~_inside(hole, longitude, latitude)
    return inside


def _without_jumps(ring: NDArray[np.float64]) -> NDArray[np.float64]:
    """A step from 179 to -179 crosses the antimeridian; one from 180 to -180 spans the world."""
    if np.abs(np.diff(ring[:, 0])).max() >= 360:
        return ring
    return np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])


def _inside(
    ring: NDArray[np.float64], longitude: NDArray[np.float64], latitude: NDArray[np.float64]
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


def _seems_swapped(
    rings: Rings, longitude: NDArray[np.float64], latitude: NDArray[np.float64]
) -> bool:
    first, second = np.abs(rings[0]).max(axis=0)
    if second > 90 >= first:
        return True
    # Where latitude is near longitude, both readings are in view and nothing can be told.
    x, y = rings[0].mean(axis=0)
    in_view = longitude.min() < x < longitude.max() and latitude.min() < y < latitude.max()
    return not in_view and bool(_covered([rings[0][:, ::-1]], longitude, latitude).any())


def _why_no_gate(outer_rings: Rings, position: Position, grid: Grid) -> str:
    points = np.concatenate(outer_rings)
    if np.abs(points[:, 1]).max() > 90:
        return f"it has latitudes beyond 90, so its coordinates seem to be projected. {_WANTED}"
    nearest_m = to_polar(position, points[:, 0], points[:, 1])[1].min()
    if nearest_m < grid.end_m:
        return "its polygons cover no gate: they are too small to hold the centre of one"
    return (
        f"its polygons cover no gate: they lie {nearest_m / 1000:.0f} km from the radar, which "
        f"sees {grid.end_m / 1000:.0f} km. Were they drawn for another site?"
    )

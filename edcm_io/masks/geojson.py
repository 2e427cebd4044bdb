"""Polygons as people draw and save them, turned into a mask or an area."""

import contextlib
import functools
import json
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid, Position
from edcm_io.masks.geodesy import gate_lonlat
from edcm_io.masks.label import FORMAT_KEY, BadMask, check, labelled
from edcm_io.masks.model import Mask
from edcm_io.masks.outlines import WANTED, Ring, Rings, covered, placer, seems_swapped, why_no_gate

# A polygon, with its feature's number and level.
_Region = tuple[int, Level, Rings]

_LEVELS = {"core": Level.CORE, "fringe": Level.FRINGE}


def parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise BadMask(f"it is not valid JSON: {error.msg} at {place}") from None


def read(parsed: Any, position: Position, grid: Grid, *, levels: bool = True) -> Mask:
    """Without `levels`, a polygon needs none, and all are core."""
    document = _members(parsed)
    features = _features(document)
    label = _label(document, features)
    check(label, position)
    regions = list(_regions(features, placer(_stated_crs(document)), levels))
    if not regions and not label:
        raise BadMask("it holds no polygon")
    lay_on = functools.cache(functools.partial(_lay, regions, position))
    # This radar's own export may lie beyond a short scan. A drawing that misses is a mistake.
    if not label and not lay_on(grid).any():
        raise BadMask(why_no_gate([rings[0] for *_, rings in regions], position, grid))
    return labelled(lay_on, grid, position, label)


def _lay(regions: list[_Region], position: Position, grid: Grid) -> NDArray[np.uint8]:
    hot_spot = np.zeros(grid.shape, np.uint8)
    gates = gate_lonlat(position, grid)
    for number, level, rings in regions:
        inside = covered(rings, *gates)
        if not inside.any() and seems_swapped(rings, *gates):
            raise BadMask(f"feature {number} seems to have its coordinates swapped. {WANTED}")
        hot_spot[inside] = np.maximum(hot_spot[inside], level)
    return hot_spot


def _stated_crs(document: dict[str, Any]) -> str | None:
    """The standard has dropped this member, but GDAL still writes it for a national grid."""
    stated = document.get("crs")
    if not stated or isinstance(stated, str):
        return stated or None
    names = _members(_members(stated).get("properties"))
    return f"EPSG:{names['code']}" if "code" in names else str(names.get("name", stated))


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
        return [{"geometry": document}]
    raise BadMask("it is JSON, but not a GeoJSON FeatureCollection or Feature")


def _label(document: dict[str, Any], features: list[dict[str, Any]]) -> dict[str, Any]:
    """An export's own description. A GIS keeps it only in the features' properties."""
    places = [document.get("edcm"), *(feature.get("properties") for feature in features)]
    return next((place for place in map(_members, places) if place.get(FORMAT_KEY)), {})


def _regions(
    features: list[dict[str, Any]], place: Callable[[Ring], Ring], levels: bool
) -> Iterator[_Region]:
    for number, feature in enumerate(features, start=1):
        try:
            if "geometry" not in feature:
                raise BadMask("is not a Feature with a geometry")
            properties = _members(feature.get("properties"))
            for rings in _polygons(feature["geometry"], properties.get("level") is not None):
                yield number, _level(properties) if levels else Level.CORE, list(map(place, rings))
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


def _ring(points: Any) -> Ring:
    if not isinstance(points, list) or len(points) < 3:
        raise BadMask("has a ring that is not a list of at least three points")
    return np.array([_point(point) for point in points])


def _point(point: Any) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError, LookupError):
        x, y = float(point[0]), float(point[1])
        if isinstance(point, list) and math.isfinite(x + y):
            return x, y
    raise BadMask(f"has the point {json.dumps(point):.60}, which is not [longitude, latitude]")

"""A mask as GeoJSON polygons that follow the gates' edges (RFC 7946)."""

import json
import math
from pathlib import Path

import numpy as np
import rasterio.features
import shapely
import shapely.affinity
from numpy.typing import NDArray
from shapely.geometry import mapping, shape
from shapely.geometry.polygon import orient

from edcm_core.flags import Level
from edcm_io.masks.geodesy import to_lonlat
from edcm_io.masks.label import attributes
from edcm_io.masks.model import Mask

_DECIMALS = 7  # a centimetre: the first gate of a ray is a few metres wide


def write(mask: Mask, path: Path) -> None:
    label = attributes(mask)
    properties = {name: value for name, value in label.items() if name != "details"}
    features = [
        {
            "type": "Feature",
            "properties": {"level": level.name.lower(), **properties},
            "geometry": mapping(_outline(mask, mask.hot_spot == level)),
        }
        for level in (Level.CORE, Level.FRINGE)
        if (mask.hot_spot == level).any()
    ]
    document = {"type": "FeatureCollection", "edcm": label, "features": features}
    path.write_text(json.dumps(document, separators=(",", ":")) + "\n", encoding="utf-8")


def _outline(mask: Mask, gates: NDArray[np.bool_]) -> shapely.MultiPolygon:
    """Traced in halves and then joined: a whole ring, bent round, would overlap its own ends."""
    first_half = np.arange(mask.grid.rays)[:, None] < mask.grid.rays // 2
    halves = np.where(first_half, 1, 2).astype(np.uint8) * np.ones_like(gates)
    traced = [shape(piece) for piece, _ in rasterio.features.shapes(halves, mask=gates)]
    # With a vertex at each gate's corner, and at least each degree, neighbours share their edges.
    steps = math.ceil(mask.grid.ray_deg)
    dense = shapely.segmentize(shapely.transform(traced, lambda xy: xy * [1, steps]), 1)
    placed = shapely.transform(dense, lambda xy: _lonlat(mask, xy, steps))
    joined = shapely.union_all(_polygons(shapely.make_valid(placed)))
    return shapely.MultiPolygon([orient(part) for part in _cut_at_antimeridian(joined)])


def _lonlat(mask: Mask, corners: NDArray[np.float64], steps: int) -> NDArray[np.float64]:
    grid = mask.grid
    gate, step = corners.round().T
    azimuth_deg = grid.start_deg + step % (grid.rays * steps) * grid.ray_deg / steps
    range_m = np.maximum(grid.start_m + gate * grid.gate_m, 0)
    return np.column_stack(to_lonlat(mask.position, azimuth_deg, range_m)).round(_DECIMALS)


def _cut_at_antimeridian(area: shapely.Geometry) -> list[shapely.Polygon]:
    west, _, east, _ = area.bounds
    if west >= -180 and east <= 180:
        return _polygons(area)
    world = shapely.box(-180, -90, 180, 90)
    return _polygons([shapely.affinity.translate(area, turn) & world for turn in (-360, 0, 360)])


def _polygons(geometries: object) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return [part for part in parts if part.area > 0]

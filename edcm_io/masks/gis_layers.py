"""A GeoPackage or a shapefile, read as the GeoJSON that says the same."""

import json
from pathlib import Path
from typing import Any

import pyogrio
import pyogrio.raw
import shapely

from edcm_io.masks.label import BadMask

# What GDAL calls the two systems with which a GeoPackage says that it has none.
_UNDEFINED = ("undefined geographic srs", "undefined cartesian srs", "undefined srs")
_SHAPEFILE_PARTS = {".shx": "index", ".dbf": "attributes", ".prj": "CRS"}


def as_geojson(path: Path) -> dict[str, Any]:
    # An absolute path cannot be taken for an address or a driver's prefix.
    path = path.absolute()
    if path.suffix.lower() == ".shp":
        _check_parts(path)
    layer, _, shapes, columns = pyogrio.raw.read(
        path, layer=_layer(path), force_2d=True, datetime_as_string=True
    )
    if not layer["crs"] or any(name in layer["crs"].lower() for name in _UNDEFINED):
        raise BadMask("it states no CRS: set the one that it was drawn in, and save it again")
    rows = zip(shapely.from_wkb(shapes), *(column.tolist() for column in columns), strict=True)
    features = [
        {
            "geometry": json.loads(shapely.to_geojson(shape) or "null"),
            # An empty cell in a column of numbers is NaN, which does not equal itself.
            "properties": {k: v for k, v in zip(layer["fields"], cells, strict=True) if v == v},
        }
        for shape, *cells in rows
    ]
    return {"type": "FeatureCollection", "crs": layer["crs"], "features": features}


def _check_parts(path: Path) -> None:
    # GDAL reads the shapes that are cut off as none. The header gives the length, in 16-bit words.
    content = path.read_bytes()
    if len(content) < 2 * int.from_bytes(content[24:28], "big"):
        raise BadMask("it is damaged: it has been cut short")
    for suffix, holds in _SHAPEFILE_PARTS.items():
        if not any(path.with_suffix(end).exists() for end in (suffix, suffix.upper())):
            raise BadMask(f"{path.stem}{suffix}, which holds its {holds}, must lie beside it")


def _layer(path: Path) -> str:
    """The one layer of areas; of several, the one that has levels."""
    layers = [(str(name), kind) for name, kind in pyogrio.list_layers(path) if kind]
    areas = [name for name, kind in layers if "Point" not in kind and "Line" not in kind]
    names = [name for name in areas if _has_levels(path, name)] or areas
    if len(names) > 1:
        raise BadMask(f"it has several layers of polygons ({', '.join(names)}): save one alone")
    if not names:
        raise BadMask("it holds no polygon")
    return names[0]


def _has_levels(path: Path, layer: str) -> bool:
    return "level" in map(str.lower, pyogrio.read_info(path, layer=layer)["fields"])

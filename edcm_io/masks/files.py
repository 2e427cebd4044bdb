"""Masks to files by suffix, and from files by content.

Each format is imported when it is used: together their libraries take seconds to load.
"""

import dataclasses
import importlib
import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid, Position
from edcm_io.errors import UsageError
from edcm_io.folders.atomic import replacing
from edcm_io.folders.text import decode, read_bytes
from edcm_io.masks.label import BadMask
from edcm_io.masks.model import Mask

_WRITERS = {
    "odim_scan": (".h5", ".hdf5", ".hdf"),
    "netcdf": (".nc", ".nc4"),
    "geotiff": (".tif", ".tiff"),
    "polygons": (".geojson", ".json"),
}
_HDF5, _CLASSIC_NETCDF = b"\x89HDF", b"CDF"
_GEOPACKAGE, _SHAPEFILE = b"SQLite format 3\0", (9994).to_bytes(4, "big")
# What a format's library raises for a file that is damaged or has a part missing.
_DAMAGE = (OSError, ValueError, LookupError, TypeError, RuntimeError, ArithmeticError)


def write_mask(mask: Mask, path: Path | str) -> None:
    """Write the whole file or none of it, in the format that its suffix names."""
    path = Path(path)
    module = next((name for name, ends in _WRITERS.items() if path.suffix.lower() in ends), None)
    if module is None:
        known = ", ".join(suffixes[0] for suffixes in _WRITERS.values())
        raise UsageError(f"{path}: the suffix chooses the mask's format; use one of {known}, .png")
    writer = importlib.import_module(f"{__package__}.{module}")
    with replacing(path) as partial:
        writer.write(mask, partial)


def read_mask(path: Path | str, position: Position, grid: Grid, site: str = "") -> Mask:
    """A drawn or exported mask on `grid`, unless it is another radar's."""
    mask = _read(Path(path), position, grid, levels=True)
    return dataclasses.replace(
        mask, site=site or mask.site, origin=f"imported from {Path(path).name}"
    )


def read_area(path: Path | str, position: Position, grid: Grid) -> NDArray[np.bool_]:
    """The gates that a file's polygons cover, or that an exported mask holds at either level."""
    gates = _read(Path(path), position, grid, levels=False).hot_spot > 0
    if not gates.any():
        raise UsageError(f"{path}: it covers no gate")
    return gates


def _read(path: Path, position: Position, grid: Grid, *, levels: bool) -> Mask:
    content = read_bytes(path)
    try:
        return _parse(path, content, position, grid, levels)
    except BadMask as cause:
        raise UsageError(f"{path}: {cause}") from None
    except _DAMAGE as error:
        raise UsageError(f"{path}: the mask is damaged or incomplete ({error})") from error


def _parse(path: Path, content: bytes, position: Position, grid: Grid, levels: bool) -> Mask:
    if content.startswith(_HDF5):
        import h5py

        from edcm_io.masks import odim_scan

        with h5py.File(io.BytesIO(content)) as file:
            if "what" in file:
                return odim_scan.read(file, position, grid)
    if content.startswith((_HDF5, _CLASSIC_NETCDF)):
        from edcm_io.masks import netcdf

        return netcdf.read(content, position, grid)
    from edcm_io.masks import geojson

    if content.startswith((_GEOPACKAGE, _SHAPEFILE)):
        from edcm_io.masks import gis_layers

        return geojson.read(gis_layers.as_geojson(path), position, grid, levels=levels)
    text = decode(content)
    if text is None or not (text.lstrip().startswith(("{", "[")) or '"type"' in text):
        problem = "empty" if text is not None and not text.strip() else "in another format"
        raise BadMask(
            f"it is {problem}; a mask is read from GeoJSON, a GeoPackage, a shapefile's .shp, "
            "ODIM_H5 or NetCDF"
        )
    return geojson.read(geojson.parse(text), position, grid, levels=levels)

"""Masks to files by suffix, and from files by content.

Each format is imported when it is used: together their libraries take seconds to load.
"""

import dataclasses
import importlib
import io
from pathlib import Path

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
    """An ODIM, NetCDF or GeoJSON mask on `grid`, unless it is another radar's."""
    content = read_bytes(path)
    try:
        mask = _parse(content, position, grid)
    except BadMask as cause:
        raise UsageError(f"{path}: {cause}") from None
    except _DAMAGE as error:
        raise UsageError(f"{path}: the mask is damaged or incomplete ({error})") from error
    return dataclasses.replace(
        mask, site=site or mask.site, origin=f"imported from {Path(path).name}"
    )


def _parse(content: bytes, position: Position, grid: Grid) -> Mask:
    if content.startswith(_HDF5):
        import h5py

        from edcm_io.masks import odim_scan

        with h5py.File(io.BytesIO(content)) as file:
            if "what" in file:
                return odim_scan.read(file, position, grid)
    if content.startswith((_HDF5, _CLASSIC_NETCDF)):
        from edcm_io.masks import netcdf

        return netcdf.read(content, position, grid)
    text = decode(content)
    if text is None or not (text.lstrip().startswith(("{", "[")) or '"type"' in text):
        problem = "empty" if text is not None and not text.strip() else "in another format"
        raise BadMask(f"it is {problem}; a mask is read from GeoJSON, ODIM_H5 or NetCDF")
    from edcm_io.masks import geojson

    return geojson.read(text, position, grid)

"""A mask as a GeoTIFF, north up, in the azimuthal equidistant projection about the radar."""

import math
from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from edcm_core.flags import Level
from edcm_io.masks.geodesy import plane_crs
from edcm_io.masks.label import LEGEND, attributes, caption
from edcm_io.masks.levels import levels_at
from edcm_io.masks.model import Mask

_OUT_OF_RANGE = 255
_COLOURS = {Level.NONE: (255, 255, 255), Level.FRINGE: (134, 197, 234), Level.CORE: (8, 69, 148)}
_PIXELS_PER_GATE = 4
_MOST_PIXELS_TO_EDGE = 4000


def write(mask: Mask, path: Path) -> None:
    grid = mask.grid
    pixel_m = max(grid.gate_m / _PIXELS_PER_GATE, grid.end_m / _MOST_PIXELS_TO_EDGE)
    half = math.ceil(grid.end_m / pixel_m)
    east_m = (np.arange(-half, half) + 0.5) * pixel_m
    image = np.empty((2 * half, 2 * half), np.uint8)
    for row, north_m in zip(image, east_m[::-1], strict=True):
        bearing_deg, range_m = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
        row[:] = levels_at(mask.hot_spot, grid, bearing_deg, range_m, _OUT_OF_RANGE)
    profile = {
        "driver": "GTiff",
        "width": 2 * half,
        "height": 2 * half,
        "count": 1,
        "dtype": "uint8",
        "crs": plane_crs(mask.position),
        "transform": Affine(pixel_m, 0, -half * pixel_m, 0, -pixel_m, half * pixel_m),
        "nodata": _OUT_OF_RANGE,
        "compress": "deflate",
        "tiled": True,
    }
    # In memory, as GDAL only logs a failure to write when it closes a file.
    with MemoryFile() as memory:
        with memory.open(**profile) as raster:
            raster.write_colormap(1, _COLOURS)
            raster.write(image, 1)
            raster.set_band_description(1, f"hot_spot: {LEGEND}")
            raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=caption(mask), **attributes(mask))
        path.write_bytes(memory.read())

"""A mask as a GeoTIFF, north up, in the azimuthal equidistant projection about the radar."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rasterio.io import DatasetWriter, MemoryFile
from rasterio.transform import Affine

from edcm_core.flags import Level
from edcm_io.masks.geodesy import Plane
from edcm_io.masks.label import LEGEND, attributes, caption
from edcm_io.masks.model import Mask

_OUT_OF_RANGE = 255
_COLOURS = {Level.NONE: (255, 255, 255), Level.FRINGE: (134, 197, 234), Level.CORE: (8, 69, 148)}
_PIXELS_PER_GATE = 4
_MOST_PIXELS_TO_EDGE = 4000


def write(mask: Mask, path: Path) -> None:
    grid = mask.grid
    pixel_m = max(grid.gate_m / _PIXELS_PER_GATE, grid.end_m / _MOST_PIXELS_TO_EDGE)
    plane = Plane(mask.position, grid, pixel_m)
    with new_raster(path, plane, count=1, dtype="uint8", nodata=_OUT_OF_RANGE) as raster:
        raster.write_colormap(1, _COLOURS)
        raster.write(plane.images(mask.hot_spot[None], _OUT_OF_RANGE))
        raster.set_band_description(1, f"hot_spot: {LEGEND}")
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=caption(mask), **attributes(mask))


@contextmanager
def new_raster(
    path: Path, plane: Plane, *, count: int, dtype: str, nodata: float
) -> Iterator[DatasetWriter]:
    edge_m, size = plane.north_m[0] + plane.pixel_m / 2, len(plane.north_m)
    profile = {
        "driver": "GTiff",
        "width": size,
        "height": size,
        "crs": plane.crs,
        "transform": Affine(plane.pixel_m, 0, -edge_m, 0, -plane.pixel_m, edge_m),
        "compress": "deflate",
        "interleave": "band",
        "tiled": True,
    }
    # In memory, as GDAL only logs a failure to write when it closes a file.
    with MemoryFile() as memory:
        with memory.open(count=count, dtype=dtype, nodata=nodata, **profile) as raster:
            yield raster
        path.write_bytes(memory.read())

"""The gates of a sector, a file or a drawing. A gate belongs to the area that holds its centre."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid
from edcm_io.errors import UsageError
from edcm_io.masks.marks import Area
from edcm_io.site import Site

# Corners, in kilometres east and north of the radar.
Outline = Sequence[tuple[float, float]]


def sector_area(text: str, grid: Grid) -> Area:
    """`A,B,NEAR_KM,FAR_KM`: clockwise from bearing A to B, so `350,10` passes through north."""
    try:
        first, last, near_km, far_km = numbers = [float(part) for part in text.split(",")]
    except ValueError:
        raise UsageError(f"{text!r} is not a sector: write it as A,B,NEAR_KM,FAR_KM") from None
    if not all(map(math.isfinite, numbers)) or not (0 <= first <= 360 and 0 <= last <= 360):
        raise UsageError(f"the sector {text}: give four numbers, with bearings from 0 to 360")
    if not 0 <= near_km < far_km:
        raise UsageError(f"the sector {text}: its ranges must rise, from 0 km or more")
    width_deg = 360 if last - first == 360 else (last - first) % 360
    rays = (grid.azimuth_deg - first) % 360 <= width_deg
    gates = (1000 * near_km <= grid.range_m) & (grid.range_m <= 1000 * far_km)
    words = f"{first:g} to {last:g} degrees, {near_km:g} to {far_km:g} km"
    return Area.of(np.outer(rays, gates), words)


def file_area(path: Path, site: Site) -> Area:
    from edcm_io.masks.files import read_area

    name = path.name.encode(errors="backslashreplace").decode()
    return Area.of(read_area(path, site.position, site.grid), f"the area in {name}")


def drawn_gates(outlines: Sequence[Outline], grid: Grid) -> NDArray[np.bool_]:
    """The gates inside any of the outlines. One that crosses itself counts by even and odd."""
    import shapely

    bearing, range_km = np.radians(grid.azimuth_deg)[:, None], grid.range_m / 1000
    east_km, north_km = np.sin(bearing) * range_km, np.cos(bearing) * range_km
    inside = np.zeros(grid.shape, bool)
    for outline in outlines:
        polygon = shapely.Polygon(outline)
        shapely.prepare(polygon)
        inside |= shapely.intersects_xy(polygon, east_km, north_km)
    return inside

"""Where the rays of an ODIM sweep point."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from edcm_io.volumes.align import ray_spacing_deg
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import Group, most_local


def azimuths(rays: int, hows: Sequence[Group], where: Group) -> NDArray[np.float64]:
    """Ray centres: as measured, or else evenly over the sector or from `astart`."""
    for how in hows:
        start = _ray_angles(how, "startazA", rays)
        if start is not None:
            stop = _ray_angles(how, "stopazA", rays)
            # The shorter way round, so through north and for an antenna that turns backwards.
            width = ray_spacing_deg(start) if stop is None else (stop - start + 180) % 360 - 180
            return (start + width / 2) % 360
    first_deg = most_local([how for how in hows if how.has("astart")], "astart") or 0.0
    span_deg = 360.0
    sector_start = where.number("startaz") if where.has("startaz") else None
    if sector_start is not None and (sector_stop := where.number("stopaz")) is not None:
        # On a full turn these two only tell where the antenna began and ended.
        sector_deg = (sector_stop - sector_start) % 360
        if 5 < sector_deg < 355:
            first_deg, span_deg = sector_start, sector_deg
    if not abs(first_deg) <= 360:
        raise Unreadable(f"{where.path} has its first ray at {first_deg:g} degrees")
    return _even_azimuths(rays, first_deg, span_deg)


@lru_cache(maxsize=16)
def _even_azimuths(rays: int, first_deg: float, span_deg: float) -> NDArray[np.float64]:
    azimuth_deg = (first_deg + (np.arange(rays, dtype=np.float64) + 0.5) * (span_deg / rays)) % 360
    azimuth_deg.flags.writeable = False
    return azimuth_deg


def _ray_angles(how: Group, name: str, rays: int) -> NDArray[np.float64] | None:
    """One angle for each ray; None for a placeholder, or the angles of another sweep."""
    values = how.array(name)
    if values is None or values.size != rays or values.dtype.kind not in "iuf":
        return None
    if not (np.abs(values) <= 720).all() or len(np.unique(values)) <= rays // 2:
        return None
    return values.astype(np.float64)

"""Read a radar file of any supported format, known by its content."""

import contextlib
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from edcm_io.errors import NoReflectivity
from edcm_io.volumes.readers import content, hdf5, knmi, odim
from edcm_io.volumes.readers.causes import Unreadable, rejecting
from edcm_io.volumes.readers.checks import MAX_FILE_BYTES, checked_sweep
from edcm_io.volumes.readers.content import Format
from edcm_io.volumes.readers.lowest_sweeps import NO_REFLECTIVITY, volume_of
from edcm_io.volumes.readers.nexrad import open_nexrad
from edcm_io.volumes.readers.radar_file import RadarFile
from edcm_io.volumes.scans import same_elevation
from edcm_io.volumes.volume import NodataUndetect, Sweep, Volume

__all__ = [
    "MAX_FILE_BYTES",
    "READER_VERSION",
    "odim_content",
    "read_part",
    "read_rhohv",
    "read_volume",
    "volume_of",
]

T = TypeVar("T")

# Raise it when a file may now be read, or read otherwise: every day is then done again.
READER_VERSION = 3
_RHOHV = ("RHOHV", "URHOHV")
_CFRADIAL = (Format.NETCDF3, Format.CFRADIAL)


def read_volume(
    name: str, source: bytes | Path, *, sweeps: int = 4, nodata_undetect: NodataUndetect = "detect"
) -> Volume:
    """The header, and the lowest `sweeps` sweeps that have reflectivity.

    Raises `BadVolume` (or its kind `NoReflectivity`) for the content, and `StorageError` when the
    disk fails. A damaged file can crash the HDF5 library: call this in a `Worker`.
    """
    volume = read_part(name, source, sweeps=sweeps, nodata_undetect=nodata_undetect)
    if not volume.sweeps:
        raise NoReflectivity(name, NO_REFLECTIVITY)
    return volume


def read_part(
    name: str, source: bytes | Path, *, sweeps: int = 4, nodata_undetect: NodataUndetect = "detect"
) -> Volume:
    """As `read_volume`, but a file with no reflectivity is a volume with no sweeps."""
    return _read(name, source, lambda file: volume_of(name, file, sweeps, nodata_undetect))


def read_rhohv(name: str, source: bytes | Path, elevation_deg: float) -> Sweep | None:
    """The correlation at that elevation, if the file has it. It raises as `read_volume` does.

    `Sweep.dbz` decodes it: gates with no value are not finite.
    """
    return _read(name, source, partial(_rhohv, elevation_deg))


def odim_content(name: str, source: bytes | Path) -> bytes | None:
    """The bytes of an ODIM file, out of any wrapper; None for another format."""
    with rejecting(name):
        stored = content.from_disk(name, source) if isinstance(source, Path) else source
        kind, plain = content.unwrapped(stored)
        if kind is not Format.HDF5:
            return None
        with hdf5.open_root(plain) as root:
            return plain if odim.is_odim(root) else None


def _rhohv(elevation_deg: float, file: RadarFile) -> Sweep | None:
    """Of a split cut: the nearest elevation, then the longer range."""
    near = [scan for scan in file.scans if same_elevation(scan.elevation_deg, elevation_deg)]
    found = [
        (round(abs(scan.elevation_deg - elevation_deg), 2), -one.reach_m(), place, one)
        for place, scan in enumerate(near)
        if (one := scan.find(_RHOHV))
    ]
    return checked_sweep(min(found)[-1].read()) if found else None


def _read(name: str, source: bytes | Path, take: Callable[[RadarFile], T]) -> T:
    with rejecting(name):
        if not isinstance(source, Path):
            return _read_bytes(name, source, take)
        # Sound ODIM is read in place. The library does not tell a failing disk from a damaged
        # file, though; reading the bytes does.
        if content.format_of(content.from_disk(name, source, content.HEAD_BYTES)) is Format.HDF5:
            with contextlib.suppress(Unreadable, *hdf5.HDF5_ERRORS), hdf5.open_root(source) as root:
                if odim.is_odim(root):
                    return take(odim.open_odim(root, in_place=True))
        return _read_bytes(name, content.from_disk(name, source), take)


def _read_bytes(name: str, source: bytes, take: Callable[[RadarFile], T]) -> T:
    kind, plain = content.unwrapped(source)
    if kind is Format.HDF5:
        with hdf5.open_root(plain) as root:
            if odim.is_odim(root):
                return take(odim.open_odim(root))
            if knmi.is_knmi(root):
                return take(knmi.open_knmi(root))
            kind = _other_hdf5(root)
            root.check_self_contained()
    with rejecting(name, kind.value):
        if kind is Format.NEXRAD:
            return take(open_nexrad(plain))
        # xarray and xradar are slow to load, so only a file that needs them pays for it.
        if kind in _CFRADIAL:
            from edcm_io.volumes.readers.cfradial import open_cfradial

            opening = open_cfradial(kind, plain)
        else:
            from edcm_io.volumes.readers.foreign import open_foreign

            opening = open_foreign(name, kind, plain)
        with opening as file:
            return take(file)


def _other_hdf5(root: hdf5.Group) -> Format:
    names = root.names()
    if any(re.fullmatch(r"sweep_(start_ray_index|group_name)|sweep_?\d+", name) for name in names):
        return Format.CFRADIAL
    if "scan0" in names:
        return Format.GAMIC
    raise Unreadable("it is HDF5, but not a radar volume in any known format")

"""Read a radar file of any supported format, known by its content."""

import contextlib
import re
from pathlib import Path

from edcm_io.volumes.readers import content, hdf5, odim
from edcm_io.volumes.readers.causes import Unreadable, rejecting
from edcm_io.volumes.readers.checks import MAX_FILE_BYTES
from edcm_io.volumes.readers.content import Format
from edcm_io.volumes.volume import Volume

__all__ = ["MAX_FILE_BYTES", "READER_VERSION", "odim_content", "read_volume"]

# Raise it when a file that was rejected may now be read: such files are then tried again.
READER_VERSION = 1


def read_volume(name: str, source: bytes | Path, *, sweeps: int = 4) -> Volume:
    """The header, and the reflectivity at the lowest `sweeps` elevations.

    Raises `BadVolume` (or its kind `NoReflectivity`) for the content, and `StorageError` when the
    disk fails. A damaged file can crash the HDF5 library: call this in a `Worker`.
    """
    with rejecting(name):
        if isinstance(source, Path):
            volume = _read_in_place(name, source, sweeps)
            if volume is not None:
                return volume
            source = content.from_disk(name, source)
        return _read_bytes(name, source, sweeps)


def odim_content(name: str, path: Path) -> bytes | None:
    """The bytes of an ODIM file, out of any wrapper; None for another format."""
    with rejecting(name):
        kind, plain = content.unwrapped(content.from_disk(name, path))
        if kind is not Format.HDF5:
            return None
        with hdf5.open_root(plain) as root:
            return plain if odim.is_odim(root) else None


def _read_in_place(name: str, path: Path, sweeps: int) -> Volume | None:
    """Sound ODIM, without reading the whole file; None for all else.

    The library does not tell a failing disk from a damaged file. Reading the bytes does.
    """
    if content.format_of(content.from_disk(name, path, content.HEAD_BYTES)) is Format.HDF5:
        with contextlib.suppress(Unreadable, *hdf5.HDF5_ERRORS), hdf5.open_root(path) as root:
            return odim.read_odim(name, root, sweeps)
    return None


def _read_bytes(name: str, source: bytes, sweeps: int) -> Volume:
    kind, plain = content.unwrapped(source)
    if kind is Format.HDF5:
        with hdf5.open_root(plain) as root:
            if odim.is_odim(root):
                return odim.read_odim(name, root, sweeps)
            kind = _other_hdf5(root)
            root.check_self_contained()
    from edcm_io.volumes.readers.foreign import read_foreign

    return read_foreign(name, kind, plain, sweeps)


def _other_hdf5(root: hdf5.Group) -> Format:
    names = root.names()
    if "sweep_start_ray_index" in names:
        return Format.CFRADIAL1
    if any(re.fullmatch(r"sweep_?\d+", name) for name in names):
        return Format.CFRADIAL2
    if "scan0" in names:
        return Format.GAMIC
    raise Unreadable("it is HDF5, but not a radar volume in any known format")

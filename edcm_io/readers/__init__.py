"""Read a radar file of any supported format, known by its content."""

import contextlib
import re
from pathlib import Path

from edcm_io.errors import BadVolume, EdcmError
from edcm_io.readers import content, hdf5, odim
from edcm_io.readers.checks import MAX_FILE_BYTES, Unreadable
from edcm_io.readers.content import Format
from edcm_io.volume import Volume

__all__ = ["MAX_FILE_BYTES", "READER_VERSION", "read_volume"]

# Raise it when a file that was rejected may now be read: such files are then tried again.
READER_VERSION = 1


def read_volume(name: str, source: bytes | Path, *, sweeps: int = 4) -> Volume:
    """The header, and the reflectivity at the lowest `sweeps` elevations.

    Raises `BadVolume` (or its kind `NoReflectivity`) for the content, and `StorageError` when the
    disk fails. A damaged file can crash the HDF5 library: call this in a `Worker`.
    """
    try:
        if isinstance(source, Path):
            volume = _read_in_place(name, source, sweeps)
            if volume is not None:
                return volume
            source = content.from_disk(name, source)
        return _read_bytes(name, source, sweeps)
    except EdcmError:
        raise
    except Unreadable as error:
        raise BadVolume(name, _printable(str(error))) from None
    except Exception as error:
        # Parsers meet damage with every kind of exception.
        raise BadVolume(name, _cause(error)) from error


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
    raise Unreadable(f"{kind.value} is not read yet")


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "it is damaged: reading it asks for more memory than any volume needs"
    detail = str(error.args[0]) if error.args and isinstance(error.args[0], str) else ""
    if "truncated file" in detail:
        return "it is truncated"
    # Addresses and temporary paths would make the same fault read differently each time.
    detail = re.sub(r"0x[0-9a-f]+|(?<![\w/])/\S+|\d{6,}", "...", detail)
    return _printable(f"it is damaged ({detail[:120] or type(error).__name__})")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)

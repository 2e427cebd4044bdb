"""From whatever a parser raises to a rejection that names the file and the cause."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeGuard

from edcm_io.errors import BadVolume, EdcmError, StorageError

_DISK_ERRORS = {
    *(errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENODEV),
    *(errno.ESTALE, errno.ENOTCONN, errno.EHOSTDOWN, errno.ETIMEDOUT),
}


class Unreadable(Exception):
    """Why a file's content is refused, without the file's name."""


def is_disk_failure(error: Exception) -> TypeGuard[OSError]:
    return isinstance(error, OSError) and error.errno in _DISK_ERRORS


@contextmanager
def rejecting(name: str, format_name: str = "HDF5") -> Iterator[None]:
    try:
        yield
    except EdcmError:
        raise
    except Unreadable as error:
        raise BadVolume(name, _printable(str(error))) from None
    except ImportError as error:
        raise StorageError(f"{name}: the library for its format does not load: {error}") from error
    except Exception as error:
        if is_disk_failure(error):
            raise StorageError(f"{name}: {os.strerror(error.errno or 0)}") from error
        # Parsers meet damage with every kind of exception.
        raise BadVolume(name, _printable(_cause(error, format_name))) from error


def _cause(error: Exception, format_name: str) -> str:
    if isinstance(error, MemoryError):
        return "it is damaged: reading it asks for more memory than any volume needs"
    detail = next((part for part in error.args if isinstance(part, str)), "")
    if isinstance(error, UnicodeError):
        return "it is damaged (a name or a text is garbled)"
    if isinstance(error, EOFError) or "truncated file" in detail:
        return "it is truncated"
    # HDF5 says what it was doing, and then in brackets what it found.
    if found := re.fullmatch(r"(?:Unable to|Can't|Link \w+ failed)[^(]*\((.*)\)", detail):
        # Addresses and temporary paths would make the same fault read differently each time.
        finding = re.sub(r"0x[0-9a-f]+|(?<![\w/])/\S+|file_image\w*|\d{6,}", "...", found[1])
        return f"it is damaged (the HDF5 library reports: {finding[:120]})"
    # Any other text speaks of the parser's code, not of the file.
    return f"it is damaged or truncated, or is a kind of {format_name} that edcm cannot read"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)

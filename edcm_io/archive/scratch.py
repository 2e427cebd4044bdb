"""Room on the local disk for the members of bundles.

The files have no names, so no member's name is ever a path, and a killed run leaves nothing
behind. Each is freed when the last of its parts is dropped.
"""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from edcm_io.errors import StorageError
from edcm_io.folders.ranges import open_ranges

BLOCK_BYTES = 1 << 20
# Small bundles share a file, or a day of them would use up the process's descriptors.
_FILE_BYTES = 128 << 20
_ZEROS = bytes(BLOCK_BYTES)


class _File:
    def __init__(self) -> None:
        with tempfile.TemporaryFile() as file:
            self.descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self.descriptor)
        self.size = 0


_newest: "weakref.ref[_File] | None" = None
_guard = threading.Lock()


class Part:
    """A copy of the next `size` bytes of a stream. Raises `EOFError` if it has fewer."""

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self.size = size
        with _naming_scratch():
            self._file, self._offset = _reserve(size)
        done = 0
        while done < size:
            block = stream.read(min(BLOCK_BYTES, size - done))
            if not block:
                raise EOFError
            # What is not written reads as zeros, and takes no room.
            if block != _ZEROS:
                self._write(block, done)
            done += len(block)

    def read(self, start: int = 0, size: int | None = None) -> bytes:
        left = max(self.size - start, 0)
        with _naming_scratch():
            wanted = left if size is None else min(size, left)
            return os.pread(self._file.descriptor, wanted, self._offset + start)

    def open(self) -> IO[bytes]:
        return open_ranges(self.read, self.size)

    def _write(self, block: bytes, start: int) -> None:
        with _naming_scratch():
            while block:
                written = os.pwrite(self._file.descriptor, block, self._offset + start)
                block, start = block[written:], start + written


def _reserve(size: int) -> tuple[_File, int]:
    global _newest
    with _guard:
        file = _newest() if _newest else None
        if file is None or file.size >= _FILE_BYTES:
            file = _File()
            _newest = weakref.ref(file)
        os.ftruncate(file.descriptor, file.size + size)
        file.size += size
        return file, file.size - size


@contextmanager
def _naming_scratch() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"a bundle cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder with room for it"
        ) from error

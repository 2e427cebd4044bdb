"""A file object over anything that can give a range of its bytes."""

import io
import os
from collections.abc import Callable
from typing import IO, Any


def open_ranges(
    read: Callable[[int, int], bytes],
    size: int,
    buffer_bytes: int = io.DEFAULT_BUFFER_SIZE,
    close: Callable[[], None] = lambda: None,
) -> IO[bytes]:
    """`read(start, count)` is only asked for bytes that exist."""
    return io.BufferedReader(_Ranges(read, size, close), buffer_bytes)


class _Ranges(io.RawIOBase):
    def __init__(
        self, read: Callable[[int, int], bytes], size: int, close: Callable[[], None]
    ) -> None:
        self._read, self._size, self._close = read, size, close
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max((0, self._position, self._size)[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position)
        block = self._read(self._position, count) if count > 0 else b""
        buffer[: len(block)] = block
        self._position += len(block)
        return len(block)

    def close(self) -> None:
        self._close()
        super().close()

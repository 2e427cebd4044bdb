"""Keeps a run's peak memory from growing with its length, where the C library is glibc."""

import ctypes
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """As `MALLOC_ARENA_MAX=1`, if no thread has started. Else each keeps all that it ever held."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def release_free_memory() -> None:
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)

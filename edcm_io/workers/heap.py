"""A run's memory: its peak must not grow with its length (on glibc), nor its upkeep cost much."""

import ctypes
import gc
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """As `MALLOC_ARENA_MAX=1`, if no thread has started. Else each keeps all that it ever held."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def release_free_memory() -> None:
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def collect_seldom() -> None:
    """At Python's default, a fifth of Prefect's start goes on looking for garbage."""
    gc.set_threshold(50_000)

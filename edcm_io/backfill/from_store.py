"""Applying a new mask, setting or method to timesteps from the store, with no source read."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeVar

from edcm_io.backfill.packing import DaySettings, clean_stored, left_alone
from edcm_io.errors import EdcmError, StorageError
from edcm_io.folders import in_parallel
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.timesteps import Packed
from edcm_io.workers.pool import WorkerCrashed, WorkerLost, shared_pool

T = TypeVar("T")

_BATCH = 12


def decide_again(
    site: Site, layout: Layout, stale: Sequence[Packed], settings: DaySettings
) -> list[Packed]:
    """The same timesteps, cleaned anew, in any order. Each must hold its measured values."""
    # Telling that one needs no work costs less than sending it to a worker.
    alone = [left_alone(site, old, settings) for old in stale]
    rest = [old for old, new in zip(stale, alone, strict=True) if new is None]
    batches = (rest[first : first + _BATCH] for first in range(0, len(rest), _BATCH))
    done = in_parallel(
        lambda batch: in_worker(site, clean_stored, layout, batch, settings),
        batches,
        shared_pool(site.compute.workers).size,
    )
    return [*filter(None, alone), *chain.from_iterable(done)]


def in_worker(site: Site, function: Callable[..., T], *args: object) -> T:
    """Call `function(site, *args)` in a worker process, for work that opens no file."""
    try:
        return shared_pool(site.compute.workers).call(function, site, *args)
    except WorkerLost as error:
        raise StorageError(str(error)) from None
    except WorkerCrashed as error:
        raise EdcmError(f"a stored timestep could not be judged: {error}") from None

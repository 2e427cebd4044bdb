"""Applying a new mask, setting or method to timesteps from the store, with no source read."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import chain
from typing import TypeVar

import numpy as np

from edcm_core.arrays import Codes
from edcm_core.flags import Evidence, Outcome
from edcm_core.rules import scene_outcome
from edcm_io.backfill.packing import DaySettings, clean_stored, season_outcome
from edcm_io.errors import EdcmError, StorageError
from edcm_io.folders import in_parallel
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.timesteps import Packed, checksums
from edcm_io.store.zarr_format import compressed_zeros, decompress
from edcm_io.volumes.encoding import INERTIA_STEP, INERTIA_UNDECIDED
from edcm_io.workers.pool import WorkerCrashed, WorkerLost, shared_pool

T = TypeVar("T")

_BATCH = 12
# The lowest inertia that each stored code can have been rounded from.
_LEAST_INERTIA = (np.maximum(np.arange(256) - 0.51, 0) * INERTIA_STEP).astype(np.float32)
_LEAST_INERTIA[INERTIA_UNDECIDED] = np.nan


def decide_again(
    site: Site, layout: Layout, stale: Sequence[Packed], settings: DaySettings
) -> list[Packed]:
    """The same timesteps, cleaned anew, in any order. Each must hold its measured values."""
    alone = _left_alone(site, stale, settings)
    rest = [old for old in stale if old.step.slot not in alone]
    batches = (rest[first : first + _BATCH] for first in range(0, len(rest), _BATCH))
    done = in_parallel(
        lambda batch: in_worker(site, clean_stored, layout, batch, settings),
        batches,
        shared_pool(site.compute.workers).size,
    )
    return [*alone.values(), *chain.from_iterable(done)]


def _left_alone(site: Site, stale: Sequence[Packed], settings: DaySettings) -> dict[int, Packed]:
    """By slot. Most timesteps lose nothing under either mask, and their evidence shows that."""

    def is_untouched(old: Packed) -> bool:
        step = old.step
        marked = step.marks or settings.marks.covering(step.time)
        return not (marked or step.gates.removed) and step.recipe == settings.recipe and old.intact

    untouched = list(filter(is_untouched, stale))
    judged = [old for old in untouched if old.step.status.judged]
    outcomes: dict[int, Outcome] = {}
    if judged and settings.hot_spot is not None:
        scenes = {old.step.slot: (old.chunks["evidence"], old.chunks["inertia"]) for old in judged}
        outcomes = in_worker(site, _possible_outcomes, scenes, settings.hot_spot, settings.day)
    alone, no_rule = {}, season_outcome(site, settings.day)
    for old in untouched:
        if not (outcome := outcomes.get(old.step.slot, no_rule)).opens_core:
            chunks = old.chunks | {"clutter": compressed_zeros(site.grid.shape)}
            alone[old.step.slot] = Packed(old.step, chunks).but(
                rules=outcome.value, mask=settings.mask, checksums=checksums(chunks)
            )
    return alone


def _possible_outcomes(
    site: Site, scenes: Mapping[int, tuple[bytes, bytes]], hot_spot: Codes, day: date
) -> dict[int, Outcome]:
    """From chunks of evidence and inertia, for the slots that have echo in the mask."""
    outcomes, shape = {}, site.grid.shape
    for slot, (evidence_chunk, inertia_chunk) in scenes.items():
        evidence = decompress(evidence_chunk, "uint8", shape)
        # The rules count echoes alone, and those are few.
        echoes = np.flatnonzero((evidence & Evidence.ECHO.value) != 0)
        if (levels := hot_spot.take(echoes)).any():
            inertia = _LEAST_INERTIA.take(decompress(inertia_chunk, "uint8", shape).take(echoes))
            outcomes[slot] = scene_outcome(
                evidence.take(echoes), inertia, levels, day, site.settings
            )
    return outcomes


def in_worker(site: Site, function: Callable[..., T], *args: object) -> T:
    """Call `function(site, *args)` in a worker process, for work that opens no file."""
    try:
        return shared_pool(site.compute.workers).call(function, site, *args)
    except WorkerLost as error:
        raise StorageError(str(error)) from None
    except WorkerCrashed as error:
        raise EdcmError(f"a stored timestep could not be judged: {error}") from None

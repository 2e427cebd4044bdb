"""A stored timestep before and after cleaning, for pictures."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Clutter
from edcm_io.errors import BadVolume, StorageError
from edcm_io.folders import Entry
from edcm_io.pipeline.fetch import Fetcher, FileGone
from edcm_io.pipeline.timestep import stack_files
from edcm_io.store.store import Store
from edcm_io.store.timesteps import read_chunks, unpack
from edcm_io.store.zarr_format import Damaged


@dataclass(frozen=True)
class Replay:
    """The lowest sweep, as [azimuth, range]. `before_dbz` is None if the source cannot give it."""

    time: datetime
    mask: int
    before_dbz: NDArray[np.float64] | None
    after_dbz: NDArray[np.float64]
    removed: NDArray[np.bool_]


def replay(store: Store, day: date, slot: int) -> Replay:
    layout, (record, _) = store.axis.read(), store.records.read(day)
    step = next((s for s in record.timesteps if s.slot == slot), None) if record else None
    chunks = read_chunks(store.folder, layout, day).get(slot, {}) if layout else {}
    arrays = unpack(layout, chunks) if layout else {}
    if step is None or not {"DBZH", "clutter"} <= arrays.keys():
        raise Damaged(f"{store.folder.url}: slot {slot} of {day} cannot be read")
    decode = store.site.encoding.coding.decode
    codes, removed = arrays["DBZH"][0], arrays["clutter"] == Clutter.REMOVED
    before_dbz = None
    if files := [Entry(name, token, 0) for name, token in step.sources.items()]:
        with suppress(BadVolume, FileGone, StorageError):
            source = Fetcher(store.site).apply(stack_files, files).codes[0]
            # A file that has since been replaced would show another scene.
            before_dbz = decode(source) if (source == codes)[~removed].all() else None
    return Replay(step.time, step.mask, before_dbz, decode(codes), removed)

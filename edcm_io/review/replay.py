"""A stored timestep before and after cleaning, for pictures."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Clutter
from edcm_io.store.store import Store
from edcm_io.store.timesteps import Packed, as_measured, read_chunks, unpack
from edcm_io.store.zarr_format import Damaged


@dataclass(frozen=True)
class Replay:
    """The lowest sweep, as [azimuth, range]. `before_dbz` is None if the store lacks it."""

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
    if layout is None or step is None or not {"DBZH", "clutter"} <= arrays.keys():
        raise Damaged(f"{store.folder.url}: slot {slot} of {day} cannot be read")
    decode = store.site.encoding.coding.decode
    whole = Packed(step, chunks).holds_measured
    before_dbz = decode(as_measured(layout, chunks)[0]) if whole else None
    removed = arrays["clutter"] == Clutter.REMOVED
    return Replay(step.time, step.mask, before_dbz, decode(arrays["DBZH"][0]), removed)

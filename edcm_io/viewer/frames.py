"""Fields for the page to paint: a line of JSON, and then planes with a byte for each gate."""

import json
import math
from datetime import date

import numpy as np
from numpy.typing import NDArray

from edcm_io.errors import UsageError
from edcm_io.pictures.scales import FREQUENCY
from edcm_io.review.replay import replay
from edcm_io.review.why import stored_account
from edcm_io.store.store import Store
from edcm_io.store.totals.climatology import GROUP
from edcm_io.store.totals.climatology_arrays import variables
from edcm_io.store.zarr_format import decompress
from edcm_io.viewer.days import edition, readable_marks
from edcm_io.viewer.drawings import describe_mark
from edcm_io.volumes.encoding import Encoding

# Whatever the store's encoding, the page gets this one.
SHOWN = Encoding("uint8", 0.5, -32.0)


def frame(store: Store, day: date, slot: int, sweep: int) -> bytes:
    """One sweep as measured and as cleaned under the present marks, and what became of gates."""
    case = replay(store, day, slot)
    angles = [a if a is None or math.isfinite(a) else None for a in case.step.elevations_deg]
    if sweep >= case.layout.sweeps:
        raise UsageError(f"the store holds {case.layout.sweeps} sweeps of each timestep")
    marks, faults = readable_marks(store)
    marked = marks.at(case.time)
    clutter = case.clutter if faults else case.clutter_under(marked)
    notes = [f"This is as it was stored, since {fault}." for fault in faults]
    if not case.whole:
        notes.append("The store lacks the values of the removed gates, so they are grey.")
    header = {
        "scan_time": f"{case.time:%H:%M:%S}",
        "elevations_deg": angles,
        "edition": edition(case.written, marks.on(day)),
        "mask": case.mask,
        "account": stored_account(case, clutter),
        "pending": not np.array_equal(clutter, case.clutter),
        "marks": [describe_mark(mark) for mark in marks.covering(case.time)],
        "notes": notes,
    }
    encoding = case.layout.encoding
    shown, *_ = SHOWN.encode(encoding.coding.decode(np.arange(encoding.not_measured + 1)))
    return _pack(
        header,
        measured=shown[case.measured[sweep]],
        cleaned=shown[case.cleaned_by(clutter)[sweep]],
        clutter=clutter,
        **({} if marked is None else {"marked": marked}),
    )


def frequencies(store: Store) -> bytes:
    """Over all time. A byte is the span of the key that a gate lies in, or 255: not measured."""
    layout, planes = store.axis.read(), {}
    stored = {variable.name: variable for variable in variables(layout, "total_")} if layout else {}
    for name in ("clutter", "echo"):
        variable = stored.get(f"total_{name}_frequency")
        chunk = store.folder.get(f"{GROUP}/{variable.key()}") if variable else None
        if variable is None or chunk is None:
            raise UsageError("nothing has been counted yet: a backfill does that")
        percent = 100 * decompress(chunk, variable.dtype, store.site.grid.shape)
        spans = np.digitize(percent, FREQUENCY.steps)
        planes[name] = np.where(np.isnan(percent), 255, spans).astype(np.uint8)
    return _pack({}, **planes)


def mask(store: Store, version: int) -> bytes:
    return _pack({}, levels=store.masks.get(version).hot_spot)


def _pack(header: dict[str, object], **planes: NDArray[np.uint8]) -> bytes:
    line = json.dumps(header | {"planes": list(planes)}) + "\n"
    return b"".join([line.encode(), *(plane.tobytes() for plane in planes.values())])

"""The finished timesteps of a store, for people who work in xarray."""

from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import xarray
from xarray.core.indexing import LazilyIndexedArray

from edcm_io.errors import UsageError
from edcm_io.folders import in_parallel
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.store.layout import TALLIES, Layout
from edcm_io.store.opening.reading import MeasuredCodes, StoreReader


def open_fields(
    store: Path | str,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    *,
    cleaned: bool = True,
    chunks: Literal["day"] | bool | None = None,
) -> xarray.Dataset:
    """Open, lazily, the timesteps that hold a volume and whose day is finished.

    Args:
        store: A site file, or the store's folder or `s3://` address.
        first_day: The first UTC day, as a date or `YYYY-MM-DD`; by default the store's first.
        last_day: The last day, included; by default the store's last.
        cleaned: If false, `DBZH` is the sweeps as measured. Removed gates whose values the store
            lacks, as in format 1, are then NaN, with a warning.
        chunks: `"day"` or true gives Dask arrays, with a chunk for each UTC day and sweep.
    """
    if chunks not in (None, False, True, "day"):
        raise UsageError(f'chunks must be "day" or None, not {chunks!r}')
    reader = StoreReader(store)
    layout = reader.layout
    period = Period(_day(first_day or EARLIEST), _day(last_day or LATEST))
    days = [day for day in reader.records.summaries(period) if layout.covers(day)]
    lacks_removed = {
        layout.index(record.day) * layout.slots + step.slot: step.lacks_removed
        for record, _ in in_parallel(reader.records.read, days)
        if record and record.finished
        for step in record.timesteps
    }
    places = np.fromiter(lacks_removed, np.int64)
    fields: xarray.Dataset = xarray.open_zarr(reader.fields.store, chunks=None)
    if not cleaned:
        lost = [place for place, lacks in lacks_removed.items() if lacks]
        fields["DBZH"] = _decoded(reader.as_measured(lost), layout)
    fields = fields.assign_coords(tally=TALLIES).isel(time=places)
    if chunks:
        _, per_day = np.unique(places // layout.slots, return_counts=True)
        # A day of all sweeps would take most of a gigabyte once decoded.
        fields = fields.chunk(time=tuple(per_day.tolist()) or -1, sweep=1)
    return fields


def _decoded(codes: MeasuredCodes, layout: Layout) -> xarray.Variable:
    stored = next(variable for variable in layout.gate_variables() if variable.name == "DBZH")
    attrs = stored.attrs | {"long_name": "reflectivity as measured"}
    packed = xarray.Dataset({"DBZH": (stored.dims, LazilyIndexedArray(codes), attrs)})
    return xarray.decode_cf(packed).variables["DBZH"]


def _day(value: date | str) -> date:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        raise UsageError(f"{value!r} is not a day: write it as YYYY-MM-DD") from None

"""The finished timesteps of a store, for people who work in xarray."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edcm_io.errors import StorageError, UsageError
from edcm_io.folders import in_parallel, open_folder
from edcm_io.folders.location import Location
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.site import load_site
from edcm_io.store.axis import is_moving, read_layout
from edcm_io.store.day_records import DayRecords
from edcm_io.store.layout import FIELDS, TALLIES

if TYPE_CHECKING:
    import xarray


def open_fields(
    store: Path | str, first_day: date | str | None = None, last_day: date | str | None = None
) -> "xarray.Dataset":
    """Open, lazily, the timesteps that hold a volume and whose day is finished.

    Args:
        store: A site file, or the store's folder or `s3://` address.
        first_day: The first UTC day, as a date or `YYYY-MM-DD`; by default the store's first.
        last_day: The last day, included; by default the store's last.
    """
    import xarray

    is_site_file = Path(store).expanduser().is_file()
    location = load_site(store).store if is_site_file else Location(url=str(store))
    folder = open_folder(location)
    layout = read_layout(folder)
    if layout is None:
        raise UsageError(f"{location.url}: there is no store here")
    if is_moving(folder):
        raise StorageError(f"{location.url}: its time axis is being extended; a backfill ends that")
    records = DayRecords(folder)
    period = Period(_day(first_day or EARLIEST), _day(last_day or LATEST))
    days = [day for day in records.summaries(period) if layout.covers(day)]
    places = [
        layout.index(record.day) * layout.slots + step.slot
        for record, _ in in_parallel(records.read, days)
        if record and record.finished
        for step in record.timesteps
    ]
    fields: xarray.Dataset = xarray.open_zarr(
        f"{location.url}/{FIELDS}", chunks=None, storage_options=location.storage_options() or None
    )
    return fields.assign_coords(tally=TALLIES).isel(time=np.array(places, np.int64))


def _day(value: date | str) -> date:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        raise UsageError(f"{value!r} is not a day: write it as YYYY-MM-DD") from None

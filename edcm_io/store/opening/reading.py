"""A store opened from Python by its address, without a site and without locks."""

import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any, cast

import numpy as np
import zarr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from edcm_core.flags import Clutter
from edcm_io.errors import StorageError, UsageError
from edcm_io.folders import open_folder
from edcm_io.folders.location import Location
from edcm_io.site import load_site
from edcm_io.store.axis import is_moving, read_layout
from edcm_io.store.days.day_records import DayRecords
from edcm_io.store.layout import FIELDS
from edcm_io.store.timesteps import put_back
from edcm_io.volumes.encoding import NO_ECHO


class StoreReader:
    def __init__(self, store: Path | str) -> None:
        """`store` is a site file, or the store's folder or `s3://` address."""
        is_site_file = Path(store).expanduser().is_file()
        location = load_site(store).store if is_site_file else Location(url=str(store))
        self.url = location.url
        folder = open_folder(location)
        layout = read_layout(folder)
        if layout is None:
            raise UsageError(f"{self.url}: there is no store here")
        if is_moving(folder):
            raise StorageError(f"{self.url}: its time axis is being extended; a backfill ends that")
        self.layout = layout
        self.records = DayRecords(folder)
        options = location.storage_options() or None
        self.fields = zarr.open_group(
            f"{self.url}/{FIELDS}", mode="r", zarr_format=3, storage_options=options
        )

    def cleaned(self, place: int) -> NDArray[Any]:
        """The codes of `DBZH` at one place on the time axis."""
        return np.asarray(_array(self.fields, "DBZH")[place])

    def as_measured(self, lost: Collection[int]) -> "MeasuredCodes":
        """`lost` are the places on the time axis whose removed values the store lacks."""
        if lost:
            warnings.warn(
                f"{self.url}: the measured values of removed gates were not kept in store format "
                f"1, and are NaN in {len(lost)} of the timesteps asked for. A backfill restores "
                "those whose sources still exist",
                stacklevel=3,
            )
        return MeasuredCodes(self.fields, self.layout.encoding.not_measured, lost)


class MeasuredCodes(BackendArray):
    """The codes of `DBZH` with the removed gates put back, read only when indexed."""

    def __init__(self, fields: zarr.Group, not_measured: int, lost: Collection[int]) -> None:
        self._cleaned, self._clutter = _array(fields, "DBZH"), _array(fields, "clutter")
        self._removed = _array(fields, "removed") if "removed" in fields else None
        self._not_measured = not_measured
        self._lost = np.array(sorted(lost), np.int64)
        self.shape, self.dtype = self._cleaned.shape, self._cleaned.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)

    def read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """`key` has a number, a slice or an array for each of time, sweep, azimuth and range."""
        dropped = tuple(axis for axis, part in enumerate(key) if isinstance(part, int))
        kept: Any = tuple(slice(k, k + 1) if isinstance(k, int) else k for k in key)
        codes = np.asarray(self._cleaned.oindex[kept])
        if self._removed is not None:
            put_back(codes, np.asarray(self._removed.oindex[kept]), self._not_measured)
        times, _, *gates = kept
        places = np.arange(*times.indices(self.shape[0])) if isinstance(times, slice) else times
        for row in np.flatnonzero(np.isin(places, self._lost)):
            cleared = self._clutter.oindex[(int(places[row]), *gates)] == Clutter.REMOVED
            codes[row][cleared & (codes[row] == NO_ECHO)] = self._not_measured
        return codes.squeeze(dropped)


def _array(fields: zarr.Group, name: str) -> "zarr.Array[Any]":
    return cast("zarr.Array[Any]", fields[name])

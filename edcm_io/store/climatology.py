"""`climatology.zarr`: the counts by month, by season and for all time, with their frequencies."""

import math
from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.counts import Counts
from edcm_io.folders import Folder, in_parallel
from edcm_io.folders.base import Lock
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store import documents
from edcm_io.store.axis import Axis
from edcm_io.store.count_files import COUNTED
from edcm_io.store.day_records import DayRecords
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.groups import damaged_objects, write_objects
from edcm_io.store.layout import STORE_FORMAT
from edcm_io.store.records import DaySummary, Document
from edcm_io.store.sums import Sums, by_month, day_terms, month_key
from edcm_io.store.zarr_format import (
    Variable,
    compress,
    grid_coordinates,
    group_attributes,
    group_objects,
)

GROUP = "climatology.zarr"
_INDEX = "counts/index.json"
_FREQUENCIES = ("echo", "low_inertia", "clutter")
_MEANINGS = {
    "measured": "volumes that measured the gate",
    "echo": "volumes with an echo",
    "low_inertia": "volumes with an echo of low inertia",
    "clutter": "volumes with evidence of clutter",
    "clutter_days": "days with evidence of clutter",
}


class _Index(Document):
    """What has been published. Months hold their parts' fingerprints by key, for each total."""

    first_month: date | None = None
    last_month: date | None = None
    season: tuple[str, str] | None = None
    months: dict[date, dict[str, dict[str, str]]] = {}
    # Months that a run began on and may not have finished.
    pending: tuple[date, ...] = ()


class Climatology:
    def __init__(self, folder: Folder, site: Site, axis: Axis, records: DayRecords) -> None:
        self._folder = folder
        self._site = site
        self._axis = axis
        self._records = records
        self._sums = Sums(folder, site.grid)

    def by_calendar_month(self, days: Iterable[DaySummary]) -> list[Counts]:
        """The counts of those days, added up for January to December."""
        totals = [Counts.zeros(self._site.grid.shape)] * 12
        months = by_month(days)
        for month, counts in zip(
            months, in_parallel(self._sums.of_month, months.values(), 3), strict=True
        ):
            totals[month.month - 1] += counts
        return totals

    def total(self, days: Iterable[DaySummary]) -> Counts:
        return sum(self.by_calendar_month(days), Counts.zeros(self._site.grid.shape))

    def update(self, period: Period) -> list[date]:
        """Bring the period's months and the totals up to date. Gives the months redone."""
        with self._folder.lock("climatology") as lock:
            layout = self._axis.read()
            if layout is None or layout.period is None:
                return []
            axis = layout.period.months()
            season = (self._site.season.start, self._site.season.end)
            index = documents.load(self._folder, _INDEX, _Index) or _Index()
            if index.first_month != axis[0]:
                # Every month has another place on the axis, or there is no record of any.
                index = _Index(pending=tuple(axis))
            if index.season != season:
                period = Period()
            days = self._days_by_month(period, index.pending)
            stale = [
                month
                for month in axis
                if month in index.pending
                or (month in days and self._expected(days[month]) != index.months.get(month, {}))
            ]
            done = _Index(first_month=axis[0], last_month=axis[-1], season=season)
            if not stale and index.model_copy(update={"months": {}}) == done:
                return []
            documents.save(self._folder, _INDEX, index.model_copy(update={"pending": tuple(stale)}))
            months = self._publish(axis, {m: days[m] for m in stale}, index, lock)
            lock.check()
            documents.save(self._folder, _INDEX, done.model_copy(update={"months": months}))
            return stale

    def check(self) -> list[str]:
        """Name the objects that differ from a fresh sum of the days."""
        with self._folder.lock("climatology"):
            layout = self._axis.read()
            if layout is None or layout.period is None:
                return []
            axis = layout.period.months()
            damaged = damaged_objects(self._folder, GROUP, self._metadata(axis))
            totals = dict.fromkeys(("total", "season"), Counts.zeros(self._site.grid.shape))
            for month, days in by_month(self._records.summaries().values()).items():
                counts = self._sums.of_days(days).counts
                totals["total"] += counts
                totals["season"] += self._sums.of_days(self._in_season(days)).counts
                damaged += self._differing("", counts, axis.index(month))
                damaged += self._sums.damaged(self._expected(days).values())
            for scope, counts in totals.items():
                damaged += self._differing(f"{scope}_", counts)
            return damaged

    def forget(self) -> None:
        """Have the next update redo every month from its days."""
        with self._folder.lock("climatology"):
            for key in (_subtotal_key("total"), _subtotal_key("season"), _INDEX):
                self._folder.delete(key)

    def _days_by_month(self, period: Period, also: Iterable[date]) -> dict[date, list[DaySummary]]:
        ends = [period.first, period.last, *also]
        whole = Period(min(ends), max(ends)).whole_months()
        found = by_month(self._records.summaries(whole, remember=True).values())
        return {month: found.get(month, []) for month in whole.months()}

    def _in_season(self, days: list[DaySummary]) -> list[DaySummary]:
        return [summary for summary in days if self._site.season.contains(summary.day)]

    def _scopes(self, days: list[DaySummary]) -> dict[str, tuple[str, list[DaySummary]]]:
        """The key and the days of the month's part of each total. Most months need only one."""
        scopes = {"total": days, "season": self._in_season(days)}
        return {
            scope: (month_key(days[0].day, "all" if chosen == days else "season"), chosen)
            for scope, chosen in scopes.items()
            if chosen
        }

    def _expected(self, days: list[DaySummary]) -> dict[str, dict[str, str]]:
        return {
            scope: {key: fingerprint(day_terms(chosen))}
            for scope, (key, chosen) in self._scopes(days).items()
        }

    def _publish(
        self, axis: list[date], stale: dict[date, list[DaySummary]], index: _Index, lock: Lock
    ) -> dict[date, dict[str, dict[str, str]]]:
        def publish(month: date) -> dict[str, dict[str, str]]:
            return self._publish_month(axis.index(month), stale[month], lock)

        months = index.months | dict(zip(stale, in_parallel(publish, stale, 2), strict=True))
        objects: dict[str, bytes] = {}
        for scope in ("total", "season"):
            wanted = {k: v for month in months.values() for k, v in month.get(scope, {}).items()}
            objects |= self._chunks(f"{scope}_", self._sums.of_parts(wanted, _subtotal_key(scope)))
        write_objects(self._folder, GROUP, objects | self._metadata(axis), lock)
        return {month: scopes for month, scopes in months.items() if scopes}

    def _publish_month(
        self, place: int, days: list[DaySummary], lock: Lock
    ) -> dict[str, dict[str, str]]:
        if not days:
            for variable in _variables(""):
                self._folder.delete(f"{GROUP}/{variable.key(place)}")
            return {}
        scopes = self._scopes(days)
        sums = {key: self._sums.of_days(chosen) for key, chosen in dict(scopes.values()).items()}
        whole_month = sums[scopes["total"][0]].counts
        write_objects(self._folder, GROUP, self._chunks("", whole_month, place), lock)
        for key, part in sums.items():
            self._sums.save(key, part)
        return {scope: {key: sums[key].fingerprint} for scope, (key, _) in scopes.items()}

    def _differing(self, prefix: str, counts: Counts, place: int = 0) -> list[str]:
        return damaged_objects(self._folder, GROUP, self._chunks(prefix, counts, place))

    def _chunks(self, prefix: str, counts: Counts, place: int = 0) -> dict[str, bytes]:
        arrays = [getattr(counts, name) for name in COUNTED]
        arrays += [frequency(counts, name) for name in _FREQUENCIES]
        return {
            variable.key(place): compress(values, variable.dtype)
            for variable, values in zip(_variables(prefix), arrays, strict=True)
        }

    def _metadata(self, axis: list[date]) -> dict[str, bytes]:
        site = self._site
        attrs = group_attributes("Sea clutter climatology", STORE_FORMAT, site.name, site.position)
        attrs |= {"season_start": site.season.start, "season_end": site.season.end}
        calendar = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
        firsts = np.array(axis, "datetime64[D]").astype(np.int64)
        variables = [
            Variable("month", ("month",), "int64", calendar, chunk=1500, values=firsts),
            *grid_coordinates(site.grid),
            *(variable for prefix in ("", "total_", "season_") for variable in _variables(prefix)),
        ]
        sizes = {"month": len(axis), "azimuth": site.grid.rays, "range": site.grid.gates}
        return group_objects(variables, sizes, attrs)


def frequency(counts: Counts, name: str = "clutter") -> NDArray[np.float32]:
    """A count as a share of the volumes that measured each gate; NaN where none did."""
    shares = np.full(counts.measured.shape, np.nan, np.float32)
    np.divide(getattr(counts, name), counts.measured, out=shares, where=counts.measured > 0)
    return shares


def _subtotal_key(scope: str) -> str:
    return f"cache/{scope}.counts"


def _variables(prefix: str) -> list[Variable]:
    """By month without a prefix, and otherwise one of the totals."""

    def variable(name: str, dtype: str, fill: Any, meaning: str) -> Variable:
        dims = ("azimuth", "range") if prefix else ("month", "azimuth", "range")
        attrs = {"long_name": meaning, "units": "1"}
        return Variable(prefix + name, dims, dtype, attrs, fill, chunk=0 if prefix else 1)

    return [
        *(variable(name, "uint32", 0, _MEANINGS[name]) for name in COUNTED),
        *(
            variable(f"{name}_frequency", "float32", math.nan, f"share of {_MEANINGS[name]}")
            for name in _FREQUENCIES
        ),
    ]

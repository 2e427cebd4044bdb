"""Keeping `climatology.zarr` the sum of the stored days: by month, in season and for all time."""

from collections.abc import Iterable
from datetime import date

from edcm_core.counts import Counts
from edcm_io.folders import Folder, in_parallel
from edcm_io.folders.base import Lock
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store import documents
from edcm_io.store.axis import Axis
from edcm_io.store.days.day_records import DayRecords
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.groups import damaged_objects, write_objects
from edcm_io.store.layout import Layout
from edcm_io.store.records import Document
from edcm_io.store.summary import DaySummary
from edcm_io.store.totals.climatology_arrays import chunks, metadata, variables
from edcm_io.store.totals.count_files import CountFile
from edcm_io.store.totals.sums import Sums, by_month, day_terms, month_key

GROUP = "climatology.zarr"
_INDEX = "counts/index.json"


class _Index(Document):
    """What has been published. Months hold their parts' fingerprints by key, for each total."""

    format: int = 1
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

    def by_calendar_month(
        self, days: Iterable[DaySummary], *, rainfall: bool = True
    ) -> list[CountFile]:
        """Those days, added up for January to December."""
        sums = Sums(self._folder, self._site.grid, rainfall=rainfall)
        totals = [CountFile.zeros(self._site.grid)] * 12
        months = by_month(days)
        for month, one in zip(months, in_parallel(sums.of_month, months.values(), 3), strict=True):
            totals[month.month - 1] += one
        return totals

    def sum_of(self, days: Iterable[DaySummary]) -> CountFile:
        """Counts and rainfall of those days, from the fewest files."""
        return self._sums.of_any(days, _subtotal_key("total"))

    def total(self, days: Iterable[DaySummary]) -> Counts:
        months = self.by_calendar_month(days, rainfall=False)
        return sum((month.counts for month in months), Counts.zeros(self._site.grid.shape))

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
            done = _Index(
                format=layout.format, first_month=axis[0], last_month=axis[-1], season=season
            )
            if not stale and index.model_copy(update={"months": {}}) == done:
                return []
            documents.save(self._folder, _INDEX, index.model_copy(update={"pending": tuple(stale)}))
            months = self._publish(layout, axis, {m: days[m] for m in stale}, index, lock)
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
            damaged = damaged_objects(self._folder, GROUP, metadata(layout, self._site, axis))
            totals = dict.fromkeys(("total", "season"), CountFile.zeros(self._site.grid))
            for month, days in by_month(self._records.summaries().values()).items():
                sums = self._sums.of_days(days)
                totals["total"] += sums
                totals["season"] += self._sums.of_days(self._in_season(days))
                damaged += self._differing(layout, "", sums, axis.index(month))
                damaged += self._sums.damaged(self._expected(days).values())
            for scope, sums in totals.items():
                damaged += self._differing(layout, f"{scope}_", sums)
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
        self,
        layout: Layout,
        axis: list[date],
        stale: dict[date, list[DaySummary]],
        index: _Index,
        lock: Lock,
    ) -> dict[date, dict[str, dict[str, str]]]:
        def publish(month: date) -> dict[str, dict[str, str]]:
            return self._publish_month(layout, axis.index(month), stale[month], lock)

        months = index.months | dict(zip(stale, in_parallel(publish, stale, 2), strict=True))
        objects: dict[str, bytes] = {}
        for scope in ("total", "season"):
            wanted = {k: v for month in months.values() for k, v in month.get(scope, {}).items()}
            objects |= chunks(
                layout, f"{scope}_", self._sums.of_months(wanted, _subtotal_key(scope))
            )
        write_objects(self._folder, GROUP, objects | metadata(layout, self._site, axis), lock)
        return {month: scopes for month, scopes in months.items() if scopes}

    def _publish_month(
        self, layout: Layout, place: int, days: list[DaySummary], lock: Lock
    ) -> dict[str, dict[str, str]]:
        if not days:
            for variable in variables(layout, ""):
                self._folder.delete(f"{GROUP}/{variable.key(place)}")
            return {}
        scopes = self._scopes(days)
        sums = {key: self._sums.of_days(chosen) for key, chosen in dict(scopes.values()).items()}
        whole_month = sums[scopes["total"][0]]
        write_objects(self._folder, GROUP, chunks(layout, "", whole_month, place), lock)
        for key, part in sums.items():
            self._sums.save(key, part)
        return {scope: {key: sums[key].fingerprint} for scope, (key, _) in scopes.items()}

    def _differing(self, layout: Layout, prefix: str, sums: CountFile, place: int = 0) -> list[str]:
        expected = chunks(layout, prefix, sums, place)
        damaged = damaged_objects(self._folder, GROUP, expected)
        # A month that was last added up in format 1 has no rainfall, and no chunks for it.
        if not sums.rainfall.measured_nm.any():
            return [key for key in damaged if "rainfall" not in key or self._folder.get(key)]
        return damaged


def _subtotal_key(scope: str) -> str:
    return f"cache/{scope}.counts"

"""Counts for any set of days, from the fewest stored files."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

from edcm_core.geometry import Grid
from edcm_io.folders import Folder, in_parallel
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.summary import DaySummary
from edcm_io.store.totals import count_files
from edcm_io.store.totals.count_files import CountFile
from edcm_io.store.zarr_format import Damaged

# The newest months still change; the subtotal leaves them out so that it seldom has to.
_OPEN_MONTHS = 2


def by_month(days: Iterable[DaySummary]) -> dict[date, list[DaySummary]]:
    """The days that have counts, under the first day of their month."""
    months: dict[date, list[DaySummary]] = {}
    for summary in days:
        if summary.counts_checksum is not None:
            months.setdefault(summary.day.replace(day=1), []).append(summary)
    return months


def day_terms(days: Iterable[DaySummary]) -> dict[str, str]:
    return {count_files.day_key(summary.day): str(summary.counts_checksum) for summary in days}


def month_key(month: date, scope: str) -> str:
    return f"counts/{month:%Y/%m}/{scope}.counts"


class Sums:
    def __init__(self, folder: Folder, grid: Grid, *, rainfall: bool = True) -> None:
        """Without `rainfall` the sums have none, and come sooner."""
        self._folder = folder
        self._grid = grid
        self._rainfall = rainfall

    def of_days(self, days: list[DaySummary]) -> CountFile:
        """Add up the days' own files, as they are now."""
        total, keys = CountFile.zeros(self._grid), list(day_terms(days))
        for key, (day, checksum) in zip(keys, in_parallel(self._read, keys, 4), strict=True):
            total += replace(day, terms={key: str(checksum)})
        return total

    def of_month(self, days: list[DaySummary]) -> CountFile:
        """Some days of one month: a stored sum if it is of just these, else their own files."""
        for scope in ("season", "all"):
            stored = self._cached(month_key(days[0].day, scope))
            if stored and stored.terms == day_terms(days):
                return stored
        return self.of_days(days)

    def of_any(self, days: Iterable[DaySummary], subtotal_key: str) -> CountFile:
        """From the subtotal, if all its months are wanted whole. Nothing is written."""
        months = {month_key(first, "all"): own for first, own in by_month(days).items()}
        wanted = {key: fingerprint(day_terms(own)) for key, own in months.items()}
        total = self._subtotal(subtotal_key, wanted)
        rest = [own for key, own in months.items() if key not in total.terms]
        return sum(in_parallel(self.of_month, rest, 3), total)

    def of_months(self, wanted: Mapping[str, str], subtotal_key: str) -> CountFile:
        """Add up months, given as fingerprints by key, starting from the subtotal if it holds."""
        closed = sorted(wanted)[:-_OPEN_MONTHS]
        subtotal = self._subtotal(subtotal_key, {key: wanted[key] for key in closed})
        if missing := [key for key in closed if key not in subtotal.terms]:
            subtotal = self._add(subtotal, missing)
            self.save(subtotal_key, subtotal)
        return self._add(subtotal, sorted(wanted)[-_OPEN_MONTHS:])

    def damaged(self, expected: Iterable[Mapping[str, str]]) -> list[str]:
        """The keys of those files that cannot be read, or have another fingerprint."""
        wanted = {key: value for group in expected for key, value in group.items()}
        found = {key: self._cached(key) for key in wanted}
        return [key for key, part in found.items() if not part or part.fingerprint != wanted[key]]

    def save(self, key: str, part: CountFile) -> None:
        self._folder.put(key, count_files.pack(part))

    def _subtotal(self, key: str, wanted: Mapping[str, str]) -> CountFile:
        """The stored one if each of its months is among those wanted, and unchanged; else zeros."""
        subtotal = self._cached(key) if wanted else None
        if subtotal is None or not subtotal.terms.items() <= wanted.items():
            return CountFile.zeros(self._grid)
        return subtotal

    def _add(self, total: CountFile, keys: list[str]) -> CountFile:
        for key, (month, _) in zip(keys, in_parallel(self._read, keys, 4), strict=True):
            total += replace(month, terms={key: month.fingerprint})
        return total

    def _read(self, key: str) -> tuple[CountFile, int]:
        return count_files.read(self._folder, key, self._grid, rainfall=self._rainfall)

    def _cached(self, key: str) -> CountFile | None:
        with suppress(Damaged):
            return self._read(key)[0]
        return None

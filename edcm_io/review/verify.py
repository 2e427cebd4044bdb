"""Checking a store against its records, and marking what a backfill has to mend."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

from edcm_io.errors import UsageError
from edcm_io.folders import in_parallel
from edcm_io.store.days import undo_log
from edcm_io.store.layout import FIELDS, Layout
from edcm_io.store.records import DayRecord
from edcm_io.store.store import Store
from edcm_io.store.timesteps import MEASURED, checksums, read_chunks, read_columns, step_columns
from edcm_io.store.totals import count_files
from edcm_io.store.totals.count_files import CountFile
from edcm_io.store.zarr_format import Damaged


@dataclass(frozen=True)
class Findings:
    days_checked: int
    days: dict[date, list[str]]
    others: list[str]


def verify(store: Store) -> Findings:
    if store.axis.read() is None:
        raise UsageError(f"{store.folder.url}: there is no store here yet")
    others = [f"{key} was damaged, and has been written anew" for key in store.axis.mend()]
    days = sorted({*store.records.summaries(), *_days_with_arrays(store)})
    check = partial(_check_day, store, undo_log.days(store.folder))
    checked = zip(days, in_parallel(check, days, 4), strict=True)
    damaged = {day: faults for day, faults in checked if faults}
    others += [
        *_check_masks(store),
        *store.marks.check(),
        *store.aside.check(),
        *_check_sums(store),
    ]
    return Findings(len(days), damaged, others)


def _days_with_arrays(store: Store) -> Iterator[date]:
    if layout := store.axis.read():
        for file in store.folder.files(f"{FIELDS}/status/c"):
            if (index := file.name.rpartition("/")[2]).isdigit():
                yield layout.first_day + timedelta(int(index))


def _check_day(store: Store, logged: set[date], day: date) -> list[str]:
    with store.axis.holding(day) as (layout, _):
        record, token = store.records.read(day)
        if record is None or record.day != day:
            faults = ["its record is missing" if token is None else "its record cannot be read"]
        elif not record.finished:
            return ["its write was interrupted, or it was found damaged before"]
        else:
            faults = list(_faults(store, layout, record)) if record.timesteps else []
        if faults:
            store.records.reopen(day)
        elif day in logged:
            undo_log.delete(store.folder, day)
        return faults


def _faults(store: Store, layout: Layout, record: DayRecord) -> Iterator[str]:
    chunks = read_chunks(store.folder, layout, record.day)
    found = {slot: checksums(one) for slot, one in chunks.items()}
    recorded = {step.slot: step.checksums for step in record.timesteps}
    wrong = {
        variable.name
        for variable in layout.gate_variables()
        for slot in found.keys() | recorded.keys()
        if found.get(slot, {}).get(variable.name) != recorded.get(slot, {}).get(variable.name)
    }
    columns = read_columns(store.folder, layout, record.day)
    for name, expected in step_columns(layout, record.timesteps).items():
        if name not in columns or not np.array_equal(columns[name], expected, equal_nan=True):
            wrong.add(name)
    if wrong:
        yield f"its record does not match {', '.join(sorted(wrong))}"
    try:
        key = count_files.day_key(record.day)
        stored, checksum = count_files.read(store.folder, key, layout.grid)
        if checksum != record.counts_checksum:
            yield "its record does not match its counts"
        elif not wrong & {"evidence", *MEASURED}:
            again = count_files.count_day((chunks[slot] for slot in sorted(chunks)), store.site)
            yield from _differences(stored, again, record, store)
    except Damaged:
        yield "its counts cannot be read"


def _differences(
    stored: CountFile, again: CountFile, record: DayRecord, store: Store
) -> Iterator[str]:
    if not count_files.same_counts(stored.counts, again.counts):
        yield "its counts do not match its evidence"
    # Format 1 has no rainfall, and other coefficients only make a day stale.
    if record.settings.get("rainfall") == store.site.rainfall.model_dump():
        ours, theirs = (np.stack(astuple(file.rainfall)) for file in (stored, again))
        # Another processor may round a power otherwise.
        if not np.allclose(ours, theirs, rtol=1e-4, atol=1):
            yield "its rainfall does not match its reflectivity"


def _check_masks(store: Store) -> Iterator[str]:
    versions = set(store.masks.versions())
    try:
        versions |= {store.masks.active_version()} - {0}
    except Damaged as error:
        yield str(error)
    for version in sorted(versions):
        try:
            store.masks.get(version)
        except (Damaged, UsageError) as error:
            yield str(error)


def _check_sums(store: Store) -> Iterator[str]:
    try:
        damaged = store.climatology.check()
    except Damaged:
        damaged = ["a day's counts"]
    if damaged:
        store.climatology.forget()
        more = f" and {len(damaged) - 1} more" if damaged[1:] else ""
        yield f"the climatology does not match the days ({damaged[0]}{more})"

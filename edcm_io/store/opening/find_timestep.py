"""Which stored timestep a time stands for."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from edcm_io.errors import StorageError, UsageError
from edcm_io.period import LATEST, Period
from edcm_io.store.opening.reading import StoreReader
from edcm_io.store.records import DayRecord, Timestep

# The most that `source.early_s` lets a volume be stamped before its slot.
_MOST_EARLY = timedelta(minutes=10)


def as_utc(time: str | datetime | np.datetime64) -> datetime:
    """To the second. A time without a zone is UTC."""
    # This also takes a single time out of a DataArray.
    value = np.asarray(time)
    text = str(value.astype("datetime64[s]") if value.dtype.kind == "M" else time)
    try:
        parsed = datetime.fromisoformat(text)
        return parsed.replace(tzinfo=parsed.tzinfo or UTC, microsecond=0).astimezone(UTC)
    except (ValueError, OverflowError):
        raise UsageError(f"{time!r} is not a time: write it as YYYY-MM-DDTHH:MM") from None


def find_timestep(reader: StoreReader, time: datetime) -> tuple[DayRecord, Timestep]:
    """The timestep whose slot starts then, or else was scanned then, or else spans the time."""
    record = _record(reader, time.date())
    into_day = time - _midnight(time.date())
    slot, into_slot = divmod(into_day, _slot_length(reader))
    spanning = [(day, step) for day, step in _steps(record) if step.slot == slot]
    found = (spanning if not into_slot else []) or _scanned_at(record, time)
    if not found and into_day + _MOST_EARLY >= timedelta(1) and time.date() < LATEST:
        found = _scanned_at(_record(reader, time.date() + timedelta(1)), time)
    if found := found or spanning:
        return found[0]
    if record and not record.finished:
        raise StorageError(
            f"{reader.url}: {record.day} is not finished: a run is writing it, or a backfill must"
        )
    nearest = _nearest(reader, time)
    hint = f"the nearest is at {nearest:%Y-%m-%dT%H:%M}" if nearest else "it has no finished day"
    raise UsageError(f"{reader.url}: there is no volume at {time:%Y-%m-%dT%H:%M:%S} UTC; {hint}")


def _record(reader: StoreReader, day: date) -> DayRecord | None:
    return reader.records.read(day)[0] if reader.layout.covers(day) else None


def _steps(record: DayRecord | None) -> list[tuple[DayRecord, Timestep]]:
    return [(record, step) for step in record.timesteps] if record and record.finished else []


def _scanned_at(record: DayRecord | None, time: datetime) -> list[tuple[DayRecord, Timestep]]:
    return [(day, step) for day, step in _steps(record) if as_utc(step.time) == time]


def _nearest(reader: StoreReader, time: datetime) -> datetime | None:
    """The start of the nearest slot with a volume. The search widens, as a store may be long."""
    whole = reader.layout.period
    if whole is None:
        return None
    centre, reach_days = min(max(time.date(), whole.first), whole.last), 1
    while True:
        reach_days *= 4
        summaries = reader.records.summaries(Period(centre, centre).widened(reach_days))
        days = [day for day, summary in summaries.items() if summary.finished and summary.volumes]
        closest = min((abs(day - centre).days for day in days), default=reach_days)
        if closest < reach_days or reach_days > len(whole):
            break
    starts = (
        _midnight(day) + step.slot * _slot_length(reader)
        for day in days
        if abs(day - centre).days <= closest + 1
        for _, step in _steps(_record(reader, day))
    )
    return min(starts, key=lambda start: abs(start - time), default=None)


def _midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=UTC)


def _slot_length(reader: StoreReader) -> timedelta:
    return timedelta(minutes=reader.layout.slot_minutes)

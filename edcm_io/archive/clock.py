"""Telling a radar's wrong clock from a file that is merely filed under another day."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from statistics import median_low

from edcm_io.archive.dates import path_date, path_periods

# Some radars stamp local time, and some machines' clocks are late.
_AHEAD = timedelta(1)
FAR_DAYS = 366


def future_cause(time: datetime) -> str | None:
    if time <= datetime.now(UTC) + _AHEAD:
        return None
    return f"its time, {time:%Y-%m-%d %H:%M}, is in the future: a clock was wrong"


def is_due(time: datetime | None) -> bool:
    """Whether a time that was once in the future no longer is."""
    return time is not None and future_cause(time) is None


def far_cause(day: date) -> str:
    return f"its date, {day}, is over a year from its path's and its neighbours': a clock was wrong"


def is_near(one: date, other: date) -> bool:
    return abs((one - other).days) <= FAR_DAYS


def is_far_from_path(path: str, day: date) -> bool:
    """Whether the path holds dates, and the day is far from each of them."""
    periods = path_periods(path)
    return bool(periods) and not any(day in period.widened(FAR_DAYS) for period in periods)


def wrong_clocks(days: Mapping[str, date]) -> dict[str, str]:
    """Of neighbouring files, those that are far from their paths and from most of the others.

    Where most paths are far from their files' days, it is the paths that are wrong; but not a
    name whose day other files bear out, since a clock may be wrong for most of a day.
    """
    far = {path: day for path, day in days.items() if is_far_from_path(path, day)}
    sound = [day for path, day in days.items() if path not in far]
    if not far or 2 * len(far) > len(days):
        borne_out = set(sound)
        return {path: far_cause(day) for path, day in far.items() if _named(path) in borne_out}
    usual = median_low(sound)
    return {path: far_cause(day) for path, day in far.items() if not is_near(day, usual)}


def _named(path: str) -> date | None:
    named = path_date(path.rpartition("/")[2])
    return named.day if named else None

"""Dates and times of day, as ODIM's attributes give them."""

import re
from datetime import UTC, datetime, timedelta

from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.hdf5 import Group

_CLOCK = r"(\d\d):?(\d\d):?(\d\d)?Z?"


def time_near(known: datetime, what: Group, name: str) -> datetime | None:
    """A time of day, on whichever date brings it nearest to the `known` time."""
    fields = re.fullmatch(_CLOCK, what.text(name) or "")
    if not fields:
        return None
    hours, minutes, seconds = map(int, fields.groups("0"))
    apart_s = 3600 * (hours - known.hour) + 60 * (minutes - known.minute) + seconds - known.second
    return known + timedelta(seconds=(apart_s + 43_200) % 86_400 - 43_200)


def time_of(what: Group, date_name: str, time_name: str) -> datetime | None:
    day, clock = what.text(date_name), what.text(time_name)
    if not day or not clock:
        return None
    fields = re.fullmatch(rf"(\d{{4}})-?(\d\d)-?(\d\d) {_CLOCK}", f"{day} {clock}")
    try:
        if fields:
            return datetime(*map(int, fields.groups("0")), tzinfo=UTC)  # type: ignore[arg-type,misc]
    except ValueError:
        pass
    raise Unreadable(f"{what.path} has {day[:20]!r} {clock[:20]!r} for a date and time")

"""The dates that paths suggest. They say where to look; only a header says when a volume is."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from edcm_io.period import EARLIEST, Period

_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<mark>[-_.]?)(?P<month>[01]\d)(?P=mark)(?P<day>[0-3]\d)"
    r"(?:[Tt_. -]?(?P<hour>[0-2]\d)[:_-]?(?P<minute>[0-5]\d)|(?:[01]\d|2[0-3])?(?!\d))"
)
# 2016, 2016/09, 2016/9/30, 2016-09-30, 201609, year=2016/month=09 and the like.
_IN_FOLDERS = re.compile(
    r"/(?:\w+=)?(?P<year>(?:19|20)\d\d)"
    r"(?:(?:[-_.]|/(?:\w+=)?|(?=\d\d(?:\d\d)?/))(?P<month>1[0-2]|0?[1-9])"
    r"(?:(?:[-_.]|/(?:\w+=)?|(?<=\d{6}))(?P<day>[0-3]?\d))?)?(?=/)"
)
_BUNDLES = ("tar", "tgz", "tbz", "txz", "zip")


class PathDate(NamedTuple):
    day: date
    minute: int | None


@lru_cache(maxsize=256)
def folder_period(folder: str) -> Period | None:
    """The year, month or day that a folder's path names; the narrowest if it names several."""
    periods = []
    for found in _IN_FOLDERS.finditer(f"/{folder}/"):
        with suppress(ValueError):
            first = date(int(found["year"]), int(found["month"] or 1), int(found["day"] or 1))
            if found["day"]:
                periods.append(Period(first, first))
            elif found["month"]:
                periods.append(Period.month_of(first))
            else:
                periods.append(Period(first, date(first.year, 12, 31)))
    return min((one for one in periods if one.overlaps(Period())), key=len, default=None)


def path_date(path: str) -> PathDate | None:
    """None if the path names no day, or its name and its folder disagree."""
    folder, _, name = path.rpartition("/")
    period, named = folder_period(folder), _in_name(name)
    if named is None:
        # A day's bundle may stand in the place of its folder, as in 2016/09/30.tar.gz.
        if period and len(period) > 1 and name.partition(".")[2].lower().startswith(_BUNDLES):
            period = folder_period(f"{folder}/{name.partition('.')[0]}")
        return PathDate(period.first, None) if period and len(period) == 1 else None
    day, found = named
    if period and day not in period.widened(1):
        return None
    return PathDate(day, int(found["hour"]) * 60 + int(found["minute"]) if found["hour"] else None)


def path_period(path: str) -> Period | None:
    """The day that a file's path names; or else the month or year."""
    named = path_date(path)
    return Period(named.day, named.day) if named else folder_period(path)


def path_periods(path: str) -> list[Period]:
    """Every date in a path, whether or not they agree."""
    named = (found[0] for part in path.split("/") if (found := _in_name(part)))
    periods = [folder_period(path.rpartition("/")[0]), path_period(path)]
    return [*filter(None, periods), *(Period(day, day) for day in named)]


def skip_outside(period: Period, name: str) -> str | None:
    """For a name dated outside the period, the next name that could be of interest.

    It lies within the name's own year. All that sorts between the two begins with a date that is
    outside the period, whereas between two years there may be a folder such as `2026/`.
    """
    named = _in_name(name)
    if named is None or named[0] in period:
        return None
    (day, found), first = named, period.first
    # The colon sorts just after the digits.
    if day > first and day in Period.month_of(period.last):
        # The month's own folder, as in `2026-12/`, sorts after its names.
        target = f"{day:%Y-%m}-:"
    elif day > first or day.year < first.year:
        target = f"{day:%Y}-:"
    else:
        # Short of the wanted date, or a key or folder of just that name would be passed.
        month_before = f"{first:%Y}-{first.month - 1:02}~"
        target = month_before if day.month < first.month else f"{first:%Y-%m}-{first.day - 1:02}~"
    return name[: found.start()] + target.replace("-", found["mark"])


def is_listed(path: str, period: Period) -> bool:
    """Whether a search for the period comes across this path."""
    folder, _, name = path.rpartition("/")
    dated = folder_period(folder)
    return dated.overlaps(period) if dated else skip_outside(period, name) is None


def _in_name(name: str) -> tuple[date, re.Match[str]] | None:
    for found in _IN_NAME.finditer(name):
        with suppress(ValueError):
            day = date(int(found["year"]), int(found["month"]), int(found["day"]))
            if day >= EARLIEST:
                return day, found
    return None

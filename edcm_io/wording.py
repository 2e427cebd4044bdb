"""Numbers and days in the words of a message."""

from collections.abc import Iterable
from datetime import date
from math import floor, log10

from edcm_io.period import stretches

_STRETCHES_NAMED = 6


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def percent(share: float) -> str:
    """To three figures, however small: a little lost rain must not read as none."""
    rounded = float(f"{100 * share:.3g}")
    decimals = min(max(2 - floor(log10(rounded)), 0), 6) if rounded > 0 else 0
    return f"{100 * share:.{decimals}f} %"


def millimetres(mm: float) -> str:
    """To three figures, and never with an exponent."""
    return f"{mm:,.0f} mm" if mm >= 100 else f"{round(float(f'{mm:.3g}'), 4):g} mm"


def name_days(days: Iterable[date]) -> str:
    """`2016-09-01 to 2016-09-30, 2016-10-04`, cut short when it gets long."""
    periods = stretches(list(days))
    more = len(periods) - _STRETCHES_NAMED
    named = ", ".join(map(str, periods[:_STRETCHES_NAMED]))
    return f"{named} and {more:,} more" if more > 0 else named

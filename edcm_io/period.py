"""A run of UTC days."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from edcm_io.errors import UsageError

EARLIEST = date(1980, 1, 1)
LATEST = date(2100, 12, 31)


def today() -> date:
    return datetime.now(UTC).date()


@dataclass(frozen=True)
class Period:
    """Both ends are included. The default holds every day that a volume may have."""

    first: date = EARLIEST
    last: date = LATEST

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise UsageError(f"the first day, {self.first}, is after the last, {self.last}")

    @classmethod
    def month_of(cls, day: date) -> "Period":
        next_month = (day.replace(day=28) + timedelta(4)).replace(day=1)
        return cls(day.replace(day=1), next_month - timedelta(1))

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    def __iter__(self) -> Iterator[date]:
        return (self.first + timedelta(n) for n in range(len(self)))

    def __str__(self) -> str:
        return str(self.first) if len(self) == 1 else f"{self.first} to {self.last}"

    @property
    def unbounded(self) -> bool:
        return self.first <= EARLIEST and self.last >= LATEST

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.last and other.first <= self.last

    def widened(self, days: int) -> "Period":
        margin = timedelta(days)
        return Period(max(self.first, EARLIEST) - margin, min(self.last, LATEST) + margin)

    def whole_months(self) -> "Period":
        return Period(self.first.replace(day=1), Period.month_of(min(self.last, LATEST)).last)

    def months(self) -> list[date]:
        """The first day of each month that the period touches."""
        first, last = (day.year * 12 + day.month - 1 for day in (self.first, self.last))
        return [date(n // 12, n % 12 + 1, 1) for n in range(first, last + 1)]


def stretches(days: list[date]) -> list[Period]:
    """Days joined into unbroken periods."""
    joined: list[Period] = []
    for day in sorted(days):
        if joined and (day - joined[-1].last).days <= 1:
            joined[-1] = Period(joined[-1].first, day)
        else:
            joined.append(Period(day, day))
    return joined

"""The days' records, and a cache of their summaries so that 24 years are read in seconds."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime

from edcm_io.folders import Folder, in_parallel
from edcm_io.folders.base import Conflict
from edcm_io.period import Period
from edcm_io.store import documents
from edcm_io.store.records import DayRecord, Document
from edcm_io.store.summary import DaySummary, summarise

_RECORD = re.compile(r"days/\d{4}/\d\d/(\d{4}-\d\d-\d\d)\.json")
_MONTHS_LISTED_SINGLY = 12
# Of a step that another run can get in the way of.
MOST_TRIES = 10


class _MonthCache(Document):
    """Each summary, with the token of the record that it was drawn from."""

    days: dict[date, tuple[str, DaySummary]]


class DayRecords:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder

    def read(self, day: date) -> tuple[DayRecord | None, str | None]:
        """The record and its token. A damaged record has a token but no content."""
        content, token = self._folder.read(self._key(day)) or (None, None)
        return documents.parse(DayRecord, content), token

    def write(self, record: DayRecord, over: str | None) -> str:
        """Raises `Conflict` if the record has changed since it was read with that token."""
        return self._folder.swap(self._key(record.day), record.model_dump_json().encode(), over)

    def reopen(self, day: date) -> None:
        """Take back the word that a day is finished, so that the next run checks and mends it."""
        for _ in range(MOST_TRIES):
            record, token = self.read(day)
            with suppress(Conflict):
                self.write(unfinished(day, record), token)
                return
        raise Conflict(f"{self._folder.url}/{self._key(day)}: every write of it was refused")

    def summaries(
        self, period: Period | None = None, *, remember: bool = False
    ) -> dict[date, DaySummary]:
        """Every recorded day of the period, in order. `remember` brings the cache up to date."""
        period = period or Period()
        months = self._tokens_by_month(period).values()
        found: dict[date, DaySummary] = {}
        for month in in_parallel(lambda tokens: self._month(tokens, remember), months):
            found |= {day: summary for day, summary in month.items() if day in period}
        return dict(sorted(found.items()))

    def _tokens_by_month(self, period: Period) -> dict[date, dict[date, str]]:
        months = period.months()
        few = len(months) <= _MONTHS_LISTED_SINGLY
        tokens: dict[date, dict[date, str]] = {}
        for folder in [f"days/{month:%Y/%m}" for month in months] if few else ["days"]:
            for file in self._folder.files(folder):
                if named := _RECORD.fullmatch(file.name):
                    day = date.fromisoformat(named[1])
                    tokens.setdefault(day.replace(day=1), {})[day] = file.token
        return {month: tokens[month] for month in months if month in tokens}

    def _month(self, tokens: dict[date, str], remember: bool) -> dict[date, DaySummary]:
        key = f"cache/summaries/{min(tokens):%Y-%m}.json"
        cache = documents.load(self._folder, key, _MonthCache) or _MonthCache(days={})
        days = {
            day: cache.days[day] if cache.days.get(day, [None])[0] == token else self._summary(day)
            for day, token in tokens.items()
        }
        if remember and days != cache.days:
            documents.save(self._folder, key, _MonthCache(days=days))
        return {day: summary for day, (_, summary) in days.items()}

    def _summary(self, day: date) -> tuple[str, DaySummary]:
        record, token = self.read(day)
        return token or "", summarise(record or unfinished(day, None))

    @staticmethod
    def _key(day: date) -> str:
        return f"days/{day:%Y/%m}/{day}.json"


def unfinished(day: date, record: DayRecord | None) -> DayRecord:
    now = datetime.now(UTC)
    if record is None:
        return DayRecord(day=day, finished=False, written=now)
    return record.model_copy(update={"finished": False, "written": now})

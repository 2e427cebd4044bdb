"""What became of the files: each is counted once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from edcm_io.store.file_dates import FileDate
from edcm_io.store.summary import DaySummary
from edcm_io.wording import counted


@dataclass
class Books:
    """A bundle counts as its members, and once more if it is itself rejected."""

    stored: int = 0
    not_needed: int = 0
    passed_over: int = 0
    # Causes by name.
    duplicates: dict[str, str] = field(default_factory=dict)
    rejected: dict[str, str] = field(default_factory=dict)
    unavailable: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        days: Iterable[DaySummary],
        unused: Mapping[str, FileDate],
        unavailable: Mapping[str, str],
    ) -> "Books":
        """`unused` are the files that belong to no day."""
        books = cls(unavailable=dict(unavailable))
        for name, seen in unused.items():
            books.rejected |= seen.rejections(name)
            books.passed_over += seen.passed_over_members + bool(seen.cause and not seen.rejected)
        for day in days:
            others = day.not_needed + day.passed_over + len(day.duplicates) + len(day.rejected)
            books.stored += day.files - others
            books.not_needed += day.not_needed
            books.passed_over += day.passed_over
            books.duplicates |= day.duplicates
            books.rejected |= day.rejected
            books.unavailable |= day.unavailable
        return books

    def counts(self) -> dict[str, int]:
        return {name: n if isinstance(n, int) else len(n) for name, n in vars(self).items()}

    def lines(self) -> list[str]:
        """Nothing, if every file is stored."""
        total, passed_over = sum(self.counts().values()), counted(self.passed_over, "file")
        parts = [
            (self.not_needed, f"{self.not_needed:,} not needed (higher sweeps)"),
            (len(self.duplicates), counted(len(self.duplicates), "duplicate")),
            (
                self.passed_over,
                f"{passed_over} passed over (other radars or quantities, or hidden)",
            ),
            (len(self.rejected), f"{len(self.rejected):,} rejected"),
            (len(self.unavailable), f"{len(self.unavailable):,} to be restored"),
        ]
        rest = ", ".join(words for number, words in parts if number)
        return [f"Of {counted(total, 'file')}: {self.stored:,} stored, {rest}."] * bool(rest)

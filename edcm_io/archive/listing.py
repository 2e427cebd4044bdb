"""Walking an archive, and keeping out of the folders and names that belong to other days."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from fnmatch import fnmatchcase
from functools import partial

from edcm_io.archive.dates import folder_period, path_period, skip_outside
from edcm_io.archive.names import PASSED_OVER, is_passed_over, is_system_folder
from edcm_io.folders import Entry, in_parallel, open_folder
from edcm_io.folders.base import AccessRefused, CredentialsRefused, Unreachable
from edcm_io.folders.location import Location
from edcm_io.period import Period
from edcm_io.site.tables import Source
from edcm_io.wording import counted

Child = Entry | Unreachable | str


class Listing:
    """The files that may hold a period's volumes. Going through them also finds what is left out.

    `thin` picks among a folder's subfolders.
    """

    def __init__(
        self,
        source: Source,
        store: Location,
        period: Period,
        thin: Callable[[list[str]], list[str]] = list,
    ) -> None:
        self._source, self._period, self._thin = source, period, thin
        self._store_url = store.url if source.endpoint_url == store.endpoint_url else None
        self._archive = open_folder(source)
        # Causes by name. What is unreachable may hold volumes that are stored; "" is the source.
        self.unreachable: dict[str, str] = {}
        self.refused: dict[str, str] = {}
        self._not_entered: dict[str, str] = {}
        self._unread: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def __iter__(self) -> Iterator[Entry]:
        level = [""]
        while level:
            below: list[str] = []
            for children in in_parallel(self._children, level):
                folders = []
                for child in children:
                    if isinstance(child, Unreachable):
                        causes = self.unreachable if child.may_hold_files else self._not_entered
                        causes[child.name] = child.cause
                    elif isinstance(child, str):
                        folders.append(child)
                    elif self._is_candidate(child.name):
                        yield child
                below += self._thin(sorted(filter(self._is_entered, folders)))
            level = below

    @property
    def left_out(self) -> dict[str, str]:
        """Causes by name. Files that are passed over for their names share a line."""
        named = {name or self._source.url: why for name, why in sorted(self.unreachable.items())}
        for why, count in self._unread.items():
            more = f" and {counted(count - 1, 'more file')}" * (count > 1)
            named[self._examples[why] + more] = why
        return named | self._not_entered

    def may_hide(self, day: date) -> bool:
        """Whether the day's files may lie in a part of the archive that cannot be reached."""
        periods = map(path_period, self.unreachable)
        return any(period is None or day in period.widened(1) for period in periods)

    def _children(self, key: str) -> list[Child]:
        by_name = not self._period.unbounded and folder_period(key) is None
        skip = partial(skip_outside, self._period) if by_name else None
        try:
            return list(self._archive.children(key, skip))
        except AccessRefused as error:
            if not key or isinstance(error, CredentialsRefused):
                raise
            self.refused[key] = str(error)
            return [Unreachable(key, "it may not be listed")]

    def _is_entered(self, key: str) -> bool:
        name, dated = key.rpartition("/")[2], folder_period(key)
        is_store = f"{self._source.url}/{key}" == self._store_url
        if is_store or (dated and not dated.overlaps(self._period)):
            return False
        if name.startswith(".") or is_system_folder(name):
            self._not_entered[key] = "it is a hidden folder, or a system's own"
        elif name.endswith(".zarr"):
            self._not_entered[key] = "it is a Zarr store"
        return key not in self._not_entered

    def _is_candidate(self, path: str) -> bool:
        name = path.rpartition("/")[2]
        if is_passed_over(name):
            why = PASSED_OVER
        elif not fnmatchcase(name.lower(), self._source.include.lower()):
            why = "not matched by source.include"
        else:
            return True
        self._unread[why] += 1
        self._examples.setdefault(why, path)
        return False


def archive_span(source: Source, store: Location, known: Iterable[date]) -> Period | None:
    """From the first to the last of the days that paths name, and of those `known` otherwise."""

    def ends(folders: list[str]) -> list[str]:
        parent = folder_period(folders[0].rpartition("/")[0]) if folders else None
        dated = {one: at.first for one in folders if (at := folder_period(one)) and at != parent}
        in_order = sorted(dated, key=dated.__getitem__)
        # Two at either end, as folders are often made before their files come.
        return [one for one in folders if one not in in_order[2:-2]]

    periods = {path_period(file.name) for file in Listing(source, store, Period(), ends)}
    days = [*known, *(day for one in periods if one for day in (one.first, one.last))]
    return Period(min(days), max(days)) if days else None

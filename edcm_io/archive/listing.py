"""Walking an archive, and keeping out of the folders and names that belong to other days."""

from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import partial

from edcm_io.archive.dates import folder_period, skip_outside
from edcm_io.folders import Entry, in_parallel, open_folder
from edcm_io.folders.location import Location
from edcm_io.period import Period
from edcm_io.site.tables import Source

_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".temp", "~")
_NEVER_DATA = ("lost+found", "__MACOSX")


def walk(
    source: Source,
    store: Location,
    period: Period,
    thin: Callable[[list[str]], list[str]] = list,
) -> Iterator[Entry]:
    """The files that may hold the period's volumes. `thin` picks among a folder's subfolders."""
    archive = open_folder(source)
    same_server = source.endpoint_url == store.endpoint_url

    def wanted(key: str) -> bool:
        name, dated = key.rpartition("/")[2], folder_period(key)
        is_store = same_server and f"{source.url}/{key}" == store.url
        ignored = name.startswith(".") or name in _NEVER_DATA or name.endswith(".zarr")
        return bool(key) and not (is_store or ignored) and (not dated or dated.overlaps(period))

    def visit(key: str) -> tuple[list[Entry], list[str]]:
        by_name = not period.unbounded and folder_period(key) is None
        files, folders = [], []
        for child in archive.children(key, partial(skip_outside, period) if by_name else None):
            if isinstance(child, str):
                folders.append(child)
            elif _is_candidate(child.name.rpartition("/")[2], source.include):
                files.append(child)
        return files, thin(sorted(filter(wanted, folders)))

    level = [""]
    while level:
        below: list[str] = []
        for files, folders in in_parallel(visit, level):
            yield from files
            below += folders
        level = below


def _is_candidate(name: str, include: str) -> bool:
    """Hidden files and uploads in progress are passed over unread."""
    lower = name.lower()
    passed_over = lower.startswith(".") or lower.endswith(_UNFINISHED)
    return not passed_over and fnmatchcase(lower, include.lower())

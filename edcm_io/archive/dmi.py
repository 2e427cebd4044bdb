"""Mirroring DMI's open radar volumes (CC BY 4.0) into an archive."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlencode, urljoin

from edcm_io.archive.dates import path_date
from edcm_io.archive.download import Downloader, Refused
from edcm_io.errors import EdcmError, StorageError, UsageError
from edcm_io.folders import Folder, in_parallel, open_folder
from edcm_io.folders.base import AccessRefused
from edcm_io.folders.location import Location
from edcm_io.period import Period
from edcm_io.wording import counted

API_URL = "https://opendataapi.dmi.dk/v1/radardata"
API_URL_VARIABLE = "EDCM_DMI_URL"
_ITEMS = "/collections/volume/items"
_PAGE_SIZE = 1000
# Volumes published meanwhile push old items onto the next page, which may then hold nothing new.
_REPEATED_PAGES = 2
_THREADS = 8
# Past this the service or the storage is down, and 50,000 more files would each wait in vain.
_FAILURES_IN_A_ROW = 2 * _THREADS
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,199}")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# By superblock version: where it gives the size of an address, and where its addresses begin.
_SUPERBLOCKS = {b"\0": (13, 24), b"\1": (13, 28), b"\2": (9, 12), b"\3": (9, 12)}


@dataclass
class Mirrored:
    """`failed` holds causes by name. `interrupted` means that trying again may bring more."""

    fetched: int = 0
    present: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    interrupted: bool = False

    def __str__(self) -> str:
        fetched = counted(self.fetched, "volume")
        return f"Fetched {fetched} from DMI; {self.present:,} were there already."

    def note_failure(self, name: str, error: EdcmError) -> None:
        self.failed[name] = str(error)
        self.interrupted |= not isinstance(error, Refused)


class _Item(NamedTuple):
    day: date
    name: str
    url: str

    @property
    def folder(self) -> str:
        return f"{self.day:%Y/%m/%d}"


def mirror(
    station: str,
    destination: Location,
    period: Period,
    api_url: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Mirrored:
    """Fetch the period's volumes that are not yet in `destination`, as `YYYY/MM/DD/name`."""
    first_page = _first_page(station, period, api_url)
    archive, result = open_folder(destination), Mirrored()
    if not destination.url.startswith("s3://"):
        archive.prepare()
    with closing(Downloader()) as web:
        listed = _list(web, first_page, station, result)
        missing = _missing(archive, [item for item in listed if item.day in period], result)
        _fetch(web, archive, missing, result, progress)
    return result


def _first_page(station: str, period: Period, api_url: str | None) -> str:
    if not re.fullmatch(r"[0-9]{5}", station):
        raise UsageError(f"{station!r} is no DMI station: give its five digits, as in 06177")
    api_url = api_url or os.environ.get(API_URL_VARIABLE) or API_URL
    if not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s@?#]*)?", api_url):
        raise UsageError("DMI's address must be http(s)://host/path, with no credentials or query")
    # Newest first, so that a volume published meanwhile repeats an item and hides none.
    query = {"stationId": station, "limit": _PAGE_SIZE, "sortorder": "datetime,DESC"}
    if not period.unbounded:
        query["datetime"] = f"{period.first}T00:00:00Z/{period.last}T23:59:59Z"
    return f"{api_url.rstrip('/').removesuffix(_ITEMS)}{_ITEMS}?{urlencode(query)}"


def _list(web: Downloader, url: str, station: str, result: Mirrored) -> list[_Item]:
    """As much of the list as can be had."""
    items: dict[str, _Item] = {}
    try:
        for page_url, feature in _features(web, url):
            name = str(_at(feature, "id"))
            try:
                if _at(feature, "properties", "stationId") in (None, station):
                    items[name] = _item(feature, name, page_url)
            except Refused as error:
                result.note_failure(name, error)
    except (Refused, StorageError) as error:
        result.note_failure("DMI's list of volumes", EdcmError(str(error)))
    return list(items.values())


def _features(web: Downloader, url: str) -> Iterator[tuple[str, Any]]:
    seen: set[str] = set()
    repeats = 0
    while True:
        page = web.get(url, _parse_page)
        names = {str(_at(feature, "id")) for feature in page["features"]}
        if not names:
            return
        repeats = repeats + 1 if names <= seen else 0
        if repeats > _REPEATED_PAGES:
            raise Refused("its pages go round in a circle")
        seen |= names
        yield from ((url, feature) for feature in page["features"])
        links = page.get("links") if isinstance(page.get("links"), list) else []
        following = [_at(link, "href") for link in links if _at(link, "rel") == "next"]
        if not following:
            return
        url = _link(url, following[0])


def _parse_page(content: bytes) -> Any:
    with suppress(ValueError, RecursionError):
        page = json.loads(content)
        if isinstance(_at(page, "features"), list):
            return page
    raise Refused("the answer is not a list of features: check the address")


def _at(document: Any, *keys: str) -> Any:
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _link(page_url: str, href: object) -> str:
    with suppress(ValueError):
        if href and isinstance(href, str):
            return urljoin(page_url, href)
    raise Refused("a link is missing or malformed")


def _item(feature: Any, name: str, page_url: str) -> _Item:
    if not _PLAIN_NAME.fullmatch(name):
        raise Refused("its name is not a plain file name")
    url = _link(page_url, _at(feature, "asset", "data", "href"))
    if named := path_date(name):
        return _Item(named.day, name, url)
    with suppress(ValueError, TypeError, OverflowError):
        time = datetime.fromisoformat(_at(feature, "properties", "datetime"))
        return _Item((time.astimezone(UTC) if time.tzinfo else time).date(), name, url)
    raise Refused("neither its name nor its properties give its day")


def _missing(archive: Folder, items: list[_Item], result: Mirrored) -> list[_Item]:
    """Oldest first, as those are the next to leave DMI's window."""

    @cache
    def present(folder: str) -> set[str]:
        return {file.name for file in archive.files(folder) if file.size}

    missing = [item for item in items if f"{item.folder}/{item.name}" not in present(item.folder)]
    result.present = len(items) - len(missing)
    return sorted(missing)


def _fetch(
    web: Downloader,
    archive: Folder,
    items: list[_Item],
    result: Mirrored,
    progress: Callable[[int, int], None],
) -> None:
    def fetch_one(item: _Item) -> EdcmError | None:
        try:
            archive.put(f"{item.folder}/{item.name}", web.get(item.url, _whole_volume))
        except (Refused, StorageError) as error:
            return error
        return None

    progress(0, len(items))
    outcomes, in_a_row = in_parallel(fetch_one, items, _THREADS), 0
    for done, (item, error) in enumerate(zip(items, outcomes, strict=True), 1):
        progress(done, len(items))
        if error is None:
            result.fetched += 1
        else:
            result.note_failure(item.name, error)
        in_a_row = in_a_row + 1 if isinstance(error, StorageError) else 0
        if done < len(items) and (
            in_a_row == _FAILURES_IN_A_ROW or isinstance(error, AccessRefused)
        ):
            result.failed[counted(len(items) - done, "more volume")] = "given up after the above"
            web.close()
            return


def _whole_volume(content: bytes) -> bytes:
    """A file that is stored is never fetched again, so nothing less than a volume may be."""
    if not content or content.lstrip()[:1] in (b"<", b"{"):
        raise StorageError("the answer is empty or a message, not a volume")
    if len(content) < (stated := _hdf5_length(content)):
        raise StorageError(f"the download is short: {len(content):,} of {stated:,} bytes")
    return content


def _hdf5_length(content: bytes) -> int:
    """The length that an HDF5 file gives for itself, or 0. A server need not state one."""
    if not content.startswith(_HDF5_SIGNATURE) or content[8:9] not in _SUPERBLOCKS:
        return 0
    size_at, addresses_at = _SUPERBLOCKS[content[8:9]]
    size = int.from_bytes(content[size_at : size_at + 1])
    end_at = addresses_at + 2 * size
    return int.from_bytes(content[end_at : end_at + size], "little") if size in (4, 8) else 0

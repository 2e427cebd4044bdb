"""Where exported volumes go, and what keeps them apart from the source and the store."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path, PurePosixPath

from pydantic import ValidationError

from edcm_io.errors import UsageError
from edcm_io.folders import open_folder
from edcm_io.folders.atomic import write_bytes
from edcm_io.folders.location import Location
from edcm_io.site import Site
from edcm_io.site.tables import Export
from edcm_io.volumes.odim_writer.removed_as import RemovedAs


def destination_of(
    site: Site, url: str | None = None, removed_as: RemovedAs | None = None
) -> Export:
    """The site's `[export]` table, with what is given in place of its own.

    A bucket is reached by the keys of `[export]`, or else as the store or the source is.
    """
    table = site.export or Export()
    if url is None and not table.url:
        raise UsageError(
            f"say where to export: give a destination, since the site {site.name} "
            "has no [export] table with a url"
        )
    keys = table.model_dump(exclude_defaults=True) | {"removed_as": removed_as or table.removed_as}
    if not table.url:
        lenders = (one for one in (site.store, site.source) if one.url.startswith("s3://"))
        keys = next((o.model_dump(include={"endpoint_url", "profile"}) for o in lenders), {}) | keys
    try:
        destination = Export.model_validate(keys | {"url": table.url if url is None else url})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise UsageError(f"the destination: {cause}") from None
    _check_apart(site, destination.url)
    return destination


def _check_apart(site: Site, url: str) -> None:
    """Endpoints are not compared: one server can go by many names."""
    ours = PurePosixPath(url)
    for role, theirs in (("source", site.source.url), ("store", site.store.url)):
        if ours.is_relative_to(theirs) or PurePosixPath(theirs).is_relative_to(ours):
            raise UsageError(
                f"the destination {url} overlaps the {role}, {theirs}: export to a folder apart"
            )


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every link to a file."""
    with suppress(OSError):
        return (found := path.stat()).st_dev, found.st_ino
    return None


class DayFolder:
    """One site's files in one day's folder. Other files there are left alone."""

    def __init__(self, site: Site, location: Location, day: date) -> None:
        self._site = site
        self._midnight = datetime.combine(day, time())
        self._folder = open_folder(location)
        self._key = f"{day:%Y/%m/%d}"
        self._path = None if location.url.startswith("s3://") else Path(location.url, self._key)

    def check_apart_from(self, sources: Iterable[str]) -> None:
        """Any folder, here or in the source, and any source file may be a link to anywhere."""
        if self._path is None:
            return
        ours, source = self._path.resolve(), self._site.source.url
        _check_apart(self._site, str(ours))
        paths = [Path(source, name) for name in sources]
        folders = {path.parent for path in paths}
        if linked := next((one for one in folders if ours.is_relative_to(one.resolve())), None):
            raise UsageError(
                f"{self._path} lies in the source's {linked}: export to a folder apart"
            )
        here = {_identity(self._path / name): name for name in self.tokens()}
        for path in paths:
            if (identity := _identity(path)) and identity in here:
                raise UsageError(
                    f"{self._path / here[identity]} is the source {path}: export to a folder apart"
                )

    def name_of(self, slot: int) -> str:
        """By the slot, so that a better volume for it replaces the file."""
        start = self._midnight + timedelta(minutes=slot * self._site.store.slot_minutes)
        return f"{self._site.name}_{start:%Y%m%d%H%M}.h5"

    def tokens(self) -> dict[str, str]:
        return {
            file.name[len(self._key) + 1 :]: file.token for file in self._folder.files(self._key)
        }

    def get(self, name: str) -> bytes | None:
        return self._folder.get(f"{self._key}/{name}")

    def delete(self, name: str) -> None:
        self._folder.delete(f"{self._key}/{name}")

    @contextmanager
    def writing(self) -> Iterator[Callable[[str, bytes], None]]:
        """A function that writes a file whole or not at all. Hold the day's lock."""
        path = self._path
        if path is None:
            yield lambda name, content: self._folder.put(f"{self._key}/{name}", content)
            return
        scratch = path / f".{self._site.name}.tmp"
        try:
            yield lambda name, content: write_bytes(path / name, content, scratch=scratch)
        finally:
            # With whatever a killed run left in it.
            shutil.rmtree(scratch, ignore_errors=True)

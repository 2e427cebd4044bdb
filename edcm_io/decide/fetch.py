"""Getting files from the archive to the workers, and telling a bad file from a bad moment."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from edcm_io.archive.bundles import Bundle
from edcm_io.archive.source_files import FileGone, SourceFiles
from edcm_io.errors import BadVolume, StorageError
from edcm_io.folders import Entry, in_parallel
from edcm_io.folders.base import AccessRefused, CredentialsRefused, NeedsRestoring
from edcm_io.site import Site
from edcm_io.workers.pool import WorkerCrashed, WorkerLost, shared_pool

__all__ = ["Fetcher", "FileGone", "Opened"]

A = TypeVar("A")
T = TypeVar("T")
Opened = tuple[Entry, bytes | Path]

# Enough requests in flight to keep a worker fed through 30 ms of latency.
_THREADS_PER_WORKER = 4


class Fetcher:
    """It need not be closed. The bundles that it used last stay unpacked while it lives."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._archive = SourceFiles(site.source)
        self._pool = shared_pool(site.compute.workers)
        self._threads = _THREADS_PER_WORKER * self._pool.size
        # Causes by name, of files that we may not read, and of those that must first be restored.
        self.refused: dict[str, str] = {}
        self.unavailable: dict[str, str] = {}

    def map(self, function: Callable[[A], T], items: Iterable[A]) -> Iterator[T]:
        return in_parallel(function, items, self._threads)

    def apply(self, function: Callable[..., T], files: Sequence[Entry], *args: object) -> T:
        """Call `function(site, opened files, *args)` in a worker; may raise `FileGone`."""
        opened = []
        for file in files:
            content = self._open(file)
            if isinstance(content, Bundle):
                raise BadVolume(file.name, "it is now a bundle, not a volume")
            opened.append((file, content))
        return self._call(function, opened, *args)

    def _open(self, file: Entry) -> bytes | Path | Bundle:
        try:
            return self._archive.open(file)
        except CredentialsRefused:
            raise
        except NeedsRestoring as error:
            self.unavailable[file.name] = error.cause
        except AccessRefused as error:
            self.refused[file.name] = str(error)
        raise FileGone(file.name)

    def _call(self, function: Callable[..., T], opened: list[Opened], *args: object) -> T:
        name = opened[0][0].name
        try:
            try:
                return self._pool.call(function, self._site, opened, *args)
            except WorkerCrashed:
                # An earlier file may have corrupted that process, so once is no proof.
                return self._pool.call(function, self._site, opened, *args)
        except WorkerCrashed as error:
            raise BadVolume(name, str(error)) from None
        except WorkerLost as error:
            raise StorageError(f"{name}: {error}") from None

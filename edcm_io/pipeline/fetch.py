"""Getting files from the archive to the workers, and telling a bad file from a bad moment."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from edcm_io.errors import BadVolume, StorageError
from edcm_io.pipeline.timestep import Opened, Order, examine_file, refusal
from edcm_io.readers import MAX_FILE_BYTES
from edcm_io.site import Site
from edcm_io.storage import Entry, in_parallel, open_folder
from edcm_io.storage.base import AccessRefused
from edcm_io.store.records import FileNote
from edcm_io.store.timesteps import Packed
from edcm_io.workers import WorkerCrashed, WorkerLost, shared_pool

A = TypeVar("A")
T = TypeVar("T")

# Enough requests in flight to keep a worker fed through 30 ms of latency.
_THREADS_PER_WORKER = 4


class Gone(Exception):
    """A file that was listed can no longer be had."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Fetcher:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._archive = open_folder(site.source)
        self._pool = shared_pool(site.compute.workers)
        # Files that we may not read, with the cause. They are not bad, so no record names them.
        self.refused: dict[str, str] = {}

    def map(self, function: Callable[[A], T], items: Iterable[A]) -> Iterator[T]:
        return in_parallel(function, items, _THREADS_PER_WORKER * self._pool.size)

    def examine(
        self, file: Entry, order: Order | None = None
    ) -> tuple[FileNote | None, Packed | None]:
        """No note means that the file is gone."""
        try:
            (opened,) = self._open([file])
            return self._call(file, examine_file, self._site, opened, order)
        except BadVolume as error:
            return refusal(file, error.cause), None
        except Gone:
            return None, None

    def apply(self, function: Callable[..., T], files: Sequence[Entry], *args: object) -> T:
        """Call `function(site, opened files, *args)` in a worker. Raises `BadVolume` or `Gone`."""
        return self._call(files[0], function, self._site, self._open(files), *args)

    def _open(self, files: Sequence[Entry]) -> list[Opened]:
        opened = []
        for file in files:
            if file.size > MAX_FILE_BYTES:
                raise BadVolume(file.name, f"it is over the limit of {MAX_FILE_BYTES >> 20} MiB")
            try:
                source = self._archive.source(file.name)
            except AccessRefused as error:
                source, self.refused[file.name] = None, str(error)
            if source is None:
                raise Gone(file.name)
            opened.append((file, source))
        return opened

    def _call(self, file: Entry, function: Callable[..., T], *args: object) -> T:
        try:
            try:
                return self._pool.call(function, *args)
            except WorkerCrashed:
                # An earlier file may have corrupted that process, so once is no proof.
                return self._pool.call(function, *args)
        except WorkerCrashed as error:
            raise BadVolume(file.name, str(error)) from None
        except WorkerLost as error:
            raise StorageError(f"{file.name}: {error}") from None

"""Getting files from the archive to the workers, and telling a bad file from a bad moment."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

from edcm_io.errors import BadVolume, StorageError
from edcm_io.folders import Entry, in_parallel, open_folder
from edcm_io.folders.base import AccessRefused
from edcm_io.pipeline.cleaning import DaySettings
from edcm_io.pipeline.timestep import Examined, Opened, examine_files, refusal
from edcm_io.site import Site
from edcm_io.volumes.readers import MAX_FILE_BYTES
from edcm_io.workers.pool import WorkerCrashed, WorkerLost, shared_pool

A = TypeVar("A")
T = TypeVar("T")

# Enough requests in flight to keep a worker fed through 30 ms of latency.
_THREADS_PER_WORKER = 4
# A call to a worker costs a tenth of what a volume does, so small files share one.
_BATCH_FILES = 8
_BATCH_BYTES = 16 << 20


class FileGone(Exception):
    """A file that was listed can no longer be had."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.name = name


class Fetcher:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._archive = open_folder(site.source)
        self._pool = shared_pool(site.compute.workers)
        self._threads = _THREADS_PER_WORKER * self._pool.size
        # Files that we may not read, with the cause. They are not bad, so no record names them.
        self.refused: dict[str, str] = {}

    def map(self, function: Callable[[A], T], items: Iterable[A]) -> Iterator[T]:
        return in_parallel(function, items, self._threads)

    def examine(
        self, files: Sequence[Entry], settings: DaySettings | None = None
    ) -> Iterator[Examined]:
        """In the files' order. No note means that the file is gone."""
        fit = _BATCH_BYTES * len(files) // (sum(file.size for file in files) + 1)
        size = max(1, min(_BATCH_FILES, fit, len(files) // self._threads))
        batches = (files[first : first + size] for first in range(0, len(files), size))
        return chain.from_iterable(self.map(lambda batch: self._examine(batch, settings), batches))

    def apply(self, function: Callable[..., T], files: Sequence[Entry], *args: object) -> T:
        """Call `function(site, opened files, *args)` in a worker; may raise `FileGone`."""
        return self._call(files[0], function, self._site, self._open(files), *args)

    def _examine(self, batch: Sequence[Entry], settings: DaySettings | None) -> list[Examined]:
        try:
            return self.apply(examine_files, batch, settings)
        except (BadVolume, FileGone) as error:
            if len(batch) > 1:
                # Only on its own can a file be blamed.
                return [found for file in batch for found in self._examine([file], settings)]
            note = refusal(batch[0], error.cause) if isinstance(error, BadVolume) else None
            return [(note, None)]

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
                raise FileGone(file.name)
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

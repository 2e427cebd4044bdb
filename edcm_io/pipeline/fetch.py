"""Getting files from the archive to the workers, and telling a bad file from a bad moment."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

from edcm_io.archive.bundles import Bundle
from edcm_io.archive.source_files import FileGone, SourceFiles
from edcm_io.errors import BadVolume, StorageError
from edcm_io.folders import Entry, in_parallel
from edcm_io.folders.base import AccessRefused, CredentialsRefused, NeedsRestoring
from edcm_io.pipeline.cleaning import DaySettings
from edcm_io.pipeline.timestep import Opened, examine_files, refusal
from edcm_io.site import Site
from edcm_io.store.records import FileNote
from edcm_io.store.timesteps import Packed
from edcm_io.workers.pool import WorkerCrashed, WorkerLost, shared_pool

__all__ = ["Fetcher", "FileGone", "Finding"]

A = TypeVar("A")
T = TypeVar("T")

# Enough requests in flight to keep a worker fed through 30 ms of latency.
_THREADS_PER_WORKER = 4
# A call to a worker costs a tenth of what a volume does, so small files share one.
_BATCH_FILES = 8
_BATCH_BYTES = 16 << 20
# Bounds the scratch space that bundles take while they wait their turn.
_IN_FLIGHT_BYTES = 1 << 30


class Finding(NamedTuple):
    """What a file is. With neither a note nor a bundle, it could not be had."""

    file: Entry
    note: FileNote | None = None
    packed: Packed | None = None
    bundle: Bundle | None = None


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

    def examine(
        self, files: Sequence[Entry], settings: DaySettings | None = None
    ) -> Iterator[Finding]:
        """In the files' order."""
        mean_bytes = sum(file.size for file in files) // max(len(files), 1) + 1
        size = max(1, min(_BATCH_FILES, _BATCH_BYTES // mean_bytes, len(files) // self._threads))
        threads = max(1, min(self._threads, _IN_FLIGHT_BYTES // mean_bytes))
        batches = (files[first : first + size] for first in range(0, len(files), size))
        found = in_parallel(lambda batch: self._examine(batch, settings), batches, threads)
        return chain.from_iterable(found)

    def apply(self, function: Callable[..., T], files: Sequence[Entry], *args: object) -> T:
        """Call `function(site, opened files, *args)` in a worker; may raise `FileGone`."""
        opened = []
        for file in files:
            content = self._open(file)
            if isinstance(content, Bundle):
                raise BadVolume(file.name, "it is now a bundle, not a volume")
            opened.append((file, content))
        return self._call(function, opened, *args)

    def _examine(self, batch: Sequence[Entry], settings: DaySettings | None) -> list[Finding]:
        findings = {file: Finding(file) for file in batch}
        opened: list[Opened] = []
        for file in batch:
            try:
                content = self._open(file)
            except FileGone:
                continue
            except BadVolume as error:
                findings[file] = Finding(file, refusal(file, error.cause))
                continue
            if isinstance(content, Bundle):
                findings[file] = Finding(file, bundle=content)
            else:
                opened.append((file, content))
        findings |= {found.file: found for found in self._read(opened, settings)}
        return list(findings.values())

    def _read(self, opened: list[Opened], settings: DaySettings | None) -> list[Finding]:
        try:
            results = self._call(examine_files, opened, settings) if opened else []
        except BadVolume as error:
            if len(opened) > 1:
                # Only on its own can a file be blamed.
                return [found for one in opened for found in self._read([one], settings)]
            results = [(refusal(opened[0][0], error.cause), None)]
        return [Finding(file, *result) for (file, _), result in zip(opened, results, strict=True)]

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

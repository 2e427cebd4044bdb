"""Reading listed files in batches, to find what each one is."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from edcm_io.archive.bundles import Bundle
from edcm_io.backfill.from_files import examine_files, refusal
from edcm_io.backfill.packing import DaySettings
from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry, in_parallel
from edcm_io.store.records import FileNote
from edcm_io.store.timesteps import Packed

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


class Finder(Fetcher):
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

"""One stored timestep, from its source files to its file in the destination."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePosixPath

from edcm_io.cleaned.export.destination import DayFolder
from edcm_io.cleaned.export.record import ExportedFile
from edcm_io.cleaned.export.replacing import why_kept
from edcm_io.cleaned.export.volume_files import why_gone
from edcm_io.cleaned.one_volume import Cleaned, clean_sources
from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.decide.scope import Scope
from edcm_io.errors import BadVolume, UsageError
from edcm_io.folders import Entry
from edcm_io.folders.base import AccessRefused, CredentialsRefused
from edcm_io.site import Site
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.records import DayRecord, Timestep
from edcm_io.volumes.odim_writer.holdings import Field, fields_in
from edcm_io.volumes.readers.causes import rejecting
from edcm_io.workers.pool import WorkerCrashed, shared_pool


@dataclass
class Outcome:
    """The `file` that was written, with its token yet to be learnt; or why none was."""

    file: ExportedFile | None = None
    cause: str = ""
    warnings: tuple[str, ...] = ()
    # Causes by name, of the files with higher sweeps or other quantities that could not be had.
    left_out: dict[str, str] = field(default_factory=dict)


class _NotWritten(Exception):
    pass


@dataclass(frozen=True)
class Writer:
    """Threads may share one. `tokens` are those of the files that the day's folder had."""

    site: Site
    record: DayRecord
    scope: Scope
    fetcher: Fetcher
    folder: DayFolder
    put: Callable[[str, bytes], None]
    tokens: dict[str, str]

    def write(
        self, step: Timestep, files: list[Entry], recipe: str, earlier: ExportedFile | None
    ) -> Outcome:
        """`earlier` is what an export wrote under that name, if it is still as written."""
        name, outcome = self.folder.name_of(step.slot), Outcome()
        try:
            self._check_sources(step)
            cleaned, fields = self._clean(step, files, outcome.left_out)
            sources = {one.name: one.token for one in files if one.name not in outcome.left_out}
            file = ExportedFile(
                token="",
                recipe=recipe,
                sources=sources,
                fields=fingerprint(fields),
                values=cleaned.values,
            )
            ours = None if self._may_be_a_source(name) else earlier
            in_doubt = name in self.tokens and not (ours and ours.fields == file.fields)
            if not (in_doubt and self._is_there(name, cleaned.content, fields, ours is not None)):
                self.put(name, cleaned.content)
        except _NotWritten as error:
            outcome.cause = f"{error}" + "; the file that is there is kept" * (name in self.tokens)
            return outcome
        return Outcome(file, "", cleaned.warnings, outcome.left_out)

    def _check_sources(self, step: Timestep) -> None:
        if not step.sources:
            raise _NotWritten("the store does not say which files it came from")
        for note in self.record.files:
            if step.sources.get(note.name, note.token) != note.token:
                cause = note.cause or "it no longer holds the volume that is stored"
                raise _NotWritten(f"{note.name}: {cause}")

    def _clean(
        self, step: Timestep, files: list[Entry], left_out: dict[str, str]
    ) -> tuple[Cleaned, list[Field]]:
        """A file that the store did not need is done without, if it has to be."""
        try:
            cleaned, fields = self.fetcher.apply(_clean, files, self.scope, step.time)
        except UsageError as error:
            raise _NotWritten(error) from None
        except (FileGone, BadVolume) as error:
            name = error.name
            cause = error.cause if isinstance(error, BadVolume) else why_gone(name, self.fetcher)
            rest = [file for file in files if file.name != name]
            if name in step.sources or rest == files:
                raise _NotWritten(f"{name}: {cause}") from None
            left_out[name] = cause
            return self._clean(step, rest, left_out)
        noted = {note.name: note.time for note in self.record.files}
        stamps = {name: cleaned.stamps[name] for name in step.sources if name in cleaned.stamps}
        in_slot = (self.record.day, step.slot) in map(self.site.slot_of, stamps.values())
        if not (in_slot or (stamps and stamps.items() <= noted.items())):
            raise _NotWritten(f"{files[0].name} has another time now: run `edcm backfill`")
        return cleaned, fields

    def _may_be_a_source(self, name: str) -> bool:
        """A bucket or a disk can go by two names, but a file has one token under both."""
        twins = (note for note in self.record.files if note.token == self.tokens.get(name))
        return any(PurePosixPath(note.name).name == name for note in twins)

    def _is_there(self, name: str, content: bytes, fields: list[Field], is_ours: bool) -> bool:
        """Whether the file has that very content. Raises if it has another that must stay."""
        try:
            old = self.folder.get(name)
        except CredentialsRefused:
            raise
        except AccessRefused as error:
            raise _NotWritten(f"its file cannot be compared with the new one: {error}") from None
        if old is None or old == content:
            return old is not None
        try:
            cause = shared_pool(self.site.compute.workers).call(why_kept, old, fields, is_ours)
        except WorkerCrashed:
            return False
        if cause:
            raise _NotWritten(cause)
        return False


def _clean(
    site: Site, opened: Sequence[Opened], scope: Scope, time: datetime
) -> tuple[Cleaned, list[Field]]:
    cleaned = clean_sources({file.name: source for file, source in opened}, scope, time)
    with rejecting(opened[0][0].name):
        return cleaned, fields_in(cleaned.content)

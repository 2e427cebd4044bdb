"""Exporting one UTC day: the unit of a task, a lock and a record, as in a backfill."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from edcm_io.archive.bundles import Bundle, bundle_of
from edcm_io.archive.source_files import SourceFiles, for_later
from edcm_io.backfill.recipe import Recipe
from edcm_io.cleaned.export.destination import DayFolder
from edcm_io.cleaned.export.volume_files import volume_files, why_gone
from edcm_io.cleaned.one_volume import EDCM_VERSION, Cleaned, clean_sources
from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.decide.scope import Scope
from edcm_io.errors import BadVolume, EdcmError, UsageError
from edcm_io.folders import Entry
from edcm_io.folders.location import Location
from edcm_io.site import Site
from edcm_io.store import documents
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.records import DayRecord, Document, FileNote, Timestep
from edcm_io.store.store import Store

# Why a file was not written; or else the warnings about it.
_Outcome = str | tuple[str, ...]


@dataclass(frozen=True)
class ExportJob:
    """Names only: a worker on another machine gets the mask and the volumes for itself."""

    site: Site
    day: date
    destination: Location
    active_mask: int
    force: bool


@dataclass
class Exported:
    """Counts of files, and what there is to say of the rest."""

    written: int = 0
    current: int = 0
    deleted: int = 0
    # Causes by the time of a timestep that has no up-to-date file.
    missing: dict[str, str] = field(default_factory=dict)
    # Causes by name: files of other quantities that their volumes lack, and any we may not read.
    unread: dict[str, str] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    # Volumes by what was assumed or left out.
    warnings: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Exported") -> None:
        self.written += other.written
        self.current += other.current
        self.deleted += other.deleted
        self.missing |= other.missing
        self.unread |= other.unread
        self.refused |= other.refused
        self.warnings += other.warnings


class _File(Document):
    """`token` is the file's own, so one that was changed or deleted since is written again."""

    made_from: str
    token: str


class _ExportRecord(Document):
    """Kept in the store, so that the destination holds nothing but volumes. Written last.

    `made_from` is empty unless every timestep of the day was exported.
    """

    made_from: str = ""
    files: dict[str, _File] = {}


def export_day(job: ExportJob) -> Exported:
    store = Store(job.site)
    place = fingerprint([job.destination.endpoint_url, job.destination.url])
    key = f"exports/{place}/{job.day:%Y/%m}/{job.day}.json"
    with store.folder.lock(f"export-{place}-{job.day}") as lock:
        record, _ = store.records.read(job.day)
        if record is None:
            cause = "the day's record is damaged: `edcm backfill` writes a new one"
            return Exported(missing={str(job.day): cause})
        before = documents.load(store.folder, key, _ExportRecord) or _ExportRecord()
        result, after = _Day(job, store, record).export(before)
        if after != before:
            lock.check()
            documents.save(store.folder, key, after)
        return result


class _Day:
    def __init__(self, job: ExportJob, store: Store, record: DayRecord) -> None:
        self._job, self._store, self._record = job, store, record
        self._folder = DayFolder(job.site, job.destination, job.day)
        self._steps = {self._folder.name_of(step.slot): step for step in record.timesteps}
        recipe = Recipe(job.site, job.active_mask)
        self._mask = recipe.mask_on(job.day)
        # Rainfall is reckoned in the store only.
        settings = {key: value for key, value in recipe.settings.items() if key != "rainfall"}
        self._recipe = fingerprint([settings, self._mask, EDCM_VERSION])

    def export(self, before: _ExportRecord) -> tuple[Exported, _ExportRecord]:
        tokens = self._folder.tokens()
        intact = {
            name: f.made_from for name, f in before.files.items() if tokens.get(name) == f.token
        }
        record, force = self._record, self._job.force
        lost = {_when(time): "it is lost from the store, and has no source" for time in record.lost}
        sources = [(step.slot, step.sources) for step in record.timesteps]
        whole_day = fingerprint([self._made_from(record.files), sources])
        if not force and before.made_from == whole_day and intact.keys() == self._steps.keys():
            return Exported(current=len(intact), missing=lost), before

        self._folder.check_apart_from(note.name for note in record.files)
        by_slot, unread = volume_files(self._job.site, record, self._fetcher)
        files = {name: by_slot[step.slot] for name, step in self._steps.items()}
        wanted = {name: self._made_from(files[name]) for name in files}
        todo = {name: files[name] for name in files if force or intact.get(name) != wanted[name]}
        result = Exported(current=len(files) - len(todo), missing=lost.copy(), unread=unread)
        for name, outcome in self._write_all(todo):
            if isinstance(outcome, str):
                kept = "; the file of an earlier export is kept" * (name in tokens)
                result.missing[_when(self._steps[name].time)] = outcome + kept
            else:
                result.written += 1
                result.warnings.update(outcome)
                intact[name] = wanted[name]
        for name in self._moved(intact):
            self._folder.delete(name)
            result.deleted += 1
        result.refused = self._fetcher.refused

        tokens = self._folder.tokens()
        made = {n: _File(made_from=intact[n], token=tokens[n]) for n in intact if n in tokens}
        complete = result.missing == lost and not unread
        return result, _ExportRecord(made_from=whole_day * complete, files=made)

    def _made_from(self, files: Iterable[Entry | FileNote]) -> str:
        return fingerprint([self._recipe, sorted((file.name, file.token) for file in files)])

    @cached_property
    def _fetcher(self) -> Fetcher:
        return Fetcher(self._job.site)

    def _moved(self, ours: dict[str, str]) -> list[str]:
        """Files that we wrote for a timestep that has since been corrected to another time."""
        lost = {self._folder.name_of(self._job.site.slot_of(at)[1]) for at in self._record.lost}
        return sorted(ours.keys() - self._steps.keys() - lost) if self._record.finished else []

    def _write_all(self, todo: dict[str, list[Entry]]) -> list[tuple[str, _Outcome]]:
        site = self._job.site
        scope = Scope(
            site.settings, site, self._store.masks.get(self._mask) if self._mask else None
        )
        with self._folder.writing() as put:
            written = self._fetcher.map(
                lambda name: self._write(name, todo[name], scope, put), todo
            )
            outcomes = list(zip(todo, written, strict=True))
        self._hold_bundles(file for files in todo.values() for file in files)
        return outcomes

    def _write(
        self, name: str, files: list[Entry], scope: Scope, put: Callable[[str, bytes], None]
    ) -> _Outcome:
        if not files:
            return "the store does not say which files it came from"
        try:
            cleaned = self._fetcher.apply(_clean, files, scope)
        except FileGone as gone:
            return f"{gone.name}: {why_gone(gone.name, self._fetcher)}"
        except (BadVolume, UsageError) as error:
            return str(error)
        if not self._is_of(self._steps[name], cleaned):
            return f"{files[0].name} has another time now: run `edcm backfill`"
        put(name, cleaned.content)
        return cleaned.warnings

    def _hold_bundles(self, used: Iterable[Entry]) -> None:
        """A bundle of a month would otherwise be unpacked once for each of its days."""
        day, archive = self._job.day, SourceFiles(self._job.site.source)
        shared = {n.name for n in self._record.files if max(n.bundle_days, default=day) > day}
        for holder in {bundle_of(file.name, file.token) for file in used}:
            if holder and holder.name in shared:
                with suppress(FileGone, EdcmError):
                    if isinstance(bundle := archive.open(holder), Bundle):
                        for_later.add(bundle)

    def _is_of(self, step: Timestep, cleaned: Cleaned) -> bool:
        return self._job.site.slot_of(cleaned.time) == (self._job.day, step.slot)


def _when(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}"


def _clean(site: Site, opened: Sequence[Opened], scope: Scope) -> Cleaned:
    return clean_sources({file.name: source for file, source in opened}, scope)

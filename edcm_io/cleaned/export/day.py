"""Exporting one UTC day: the unit of a task, a lock and a record, as in a backfill."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property

from edcm_io.archive.bundles import Bundle, bundle_of
from edcm_io.archive.source_files import SourceFiles, for_later
from edcm_io.backfill.recipe import Recipe
from edcm_io.cleaned.export.destination import DayFolder
from edcm_io.cleaned.export.record import ExportedFile, ExportRecord, place_of, record_key
from edcm_io.cleaned.export.timestep import Outcome, Writer
from edcm_io.cleaned.export.volume_files import unusable, volume_files
from edcm_io.decide.fetch import Fetcher, FileGone
from edcm_io.decide.scope import Scope
from edcm_io.errors import EdcmError
from edcm_io.folders import Entry
from edcm_io.site import Site
from edcm_io.site.tables import Export
from edcm_io.store import documents
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.records import DayRecord, Timestep
from edcm_io.store.store import Store
from edcm_io.version import VERSION

_ONLY_COPY = "the store has no timestep there now, and no other exported file has its values"


@dataclass(frozen=True)
class ExportJob:
    """Names only: a worker on another machine gets the mask, marks and volumes for itself."""

    site: Site
    day: date
    destination: Export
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
    # Causes by name: source files that no exported volume includes, and any we may not read.
    unread: dict[str, str] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    # Causes by name, of exported files that are kept although their timestep is gone.
    orphans: dict[str, str] = field(default_factory=dict)
    # Volumes by what was assumed or left out.
    warnings: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Exported") -> None:
        self.written += other.written
        self.current += other.current
        self.deleted += other.deleted
        self.missing |= other.missing
        self.unread |= other.unread
        self.refused |= other.refused
        self.orphans |= other.orphans
        self.warnings += other.warnings


def export_day(job: ExportJob) -> Exported:
    store, key = Store(job.site), record_key(job.destination, job.day)
    with store.folder.lock(f"export-{place_of(job.destination)}-{job.day}") as lock:
        record, _ = store.records.read(job.day)
        if record is None:
            cause = "the day's record is damaged: `edcm backfill` writes a new one"
            return Exported(missing={str(job.day): cause})
        before = documents.load(store.folder, key, ExportRecord) or ExportRecord()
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
        self._listed = {(note.name, note.token) for note in record.files}
        self._marks = store.marks.active().on(job.day)
        recipe = Recipe(job.site, job.active_mask)
        self._mask = recipe.mask_on(job.day)
        # Rainfall is reckoned in the store only.
        settings = {key: value for key, value in recipe.settings.items() if key != "rainfall"}
        self._recipe = fingerprint([settings, self._mask, job.destination.removed_as, VERSION])

    def export(self, before: ExportRecord) -> tuple[Exported, ExportRecord]:
        record, force, tokens = self._record, self._job.force, self._folder.tokens()
        ours = before.intact(tokens)
        lost = {_when(time): "it is lost from the store, and has no source" for time in record.lost}
        result = Exported(missing=lost.copy(), unread=unusable(record))
        sources = [(step.slot, step.sources) for step in record.timesteps]
        whole_day = fingerprint([self._recipe, self._marks.id, sorted(self._listed), sources])
        if not force and before.made_from == whole_day and ours.keys() == self._steps.keys():
            result.current = len(ours)
            return result, before

        self._folder.check_apart_from(note.name for note in record.files)
        by_slot, unread = volume_files(self._job.site, record, self._fetcher)
        todo = {
            name: by_slot[step.slot]
            for name, step in self._steps.items()
            if force or not self._is_current(ours.get(name), step, by_slot[step.slot])
        }
        result.current = len(self._steps) - len(todo)
        for name, outcome in self._write_all(todo, tokens, ours):
            unread |= outcome.left_out
            if outcome.file:
                result.written += 1
                result.warnings.update(outcome.warnings)
                ours[name] = outcome.file
            else:
                result.missing[_when(self._steps[name].time)] = outcome.cause
        self._delete_moved(ours, result)
        result.unread |= unread
        result.refused = self._fetcher.refused

        tokens = self._folder.tokens()
        made = {n: ours[n].model_copy(update={"token": tokens[n]}) for n in ours if n in tokens}
        complete = result.missing == lost and not unread
        return result, ExportRecord(made_from=whole_day * complete, files=made)

    def _recipe_of(self, step: Timestep) -> str:
        return fingerprint([self._recipe, self._marks.covering(step.time).id])

    def _is_current(self, file: ExportedFile | None, step: Timestep, files: list[Entry]) -> bool:
        """Sources may expire. Their file is then as good as it will ever be."""
        if file is None or file.recipe != self._recipe_of(step):
            return False
        if self._listed.isdisjoint(step.sources.items()):
            return step.sources.items() <= file.sources.items()
        return file.sources == {one.name: one.token for one in files}

    @cached_property
    def _fetcher(self) -> Fetcher:
        return Fetcher(self._job.site)

    def _write_all(
        self, todo: dict[str, list[Entry]], tokens: dict[str, str], ours: dict[str, ExportedFile]
    ) -> list[tuple[str, Outcome]]:
        site, removed_as = self._job.site, self._job.destination.removed_as
        mask = self._store.masks.get(self._mask) if self._mask else None
        scope = Scope(site.settings, site, mask, marks=self._marks, removed_as=removed_as)
        with self._folder.writing() as put:
            writer = Writer(site, self._record, scope, self._fetcher, self._folder, put, tokens)

            def write(name: str) -> Outcome:
                step = self._steps[name]
                return writer.write(step, todo[name], self._recipe_of(step), ours.get(name))

            outcomes = list(zip(todo, self._fetcher.map(write, todo), strict=True))
        self._hold_bundles(file for files in todo.values() for file in files)
        return outcomes

    def _delete_moved(self, ours: dict[str, ExportedFile], result: Exported) -> None:
        """A file whose timestep has left its slot goes only if another has all its values."""
        lost = {self._folder.name_of(self._job.site.slot_of(at)[1]) for at in self._record.lost}
        left = ours.keys() - self._steps.keys() - lost if self._record.finished else set()
        others = [ours[name] for name in ours.keys() & self._steps.keys()]
        others += self._next_door() if left else ()
        for name in sorted(left):
            if any(other.holds_all_of(ours[name]) for other in others):
                self._folder.delete(name)
                result.deleted += 1
            else:
                result.orphans[name] = _ONLY_COPY

    def _next_door(self) -> Iterator[ExportedFile]:
        """A corrected time may cross midnight."""
        site, destination = self._job.site, self._job.destination
        for day in (self._job.day - timedelta(1), self._job.day + timedelta(1)):
            theirs = documents.load(self._store.folder, record_key(destination, day), ExportRecord)
            if theirs and (stored := self._store.records.read(day)[0]):
                folder = DayFolder(site, destination, day)
                names = {folder.name_of(step.slot) for step in stored.timesteps}
                yield from (f for n, f in theirs.intact(folder.tokens()).items() if n in names)

    def _hold_bundles(self, used: Iterable[Entry]) -> None:
        """A bundle of a month would otherwise be unpacked once for each of its days."""
        day, archive = self._job.day, SourceFiles(self._job.site.source)
        shared = {n.name for n in self._record.files if max(n.bundle_days, default=day) > day}
        for holder in {bundle_of(file.name, file.token) for file in used}:
            if holder and holder.name in shared:
                with suppress(FileGone, EdcmError):
                    if isinstance(bundle := archive.open(holder), Bundle):
                        for_later.add(bundle)


def _when(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}"

"""Bringing one UTC day up to date: the unit of a task, a shard, a lock and a record."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from edcm_io.backfill.day_files import DayFiles
from edcm_io.backfill.findings import Finder
from edcm_io.backfill.from_files import merit
from edcm_io.backfill.from_store import bring_up_to_date
from edcm_io.backfill.packing import DaySettings
from edcm_io.backfill.recipe import Recipe
from edcm_io.folders import Entry
from edcm_io.masks.marks import Marks
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import DayRecord, DaySummary, FileNote, Timestep, summarise
from edcm_io.store.store import Store
from edcm_io.store.stored_day import StoredDay
from edcm_io.store.timesteps import Packed
from edcm_io.version import VERSION
from edcm_io.volumes.choose import choose_files, is_duplicate


@dataclass(frozen=True)
class DayJob:
    """Names only: a worker on another machine gets the mask and the volumes for itself."""

    site: Site
    day: date
    files: tuple[Entry, ...]
    active_mask: int
    force: bool
    run_period: Period
    # Files that gave the day a timestep, and now lie under other days.
    former_files: tuple[Entry, ...] = ()
    marks: Marks = field(default_factory=Marks)


@dataclass(frozen=True)
class DayResult:
    """`of_other_days` are files whose header names another day; `refused` ones we may not read."""

    summary: DaySummary
    of_other_days: dict[str, FileDate]
    refused: dict[str, str]

    @property
    def recorded(self) -> bool:
        """A day that turns out to have no file and no timestep gets no record."""
        day = self.summary
        return bool(day.files or day.unavailable or day.volumes or day.counts_checksum)


def update_day(job: DayJob) -> DayResult:
    store = Store(job.site)
    work: _Day | None = None
    while True:
        with store.axis.holding(job.day) as (layout, lock):
            work = work or _Day(job, store, layout.sweeps)
            stored = StoredDay(store, layout, lock, job.day)
            record, packed = work.assemble(stored)
            if layout.covers(job.day) or not packed:
                record = stored.replace(record, packed, force=job.force)
                return DayResult(summarise(record), work.files.of_other_days, work.fetcher.refused)
        # Growing the axis waits for the days' locks, so ours is let go. Nothing is read twice.
        store.axis.cover(job.day, job.run_period)


class _Day:
    def __init__(self, job: DayJob, store: Store, layers: int) -> None:
        self._job = job
        self._recipe = Recipe(job.site, job.active_mask)
        mask = self._recipe.mask_on(job.day)
        hot_spot = store.masks.get(mask).hot_spot if mask else None
        self._settings = DaySettings(
            job.day, self._recipe.id, self._recipe.reading_id, mask, hot_spot, layers, job.marks
        )
        self.fetcher = Finder(job.site)
        self.files = DayFiles(job.site, self._settings, self.fetcher)

    def assemble(self, stored: StoredDay) -> tuple[DayRecord, list[Packed]]:
        job = self._job
        known = stored.record.files if self._is_read_alike(stored.record) else ()
        self.files.examine(job.files, job.former_files, known)
        old = {
            slot: step
            for slot, step in stored.steps.items()
            if not self.files.is_withdrawn(step, stored)
        }
        slots: dict[int, list[FileNote]] = {slot: [] for slot in old}
        for note in self.files.notes.values():
            if note.time:
                slots.setdefault(job.site.slot_of(note.time)[1], []).append(note)
        filled = self.fetcher.map(
            lambda slot: self._fill(old.get(slot), slots[slot], stored), sorted(slots)
        )
        found = [one for one in filled if one]
        packed = bring_up_to_date(job.site, stored.layout, found, self._settings)
        once_stored = {*stored.record.lost, *(step.time for step in old.values())}
        return self._record([one.step for one in packed], slots, once_stored), packed

    def _is_read_alike(self, old: DayRecord | Timestep) -> bool:
        return not self._job.force and old.reading == self._recipe.reading_id

    def _stands_in(self, old: Packed, chosen: list[FileNote]) -> bool:
        """Whether the stored timestep gives all that reading these files again would."""
        step = old.step
        same_files = step.sources == {note.name: note.token for note in chosen}
        usable = old.holds_measured and old.is_sound("velocity")
        return same_files and self._is_read_alike(step) and usable

    def _fill(
        self, old: Timestep | None, notes: list[FileNote], stored: StoredDay
    ) -> Packed | None:
        """A slot's timestep: the stored one if it will do or is irreplaceable, else a new one."""
        while chosen := choose_files(notes, self._settings.layers):
            outlives = old and _outlives(old, chosen, notes, stored.record)
            if old and outlives and (kept := stored.salvage(old.slot)):
                return kept
            if old and self._stands_in(found := stored.packed(old.slot), chosen):
                return Packed(old.model_copy(update={"reproducible": True}), found.chunks)
            if packed := self.files.clean(chosen):
                return packed
            notes[:] = [note for note in notes if self.files.notes.get(note.name) is note]
        return stored.salvage(old.slot) if old else None

    def _record(
        self, steps: list[Timestep], slots: dict[int, list[FileNote]], once_stored: set[datetime]
    ) -> DayRecord:
        filled = {step.slot for step in steps}
        return DayRecord(
            day=self._job.day,
            finished=True,
            written=datetime.now(UTC),
            edcm_version=VERSION,
            recipe=self._recipe.id,
            reading=self._recipe.reading_id,
            counting=self._recipe.counting_id,
            settings=self._recipe.settings,
            mask=self._settings.mask,
            marks=self._job.marks.id,
            files=tuple(note for _, note in sorted(self.files.notes.items())),
            unavailable=dict(sorted(self.fetcher.unavailable.items())),
            duplicates={
                name: cause for step in steps for name, cause in _duplicates(step, slots[step.slot])
            },
            timesteps=tuple(steps),
            lost=tuple(
                sorted(
                    time for time in once_stored if self._job.site.slot_of(time)[1] not in filled
                )
            ),
        )


def _outlives(old: Timestep, chosen: list[FileNote], notes: list[FileNote], was: DayRecord) -> bool:
    """A timestep whose source is gone or bad gives way only to a new file that is as good."""
    if old.sources and old.sources.keys() <= {note.name for note in notes}:
        return False
    seen = {(note.name, note.token) for note in was.files if note.time}
    has_new_file = any((note.name, note.token) not in seen for note in chosen)
    return not (has_new_file and merit(chosen) >= old.merit)


def _duplicates(step: Timestep, notes: list[FileNote]) -> list[tuple[str, str]]:
    """The slot's unused files. A higher sweep of a split volume is not needed, but no duplicate."""
    used = [note for note in notes if note.name in step.sources]
    winner = next(iter(step.sources), "a stored volume")
    return [
        (note.name, f"its slot is taken by {winner}")
        for note in notes
        if note not in used and (not used or is_duplicate(note, used))
    ]

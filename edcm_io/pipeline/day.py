"""Bringing one UTC day up to date: the unit of a task, a shard, a lock and a record."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version

from edcm_io.errors import BadVolume
from edcm_io.folders import Entry
from edcm_io.period import Period
from edcm_io.pipeline.cleaning import DaySettings
from edcm_io.pipeline.fetch import Fetcher, FileGone
from edcm_io.pipeline.from_store import bring_up_to_date
from edcm_io.pipeline.recipe import Recipe
from edcm_io.pipeline.timestep import clean_files, merit, refusal
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import DayRecord, DaySummary, FileNote, Timestep, summarise
from edcm_io.store.store import Store
from edcm_io.store.stored_day import StoredDay
from edcm_io.store.timesteps import Packed
from edcm_io.volumes.choose import choose_files, is_duplicate

_VERSION = version("edcm")


@dataclass(frozen=True)
class DayJob:
    """Names only: a worker on another machine gets the mask and the volumes for itself."""

    site: Site
    day: date
    files: tuple[Entry, ...]
    active_mask: int
    force: bool
    run_period: Period


@dataclass(frozen=True)
class DayResult:
    """`of_other_days` are files whose header names another day; `refused` ones we may not read."""

    summary: DaySummary
    of_other_days: dict[str, FileDate]
    refused: dict[str, str]

    @property
    def recorded(self) -> bool:
        """A day that turns out to have no file and no timestep gets no record."""
        return bool(self.summary.files or self.summary.volumes or self.summary.counts_checksum)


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
                return DayResult(summarise(record), work.of_other_days, work.fetcher.refused)
        # Growing the axis waits for the days' locks, so ours is let go. Nothing is read twice.
        store.axis.cover(job.day, job.run_period)


class _Day:
    def __init__(self, job: DayJob, store: Store, layers: int) -> None:
        self._job = job
        self._recipe = Recipe(job.site, job.active_mask)
        mask = self._recipe.mask_on(job.day)
        hot_spot = store.masks.get(mask).hot_spot if mask else None
        self._settings = DaySettings(
            job.day, self._recipe.id, self._recipe.reading_id, mask, hot_spot, layers
        )
        self._files = {file.name: file for file in job.files}
        self._notes: dict[str, FileNote | None] = {}
        self._cleaned: dict[tuple[str, ...], Packed] = {}
        self.fetcher = Fetcher(job.site)
        self.of_other_days: dict[str, FileDate] = {}

    def assemble(self, stored: StoredDay) -> tuple[DayRecord, list[Packed]]:
        self._examine(stored.record)
        slots: dict[int, list[FileNote]] = {slot: [] for slot in stored.steps}
        for note in self._notes.values():
            if note and note.time:
                slots.setdefault(self._job.site.slot_of(note.time)[1], []).append(note)
        filled = self.fetcher.map(lambda slot: self._fill(slot, slots[slot], stored), sorted(slots))
        found = [one for one in filled if one]
        packed = bring_up_to_date(self._job.site, stored.layout, found, self._settings)
        return self._record([one.step for one in packed], slots, stored), packed

    def _examine(self, old: DayRecord) -> None:
        """Read the files that are new or changed; all of them if they are now read another way."""
        if self._is_read_alike(old):
            for note in old.files:
                if note.name in self._files and self._files[note.name].token == note.token:
                    self._notes.setdefault(note.name, note)
        unknown = [file for file in self._job.files if file.name not in self._notes]
        results = self.fetcher.examine(unknown, self._settings)
        for file, (found, packed) in zip(unknown, results, strict=True):
            day = self._job.site.slot_of(found.time)[0] if found and found.time else self._job.day
            self._notes[file.name] = found if day == self._job.day else None
            if day != self._job.day:
                self.of_other_days[file.name] = FileDate(token=file.token, size=file.size, day=day)
            if packed:
                self._cleaned[(file.name,)] = packed

    def _is_read_alike(self, old: DayRecord | Timestep) -> bool:
        return not self._job.force and old.reading == self._recipe.reading_id

    def _stands_in(self, old: Packed, chosen: list[FileNote]) -> bool:
        """Whether the stored timestep gives all that reading these files again would."""
        step = old.step
        same_files = step.sources == {note.name: note.token for note in chosen}
        current = (step.recipe, step.mask) == (self._recipe.id, self._settings.mask)
        finished = current and step.reproducible and old.intact
        usable = old.holds_measured and (step.exact or finished)
        return same_files and self._is_read_alike(step) and usable

    def _fill(self, slot: int, notes: list[FileNote], stored: StoredDay) -> Packed | None:
        """The slot's timestep: the stored one if it will do or is irreplaceable, else a new one."""
        old = stored.steps.get(slot)
        while chosen := choose_files(notes, self._job.site.inertia.sweeps):
            outlives = old and _outlives(old, chosen, notes, stored.record)
            if outlives and (kept := stored.salvage(slot)):
                return kept
            if old and self._stands_in(found := stored.packed(slot), chosen):
                return Packed(old.model_copy(update={"reproducible": True}), found.chunks)
            try:
                return self._clean(chosen)
            except (BadVolume, FileGone) as error:
                file = self._files[error.name]
                bad = isinstance(error, BadVolume) and refusal(file, error.cause)
                self._notes[file.name] = bad or None
                notes[:] = [note for note in notes if note.name != file.name]
        return stored.salvage(slot) if old else None

    def _clean(self, chosen: list[FileNote]) -> Packed:
        names = tuple(note.name for note in chosen)
        if names not in self._cleaned:
            files = [self._files[name] for name in names]
            self._cleaned[names] = self.fetcher.apply(clean_files, files, self._settings)
        return self._cleaned[names]

    def _record(
        self, steps: list[Timestep], slots: dict[int, list[FileNote]], stored: StoredDay
    ) -> DayRecord:
        filled = {step.slot for step in steps}
        once_stored = {*stored.record.lost, *(step.time for step in stored.steps.values())}
        return DayRecord(
            day=self._job.day,
            finished=True,
            written=datetime.now(UTC),
            edcm_version=_VERSION,
            recipe=self._recipe.id,
            reading=self._recipe.reading_id,
            counting=self._recipe.counting_id,
            settings=self._recipe.settings,
            mask=self._settings.mask,
            files=tuple(note for _, note in sorted(self._notes.items()) if note),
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

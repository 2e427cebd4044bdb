"""Bringing one UTC day up to date: the unit of a task, a shard, a lock and a record."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from edcm_io.backfill.files.day_files import DayFiles
from edcm_io.backfill.from_store import decide_again
from edcm_io.backfill.learn import News, learn
from edcm_io.backfill.packing import DaySettings
from edcm_io.backfill.recipe import Recipe
from edcm_io.backfill.settle import Action, Settlement, settle
from edcm_io.errors import StorageError
from edcm_io.folders import Entry
from edcm_io.masks.marks import Marks
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store.days.aside import SetAside
from edcm_io.store.days.day_records import MOST_TRIES
from edcm_io.store.days.stored_day import StoredDay
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import DayRecord
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary, summarise
from edcm_io.store.timesteps import Packed
from edcm_io.version import VERSION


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
    restore: SetAside | None = None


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
    """The five steps of a day. The plan has listed its files, which is the first."""
    store, recipe = Store(job.site), Recipe(job.site, job.active_mask)
    files: DayFiles | None = None
    for _ in range(MOST_TRIES):
        with store.axis.holding(job.day) as (layout, lock):
            files = files or DayFiles(job.site, _settings(job, store, recipe, layout.sweeps))
            stored = StoredDay(store, layout, lock, job.day)
            files.examine(job.files, job.former_files, stored.record, force=job.force)

            news = learn(store, stored, files, force=job.force, restore=job.restore)
            settled = settle(news.slots)
            packed = _decide(job.site, stored, news, settled, files.settings)
            if layout.covers(job.day) or not packed:
                record = _record(recipe, stored.record, files, news, settled, packed)
                record = _write(job, store, stored, news, settled, record, packed)
                return DayResult(summarise(record), files.of_other_days, files.finder.refused)
        # Growing the axis waits for the days' locks, so ours is let go. Nothing is read twice.
        store.axis.cover(job.day, job.run_period)
    raise StorageError(f"{store.folder.url}: its time axis could not be made to hold {job.day}")


def _settings(job: DayJob, store: Store, recipe: Recipe, layers: int) -> DaySettings:
    mask = recipe.mask_on(job.day)
    hot_spot = store.masks.get(mask).hot_spot if mask else None
    return DaySettings(job.day, recipe.id, recipe.reading_id, mask, hot_spot, layers, job.marks)


def _decide(
    site: Site,
    stored: StoredDay,
    news: News,
    settled: Mapping[int, Settlement],
    settings: DaySettings,
) -> list[Packed]:
    """The day's timesteps. Those from files were decided as they were read, to read them once."""

    def slots(action: Action) -> list[int]:
        return [slot for slot, one in settled.items() if one.action is action]

    stale = [news.held[slot] for slot in slots(Action.DECIDE_AGAIN)]
    packed = [
        *(news.held[slot] for slot in slots(Action.KEEP)),
        *(news.offered[slot] for slot in slots(Action.TAKE)),
        *decide_again(site, stored.layout, stale, settings),
    ]
    return sorted(packed, key=lambda one: one.step.slot)


def _write(
    job: DayJob,
    store: Store,
    stored: StoredDay,
    news: News,
    settled: Mapping[int, Settlement],
    record: DayRecord,
    packed: list[Packed],
) -> DayRecord:
    """What leaves a slot is safe aside before the slot changes, and the record goes last."""
    for slot, (held, _) in news.slots.items():
        if held and (cause := settled[slot].set_aside):
            store.aside.add(stored.layout, job.day, news.held[slot], cause, held.moved_to)
    record = stored.replace(record, packed, force=job.force)
    if job.restore:
        store.aside.delete(job.restore)
    return record


def _record(
    recipe: Recipe,
    last: DayRecord,
    files: DayFiles,
    news: News,
    settled: Mapping[int, Settlement],
    packed: list[Packed],
) -> DayRecord:
    settings, steps = files.settings, {one.step.slot: one.step for one in packed}
    lost = {*last.lost, *news.lost}
    return DayRecord(
        day=settings.day,
        finished=True,
        written=datetime.now(UTC),
        edcm_version=VERSION,
        recipe=recipe.id,
        reading=recipe.reading_id,
        counting=recipe.counting_id,
        settings=recipe.settings,
        mask=settings.mask,
        marks=settings.marks.id,
        files=tuple(note for _, note in sorted(files.notes.items())),
        unavailable=dict(sorted(files.finder.unavailable.items())),
        duplicates=news.volumes.unused(steps, {n: one.refusal for n, one in settled.items()}),
        timesteps=tuple(steps.values()),
        lost=tuple(sorted(time for time in lost if files.site.slot_of(time)[1] not in steps)),
    )

"""What is new about a day: each slot's timestep, and what its files offer. It writes nothing."""

from dataclasses import dataclass
from datetime import datetime

from edcm_io.archive.clock import is_far_from_path
from edcm_io.backfill.compare import compare, is_same_volume
from edcm_io.backfill.files.day_files import DayFiles
from edcm_io.backfill.files.day_volumes import DayVolumes
from edcm_io.backfill.from_files import CLEANED
from edcm_io.backfill.from_store import decide_again
from edcm_io.backfill.settle import Held, Offer, Slot
from edcm_io.store.days.aside import SetAside
from edcm_io.store.days.stored_day import StoredDay
from edcm_io.store.store import Store
from edcm_io.store.timesteps import Packed


@dataclass(frozen=True)
class News:
    """`slots` are the facts to settle by, and `held` and `offered` the timesteps they speak of.

    `lost` are the times of those that are damaged beyond reading.
    """

    slots: dict[int, Slot]
    held: dict[int, Packed]
    offered: dict[int, Packed]
    volumes: DayVolumes
    lost: list[datetime]


def learn(
    store: Store, stored: StoredDay, files: DayFiles, *, force: bool, restore: SetAside | None
) -> News:
    # A file that turns out to be bad or gone is struck off, so the rounds come to an end.
    while True:
        failures = files.failures
        news = _Learner(store, stored, files, force, restore).news()
        if files.failures == failures:
            return news


class _Learner:
    def __init__(
        self,
        store: Store,
        stored: StoredDay,
        files: DayFiles,
        force: bool,
        restore: SetAside | None,
    ) -> None:
        self._store, self._stored, self._files, self._restore = store, stored, files, restore
        self._layout, self._settings, self._force = stored.layout, files.settings, force
        self._volumes = DayVolumes(store.site, files.settings, files.notes, stored.steps.values())
        self._present = {(note.name, note.token) for note in files.notes.values() if note.time}
        self._seen = {(note.name, note.token) for note in stored.record.files if note.time}
        self._cleaned = {(n.name, n.token) for n in files.notes.values() if n.cause == CLEANED}
        self._held: dict[int, Packed] = {}
        self._offered: dict[int, Packed] = {}

    def news(self) -> News:
        steps = self._stored.steps
        wanted = {*steps, *self._volumes.by_slot}
        if self._restore:
            wanted.add(self._layout.slot_at(self._restore.start))
        numbers = sorted(wanted)
        slots = dict(zip(numbers, self._files.finder.map(self._slot, numbers), strict=True))
        lost = [step.time for slot, step in steps.items() if slot not in self._held]
        return News(slots, self._held, self._offered, self._volumes, lost)

    def _slot(self, slot: int) -> Slot:
        old = self._stored.salvage(slot) if slot in self._stored.steps else None
        moved_to = self._moved_to(old) if old else None
        if self._restore and self._layout.slot_at(self._restore.start) == slot:
            offer: Offer | None = self._restored(self._restore, old)
            moved_to = None
        else:
            offer = self._offer(slot, None if moved_to else old)
        if old is None:
            return Slot(None, offer)
        step, sources = old.step, old.step.sources.items()
        remain = bool(sources) and sources <= self._present
        belied = offer and offer.sources == step.sources and offer.comparison
        reproducible = remain and (step.reproducible or not sources <= self._seen)
        reproducible &= not belied or belied.holds_all
        self._held[slot] = old.but(reproducible=reproducible)
        is_done = self._settings.are_applied_to(step) and old.intact
        same_day = moved_to is not None and moved_to.date() == self._settings.day
        held = Held(
            time=step.time,
            sources=step.sources,
            sources_remain=remain,
            read_alike=step.reading == self._settings.reading,
            up_to_date=is_done or not old.holds_measured,
            restored=step.restored,
            moved_to=moved_to,
            moved_to_slot=self._layout.slot_at(moved_to) if moved_to and same_day else None,
        )
        return Slot(held, offer)

    def _offer(self, slot: int, old: Packed | None) -> Offer | None:
        """The best of the slot's volumes that can take the place of `old`; or else the best."""
        whole = old is not None and old.holds_measured and old.is_sound("velocity")
        trusted = whole and not self._force
        # Earlier releases took edcm's own files for measured, and passed the true ones over.
        misled = old is not None and not self._cleaned.isdisjoint(old.step.sources.items())
        refused: tuple[Offer, Packed] | None = None
        for volume in self._volumes.by_slot.get(slot, []):
            sources = self._volumes.sources(volume)
            is_own = old is not None and (sources, volume.time) == (old.step.sources, old.step.time)
            is_new = misled or not sources.items() <= self._seen
            if old and trusted and is_own and old.step.reading == self._settings.reading:
                break
            if trusted and not (is_new or is_own) and self._was_read_alike():
                continue
            if (packed := self._files.clean(volume.needed, volume.time)) is None:
                continue
            comparison = compare(self._layout, old, packed) if old else None
            is_aside = bool(old and old.step.restored) and self._is_set_aside(packed)
            offer = Offer(volume.time, sources, comparison, is_new, is_aside)
            if comparison is None or comparison.as_good or is_own:
                self._offered[slot] = packed
                return offer
            refused = refused or (offer, packed)
        if refused is None:
            return None
        offer, self._offered[slot] = refused
        return offer

    def _was_read_alike(self) -> bool:
        return self._stored.record.reading == self._settings.reading

    def _is_set_aside(self, packed: Packed) -> bool:
        start = self._layout.slot_start(self._settings.day, packed.step.slot)
        return any(one.holds_same(self._layout, packed) for one in self._store.aside.of_slot(start))

    def _restored(self, entry: SetAside, old: Packed | None) -> Offer:
        packed = self._store.aside.read(entry)
        step = packed.step
        as_read = step.reading == self._settings.reading and entry.moved_to is None
        remain = bool(step.sources) and step.sources.items() <= self._present
        packed = packed.but(restored=True, reproducible=remain and as_read)
        if packed.holds_measured:
            (packed,) = decide_again(self._store.site, self._layout, [packed], self._settings)
        self._offered[step.slot] = packed
        comparison = compare(self._layout, old, packed) if old else None
        return Offer(step.time, step.sources, comparison, restore=True)

    def _moved_to(self, old: Packed) -> datetime | None:
        """The start of the slot that its files now name, if they hold the same volume still."""
        step, site, timed = old.step, self._store.site, self._files.timed
        if step.restored or not step.sources or not step.sources.keys() <= timed.keys():
            return None
        times = [self._volumes.times.get(name) or timed[name] for name in step.sources]
        places = {site.slot_of(time) for time in times}
        if (self._settings.day, step.slot) in places:
            return None
        name, time = next(iter(step.sources)), min(times)
        if is_far_from_path(name, time.date()) and not is_far_from_path(name, step.time.date()):
            return None
        day, slot = site.slot_of(time)
        new = None if self._has_twin(old, time) else self._files.clean(tuple(step.sources), time)
        same = new is not None and is_same_volume(self._layout, old, new)
        return self._layout.slot_start(day, slot) if same else None

    def _has_twin(self, old: Packed, time: datetime) -> bool:
        """Whether other files gave that slot the like: then ours were overwritten by theirs."""
        day, slot = self._store.site.slot_of(time)
        record, _ = self._store.records.read(day)
        return any(
            twin.slot == slot
            and twin.sources
            and twin.sources.keys().isdisjoint(old.step.sources)
            and twin.checksums.get("DBZH") == old.step.checksums.get("DBZH")
            for twin in (record.timesteps if record else ())
        )

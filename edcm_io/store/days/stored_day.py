"""A day in the store, while its lock is held: what is there, and how it is replaced."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from edcm_io.folders import in_parallel
from edcm_io.folders.base import Conflict, Lock, LockLost
from edcm_io.store.days import undo_log
from edcm_io.store.days.day_records import unfinished
from edcm_io.store.layout import Layout
from edcm_io.store.records import DayRecord, Timestep
from edcm_io.store.store import Store
from edcm_io.store.timesteps import (
    Chunks,
    Packed,
    checksums,
    day_objects,
    read_chunks,
    recover_steps,
    unpack,
)
from edcm_io.store.totals import count_files
from edcm_io.store.totals.count_files import CountFile
from edcm_io.store.zarr_format import Damaged, checksum


class StoredDay:
    def __init__(self, store: Store, layout: Layout, lock: Lock, day: date) -> None:
        self.layout = layout
        self._store = store
        self._lock = lock
        found, self._token = store.records.read(day)
        self.record = found or unfinished(day, None)
        self.steps = {step.slot: step for step in self.record.timesteps}
        self._chunks: dict[int, Chunks] | None = None
        self._loading = threading.Lock()
        if not self.record.finished:
            self._recover()

    def packed(self, slot: int) -> Packed:
        return Packed(self.steps[slot], self._read_chunks().get(slot, {}))

    def salvage(self, slot: int) -> Packed | None:
        """All that can be read of a timestep; None without its DBZH."""
        found = self.packed(slot)
        if found.holds_measured:
            return found
        chunks = {name: found.chunks[name] for name in unpack(self.layout, found.chunks)}
        sound = Packed(found.step, chunks).but(checksums=checksums(chunks))
        return sound if "DBZH" in chunks else None

    def replace(self, record: DayRecord, packed: Sequence[Packed], *, force: bool) -> DayRecord:
        """Write those of the arrays and counts that are not there already, and then the record."""
        folder, day = self._store.folder, self.record.day
        counts_checksum, water, logged = self.record.counts_checksum, self.record.water, False
        if packed or self.steps:
            old = [self.packed(slot) for slot in sorted(self.steps)]
            trusted = self.record.finished and bool(old) and not force
            objects = list(day_objects(self.layout, day, packed, old if trusted else None))
            counts = self._count(packed, trusted and record.recipe == self.record.recipe)
            hot_spot = self._store.masks.get(record.mask).hot_spot if record.mask else None
            water = counts.rainfall.water(self._store.site, hot_spot)
            content = count_files.pack(counts)
            counts_checksum = checksum(content)
            if not trusted or counts_checksum != self.record.counts_checksum:
                objects.insert(0, (count_files.day_key(day), content))
            if objects:
                logged = self._write(objects, old, packed)
        record = record.model_copy(update={"counts_checksum": counts_checksum, "water": water})
        if record.files or record.unavailable or record.timesteps or self._token is not None:
            self._lock.check()
            self._store.records.write(record, self._token)
        if logged:
            undo_log.delete(folder, day)
        return record

    def _read_chunks(self) -> dict[int, Chunks]:
        with self._loading:
            if self._chunks is None:
                self._chunks = read_chunks(self._store.folder, self.layout, self.record.day)
            return self._chunks

    def _recover(self) -> None:
        """Take each timestep from the arrays if the record vouches for it, else from the log."""
        folder, day = self._store.folder, self.record.day
        shown = recover_steps(folder, self.layout, day)
        if not shown and not self.steps:
            return
        chunks = self._read_chunks()
        for slot, logged in undo_log.load(folder, day).items():
            if slot not in self.steps or not self.packed(slot).intact:
                self.steps[slot], chunks[slot] = logged.step, logged.chunks
        for step in shown:
            if step.slot not in self.steps:
                found = chunks.get(step.slot, {})
                sound = {name: found[name] for name in unpack(self.layout, found)}
                self.steps[step.slot] = step.model_copy(update={"checksums": checksums(sound)})

    def _count(self, packed: Sequence[Packed], same_recipe: bool) -> CountFile:
        """Under a new mask, only the removed rainfall has to be added up again."""

        def measured(step: Timestep) -> tuple[object, ...]:
            return step.slot, step.recipe, step.sources, step.checksums.get("evidence")

        known, site = None, self._store.site
        steps = [one.step for one in packed]
        if same_recipe and list(map(measured, steps)) == list(map(measured, self.record.timesteps)):
            with suppress(Damaged):
                key = count_files.day_key(self.record.day)
                found, found_checksum = count_files.read(self._store.folder, key, site.grid)
                known = found if found_checksum == self.record.counts_checksum else None
        return count_files.count_day((one.chunks for one in packed), site, known)

    def _write(
        self, objects: list[tuple[str, bytes]], old: Sequence[Packed], new: Sequence[Packed]
    ) -> bool:
        """Gives whether the day may now have an undo log."""
        folder, day = self._store.folder, self.record.day
        coming = {one.step.slot: one.chunks for one in new}
        # After an interrupted write, the arrays may hold anything.
        at_risk = [
            one.but(checksums=checksums(one.chunks))
            for one in old
            if (one.intact or one.holds_measured)
            and (not self.record.finished or one.chunks != coming.get(one.step.slot))
        ]
        self._lock.check()
        if at_risk:
            undo_log.save(folder, day, at_risk)
        if self.record.finished:
            self._token = self._store.records.write(unfinished(day, self.record), self._token)
        try:
            list(in_parallel(lambda item: folder.put(*item), objects[:-1]))
            folder.put(*objects[-1])
            self._lock.check()
        except (LockLost, Conflict):
            # Our writes may have landed on top of the new holder's, and after its log has gone.
            self._store.records.reopen(day)
            undo_log.save(folder, day, new)
            raise
        return bool(at_risk)

"""A day in the store, while its lock is held: what is there, and how it is replaced."""

import threading
from collections.abc import Sequence
from datetime import date

from edcm_io.folders import in_parallel
from edcm_io.folders.base import Conflict, Lock, LockLost
from edcm_io.store import count_files
from edcm_io.store.day_records import unfinished
from edcm_io.store.layout import Layout
from edcm_io.store.records import DayRecord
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
from edcm_io.store.zarr_format import checksum


class StoredDay:
    def __init__(self, store: Store, layout: Layout, lock: Lock, day: date) -> None:
        self._store = store
        self._layout = layout
        self._lock = lock
        found, self._token = store.records.read(day)
        self.record = found or unfinished(day, None)
        self.steps = {step.slot: step for step in self.record.timesteps}
        if not self.record.finished:
            recovered = recover_steps(store.folder, layout, day)
            self.steps = {step.slot: step for step in recovered} | self.steps
        self._chunks: dict[int, Chunks] | None = None
        self._loading = threading.Lock()

    def chunks(self) -> dict[int, Chunks]:
        """Fetched at the first need: a day that is redone in full has none."""
        with self._loading:
            if self._chunks is None:
                self._chunks = read_chunks(self._store.folder, self._layout, self.record.day)
            return self._chunks

    def packed(self, slot: int) -> Packed:
        return Packed(self.steps[slot], self.chunks().get(slot, {}))

    def salvage(self, slot: int) -> Packed | None:
        """All that can be read of a timestep that cannot be made again; None without its DBZH."""
        found = self.packed(slot)
        chunks = found.chunks
        if not found.intact:
            chunks = {name: chunks[name] for name in unpack(self._layout, chunks)}
        update = {"checksums": checksums(chunks), "reproducible": False}
        return Packed(found.step.model_copy(update=update), chunks) if "DBZH" in chunks else None

    def replace(self, record: DayRecord, packed: Sequence[Packed], *, force: bool) -> DayRecord:
        """Write the arrays and counts, unless they are there already, and then the record."""
        counts_checksum = self.record.counts_checksum
        if (packed or self.steps) and (force or not self._holds(packed)):
            counts_checksum = self._write_arrays(packed)
        record = record.model_copy(update={"counts_checksum": counts_checksum})
        if record.files or record.timesteps or self._token is not None:
            self._lock.check()
            self._store.records.write(record, self._token)
        return record

    def _holds(self, packed: Sequence[Packed]) -> bool:
        def shown(one: Packed) -> tuple[object, ...]:
            return one.step.slot, one.step.time, one.step.mask, one.step.recipe, one.step.checksums

        before = [Packed(step, {}) for step in self.record.timesteps]
        return (
            self.record.finished
            and list(map(shown, packed)) == list(map(shown, before))
            and all(self.packed(one.step.slot).intact for one in packed)
        )

    def _write_arrays(self, packed: Sequence[Packed]) -> int:
        folder, day = self._store.folder, self.record.day
        evidence = (one.chunks["evidence"] for one in packed if "evidence" in one.chunks)
        counts = count_files.pack(count_files.count_day(evidence, self._layout.grid))
        *objects, status = [
            (count_files.day_key(day), counts),
            *day_objects(self._layout, day, packed),
        ]
        self._lock.check()
        if self.record.finished:
            self._token = self._store.records.write(unfinished(day, self.record), self._token)
        try:
            list(in_parallel(lambda item: folder.put(*item), objects))
            folder.put(*status)
            self._lock.check()
        except (LockLost, Conflict):
            # Our writes may have landed on top of the new holder's.
            self._store.records.reopen(day)
            raise
        return checksum(counts)

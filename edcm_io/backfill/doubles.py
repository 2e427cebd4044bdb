"""Nothing stays aside whose values are in a slot."""

from collections.abc import Collection
from datetime import date, datetime

from edcm_io.period import Period
from edcm_io.store.days.aside import SetAside
from edcm_io.store.days.stored_day import StoredDay
from edcm_io.store.store import Store


def drop_doubles(store: Store, done: Collection[date], period: Period) -> None:
    """Delete what is set aside, but lies in a slot too: of days just `done`, or moved in `period`.

    A timestep that moves to another day is set aside first, since that day has a lock of its own.
    """
    suspects: dict[date, list[tuple[datetime, SetAside]]] = {}
    for entry in store.aside.entries():
        if entry.start.date() in done:
            suspects.setdefault(entry.start.date(), []).append((entry.start, entry))
        if (there := entry.moved_to) and (there.date() in period or entry.start.date() in period):
            suspects.setdefault(there.date(), []).append((there, entry))
    for day, entries in suspects.items():
        with store.axis.holding(day) as (layout, lock):
            stored = StoredDay(store, layout, lock, day)
            for start, entry in entries if stored.record.finished else ():
                slot = layout.slot_at(start)
                packed = stored.packed(slot) if slot in stored.steps else None
                if packed and packed.intact and entry.holds_same(layout, packed):
                    lock.check()
                    store.aside.delete(entry)

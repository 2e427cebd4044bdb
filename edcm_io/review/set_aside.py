"""Looking at the timesteps that were set aside, and putting one back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from edcm_io.backfill.day import update_day
from edcm_io.backfill.day_queue import DayQueue
from edcm_io.backfill.plan import Plan
from edcm_io.folders import in_parallel
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store.days.aside import SetAside
from edcm_io.store.store import Store
from edcm_io.store.zarr_format import Damaged


def describe(store: Store, entries: Sequence[SetAside]) -> Iterator[str]:
    """A line for each, which begins with its ID."""

    def line(entry: SetAside) -> str:
        try:
            step = store.aside.read(entry).step
        except Damaged:
            return f"{entry.id}  {entry.start:%Y-%m-%dT%H:%M}  {entry.words}; it is damaged"
        origin = f"; it came from {', '.join(step.sources)}" if step.sources else ""
        return f"{entry.id}  {step.time:%Y-%m-%dT%H:%M:%S}  {entry.words}{origin}"

    return in_parallel(line, entries)


def restore(site: Site, entry: SetAside) -> None:
    """A backfill of its day, in which the entry is offered for its slot."""
    day = entry.start.date()
    plan = Plan(Store.create(site), Period(day, day))
    queue = DayQueue(plan, [day])
    job = queue.next_job(site)
    assert job
    queue.finish(day, update_day(replace(job, restore=entry)))
    plan.save()
    plan.store.climatology.update(plan.period)

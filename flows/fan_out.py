"""Day tasks side by side, on threads or on Dask, and never many more than can run."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import islice

from prefect import get_run_logger

from edcm_io.errors import EdcmError, StorageError
from edcm_io.period import Period
from edcm_io.pipeline.day import DayJob, DayResult
from edcm_io.pipeline.plan import Plan
from edcm_io.pipeline.recipe import Stale
from edcm_io.pipeline.run_summary import RunSummary
from edcm_io.workers.heap import release_free_memory
from flows.progress import Progress
from flows.runners import Submit, day_runner
from tasks.days import save_file_dates

# Past this the storage is down, and thousands more days would each wait out their retries.
_FAILURES_IN_A_ROW = 12


def clean_days(
    plan: Plan, days: Mapping[date, Stale], summary: RunSummary, stage: str, *, force: bool = False
) -> None:
    """Do the days; then those that turned out to own files that lay under another day."""
    save_file_dates(plan)
    todo = sorted(days)
    while todo:
        gained: set[date] = set()
        for job, result in _run(plan, todo, summary, stage, force):
            if result.recorded:
                plan.stored[job.day] = result.summary
                summary.done.add(job.day)
            summary.failed.pop(str(job.day), None)
            summary.failed |= result.refused
            gained |= plan.reassign(job.day, result.of_other_days)
        save_file_dates(plan)
        todo, force = sorted(gained), False
    summary.update_from(plan)
    release_free_memory()


def _run(
    plan: Plan, days: list[date], summary: RunSummary, stage: str, force: bool
) -> Iterator[tuple[DayJob, DayResult]]:
    span = Period(days[0], days[-1])
    sizes = {day: max(plan.count(day), 1) for day in days}
    progress = Progress(stage, sum(sizes.values()))
    failures = 0
    with day_runner(plan.store.site) as (site, submit, at_once):
        jobs = (DayJob(site, d, plan.files(d), plan.recipe.active_mask, force, span) for d in days)
        for job, outcome in _in_order(submit, jobs, 2 * at_once):
            progress.advance(sizes[job.day])
            if isinstance(outcome, DayResult):
                failures = 0
                yield job, outcome
                continue
            cause = str(outcome) if isinstance(outcome, EdcmError) else repr(outcome)
            summary.failed[str(job.day)] = cause
            get_run_logger().error("%s failed: %s", job.day, cause)
            failures += isinstance(outcome, StorageError)
            if failures == _FAILURES_IN_A_ROW:
                summary.notes.append(f"Stopped after {failures} days in a row failed on storage.")
                return


def _in_order(
    submit: Submit, jobs: Iterable[DayJob], ahead: int
) -> Iterator[tuple[DayJob, object]]:
    """Each job with its result or its exception."""
    submitted = ((job, submit(job)) for job in jobs)
    running = deque(islice(submitted, ahead))
    while running:
        job, future = running.popleft()
        try:
            outcome = future.result(raise_on_failure=False)
        except Exception as error:
            outcome = error
        running.extend(islice(submitted, 1))
        yield job, outcome

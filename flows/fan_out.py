"""Day tasks side by side, on threads or on Dask, and never many more than can run."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any, Protocol, TypeVar

from prefect import get_run_logger
from prefect.futures import PrefectFuture

from edcm_io.archive.source_files import for_later
from edcm_io.backfill.day import DayResult
from edcm_io.backfill.day_queue import DayQueue
from edcm_io.backfill.plan import Plan
from edcm_io.backfill.recipe import Stale
from edcm_io.backfill.run_summary import RunSummary
from edcm_io.errors import EdcmError, StorageError
from edcm_io.folders.base import CredentialsRefused
from edcm_io.site import Site
from edcm_io.workers.heap import release_free_memory
from flows.progress import Progress
from flows.runners import DayRunner, day_runner
from tasks.days import clean_day, save_plan

# Past this the storage is down, and thousands more days would each wait out their retries.
_FAILURES_IN_A_ROW = 12


class Job(Protocol):
    @property
    def day(self) -> date: ...


J = TypeVar("J", bound=Job)
R = TypeVar("R")


def clean_days(
    plan: Plan, days: Mapping[date, Stale], summary: RunSummary, stage: str, *, force: bool = False
) -> None:
    """Do the days, and those that turn out to own files that lay under another day."""
    save_plan(plan)
    if days:
        progress = Progress(stage, sum(max(plan.count(day), 1) for day in days))
        queue = DayQueue(plan, days, force=force)
        with day_runner(plan.store.site, clean_day) as runner:
            for job, result in run_days(runner, queue.next_job, DayResult, summary):
                added = queue.finish(job.day, result)
                progress.advance(max(len(job.files), 1), more=sum(map(plan.count, added)))
                if result:
                    summary.add(result)
        save_plan(plan)
    summary.update_from(plan)
    for_later.clear()
    release_free_memory()


def without_mask(plan: Plan) -> str:
    but = ", but for what is marked as clutter" if plan.recipe.marks.id else ""
    return f"No mask is active, so the fields are stored unchanged{but}"


def run_days(
    runner: DayRunner, next_job: Callable[[Site], J | None], kind: type[R], summary: RunSummary
) -> Iterator[tuple[J, R | None]]:
    """Each job with its result, or with None once its failure is in the summary."""
    failures = 0
    for job, outcome in _in_order(runner, next_job):
        if isinstance(outcome, kind):
            failures = 0
            yield job, outcome
            continue
        cause = str(outcome) if isinstance(outcome, EdcmError) else repr(outcome)
        summary.failed[str(job.day)] = cause
        get_run_logger().error("%s failed: %s", job.day, cause)
        yield job, None
        failures += isinstance(outcome, StorageError)
        if isinstance(outcome, CredentialsRefused):
            summary.notes.append("Stopped, as the credentials are refused.")
            return
        if failures == _FAILURES_IN_A_ROW:
            summary.notes.append(f"Stopped after {failures} days in a row failed on storage.")
            return


def _in_order(
    runner: DayRunner, next_job: Callable[[Site], J | None]
) -> Iterator[tuple[J, object]]:
    """Each job with its result or its exception."""
    running: deque[tuple[J, PrefectFuture[Any]]] = deque()
    while True:
        while len(running) < 2 * runner.at_once and (job := next_job(runner.site)):
            running.append((job, runner.submit(job)))
        if not running:
            return
        job, future = running.popleft()
        try:
            outcome = future.result(raise_on_failure=False)
        except Exception as error:
            outcome = error
        yield job, outcome

"""Day tasks side by side, on threads or on Dask, and never many more than can run."""

from collections import deque
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from prefect import get_run_logger
from prefect.futures import PrefectFuture

from edcm_io.archive.source_files import for_later
from edcm_io.errors import EdcmError, StorageError
from edcm_io.folders.base import CredentialsRefused
from edcm_io.pipeline.day import DayResult
from edcm_io.pipeline.day_queue import DayQueue
from edcm_io.pipeline.plan import Plan
from edcm_io.pipeline.recipe import Stale
from edcm_io.pipeline.run_summary import RunSummary
from edcm_io.workers.heap import release_free_memory
from flows.progress import Progress
from flows.runners import DayRunner, day_runner
from tasks.days import save_file_dates

# Past this the storage is down, and thousands more days would each wait out their retries.
_FAILURES_IN_A_ROW = 12


def clean_days(
    plan: Plan, days: Mapping[date, Stale], summary: RunSummary, stage: str, *, force: bool = False
) -> None:
    """Do the days, and those that turn out to own files that lay under another day."""
    save_file_dates(plan)
    if days:
        progress = Progress(stage, sum(max(plan.count(day), 1) for day in days))
        with day_runner(plan.store.site) as runner:
            _run(plan, DayQueue(plan, days, force=force), runner, summary, progress)
        save_file_dates(plan)
    summary.update_from(plan)
    for_later.clear()
    release_free_memory()


def _run(
    plan: Plan, queue: DayQueue, runner: DayRunner, summary: RunSummary, progress: Progress
) -> None:
    failures = 0
    for day, files, outcome in _in_order(queue, runner):
        added = queue.finish(day, outcome if isinstance(outcome, DayResult) else None)
        progress.advance(max(files, 1), more=sum(map(plan.count, added)))
        if isinstance(outcome, DayResult):
            failures = 0
            summary.add(outcome)
            continue
        cause = str(outcome) if isinstance(outcome, EdcmError) else repr(outcome)
        summary.failed[str(day)] = cause
        get_run_logger().error("%s failed: %s", day, cause)
        failures += isinstance(outcome, StorageError)
        if isinstance(outcome, CredentialsRefused):
            summary.notes.append("Stopped, as the credentials are refused.")
            return
        if failures == _FAILURES_IN_A_ROW:
            summary.notes.append(f"Stopped after {failures} days in a row failed on storage.")
            return


def _in_order(queue: DayQueue, runner: DayRunner) -> Iterator[tuple[date, int, object]]:
    """Each day with its number of files, and its result or its exception."""
    running: deque[tuple[date, int, PrefectFuture[Any]]] = deque()
    while True:
        while len(running) < 2 * runner.at_once and (job := queue.next_job(runner.site)):
            running.append((job.day, len(job.files), runner.submit(job)))
        if not running:
            return
        day, files, future = running.popleft()
        try:
            outcome = future.result(raise_on_failure=False)
        except Exception as error:
            outcome = error
        yield day, files, outcome

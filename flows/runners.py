"""Where the day tasks run: on threads, on a Dask cluster of our own, or on someone else's."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

from prefect import Task, get_run_logger
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from edcm_io.errors import EdcmError
from edcm_io.site import Site
from edcm_io.workers.cores import usable_cores

# A task whose one argument is `job`.
DayTask = Task[..., Any]
Submit = Callable[[object], PrefectFuture[Any]]


class DayRunner(NamedTuple):
    """The site as the tasks should see it, how to start one, and how many run at once."""

    site: Site
    submit: Submit
    at_once: int


def day_runner(site: Site, task: DayTask) -> AbstractContextManager[DayRunner]:
    if site.compute.dask is None:
        return _threads(site, task)
    return _local_dask(site, task) if site.compute.dask == "local" else _remote_dask(site, task)


@contextmanager
def _threads(site: Site, task: DayTask) -> Iterator[DayRunner]:
    at_once = site.compute.days_at_once
    with ThreadPoolTaskRunner[Any](max_workers=at_once) as runner:
        # Quoted, or Prefect would search every file name for futures.
        yield DayRunner(site, lambda job: runner.submit(task, {"job": quote(job)}), at_once)


def _on_dask(runner: TaskRunner[Any], task: DayTask) -> Submit:
    # Not quoted: Dask would turn the quote into a plain tuple.
    return lambda job: runner.submit(task, {"job": job})


@contextmanager
def _local_dask(site: Site, task: DayTask) -> Iterator[DayRunner]:
    import dask
    from prefect_dask.task_runners import DaskTaskRunner

    workers = site.compute.workers or usable_cores()
    cluster = {
        "n_workers": workers,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
        # The scheduler opens an HTTP port even without a dashboard, by default on every interface.
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    # Dask's workers share out the cores, so each needs just one process of its own.
    one_each = site.model_copy(update={"compute": site.compute.model_copy(update={"workers": 1})})
    # On Python 3.11, Dask's profiler can deadlock a worker as it samples the threads' stacks.
    unprofiled = dask.config.set({"distributed.worker.profile.enabled": False})
    with unprofiled, DaskTaskRunner(cluster_kwargs=cluster) as runner:
        yield DayRunner(one_each, _on_dask(runner, task), max(site.compute.days_at_once, workers))


@contextmanager
def _remote_dask(site: Site, task: DayTask) -> Iterator[DayRunner]:
    from distributed.client import ClosedClientError
    from prefect_dask.task_runners import DaskTaskRunner

    scheduler = f"the Dask scheduler at {site.compute.dask}"
    with DaskTaskRunner(address=site.compute.dask) as runner:
        try:
            workers = len(runner.client.nthreads())
        except (OSError, ValueError) as error:
            raise EdcmError(f"{scheduler} cannot be reached: {error}") from None
        if not workers:
            get_run_logger().warning("Waiting for a worker to join %s.", scheduler)
        try:
            yield DayRunner(site, _on_dask(runner, task), max(site.compute.days_at_once, workers))
        except ClosedClientError:
            raise EdcmError(f"{scheduler} has gone. The days that are done are kept") from None

"""Where the day tasks run: on threads, on a Dask cluster of our own, or on someone else's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from prefect import get_run_logger
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from edcm_io.errors import EdcmError
from edcm_io.site import Site
from edcm_io.workers import usable_cores


class DayRunner(NamedTuple):
    """The site as the tasks should see it, their runner, and how many of them run at once."""

    site: Site
    runner: TaskRunner[Any]
    at_once: int


@contextmanager
def day_runner(site: Site) -> Iterator[DayRunner]:
    if site.compute.dask is None:
        with ThreadPoolTaskRunner[Any](max_workers=site.compute.days_at_once) as runner:
            yield DayRunner(site, runner, site.compute.days_at_once)
    else:
        with (_local_dask if site.compute.dask == "local" else _remote_dask)(site) as on_dask:
            yield on_dask


@contextmanager
def _local_dask(site: Site) -> Iterator[DayRunner]:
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
    with DaskTaskRunner(cluster_kwargs=cluster) as runner:
        yield DayRunner(one_each, runner, max(site.compute.days_at_once, workers))


@contextmanager
def _remote_dask(site: Site) -> Iterator[DayRunner]:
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
            yield DayRunner(site, runner, max(site.compute.days_at_once, workers))
        except ClosedClientError:
            raise EdcmError(f"{scheduler} has gone. The days that are done are kept") from None

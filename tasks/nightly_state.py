"""The nightly run's memory."""

from prefect import task

from edcm_io.pipeline.nightly_state import Watch
from edcm_io.pipeline.plan import Plan
from edcm_io.store.store import Store
from tasks.retries import PATIENT


@task(task_run_name="{store.site.name} recall last night", **PATIENT)
def start_watch(store: Store) -> Watch:
    return Watch(store)


@task(task_run_name="{plan.store.site.name} note this night", **PATIENT)
def end_watch(watch: Watch, plan: Plan) -> None:
    watch.advance(plan.summaries())

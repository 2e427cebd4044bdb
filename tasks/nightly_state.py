"""The nightly run's memory."""

from prefect import task

from edcm_io.backfill.nightly_state import NightlyState
from edcm_io.backfill.plan import Plan
from edcm_io.store.store import Store
from tasks.retries import WITH_RETRIES


@task(task_run_name="{store.site.name} recall last night", **WITH_RETRIES)
def load_nightly_state(store: Store) -> NightlyState:
    return NightlyState(store)


@task(task_run_name="{plan.store.site.name} note this night", **WITH_RETRIES)
def save_nightly_state(state: NightlyState, plan: Plan, earlier: list[Plan]) -> None:
    state.advance(plan.summaries(), [day for one in earlier for day in one.summaries()])

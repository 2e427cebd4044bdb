"""The nightly run: the last days, and any nights that were missed."""

from datetime import date

from prefect import flow, get_run_logger
from prefect.events import emit_event
from prefect.runtime import flow_run

from edcm_io.period import today
from edcm_io.pipeline.account import Account, counted
from edcm_io.pipeline.recipe import Stale
from flows.artifacts import conclude
from flows.fan_out import clean_days
from flows.progress import announce
from flows.sites import find_site
from tasks.days import discover, open_store
from tasks.masks import update_climatology
from tasks.watch import end_watch, start_watch

SPARSE_DAY_EVENT = "edcm.day.sparse"


def _run_name() -> str:
    return f"{flow_run.parameters.get('site')} nightly {today()}"


@flow(name="edcm-nightly", flow_run_name=_run_name, persist_result=False)
def nightly(site: str) -> Account:
    """Take up new, late and replaced files, and update the months that they touch.

    Args:
        site: The name in the site file. Leave it as it is.
    """
    account = Account(site)
    store = open_store(find_site(site))
    watch = start_watch(store)
    announce("Listing the archive")
    plan = discover(store, watch.period)
    account.planned = plan.stale()
    # Redoing old days for a new mask or setting is a backfill's job, however long the catching up.
    left = {
        day
        for day, why in account.planned.items()
        if why in (Stale.MASK, Stale.SETTINGS) and day not in watch.look_back
    }
    todo = {day: why for day, why in account.planned.items() if day not in left}
    clean_days(plan, todo, account, "Cleaning")
    announce("Updating the climatology")
    update_climatology(store, watch.period)
    if not account.failed:
        end_watch(watch, plan)

    if left:
        account.notes.append(f"{counted(len(left), 'older stale day')} left for a backfill.")
    if not plan.recipe.active_mask:
        account.notes.append("No mask is active, so the fields are stored unchanged.")
    for day, warning in watch.sparse_days(account.days).items():
        _warn(site, day, warning)
        account.notes.append(f"Warning: {warning}.")
    return conclude(account, "nightly", watch.silence(account.days))


def _warn(site: str, day: date, warning: str) -> None:
    """As an event too, since that is what Prefect's automations listen for."""
    get_run_logger().warning(warning)
    resource = {"prefect.resource.id": f"edcm.site.{site}", "prefect.resource.name": site}
    emit_event(SPARSE_DAY_EVENT, resource, payload={"day": str(day), "message": warning})

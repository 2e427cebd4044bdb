"""The nightly run: the last days, and any nights that were missed."""

from datetime import date

from prefect import flow, get_run_logger
from prefect.events import emit_event
from prefect.runtime import flow_run

from edcm_io.archive.dmi import Mirrored
from edcm_io.period import Period, today
from edcm_io.pipeline.nightly_state import Watch
from edcm_io.pipeline.recipe import Stale
from edcm_io.pipeline.run_summary import Account
from edcm_io.site import Site
from edcm_io.wording import counted
from flows.artifacts import conclude
from flows.fan_out import clean_days
from flows.progress import announce
from flows.sites import find_site
from tasks.days import discover, open_store
from tasks.dmi import fetch_dmi
from tasks.masks import update_climatology
from tasks.nightly_state import end_watch, start_watch

SPARSE_DAY_EVENT = "edcm.day.sparse"


def _run_name() -> str:
    return f"{flow_run.parameters.get('site')} nightly {today()}"


@flow(name="edcm-nightly", flow_run_name=_run_name, persist_result=False)
def nightly(site: str) -> Account:
    """Take up new, late and replaced files, and update the months that they touch.

    Args:
        site: The name in the site file.
    """
    account = Account(site)
    store = open_store(find_site(site))
    watch = start_watch(store)
    fetched = _fetch(store.site, watch.period, account)
    announce("Listing the archive")
    plan = discover(store, watch.period)
    account.planned = plan.stale()
    clean_days(plan, _tonight(watch, account), account, "Cleaning")
    announce("Updating the climatology")
    update_climatology(store, watch.period)
    if not account.failed and not fetched.interrupted:
        end_watch(watch, plan)

    account.failed |= fetched.failed
    if not plan.recipe.active_mask:
        account.notes.append("No mask is active, so the fields are stored unchanged.")
    _warn_of_sparse_days(watch, account)
    return conclude(account, "nightly", watch.silence(account.days))


def _fetch(site: Site, period: Period, account: Account) -> Mirrored:
    if not site.schedule.fetch_dmi_station:
        return Mirrored()
    announce("Fetching from DMI")
    fetched = fetch_dmi(site, site.schedule.fetch_dmi_station, period)
    account.notes.append(str(fetched))
    return fetched


def _tonight(watch: Watch, account: Account) -> dict[date, Stale]:
    """Redoing old days for a new mask or setting is a backfill's job, however long the catch-up."""
    todo = {
        day: why
        for day, why in account.planned.items()
        if day in watch.look_back or why not in (Stale.MASK, Stale.SETTINGS)
    }
    if left := len(account.planned) - len(todo):
        account.notes.append(f"{counted(left, 'older stale day')} left for a backfill.")
    return todo


def _warn_of_sparse_days(watch: Watch, account: Account) -> None:
    """Each day also gets one event, since that is what Prefect's automations listen for."""
    site = account.site
    resource = {"prefect.resource.id": f"edcm.site.{site}", "prefect.resource.name": site}
    for day, warning in watch.sparse_days(account.days).items():
        get_run_logger().warning(warning)
        account.notes.append(f"Warning: {warning}.")
        if not watch.was_sparse(day):
            emit_event(SPARSE_DAY_EVENT, resource, payload={"day": str(day), "message": warning})

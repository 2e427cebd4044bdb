"""The nightly run: the last days, and any nights that were missed."""

from datetime import date

from prefect import flow, get_run_logger
from prefect.events import emit_event
from prefect.runtime import flow_run

from edcm_io.archive.dmi import Mirrored
from edcm_io.backfill.nightly_state import NightlyState
from edcm_io.backfill.plan import Plan
from edcm_io.backfill.recipe import Stale
from edcm_io.backfill.run_summary import RunSummary
from edcm_io.cleaned.export.destination import destination_of
from edcm_io.cleaned.options import may_clean
from edcm_io.errors import EdcmError
from edcm_io.period import Period, today
from edcm_io.site import Site
from edcm_io.store.store import Store
from edcm_io.wording import counted, name_days
from flows.artifacts import conclude
from flows.export import export_days
from flows.fan_out import clean_days, without_mask
from flows.progress import announce
from flows.sites import find_site
from tasks.days import discover, open_store
from tasks.dmi import fetch_dmi
from tasks.masks import update_climatology
from tasks.nightly_state import load_nightly_state, save_nightly_state

SPARSE_DAY_EVENT = "edcm.day.sparse"


def _run_name() -> str:
    return f"{flow_run.parameters.get('site')} nightly {today()}"


@flow(name="edcm-nightly", flow_run_name=_run_name, persist_result=False)
def nightly(site: str) -> RunSummary:
    """Take up new, late and replaced files, and update the months that they touch.

    Args:
        site: The name in the site file.
    """
    summary = RunSummary(site)
    store = open_store(find_site(site))
    state = load_nightly_state(store)
    fetched = _fetch(store.site, state.period, summary)
    announce("Listing the archive")
    plan = discover(store, state.period)
    summary.planned = plan.stale()
    clean_days(plan, _tonight(state, summary), summary, "Cleaning")
    announce("Updating the climatology")
    update_climatology(store, state.period)
    earlier = [_take_up_restored(store, period, summary) for period in state.waiting]
    for done in (plan, *earlier):
        _export(done, summary)
    if not summary.failed and not fetched.interrupted:
        save_nightly_state(state, plan, earlier)

    summary.failed |= fetched.failed
    if not plan.recipe.active_mask:
        summary.notes.append(f"{without_mask(plan)}.")
    _warn_of_sparse_days(state, summary)
    return conclude(summary, "nightly", state.silence(summary.days))


def _fetch(site: Site, period: Period, summary: RunSummary) -> Mirrored:
    if not site.schedule.fetch_dmi_station:
        return Mirrored()
    announce("Fetching from DMI")
    fetched = fetch_dmi(site, site.schedule.fetch_dmi_station, period)
    summary.notes.append(str(fetched))
    return fetched


def _take_up_restored(store: Store, period: Period, summary: RunSummary) -> Plan:
    plan, own = discover(store, period), RunSummary(summary.site)
    clean_days(plan, plan.stale(), own, "Trying files that were to be restored")
    update_climatology(store, period)
    summary.failed |= own.failed
    summary.books.unavailable |= own.books.unavailable
    if complete := [day.day for day in own.days if not day.unavailable]:
        summary.notes.append(f"Restored files were taken up for {name_days(complete)}.")
    return plan


def _export(plan: Plan, summary: RunSummary) -> None:
    """A failure here leaves the night undone, so the next run takes its days up again."""
    store, site = plan.store, plan.store.site
    if not (site.export and site.export.nightly):
        return
    if not may_clean(site, store.masks):
        summary.notes.append("Nothing is exported until a first mask is active.")
        return
    try:
        exported = export_days(store, plan.period, destination_of(site), plan.recipe.active_mask)
    except EdcmError as error:
        summary.failed["the export"] = str(error)
        return
    left_out = exported.files.missing | exported.files.unread | exported.files.orphans
    summary.notes += exported.lines()
    summary.left_out |= {f"for the export, {name}": why for name, why in left_out.items()}
    summary.failed |= {f"the export of {name}": why for name, why in exported.failed.items()}


def _tonight(state: NightlyState, summary: RunSummary) -> dict[date, Stale]:
    """Redoing old days for a new mask or setting is a backfill's job, however long the catch-up."""
    todo = {
        day: why
        for day, why in summary.planned.items()
        if day in state.look_back or why not in (Stale.MASK, Stale.SETTINGS)
    }
    if left := len(summary.planned) - len(todo):
        summary.notes.append(f"{counted(left, 'older stale day')} left for a backfill.")
    return todo


def _warn_of_sparse_days(state: NightlyState, summary: RunSummary) -> None:
    """Each day also gets one event, since that is what Prefect's automations listen for."""
    site = summary.site
    resource = {"prefect.resource.id": f"edcm.site.{site}", "prefect.resource.name": site}
    for day, warning in state.sparse_days(summary.days).items():
        get_run_logger().warning(warning)
        summary.notes.append(f"Warning: {warning}.")
        if not state.was_sparse(day):
            emit_event(SPARSE_DAY_EVENT, resource, payload={"day": str(day), "message": warning})

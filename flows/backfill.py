"""The backfill: any period of the archive, up to all of it."""

from datetime import date
from itertools import islice

from prefect import flow

from edcm_io.archive.listing import archive_span
from edcm_io.backfill.plan import Plan
from edcm_io.backfill.recipe import Recipe
from edcm_io.backfill.run_summary import RunSummary
from edcm_io.errors import EdcmError
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.review.derive import Review
from edcm_io.wording import counted
from flows.artifacts import conclude
from flows.fan_out import clean_days, without_mask
from flows.progress import announce
from flows.run_names import period_run_name
from flows.sites import find_site
from tasks.days import discover, open_store
from tasks.masks import first_mask, update_climatology


@flow(name="edcm-backfill", flow_run_name=lambda: period_run_name("backfill"), persist_result=False)
def backfill(
    site: str,
    first_day: date = EARLIEST,
    last_day: date = LATEST,
    force: bool = False,
    dry_run: bool = False,
) -> RunSummary:
    """Clean the days that are new or stale, and update the climatology.

    Args:
        site: The name in the site file. Leave it as it is.
        first_day: The first UTC day to do. The default lies before any archive.
        last_day: The last UTC day to do, included. The default lies after any archive.
        force: Redo days that are up to date too. A timestep whose source is gone is kept.
        dry_run: Only list the days that would be done, and write nothing.
    """
    period = Period(first_day, last_day)
    announce("Listing the archive")
    store = open_store(find_site(site), write=not dry_run)
    plan = discover(store, period, force=force)
    if period.unbounded and not plan.listed:
        return _without_sources(plan, RunSummary(site, dry_run))
    summary = RunSummary(site, dry_run, planned=plan.stale(force=force))
    if dry_run:
        summary.update_from(plan)
        if not plan.days() and not plan.unused():
            summary.notes.append(f"Warning: {_nothing_in_period(plan)}.")
        return conclude(summary, "backfill")

    has_mask = bool(plan.recipe.active_mask)
    clean_days(plan, summary.planned, summary, "Cleaning" if has_mask else "Counting", force=force)
    announce("Updating the climatology")
    update_climatology(store, period)
    if not has_mask and not summary.failed:
        _clean_with_first_mask(plan, summary)

    if any(day.volumes for day in summary.days):
        return conclude(summary, "backfill")
    tried = summary.failed or any(summary.books.counts().values())
    return conclude(
        summary, "backfill", "no volume could be read" if tried else _nothing_in_period(plan)
    )


def _nothing_in_period(plan: Plan) -> str:
    site = plan.store.site
    span = archive_span(site.source, site.store, plan.file_dates.days)
    if span is None:
        return f"{site.source.url}: there are no files here"
    return f"the archive has no files for these days: its files are of {span}"


def _without_sources(plan: Plan, summary: RunSummary) -> RunSummary:
    """An empty archive may be a missing mount, so only what the store itself calls for is done."""
    summary.planned = plan.stale()
    months = []
    if not summary.dry_run:
        clean_days(plan, summary.planned, summary, "Cleaning from the store")
        months = update_climatology(plan.store, plan.period)
    summary.update_from(plan)
    empty = f"{plan.store.site.source.url}: there are no files here. Nothing was erased"
    if not summary.planned and not months:
        stored = counted(sum(day.volumes for day in summary.days), "stored timestep")
        why = "".join(f". {name}: {cause}" for name, cause in islice(plan.left_out.items(), 3))
        raise EdcmError(f"{empty} ({stored}, not reproducible without the sources){why}")
    summary.notes.append(f"Warning: {empty}, and the days were cleaned from the store.")
    return conclude(summary, "backfill")


def _clean_with_first_mask(plan: Plan, summary: RunSummary) -> None:
    announce("Deriving a first mask")
    mask = first_mask(plan.store)
    if isinstance(mask, str):
        summary.notes.append(f"{without_mask(plan)}: {mask}.")
        return
    summary.notes += ["A first mask is now active.", *Review(mask, None).lines(compared=False)]
    plan.recipe = Recipe(plan.store.site, mask.version, plan.recipe.marks)
    clean_days(plan, plan.stale(), summary, "Cleaning")
    update_climatology(plan.store, plan.period)

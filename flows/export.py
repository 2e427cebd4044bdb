"""The export: any period of the store's timesteps, as cleaned ODIM volumes."""

from contextvars import ContextVar
from datetime import date

from prefect import flow

from edcm_io.archive.source_files import for_later
from edcm_io.backfill.recipe import Stale
from edcm_io.cleaned.export.day import Exported, ExportJob
from edcm_io.cleaned.export.destination import destination_of
from edcm_io.cleaned.export.summary import ExportSummary
from edcm_io.cleaned.export.volume_files import of_no_day
from edcm_io.cleaned.options import version_to_clean_by
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.site import Site
from edcm_io.site.tables import Export
from edcm_io.store.store import Store
from edcm_io.wording import counted, name_days
from flows.artifacts import conclude
from flows.fan_out import run_days
from flows.progress import Progress, announce
from flows.run_names import period_run_name
from flows.runners import day_runner
from flows.sites import find_site
from tasks.days import discover, open_store
from tasks.export import export_one_day, stored_days

# `edcm export` sets it. It is no parameter, so that no form can point a run at a path.
given_destination: ContextVar[Export | None] = ContextVar("given_destination", default=None)


def _destination(site: Site) -> Export:
    """Apart from the flow, which Dask pickles with every global that it names."""
    return given_destination.get() or destination_of(site)


@flow(name="edcm-export", flow_run_name=lambda: period_run_name("export"), persist_result=False)
def export(
    site: str, first_day: date = EARLIEST, last_day: date = LATEST, force: bool = False
) -> ExportSummary:
    """Write the stored timesteps as cleaned ODIM volumes, where they are new or stale.

    Args:
        site: The name in the site file. Leave it as it is.
        first_day: The first UTC day to export. The default lies before any archive.
        last_day: The last UTC day to export, included. The default lies after any archive.
        force: Write the files that are up to date too.
    """
    period, home = Period(first_day, last_day), find_site(site)
    destination = _destination(home)
    store = open_store(home, write=False)
    mask = version_to_clean_by(home, store.masks)
    announce("Listing the archive")
    plan = discover(store, period)
    behind = [
        day
        for day, why in plan.stale().items()
        if why in (Stale.NEW, Stale.UNFINISHED, Stale.FILES) and plan.count(day)
    ]
    summary = export_days(store, period, destination, mask, force=force)
    summary.files.unread |= of_no_day(plan.unused())
    if behind:
        summary.notes.append(
            f"Warning: only what is stored is exported, and the store is behind the archive on "
            f"{counted(len(behind), 'day')} ({name_days(behind)}). "
            "Run `edcm backfill`, then export again."
        )
    nothing = not (summary.files.written or summary.files.current or summary.failed)
    cause = "could be exported" if summary.files.missing else "of this period is stored"
    conclude(summary, "export", f"no timestep {cause}" if nothing else None)
    return summary


def export_days(
    store: Store, period: Period, destination: Export, mask: int, *, force: bool = False
) -> ExportSummary:
    """The period's day tasks, all by one mask."""
    summary = ExportSummary(store.site.name, destination=destination.url)
    volumes = stored_days(store, period)
    if not volumes:
        return summary
    progress = Progress("Exporting", sum(volumes.values()))
    waiting = iter(volumes)

    def next_job(site: Site) -> ExportJob | None:
        day = next(waiting, None)
        return ExportJob(site, day, destination, mask, force) if day else None

    with day_runner(store.site, export_one_day) as runner:
        for job, result in run_days(runner, next_job, Exported, summary):
            progress.advance(volumes[job.day])
            if result:
                summary.files.add(result)
    summary.failed |= summary.files.refused
    for_later.clear()
    return summary

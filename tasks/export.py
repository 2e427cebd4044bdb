"""Finding the days to export, and exporting one."""

from datetime import date

from prefect import get_run_logger, task

from edcm_io.cleaned.export.day import Exported, ExportJob, export_day
from edcm_io.period import Period
from edcm_io.store.store import Store
from tasks.retries import WITH_RETRIES


@task(task_run_name="{store.site.name} stored days", **WITH_RETRIES)
def stored_days(store: Store, period: Period) -> dict[date, int]:
    """The number of volumes on each day that has a record."""
    return {day: summary.volumes for day, summary in store.records.summaries(period).items()}


@task(task_run_name="{job.site.name} export {job.day}", **WITH_RETRIES)
def export_one_day(job: ExportJob) -> Exported:
    result, logger = export_day(job), get_run_logger()
    logger.info("%d volumes written, %d needed no work.", result.written, result.current)
    if left_out := result.missing | result.unread:
        logger.warning("Not exported:\n%s", "\n".join(map(repr, left_out.items())))
    return result

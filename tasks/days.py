"""Finding the days that need work, and doing one."""

from prefect import get_run_logger, task

from edcm_io.backfill.day import DayJob, DayResult, update_day
from edcm_io.backfill.plan import Plan
from edcm_io.period import Period
from edcm_io.site import Site
from edcm_io.store.store import Store
from edcm_io.wording import counted
from tasks.retries import WITH_RETRIES


@task(task_run_name="{site.name} open store", **WITH_RETRIES)
def open_store(site: Site, *, write: bool = True) -> Store:
    return Store.create(site) if write else Store.open(site)


@task(task_run_name="{store.site.name} discover", **WITH_RETRIES)
def discover(store: Store, period: Period, *, force: bool = False) -> Plan:
    plan = Plan(store, period, force=force)
    get_run_logger().info("Listed %s.", counted(plan.listed, "file"))
    return plan


@task(task_run_name="{job.site.name} {job.day}", **WITH_RETRIES)
def clean_day(job: DayJob) -> DayResult:
    result = update_day(job)
    day, logger = result.summary, get_run_logger()
    logger.info("%d volumes, %d gates removed.", day.volumes, day.gates.removed)
    for name, cause in day.rejected.items():
        logger.warning("Rejected %r: %s", name, cause)
    return result


@task(task_run_name="{plan.store.site.name} save what was learnt", **WITH_RETRIES)
def save_plan(plan: Plan) -> None:
    plan.save()

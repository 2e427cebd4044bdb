"""Fetching from DMI before a nightly run."""

from prefect import get_run_logger, task

from edcm_io.archive.dmi import Mirrored, mirror
from edcm_io.errors import EdcmError
from edcm_io.period import Period
from edcm_io.site import Site
from tasks.retries import WITH_RETRIES


@task(task_run_name="{site.name} fetch from DMI", **WITH_RETRIES)
def fetch_dmi(site: Site, station: str, period: Period) -> Mirrored:
    """Failures are returned, so that the run can still clean what is there."""
    result = Mirrored()
    try:
        result = mirror(station, site.source, period)
    except EdcmError as error:
        result.note_failure("DMI's volumes", error)
    get_run_logger().info("%s", result)
    return result

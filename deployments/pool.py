"""The deployments on a work pool of an existing server."""

from collections.abc import Iterable

import httpx
from prefect import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.deployments.runner import DeploymentApplyError
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.workers.process import ProcessWorker

from deployments.definitions import deployments_of
from edcm_io.errors import EdcmError, UsageError
from edcm_io.site import Site


def put_on_pool(sites: Iterable[Site], pool: str) -> list[str]:
    """Create or update the deployments, and give their names. A new pool is a process pool."""
    if not get_current_settings().api.url:
        raise UsageError("set PREFECT_API_URL to your Prefect server, or use `edcm serve`")
    deployments = [deployment for site in sites for deployment in deployments_of(site)]
    try:
        _ensure_pool(pool)
        for deployment in deployments:
            deployment.apply(work_pool_name=pool)
    except httpx.HTTPError as error:
        refused = isinstance(error, httpx.HTTPStatusError) and error.response.status_code
        raise EdcmError(
            f"the Prefect server refuses or does not answer ({refused or type(error).__name__}): "
            "check PREFECT_API_URL and PREFECT_API_AUTH_STRING"
        ) from None
    except DeploymentApplyError as error:
        raise EdcmError(f"the Prefect server refuses a deployment: {error}") from None
    return [deployment.name for deployment in deployments]


def _ensure_pool(name: str) -> None:
    template = ProcessWorker.get_default_base_job_template()
    try:
        pool = WorkPoolCreate(name=name, type=ProcessWorker.type, base_job_template=template)
    except ValueError:
        raise UsageError(f"{name!r} cannot name a work pool") from None
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(name)
        except ObjectNotFound:
            client.create_work_pool(pool)

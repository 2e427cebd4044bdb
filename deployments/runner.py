"""The deployments under `edcm serve`: each run is a child of this process."""

import asyncio
from collections.abc import Callable, Iterable
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.runner import Runner
from prefect.states import Crashed

from deployments.definitions import deployments_of
from edcm_io.site import Site

_POLL_S = 2
_ABANDONED = "The service ended during this run. Running it again takes up where it stopped."
_UNDER_WAY = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


def run_deployments(sites: Iterable[Site], when_ready: Callable[[], object]) -> None:
    """Start runs as they fall due, until SIGTERM. No other process may serve these sites."""
    # The deployments' own limits are enough, and a shared one could hold up a nightly run.
    runner = Runner("edcm", _POLL_S, prefetch_seconds=0, limit=None, pause_on_shutdown=False)
    ids = [runner.add_deployment(one) for site in sites for one in deployments_of(site)]
    _close_abandoned_runs([one for one in ids if isinstance(one, UUID)])
    when_ready()
    asyncio.run(runner.start())


def _close_abandoned_runs(deployment_ids: list[UUID]) -> None:
    """A run that died with the service would stay Running, and keep its deployment's slot."""
    ours = DeploymentFilter.model_validate({"id": {"any_": deployment_ids}})
    under_way = FlowRunFilter.model_validate(_UNDER_WAY)
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(deployment_filter=ours, flow_run_filter=under_way):
            client.set_flow_run_state(run.id, Crashed(message=_ABANDONED), force=True)

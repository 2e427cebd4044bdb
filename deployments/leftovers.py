"""What an earlier `edcm serve` left on its server: dead runs, and sites that were since dropped."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import State
from prefect.client.schemas.responses import DeploymentResponse
from prefect.states import Cancelled, Crashed

from deployments.claims import dropped_sites
from deployments.definitions import FLOWS

UNDER_WAY = ("PENDING", "RUNNING", "CANCELLING")
_ABANDONED = "The service ended during this run. Running it again takes up where it stopped."
_DROPPED = "Its deployment is no longer served."


def clear_leftovers(home: Path, sites: Sequence[str], served: Collection[UUID]) -> list[str]:
    """`served` are the deployments that `sites` have now. Names those that lost a schedule."""
    with get_client(sync_client=True) as client, dropped_sites(home) as dropped:
        # A site that is still served can have lost a deployment too, with its [export] table.
        found = [one for site in (*dropped, *sites) for one in _off_any_pool(client, site)]
        unserved = [one for one in found if one.id not in served]
        for deployment in unserved:
            # The deployment itself stays, as the history of its runs hangs on it.
            client.pause_deployment(deployment.id)
            for schedule in deployment.schedules:
                client.delete_deployment_schedule(deployment.id, schedule.id)
            _end_runs(client, [deployment.id], ["SCHEDULED"], Cancelled(message=_DROPPED))
        # A run that died with the service would stay Running, and keep its deployment's slot.
        ours = [*served, *(one.id for one in unserved)]
        _end_runs(client, ours, UNDER_WAY, Crashed(message=_ABANDONED))
    return [one.name for one in unserved if one.schedules]


def runs_of(deployments: Collection[UUID], states: Sequence[str]) -> dict[str, Any]:
    """The arguments with which a client reads these runs."""
    return {
        "deployment_filter": DeploymentFilter.model_validate({"id": {"any_": list(deployments)}}),
        "flow_run_filter": FlowRunFilter.model_validate({"state": {"type": {"any_": states}}}),
    }


def _off_any_pool(client: SyncPrefectClient, site: str) -> list[DeploymentResponse]:
    flows = FlowFilter.model_validate({"name": {"any_": [flow.name for flow in FLOWS.values()]}})
    named = DeploymentFilter.model_validate(
        {"name": {"any_": [f"{site}-{kind}" for kind in FLOWS]}}
    )
    found = client.read_deployments(flow_filter=flows, deployment_filter=named)
    return [deployment for deployment in found if not deployment.work_pool_name]


def _end_runs(
    client: SyncPrefectClient, deployments: Collection[UUID], states: Sequence[str], end: State[Any]
) -> None:
    for run in client.read_flow_runs(**runs_of(deployments, states)):
        client.set_flow_run_state(run.id, end, force=True)

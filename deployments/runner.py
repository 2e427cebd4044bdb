"""The deployments under `edcm serve`: each run is a child of this process."""

import asyncio
import sys
from collections.abc import Callable, Sequence
from typing import Any, Self, cast
from uuid import UUID

from prefect.client.schemas.objects import FlowRun
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Cancelled

from deployments.definitions import LONG_FLOWS, deployments_of
from deployments.leftovers import UNDER_WAY, clear_leftovers, runs_of
from deployments.turns import take_turns
from edcm_io.site import Site

_POLL_S = 2
_REPEAT = "An earlier run that was waiting does the same work."


def run_deployments(sites: Sequence[Site], limit: int, when_ready: Callable[[], object]) -> None:
    """Start runs as they fall due, until SIGTERM. No other process may serve these sites."""
    runner = _TurnTaking(limit)
    for site in sites:
        for deployment in deployments_of(site):
            runner.flows[cast(UUID, runner.add_deployment(deployment))] = deployment.flow_name
    home, names = get_current_settings().home, [site.name for site in sites]
    if retired := clear_leftovers(home, names, runner.flows):
        print(f"No longer served, so no longer scheduled: {', '.join(retired)}.", file=sys.stderr)
    when_ready()
    asyncio.run(runner.start())


class _TurnTaking(Runner):
    """Prefect's runner keeps to the limit. This one also chooses which runs get the places."""

    def __init__(self, limit: int) -> None:
        super().__init__("edcm", _POLL_S, prefetch_seconds=0, limit=limit, pause_on_shutdown=False)
        # The name of each deployment's flow.
        self.flows: dict[UUID, str | None] = {}
        self._places = limit

    async def __aenter__(self) -> Self:
        await super().__aenter__()
        client: Any = self._client
        all_due = client.get_scheduled_flow_runs_for_deployments
        long = [deployment for deployment, flow in self.flows.items() if flow in LONG_FLOWS]

        async def those_whose_turn_it_is(**query: Any) -> list[FlowRun]:
            if not (due := await all_due(**query)):
                return []
            under_way = await client.read_flow_runs(**runs_of(self.flows, UNDER_WAY))
            turns = take_turns(due, under_way, long, self._places)
            for run in turns.repeats:
                await client.set_flow_run_state(run.id, Cancelled(message=_REPEAT))
            return turns.start

        # The runner has no hook for this, but starts whatever its client says is due.
        client.get_scheduled_flow_runs_for_deployments = those_whose_turn_it_is
        return self

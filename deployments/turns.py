"""Which of the runs that are due may start, when all sites share one limit."""

from collections.abc import Collection, Sequence
from typing import NamedTuple
from uuid import UUID

from prefect.client.schemas.objects import FlowRun


class Turns(NamedTuple):
    """`repeats` would only do again what an earlier run is about to do. The rest wait."""

    start: list[FlowRun]
    repeats: list[FlowRun]


def take_turns(
    due: Sequence[FlowRun], under_way: Sequence[FlowRun], long: Collection[UUID], limit: int
) -> Turns:
    """`due` is oldest first. `long` are the deployments whose runs may last for days.

    Long runs go last, and leave one place free, so that backfills never hold up the night.
    """
    begun = {run.id for run in under_way}
    waiting = [run for run in due if run.id not in begun]
    start: list[FlowRun] = []
    repeats = []
    for run in waiting:
        if run.deployment_id in long:
            continue
        work = run.deployment_id, run.parameters
        if work in [(one.deployment_id, one.parameters) for one in start]:
            repeats.append(run)
        else:
            start.append(run)

    busy = [run.deployment_id for run in under_way if run.deployment_id in long]
    for run in waiting:
        has_room = len(busy) < max(limit - 1, 1)
        if run.deployment_id in long and run.deployment_id not in busy and has_room:
            start.append(run)
            busy.append(run.deployment_id)
    return Turns(start[: max(limit - len(under_way), 0)], repeats)

"""Each site's deployments, the same under `edcm serve` and on a work pool."""

import asyncio
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType
from prefect.utilities.annotations import freeze

from edcm_io.cleaned.export.destination import destination_of
from edcm_io.errors import UsageError
from edcm_io.site import Site, load_site
from edcm_io.version import VERSION
from flows.backfill import backfill
from flows.export import export
from flows.mask import regenerate_mask
from flows.nightly import nightly
from flows.trial import trial

FLOWS: dict[str, Flow[..., Any]] = {
    "nightly": nightly,
    "backfill": backfill,
    "mask": regenerate_mask,
    "trial": trial,
    "export": export,
}
# Their runs can last for days.
LONG_FLOWS = (backfill.name, export.name)


def load_sites(paths: Iterable[Path]) -> list[Site]:
    """Refuses what could not be deployed, before any server is touched."""
    sites: dict[Path, Site] = {}
    for path in paths:
        site = load_site(path)
        for other_path, other in sites.items():
            if other.name == site.name:
                raise UsageError(f"{other_path} and {path} are both named {site.name!r}")
        for key in ("nightly_cron", "mask_cron"):
            _check_cron(getattr(site.schedule, key), f"{path}: schedule.{key}")
        if _exports(site):
            destination_of(site)
        sites[path] = site
    return list(sites.values())


def deployments_of(site: Site) -> list[RunnerDeployment]:
    crons = {"nightly": site.schedule.nightly_cron, "mask": site.schedule.mask_cron}
    kinds = [kind for kind in FLOWS if kind != "export" or _exports(site)]
    return [_deployment(site, kind, crons.get(kind)) for kind in kinds]


def _exports(site: Site) -> bool:
    return bool(site.export and site.export.url)


def _deployment(site: Site, kind: str, cron: str | None) -> RunnerDeployment:
    flow = FLOWS[kind]
    # Each has one run at a time. One scheduled run does the work of all that were missed, so the
    # others are dropped; a backfill that was asked for waits its turn.
    crowded = ConcurrencyLimitStrategy.CANCEL_NEW if cron else ConcurrencyLimitStrategy.ENQUEUE
    deployment = RunnerDeployment.from_flow(
        flow,
        name=f"{site.name}-{kind}",
        description=(flow.description or "").partition("\n")[0],
        schedules=[Cron(cron, timezone="UTC", slug=kind)] if cron else [],
        concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=crowded),
        tags=[site.name],
        version=VERSION,
        # Or Prefect would describe whatever git checkout the working directory lies in.
        version_type="prefect:simple",  # type: ignore[arg-type]
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # Prefect freezes a parameter only once the deployment has its schema.
    deployment.parameters = {"site": freeze(site.name)}
    return deployment


def _check_cron(cron: str, where: str) -> None:
    try:
        # Prefect would accept a line that never falls due, such as one for 31 February.
        asyncio.run(CronSchedule(cron=cron).get_dates(n=1))
    except ValueError:
        raise UsageError(f'{where}: {cron!r} is not a cron line such as "30 1 * * *"') from None

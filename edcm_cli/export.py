"""`edcm export`."""

from typing import Annotated

import typer

from edcm_cli.arguments import FirstDay, LastDay, SiteFile, period_of
from edcm_cli.clean import RemovedAsOption
from edcm_cli.runs import flow_session
from edcm_cli.terminal import say


def export(
    site_file: SiteFile,
    destination: Annotated[
        str | None,
        typer.Argument(metavar="[DEST]", help="A folder or s3://bucket/path; else export.url."),
    ] = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    force: Annotated[bool, typer.Option("--force", help="Write up-to-date files too.")] = False,
    removed_as: RemovedAsOption = None,
) -> None:
    """Write the stored timesteps as cleaned ODIM volumes, in DEST/YYYY/MM/DD."""
    from edcm_io.cleaned.export.destination import destination_of
    from edcm_io.site import load_site

    period = period_of(first_day, last_day)
    # A wrong destination is refused before the wait for a server.
    given = destination_of(load_site(site_file), destination, removed_as)
    with flow_session(site_file) as name:
        from flows import export as flows

        flows.given_destination.set(given)
        try:
            summary = flows.export(name, period.first, period.last, force)
        finally:
            flows.given_destination.set(None)
    # Every one is named: no other command lists them.
    say(*summary.lines())
    for heading, causes in summary.lists().items():
        say(f"{heading}:", *(f"  {name}: {cause}" for name, cause in causes.items()))

"""The commands that run flows."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import FirstDay, LastDay, SiteFile, period_of
from edcm_cli.prefect_api import prefect_api
from edcm_cli.terminal import progress_display, say, say_causes
from edcm_io.errors import StorageError

if TYPE_CHECKING:
    from edcm_io.backfill.run_summary import RunSummary


def backfill(
    site_file: SiteFile,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    force: Annotated[bool, typer.Option("--force", help="Redo up-to-date days too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what would be done.")
    ] = False,
) -> None:
    """Bring the archive's days, and the climatology, up to date."""
    period = period_of(first_day, last_day)
    with flow_session(site_file) as name:
        from flows.backfill import backfill as flow

        summary = flow(name, period.first, period.last, force, dry_run)
    _sum_up(summary, site_file)


def nightly(site_file: SiteFile) -> None:
    """Take up the last days' files, late ones included."""
    with flow_session(site_file) as name:
        from flows.nightly import nightly as flow

        summary = flow(name)
    _sum_up(summary, site_file)


@contextmanager
def flow_session(site_file: Path) -> Iterator[str]:
    """A Prefect server and a progress display, for flows of the site whose name this yields."""
    from edcm_io.site import load_site
    from edcm_io.store.store import Store
    from edcm_io.workers.heap import share_one_heap
    from flows.sites import register

    share_one_heap()
    # A wrong site file or store is refused before the wait for a server.
    with suppress(StorageError):
        Store.open(load_site(site_file))
    # The summary says what the console's log would; the server still gets all of it.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from flows.artifacts import RunFailed
    from flows.progress import listener

    try:
        with progress_display() as show:
            show("Starting Prefect", 0, 0)
            listener.set(show)
            with prefect_api():
                yield register(site_file)
    except RunFailed as failure:
        if failure.account:
            tell(failure.account)
        raise


def tell(summary: "RunSummary") -> None:
    say(*summary.lines())
    for heading, causes in summary.lists().items():
        say_causes(heading, causes)


def _sum_up(summary: "RunSummary", site_file: Path) -> None:
    tell(summary)
    site = shlex.quote(str(site_file))
    if summary.dry_run:
        say("Next: the same command without --dry-run.")
    elif summary.has_mask:
        say(
            f"Next: `edcm report {site} -o report.html` shows what was removed, and",
            f"`edcm mask derive {site}` proposes a mask from all the days now stored.",
        )
    else:
        say(f"Next: backfill more days, or draw a mask: `edcm mask import {site} FILE --promote`.")

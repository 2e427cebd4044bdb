"""`edcm status` and `edcm verify`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import SiteFile
from edcm_cli.terminal import say, say_causes
from edcm_io.period import Period

if TYPE_CHECKING:
    from edcm_io.store.store import Store


def open_store(site_file: Path) -> "Store":
    from edcm_io.site import load_site
    from edcm_io.store.store import Store

    return Store.open(load_site(site_file))


def status(
    site_file: SiteFile,
    as_json: Annotated[bool, typer.Option("--json", help="All of it, for programs.")] = False,
) -> None:
    """Show coverage, gaps, stale days and rejected files."""
    from edcm_io.pipeline.overview import overview
    from edcm_io.pipeline.run_summary import stale_lines
    from edcm_io.wording import counted, name_days

    state = overview(open_store(site_file))
    if as_json:
        typer.echo(state.model_dump_json(indent=2).encode())
        return
    say(f"{state.site}: {state.store}")
    if state.first_day and state.last_day:
        say(
            f"{counted(state.volumes, 'volume')} on {counted(state.days, 'day')}, "
            f"{Period(state.first_day, state.last_day)}: {state.coverage:.1%} of the slots.",
            f"Clutter removed: {counted(state.removed_gates, 'gate')}.",
        )
    else:
        say("Nothing is stored yet.")
    say(f"Active mask: {state.active_mask or 'none'}, of {counted(len(state.masks), 'mask')}.")
    missing = [day for gap in state.gaps for day in Period(*gap)]
    say(f"Gaps: {counted(len(missing), 'day')}: {name_days(missing)}" if missing else "No gaps.")
    say(*(f"Stale: {line}" for line in stale_lines(state.stale)), *state.notes)
    if state.not_reproducible:
        say(f"Not reproducible: timesteps of {name_days(state.not_reproducible)}")
    say_causes("Rejected", state.rejected)
    say_causes("Duplicates", state.duplicates)
    if state.stale or not state.volumes:
        say(f"Next: `edcm backfill {shlex.quote(str(site_file))}`.")


def verify(site_file: SiteFile) -> None:
    """Check the arrays, counts and masks against the records, and mark what is damaged."""
    from edcm_io.pipeline import verify as checks
    from edcm_io.wording import counted

    found = checks.verify(open_store(site_file))
    say(*(f"{day}: {'; '.join(faults)}" for day, faults in found.days.items()), *found.others)
    checked = f"Checked {counted(found.days_checked, 'day')}"
    if not found.days and not found.others:
        say(f"{checked}, the climatology and the masks: all sound.")
        return
    say(
        f"{checked}: {len(found.days):,} damaged, and {counted(len(found.others), 'other fault')}.",
        f"Next: `edcm backfill {shlex.quote(str(site_file))}` mends the days and the climatology.",
    )
    raise typer.Exit(1)

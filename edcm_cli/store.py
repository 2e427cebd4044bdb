"""`edcm status` and `edcm verify`."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import SiteFile
from edcm_cli.terminal import say, say_causes
from edcm_io.errors import EdcmError, UsageError
from edcm_io.period import Period
from edcm_io.wording import counted, name_days, percent

if TYPE_CHECKING:
    from edcm_io.review.overview import Overview
    from edcm_io.store.store import Store


def open_store(site_file: Path) -> "Store":
    from edcm_io.site import load_site
    from edcm_io.store.store import Store

    return Store.open(load_site(site_file))


def status(
    site_files: Annotated[
        list[Path], typer.Argument(metavar="SITE.toml...", help="Several give a line each.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="All of it, for programs.")] = False,
) -> None:
    """Show coverage, gaps, stale days and rejected files."""
    from edcm_io.review.overview import overview

    if len(site_files) > 1:
        _show_several(site_files, as_json)
    elif as_json:
        typer.echo(overview(open_store(site_files[0])).model_dump_json(indent=2).encode())
    else:
        _show_one(overview(open_store(site_files[0])), site_files[0])


def _show_several(site_files: list[Path], as_json: bool) -> None:
    """A site that cannot be read hides none of the others, and sets the exit status."""
    from edcm_io.review.overview import overview

    documents, exit_status = [], 0
    for site_file in site_files:
        try:
            state = overview(open_store(site_file))
            document, line = state.model_dump(mode="json"), _one_line(state)
        except EdcmError as error:
            exit_status = max(exit_status, 2 if isinstance(error, UsageError) else 1)
            document = {"site_file": str(site_file), "error": str(error)}
            line = f"{site_file}: cannot be shown: {error}"
        documents.append(document)
        if not as_json:
            say(line)
    if as_json:
        typer.echo(json.dumps(documents, indent=2))
    raise typer.Exit(exit_status)


def _one_line(state: "Overview") -> str:
    if not (state.first_day and state.last_day):
        return f"{state.site}: nothing is stored yet"
    figures = [
        f"{counted(state.volumes, 'volume')}, {Period(state.first_day, state.last_day)}",
        f"mask {state.active_mask or 'none'}",
        f"{percent(state.removed_share_in_mask)} of the rainfall inside it removed",
        counted(len(state.stale), "stale day"),
        counted(len(state.gaps), "gap"),
        counted(len(state.rejected), "rejected file"),
        *[f"{len(state.set_aside):,} set aside"] * bool(state.set_aside),
        *[f"radar faults on {counted(len(state.radar_faults), 'day')}"] * bool(state.radar_faults),
        *[counted(len(state.notes), "note")] * bool(state.notes),
    ]
    return f"{state.site}: {'; '.join(figures)}"


def _show_one(state: "Overview", site_file: Path) -> None:
    from edcm_io.backfill.run_summary import stale_lines

    say(f"{state.site}: {state.store}")
    if state.first_day and state.last_day:
        say(
            f"{counted(state.volumes, 'volume')} on {counted(state.days, 'day')}, "
            f"{Period(state.first_day, state.last_day)}: {state.coverage:.1%} of the slots.",
            *state.removal,
        )
    else:
        say("Nothing is stored yet.")
    say(f"Active mask: {state.active_mask or 'none'}, of {counted(len(state.masks), 'mask')}.")
    if state.marks:
        say(f"{counted(len(state.marks), 'mark')} in force: `edcm mark list` shows them.")
    missing = [day for gap in state.gaps for day in Period(*gap)]
    say(f"Gaps: {counted(len(missing), 'day')}: {name_days(missing)}" if missing else "No gaps.")
    say(*(f"Stale: {line}" for line in stale_lines(state.stale)), *state.notes)
    if state.not_reproducible:
        say(f"Not reproducible: timesteps of {name_days(state.not_reproducible)}")
    if state.unchangeable:
        say(f"Left as cleaned before: timesteps of {name_days(state.unchangeable)}")
    say_causes("Set aside", state.set_aside)
    say_causes("To be restored", state.unavailable)
    say_causes("Not read", state.not_read)
    say_causes("Rejected", state.rejected)
    say_causes("Duplicates", state.duplicates)
    if state.stale or not state.volumes:
        say(f"Next: `edcm backfill {shlex.quote(str(site_file))}`.")


def verify(site_file: SiteFile) -> None:
    """Check the arrays, counts, masks and marks against the records, and mark what is damaged."""
    from edcm_io.review import verify as checks

    found = checks.verify(open_store(site_file))
    say(*(f"{day}: {'; '.join(faults)}" for day, faults in found.days.items()), *found.others)
    checked = f"Checked {counted(found.days_checked, 'day')}"
    if not found.days and not found.others:
        say(f"{checked}, the climatology, the masks and the marks: all sound.")
        return
    say(
        f"{checked}: {len(found.days):,} damaged, and {counted(len(found.others), 'other fault')}.",
        f"Next: `edcm backfill {shlex.quote(str(site_file))}` mends the days and the climatology.",
    )
    raise typer.Exit(1)

"""`edcm aside`."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import SiteFile
from edcm_cli.store import open_store
from edcm_cli.terminal import say
from edcm_io.errors import UsageError
from edcm_io.wording import counted

if TYPE_CHECKING:
    from edcm_io.store.store import Store


def aside(
    site_file: SiteFile,
    restore: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Put this one back. What its slot has is set aside."),
    ] = None,
    drop: Annotated[bool, typer.Option("--drop", help="Delete them all, for good.")] = False,
) -> None:
    """List the timesteps that were set aside, put one back, or delete them."""
    if restore is not None and drop:
        raise UsageError("--drop would delete what --restore sets aside: give one of them")
    store, command = open_store(site_file), f"edcm aside {shlex.quote(str(site_file))}"
    if restore is not None:
        _restore(store, restore)
    elif not (entries := store.aside.entries()):
        say("Nothing is set aside.")
    elif drop:
        for entry in entries:
            store.aside.delete(entry)
        say(f"Deleted {counted(len(entries), 'timestep')} that had been set aside.")
    else:
        from edcm_io.review.set_aside import describe

        say(*describe(store, entries))
        say(f"`{command} --restore ID` puts one back, and `--drop` deletes them all.")


def _restore(store: "Store", name: str) -> None:
    from edcm_io.review.set_aside import restore

    entry = store.aside.find(name)
    before = store.aside.of_slot(entry.start)
    restore(store.site, entry)
    say(f"Restored {entry.id} to {entry.start:%Y-%m-%dT%H:%M}.")
    displaced = (one for one in store.aside.of_slot(entry.start) if one not in before)
    say(*(f"What was there is set aside as {one.id}." for one in displaced))

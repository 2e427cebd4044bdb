"""`edcm trial`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from edcm_cli.arguments import FirstDay, LastDay, SiteFile, check_output, period_of
from edcm_cli.store import open_store
from edcm_cli.terminal import progress_display, say


def _sample_size(text: str) -> int:
    if text.lower() != "all" and not (text.isascii() and text.isdigit()):
        raise typer.BadParameter(f"{text!r} is neither a number of volumes nor `all`")
    return 0 if text.lower() == "all" else int(text)


def trial(
    site_file: SiteFile,
    mask: Annotated[
        str | None,
        typer.Option(metavar="VERSION|FILE", help="A stored mask, a mask file, or none."),
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="OTHER.toml", help="A changed copy of the site file.")
    ] = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    sample: Annotated[
        int | None,
        typer.Option(parser=_sample_size, metavar="N", help="Volumes to try: 1000, N, or all (0)."),
    ] = None,
    rhohv: Annotated[
        bool, typer.Option("--rhohv", help="Check the removals against the sources' RHOHV.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="An HTML page with maps and scenes.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The figures, for programs.")] = False,
) -> None:
    """Show what another mask or other settings would remove. Nothing in the store changes."""
    from edcm_io.review.trial.candidate import candidate_setup
    from edcm_io.review.trial.run import run_trial
    from edcm_io.review.trial.sample import DEFAULT_SAMPLE

    if output:
        check_output(output, [site_file, settings], ".html", ".htm")
    store, period = open_store(site_file), period_of(first_day, last_day)
    candidate = candidate_setup(store, mask, settings)
    with progress_display() as show:
        show("Trying", 0, 0)
        found = run_trial(
            store,
            candidate,
            period,
            sample=DEFAULT_SAMPLE if sample is None else sample,
            rhohv=rhohv,
            progress=lambda done, total: show("Trying", done, total),
        )
    if mask is None and settings is None:
        found.notes.append("No --mask or --settings was given, so the candidate is the active one.")
    if output:
        from edcm_io.report.trial_page import write_trial

        write_trial(found, output)
    if as_json:
        typer.echo(json.dumps(found.document(), indent=2))
    else:
        say(*found.lines(), f"Wrote {output}" if output else "-o trial.html draws the scenes.")

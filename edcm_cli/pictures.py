"""`edcm plot` and `edcm report`."""

from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edcm_cli.arguments import SiteFile, VolumeFiles, check_output
from edcm_cli.clean import Method
from edcm_cli.terminal import say


class Direction(StrEnum):
    ALONG = "0"
    RISING = "45"
    VERTICAL = "90"
    FALLING = "135"


def plot(
    volumes: VolumeFiles,
    output: Annotated[Path, typer.Option("--output", "-o", help="The PNG file to write.")],
    mask: Annotated[Path | None, typer.Option(help="Show what this mask would remove.")] = None,
    everywhere: Annotated[
        bool, typer.Option("--everywhere", help="Use no mask, season or scene rule (the default).")
    ] = False,
    site: Annotated[
        Path | None, typer.Option(help="Use this site's settings, grid and active mask.")
    ] = None,
    method: Annotated[
        Method | None, typer.Option(case_sensitive=False, help="As for clean.")
    ] = None,
    texture: Annotated[
        Direction | None, typer.Option(help="Add the four texture parameters in this direction.")
    ] = None,
    range_km: Annotated[float | None, typer.Option(min=1, help="Show only this far.")] = None,
) -> None:
    """Draw one volume before and after cleaning, with its inertia."""
    check_output(output, [*volumes, mask, site], ".png")
    from edcm_io.cleaned.options import examine
    from edcm_io.folders.atomic import write_bytes
    from edcm_io.pictures.volume_plot import volume_picture
    from edcm_io.workers.pool import Worker

    if not (mask or site or everywhere):
        say("No mask was given, so this shows --everywhere.")
        everywhere = True
    chosen = method.value if method else None
    with closing(Worker()) as worker:
        found = examine(volumes, worker, mask=mask, everywhere=everywhere, site=site, method=chosen)
    scope = "everywhere" if everywhere else "within the mask"
    if found.hot_spot is None and not everywhere:
        say("The site has no active mask, so nothing is removed. Try --everywhere.")
        scope = "with no active mask"
    say(*(f"Warning: {warning}." for warning in found.volume.warnings))
    if found.decision is None:
        say("The volume has too few low sweeps to be judged, so it is drawn unchanged.")
    texture_deg = int(texture) if texture else None
    reach_m = 1000 * range_km if range_km else None
    png = volume_picture(found, scope=scope, texture_deg=texture_deg, reach_m=reach_m)
    write_bytes(output, png)
    say(f"Wrote {output}")


def report(
    site: SiteFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
) -> None:
    """Write one self-contained page on the store: coverage, clutter, masks and removals."""
    check_output(output, [site], ".html", ".htm")
    from edcm_io.report import write_report
    from edcm_io.site import load_site

    write_report(load_site(site), output)
    say(f"Wrote {output}")

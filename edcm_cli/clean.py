"""`edcm clean`."""

from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edcm_cli.arguments import VolumeFiles
from edcm_cli.terminal import say


class Method(StrEnum):
    GUARDED = "guarded"
    REPORT = "report"


def clean(
    volumes: VolumeFiles,
    output: Annotated[Path, typer.Option("--output", "-o", help="The ODIM_H5 file to write.")],
    mask: Annotated[
        Path | None,
        typer.Option(help="Clean this mask's hot spots, in season and by the scene rules."),
    ] = None,
    everywhere: Annotated[
        bool, typer.Option("--everywhere", help="Clean with no mask, season or scene rule.")
    ] = False,
    site: Annotated[
        Path | None,
        typer.Option(help="Take this site file's settings and grid, and its active mask."),
    ] = None,
    method: Annotated[
        Method | None,
        typer.Option(case_sensitive=False, help="By default the site's, or else guarded."),
    ] = None,
) -> None:
    """Remove sea clutter from one volume, and write it as ODIM_H5."""
    from edcm_io.workers.pool import Worker

    chosen = method.value if method else None
    with closing(Worker()) as worker:
        # The child loads HDF5 while this process loads Numba.
        worker.start("edcm_io.volumes.odim_writer.cleaned")
        from edcm_io.pipeline.clean import Request, clean_volume

        say(*clean_volume(Request(volumes, output, mask, everywhere, site, chosen), worker))

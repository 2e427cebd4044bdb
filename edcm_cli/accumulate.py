"""`edcm accumulate`."""

from pathlib import Path
from typing import Annotated

import typer

from edcm_cli.arguments import FirstDay, LastDay, SiteFile, period_of
from edcm_cli.store import open_store
from edcm_cli.terminal import say


def accumulate(
    site_file: SiteFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help=".tif (GeoTIFF) or .nc (NetCDF).")
    ],
    first_day: FirstDay = None,
    last_day: LastDay = None,
) -> None:
    """Map a period's rainfall for a GIS: millimetres measured, cleaned and removed."""
    from edcm_io.review.accumulation import files, totals

    files.check_suffix(output)
    total = totals.accumulate(open_store(site_file), period_of(first_day, last_day))
    files.write_accumulation(total, output)
    say(*total.lines(), f"Wrote {output}: millimetres measured, cleaned and removed.")

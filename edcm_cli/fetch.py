"""`edcm fetch-dmi`."""

from typing import Annotated

import typer

from edcm_cli.arguments import FirstDay, LastDay, period_of
from edcm_cli.terminal import progress_display, say, say_causes
from edcm_io.errors import EdcmError, UsageError


def fetch_dmi(
    station: Annotated[str, typer.Argument(help="DMI's station number; Stevns is 06177.")],
    destination: Annotated[
        str, typer.Argument(metavar="DEST", help="A folder, or s3://bucket/path.")
    ],
    first_day: FirstDay = None,
    last_day: LastDay = None,
    api_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror of DMI's API; by default EDCM_DMI_URL, or DMI."),
    ] = None,
    endpoint_url: Annotated[
        str | None, typer.Option(metavar="URL", help="An S3 server other than Amazon's.")
    ] = None,
) -> None:
    """Mirror DMI's open volumes into an archive. What is there already is skipped."""
    from pydantic import ValidationError

    from edcm_io.archive.dmi import mirror
    from edcm_io.folders.location import Location

    period = period_of(first_day, last_day)
    try:
        location = Location(url=destination, endpoint_url=endpoint_url)
    except ValidationError as error:
        fault = error.errors()[0]
        where = "DEST" if fault["loc"] == ("url",) else "--endpoint-url"
        raise UsageError(f"{where}: {fault['msg'].removeprefix('Value error, ')}") from None
    with progress_display() as show:
        show("Listing DMI's volumes", 0, 0)
        result = mirror(station, location, period, api_url, lambda *n: show("Fetching", *n))
    say(str(result))
    say_causes("Failed", result.failed)
    if result.failed:
        raise EdcmError("not all could be fetched; the same command takes up what is missing")
    if not result.fetched + result.present:
        raise EdcmError(
            f"DMI lists no volume of station {station} for those days; it keeps about 180"
        )
    say("The volumes are the Danish Meteorological Institute's, under CC BY 4.0.")

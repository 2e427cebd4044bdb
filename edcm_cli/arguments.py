"""Arguments that several commands take."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from edcm_io.errors import UsageError
from edcm_io.period import EARLIEST, LATEST, Period


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day: write it as YYYY-MM-DD") from None


SiteFile = Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site file.")]
VolumeFiles = Annotated[
    list[Path],
    typer.Argument(metavar="VOLUME...", help="A volume, or the files of one split volume."),
]
FirstDay = Annotated[
    date | None, typer.Option("--from", parser=_day, metavar="DATE", help="The first UTC day.")
]
LastDay = Annotated[
    date | None, typer.Option("--to", parser=_day, metavar="DATE", help="The last day, included.")
]


def period_of(first_day: date | None, last_day: date | None) -> Period:
    return Period(first_day or EARLIEST, last_day or LATEST)


def check_output(output: Path, inputs: Iterable[Path | None], *suffixes: str) -> None:
    if output.suffix.lower() not in suffixes:
        raise UsageError(f"{output}: the output's name must end in {suffixes[0]}")
    if output.resolve() in {path.resolve() for path in inputs if path}:
        raise UsageError(f"{output} is an input, which is never overwritten")

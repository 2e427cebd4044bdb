"""`edcm mark`. None of these needs Prefect or the sources."""

import shlex
from datetime import date, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import SiteFile
from edcm_cli.store import open_store
from edcm_cli.terminal import say
from edcm_io.errors import EdcmError, UsageError
from edcm_io.wording import counted

if TYPE_CHECKING:
    from edcm_io.masks.marks import Mark
    from edcm_io.store.marks import Unreadable
    from edcm_io.store.store import Store

app = typer.Typer(help="Overrule the method for a period and an area.", no_args_is_help=True)


class Kind(StrEnum):
    RAIN = "rain"
    CLUTTER = "clutter"


@app.command()
def add(
    site_file: SiteFile,
    kind: Annotated[
        Kind, typer.Argument(case_sensitive=False, help="Rain is kept, and clutter removed.")
    ],
    first: Annotated[
        str, typer.Option("--from", metavar="TIME", help="Like 2015-06-01T06:00, in UTC.")
    ],
    last: Annotated[
        str, typer.Option("--to", metavar="TIME", help="Included. A date alone is its whole day.")
    ],
    area: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Polygons, or an exported mask.")
    ] = None,
    sector: Annotated[
        str | None, typer.Option(metavar="A,B,NEAR_KM,FAR_KM", help="Clockwise from A to B.")
    ] = None,
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the history.")] = "",
) -> None:
    """Mark an area as rain or clutter. With no area, rain covers the whole sweep."""
    from edcm_io.masks.mark_areas import file_area, sector_area
    from edcm_io.store.opening.find_timestep import as_utc

    if area is not None and sector is not None:
        raise UsageError("give --area or --sector, not both")
    if area is None and sector is None and kind == Kind.CLUTTER:
        raise UsageError("a mark of clutter needs an area: give --area or --sector")
    period = as_utc(first), _end_of(last, as_utc(last))
    store = open_store(site_file)
    gates = file_area(area, store.site) if area else None
    if sector is not None:
        gates = sector_area(sector, store.site.grid)
    mark = store.marks.add(kind.value, *period, gates, why)
    say(_describe(mark), *_next_step(store, mark, site_file))


@app.command("list")
def list_marks(site_file: SiteFile) -> None:
    """Show every mark with its reason, and those that were removed."""
    marks = open_store(site_file).marks
    lines = [_describe(mark) for mark in marks.history()]
    say(*lines or ["There are no marks yet: `edcm mark add` or `edcm view` makes one."])
    if faults := marks.check():
        raise EdcmError(faults[0])


@app.command()
def remove(
    site_file: SiteFile,
    number: Annotated[int, typer.Argument(metavar="ID", help="As `mark list` shows it.")],
) -> None:
    """Take a mark out of force. It stays in the history."""
    from edcm_io.masks.marks import Mark

    store = open_store(site_file)
    mark = store.marks.remove(number)
    say(f"Removed mark {number}.")
    say(*_next_step(store, mark, site_file) if isinstance(mark, Mark) else [_backfill(site_file)])


def _end_of(text: str, start: datetime) -> datetime:
    try:
        date.fromisoformat(text)
    except ValueError:
        return start
    return start + timedelta(hours=23, minutes=59)


def _describe(mark: "Mark | Unreadable") -> str:
    from edcm_io.store.marks import Unreadable

    if isinstance(mark, Unreadable):
        return f"Mark {mark.id}: its file {mark.cause}." + " (removed)" * mark.removed
    words = [f"Mark {mark.id}: {mark.kind}, {mark.period_words}, {mark.area.words}."]
    words += [f"Made {mark.made:%Y-%m-%d}" + (f": {mark.why}" if mark.why else ".")]
    words += [f"(removed {mark.removed:%Y-%m-%d})"] if mark.removed else []
    return " ".join(words)


def _next_step(store: "Store", mark: "Mark", site_file: Path) -> list[str]:
    from edcm_io.period import Period

    summaries = store.records.summaries(Period(mark.first.date(), mark.last.date()))
    days = sum(summary.volumes > 0 for summary in summaries.values())
    if not days:
        return ["The store has no volume of that period yet."]
    return [f"That concerns {counted(days, 'stored day')}.", _backfill(site_file)]


def _backfill(site_file: Path) -> str:
    return f"Next: `edcm backfill {shlex.quote(str(site_file))}` stores the effect."

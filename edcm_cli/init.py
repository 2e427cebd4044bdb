"""`edcm init`."""

import shlex
import sys
from collections import Counter
from collections.abc import Callable
from glob import escape
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edcm_cli.terminal import say, say_causes
from edcm_io.errors import UsageError

if TYPE_CHECKING:
    from edcm_io.archive.survey import SampledRadar, Survey
    from edcm_io.site import Site


def init(
    source: Annotated[str, typer.Argument(help="The archive: a folder, or s3://bucket/path.")],
    store: Annotated[str, typer.Argument(help="Where the results go, likewise.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The site file.")] = Path(
        "site.toml"
    ),
    name: Annotated[
        str | None, typer.Option(help="The site's name; by default the radar's.")
    ] = None,
    radar: Annotated[
        str | None, typer.Option(help="Which radar, if the archive has several.")
    ] = None,
    position: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="If the files do not say.")
    ] = None,
    endpoint_url: Annotated[
        str | None, typer.Option(help="An S3 server other than Amazon's.")
    ] = None,
    anonymous: Annotated[
        bool, typer.Option("--anonymous", help="The source bucket is public.")
    ] = False,
    requester_pays: Annotated[
        bool, typer.Option("--requester-pays", help="Pay for the requests to the source bucket.")
    ] = False,
) -> None:
    """Sample an archive and write a site file for it."""
    if output.exists():
        raise UsageError(f"{output} exists already: remove it, or choose another name with -o")
    places: dict[str, dict[str, Any]] = {"source": {"url": source}, "store": {"url": store}}
    for place in places.values():
        if place["url"].lower().startswith("s3://"):
            place["endpoint_url"] = endpoint_url
    places["source"] |= {"anonymous": anonymous, "requester_pays": requester_pays}
    if Path(source).is_file():
        places["source"] |= {"url": str(Path(source).parent), "include": escape(Path(source).name)}
    site = write_site(places, output, name=name, radar=radar, position=position, tell=_tell)
    grid, at = site.grid, site.position
    say(
        f"Wrote {output} for {site.name}, at {at.latitude:.3f} N, {at.longitude:.3f} E.",
        f"Sweeps at {', '.join(map(str, site.radar.elevations_deg))} degrees; {grid.rays} rays of "
        f"{grid.gates} gates of {grid.gate_m:g} m; {site.store.slot_minutes}-minute slots.",
        f"Next: `edcm backfill {shlex.quote(str(output))}`.",
    )


def write_site(
    places: dict[str, dict[str, Any]],
    output: Path,
    *,
    name: str | None = None,
    radar: str | None = None,
    position: tuple[float, float] | None = None,
    tell: Callable[["Survey", "SampledRadar", "Site"], None] = lambda *_: None,
) -> "Site":
    from edcm_io.archive.survey import survey
    from edcm_io.folders.atomic import write_bytes
    from edcm_io.site.site_file import validate_site
    from edcm_io.site.writer import site_text

    # Checked as a site of its own first, so that a wrong argument is told before any is used.
    nowhere = {"latitude": 0, "longitude": 0}
    draft = validate_site({"name": name or "radar", "radar": nowhere, **places}, "init", Path())
    found = survey(draft.source, draft.store)
    chosen = _choose(found.radars, radar)
    tables = chosen.tables()
    if position:
        tables["radar"] |= dict(zip(nowhere, position, strict=True))
    elif "latitude" not in tables["radar"]:
        raise UsageError("the files do not say where the radar stands: give --position LAT LON")
    for key, place in places.items():
        tables[key] |= place
    site = validate_site({"name": name or chosen.name, **tables}, "init", Path())
    write_bytes(output, site_text(site, output.parent).encode())
    tell(found, chosen, site)
    return site


def _tell(found: "Survey", chosen: "SampledRadar", site: "Site") -> None:
    from edcm_io.wording import counted

    eras = [era.describe(site.grid) for era in chosen.eras()]
    say(f"{counted(len(chosen.files), 'file')} of {chosen.name}, sampled from every year, show:")
    say(*(f"  {era}" for era in eras))
    warnings = Counter(warning for file in chosen.files for warning in file.warnings)
    say(*(f"Warning, for {counted(n, 'file')}: {text}." for text, n in warnings.most_common()))
    say(*(f"Not part of this site: {radar}." for radar in found.radars if radar is not chosen))
    say_causes("Sampled, but not usable", found.unread)
    say_causes("Not read", found.left_out)


def _choose(radars: list["SampledRadar"], wanted: str | None) -> "SampledRadar":
    if wanted is None and len(radars) == 1:
        return radars[0]
    found = "; ".join(map(str, radars))
    if any(radar.suffix for radar in radars):
        found += ". A radar that has moved by over 2 km needs a site file for each place"
    if wanted is None and sys.stdin.isatty():
        say(f"The archive holds several radars: {found}")
        wanted = typer.prompt("Which one")
    for radar in radars:
        if wanted and radar.answers_to(wanted):
            return radar
    raise UsageError(f"say which radar with --radar. The archive holds: {found}")

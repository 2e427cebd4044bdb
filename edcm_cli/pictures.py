"""`edcm plot` and `edcm report`."""

import re
import shlex
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import SiteFile, check_output
from edcm_cli.clean import Method
from edcm_cli.store import open_store
from edcm_cli.terminal import say
from edcm_io.errors import UsageError

if TYPE_CHECKING:
    from edcm_io.decide.scope import Scope
    from edcm_io.pictures.subjects import Subject

_A_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.Z+-]+)?")


class Direction(StrEnum):
    ALONG = "0"
    RISING = "45"
    VERTICAL = "90"
    FALLING = "135"


def plot(
    volumes: Annotated[
        list[Path],
        typer.Argument(
            metavar="VOLUME... | TIME",
            help="A volume's files; or, with --site, a stored time such as 2015-06-01T06:00 (UTC).",
        ),
    ],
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
    """Draw one volume, or a stored timestep, before and after cleaning, with its inertia."""
    check_output(output, [*volumes, mask, site], ".png")
    from edcm_io.cleaned.options import load_scope
    from edcm_io.folders.atomic import write_bytes
    from edcm_io.pictures.volume_plot import volume_picture

    is_time = len(volumes) == 1 and _A_TIME.fullmatch(str(volumes[0])) and not volumes[0].is_file()
    if is_time and not site:
        raise UsageError(f"{volumes[0]} is no file. For a stored timestep, give --site SITE.toml")
    if not (mask or site or everywhere):
        say("No mask was given, so this shows --everywhere.")
        everywhere = True
    chosen = method.value if method else None
    scope = load_scope(mask=mask, everywhere=everywhere, site=site, method=chosen)
    if is_time and site:
        anew = bool(mask or everywhere or method)
        subject = _stored(str(volumes[0]), site, scope if anew else None)
    else:
        subject = _examined(volumes, scope, output)
    say(subject.account)
    if subject.judgement is None and not subject.clutter.any():
        say("The volume has too few low sweeps to be judged, so it is drawn unchanged.")
    elif not (scope.mask or everywhere):
        say("The site has no active mask, so the method removes nothing. Try --everywhere.")
    texture_deg = int(texture) if texture else None
    reach_m = 1000 * range_km if range_km else None
    write_bytes(output, volume_picture(subject, texture_deg=texture_deg, reach_m=reach_m))
    say(f"Wrote {output}")


def _examined(volumes: list[Path], scope: "Scope", output: Path) -> "Subject":
    from edcm_io.decide.examine import SeveralVolumes, examine_sources, naming_files, sources_of
    from edcm_io.pictures.subjects import from_files
    from edcm_io.workers.pool import Worker

    sources = sources_of(volumes)
    try:
        with closing(Worker()) as worker, naming_files(sources):
            found = worker.call(examine_sources, sources, scope)
    except SeveralVolumes as several:
        one = shlex.join(["edcm", "plot", str(volumes[0]), "-o", str(output)])
        raise UsageError(
            f"{several.cause}. A picture shows one volume, as in `{one}`. To look through many, "
            "store them with `edcm init` and `edcm backfill`, and open `edcm view`"
        ) from None
    say(*(f"Warning: {warning}." for warning in found.volume.warnings))
    return from_files(found, scope)


def _stored(time: str, site_file: Path, other_scope: "Scope | None") -> "Subject":
    from edcm_io.pictures.subjects import as_stored, decided_anew
    from edcm_io.review.replay import replay
    from edcm_io.store.opening.find_timestep import as_utc, find_timestep
    from edcm_io.store.opening.reading import StoreReader

    store = open_store(site_file)
    record, step = find_timestep(StoreReader(site_file), as_utc(time))
    case = replay(store, record.day, step.slot)
    return decided_anew(case, other_scope) if other_scope else as_stored(case)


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

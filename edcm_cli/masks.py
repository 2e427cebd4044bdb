"""`edcm mask`. None of these needs Prefect."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.arguments import FirstDay, LastDay, SiteFile, period_of
from edcm_cli.store import open_store
from edcm_cli.terminal import say
from edcm_io.errors import EdcmError, UsageError

if TYPE_CHECKING:
    from edcm_io.review.derive import Review
    from edcm_io.store.store import Store

app = typer.Typer(
    help="Derive, compare, activate and exchange hot-spot masks.", no_args_is_help=True
)

Promote = Annotated[bool, typer.Option("--promote", help="Make it the active mask.")]
Picture = Annotated[
    Path | None, typer.Option("--output", "-o", help="Where the PNG goes; by default, the store.")
]


@app.command()
def derive(
    site_file: SiteFile,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    promote: Promote = False,
    output: Picture = None,
) -> None:
    """Make a candidate from the stored counts, and compare it with the active mask."""
    from edcm_io.review.derive import propose_mask

    store = open_store(site_file)
    review = propose_mask(store, period_of(first_day, last_day))
    say(*review.lines(), _draw(store, review, output))
    _settle(store, review, promote, site_file)


@app.command("list")
def list_masks(site_file: SiteFile) -> None:
    """Show every mask, and which is active."""
    from edcm_io.review.derive import describe

    stored_masks = open_store(site_file).masks
    active = stored_masks.active_version()
    versions = sorted({*stored_masks.versions(), active} - {0})
    masks = stored_masks.readable(versions)
    for version in versions:
        line, tags = f"Mask {version} is damaged or missing.", ["active"] * (version == active)
        if mask := masks.get(version):
            line = f"{describe(mask)} Made {mask.created:%Y-%m-%d}."
            tags += ["provisional"] * mask.provisional
        say(line + "".join(f" ({tag})" for tag in tags))
    if not versions:
        say("There are no masks yet: `edcm mask derive` or `edcm mask import` makes one.")


@app.command()
def promote(
    site_file: SiteFile,
    version: Annotated[str, typer.Argument(help="As `mask list` shows it, or none.")],
) -> None:
    """Make a mask the active one. An older one rolls back, and `none` takes the mask off."""
    store = open_store(site_file)
    _promote(store, 0 if version.lower() == "none" else store.masks.named(version).version)


@app.command()
def diff(
    site_file: SiteFile,
    versions: Annotated[
        list[str] | None,
        typer.Argument(metavar="[[OLD] NEW]", help="By default the active mask, and the newest."),
    ] = None,
    output: Picture = None,
) -> None:
    """Compare two masks: area gained and lost, overlap, and a picture."""
    from edcm_io.review.derive import Review, against_active

    store = open_store(site_file)
    masks = [store.masks.named(one) for one in versions or map(str, store.masks.versions()[-1:])]
    if len(masks) not in (1, 2):
        raise UsageError("give one version or two" if masks else "there are no masks yet")
    review = Review(masks[1], masks[0]) if masks[1:] else against_active(store, masks[0])
    say(*review.lines(), _draw(store, review, output))


@app.command("import")
def import_mask(
    site_file: SiteFile,
    file: Annotated[
        Path, typer.Argument(help="GeoJSON, GeoPackage or shapefile; or an exported .h5 or .nc.")
    ],
    promote: Promote = False,
) -> None:
    """Store a drawn or exported mask as a candidate."""
    from edcm_io.masks.files import read_mask
    from edcm_io.review.derive import add_imported

    store = open_store(site_file)
    site = store.site
    review = add_imported(store, read_mask(file, site.position, site.grid, site.name))
    say(*review.lines())
    _settle(store, review, promote, site_file)


@app.command()
def export(
    site_file: SiteFile,
    output: Annotated[Path, typer.Argument(metavar="OUT", help=".h5, .nc, .tif, .geojson or .png")],
    version: Annotated[str | None, typer.Option(help="By default, the active mask.")] = None,
) -> None:
    """Write a mask in the format of OUT's suffix."""
    from edcm_io.folders.atomic import write_bytes
    from edcm_io.masks.files import write_mask

    store = open_store(site_file)
    mask = store.masks.named(version) if version else store.masks.active()
    if mask is None:
        raise EdcmError("no mask is active: promote one, or name one with --version")
    if output.suffix.lower() == ".png":
        from edcm_io.pictures.maps import mask_map

        write_bytes(output, mask_map(mask))
    else:
        write_mask(replace(mask, ids=store.site.radar.ids), output)
    say(f"Wrote mask {mask.version} to {output}.")


def _settle(store: "Store", review: "Review", promote: bool, site_file: Path) -> None:
    if promote:
        _promote(store, review.mask.version)
    else:
        site, version = shlex.quote(str(site_file)), review.mask.version
        say(
            review.standing,
            f"Next: `edcm trial {site} --mask {version}` shows what it would remove, and",
            f"`edcm mask promote {site} {version}` makes it active.",
        )


def _promote(store: "Store", version: int) -> None:
    from edcm_io.review.derive import promotion_note

    store.masks.promote(version)
    say(promotion_note(store))


def _draw(store: "Store", review: "Review", output: Path | None) -> str:
    from edcm_io.folders.atomic import write_bytes
    from edcm_io.pictures.maps import mask_difference

    png = mask_difference(review.mask, review.other)
    if output:
        write_bytes(output, png)
        return f"Picture: {output}"
    against = f"-against-{review.other.version}" if review.other else ""
    key = f"pictures/mask-{review.mask.version}{against}.png"
    store.folder.put(key, png)
    return f"Picture: {store.folder.url}/{key}"

"""`edcm clean`."""

import sys
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edcm_cli.terminal import say
from edcm_io.errors import EdcmError
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.wording import counted

if TYPE_CHECKING:
    from edcm_io.cleaned.one_volume import Request


class Method(StrEnum):
    GUARDED = "guarded"
    REPORT = "report"


RemovedAsOption = Annotated[
    RemovedAs | None,
    typer.Option(
        case_sensitive=False,
        help="What a removed gate holds: no echo, not measured, or its value, so that only the "
        "quality field tells. By default the site's export.removed_as, or else undetect.",
    ),
]


def clean(
    volumes: Annotated[
        list[Path],
        typer.Argument(
            metavar="VOLUME...",
            help="A volume, or the files of a split one. If -o is a folder: many, or folders.",
        ),
    ],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="The ODIM_H5 file to write; or a folder, which is made if it ends in /.",
        ),
    ],
    mask: Annotated[
        Path | None,
        typer.Option(help="Clean this mask's hot spots, in season and by the scene rules."),
    ] = None,
    everywhere: Annotated[
        bool, typer.Option("--everywhere", help="Clean with no mask, season or scene rule.")
    ] = False,
    site: Annotated[
        Path | None,
        typer.Option(help="Take this site file's settings, grid, active mask and marks."),
    ] = None,
    method: Annotated[
        Method | None,
        typer.Option(case_sensitive=False, help="By default the site's, or else guarded."),
    ] = None,
    removed_as: RemovedAsOption = None,
) -> None:
    """Remove sea clutter from a volume, or from many, and write ODIM_H5."""
    from edcm_io.workers.pool import Worker

    with closing(Worker()) as worker:
        # The child loads its libraries while this process loads the site and the mask.
        worker.start("edcm_io.cleaned.one_volume")
        from edcm_io.cleaned.many_volumes import names_a_folder
        from edcm_io.cleaned.one_volume import Request, clean_volume

        chosen = method and method.value
        request = Request(volumes, Path(output), mask, everywhere, site, chosen, removed_as)
        if not names_a_folder(output):
            say(*clean_volume(request, worker))
            return
    _clean_many(request)


def _clean_many(request: "Request") -> None:
    from edcm_io.cleaned.many_volumes import clean_to_folder
    from edcm_io.workers.pool import shared_pool

    scope = request.scope()
    pool = shared_pool(scope.site.compute.workers if scope.site else 0)
    written = failed = 0
    for result in clean_to_folder(request.volumes, request.output, scope, pool):
        if isinstance(result, EdcmError):
            failed += 1
            say(f"Not cleaned: {result}", to=sys.stderr)
        else:
            written += 1
            say(*(f"{result.path}: {line}" for line in (result.summary, *result.notes)))
    say(f"Wrote {counted(written, 'volume')} to {request.output}")
    if failed:
        raise EdcmError(f"{failed:,} could not be cleaned, for the causes above")

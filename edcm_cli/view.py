"""`edcm view`. It needs neither Prefect nor the sources."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from edcm_cli.store import open_store
from edcm_cli.terminal import say


def view(
    site_files: Annotated[list[Path], typer.Argument(metavar="SITE.toml...", help="The sites.")],
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8707, or else any free one.")
    ] = None,
) -> None:
    """Browse the stored days, ask why a gate was removed, and draw marks and masks."""
    stores = [open_store(site_file) for site_file in dict.fromkeys(site_files)]
    from edcm_io.viewer.server import Viewer

    viewer = Viewer(stores, port)
    with suppress(KeyboardInterrupt):
        say(f"Open {viewer.url} in a browser. Ctrl-C stops the viewer.")
        viewer.run()

"""`python -m deployments SITE.toml... --pool NAME`: the deployments, on an existing server."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from edcm_io.errors import EdcmError, UsageError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def deploy(
    site_files: Annotated[list[Path], typer.Argument(metavar="SITE.toml...", help="Site files.")],
    pool: Annotated[str, typer.Option(metavar="NAME", help="The work pool that runs them.")],
) -> None:
    """Put each site's deployments on a work pool of the server at PREFECT_API_URL."""
    os.environ.setdefault("DO_NOT_TRACK", "1")
    from deployments.definitions import load_sites
    from deployments.pool import put_on_pool

    try:
        names = put_on_pool(load_sites(site_files), pool)
    except EdcmError as error:
        print(f"edcm: {error}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, UsageError) else 1) from None
    print(f"On work pool {pool}: {', '.join(names)}.")
    print("Its workers need edcm installed, and EDCM_SITES naming their copies of the site files.")


if __name__ == "__main__":
    app(prog_name="python -m deployments")

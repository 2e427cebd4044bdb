"""The commands, and their exit status: 0 done, 1 work failed, 2 wrong usage or site file."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from edcm_cli import (
    accumulate,
    aside,
    clean,
    demo,
    export,
    fetch,
    init,
    marks,
    masks,
    pictures,
    runs,
    serve,
    store,
    trial,
    view,
)
from edcm_cli.prefect_api import quiet_prefect
from edcm_cli.terminal import say
from edcm_io.errors import EdcmError, UsageError
from edcm_io.version import VERSION
from edcm_io.workers.heap import collect_seldom

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"edcm {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def edcm(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Remove sea clutter from a weather radar's archive, and keep the rain."""
    quiet_prefect()


for command in (
    demo.demo,
    init.init,
    runs.backfill,
    runs.nightly,
    store.status,
    store.verify,
    aside.aside,
    view.view,
    trial.trial,
    clean.clean,
    export.export,
    accumulate.accumulate,
    pictures.plot,
    pictures.report,
    serve.serve,
    fetch.fetch_dmi,
):
    app.command()(command)
app.add_typer(masks.app, name="mask")
app.add_typer(marks.app, name="mark")


def run(arguments: list[str] | None = None) -> None:
    # Python's last search for garbage would go through every object of Numba's and Prefect's.
    atexit.register(gc.freeze)
    collect_seldom()
    try:
        app(arguments, prog_name="edcm")
    except EdcmError as error:
        say(f"edcm: {error}", to=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)

"""`edcm serve`: Prefect's server and a runner of the sites' deployments, as two children."""

import errno
import os
import select
import signal
import socket
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from edcm_cli.prefect_child import LIMIT_VARIABLE
from edcm_cli.prefect_server import HOST, bypass_proxy, child, client_settings, server
from edcm_cli.terminal import say
from edcm_io.errors import EdcmError, UsageError


def serve(
    site_files: Annotated[list[Path], typer.Argument(metavar="SITE.toml...", help="Site files.")],
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 4200,
    limit: Annotated[
        int,
        typer.Option(
            min=1,
            metavar="N",
            envvar=LIMIT_VARIABLE,
            help="Runs at once, of all sites together. Backfills and exports leave one place free.",
        ),
    ] = 2,
) -> None:
    """Run the sites' schedules, with Prefect's UI for backfills, masks and trials."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(_listening(port))
        from prefect.settings import get_current_settings

        from deployments.claims import claiming
        from deployments.definitions import load_sites

        names = [site.name for site in load_sites(site_files)]
        paths = [str(path.expanduser().absolute()) for path in site_files]
        home, address = get_current_settings().home, f"http://{HOST}:{port}"
        stack.enter_context(claiming(home, names))
        bypass_proxy()
        environment = _environment(home, address, paths) | client_settings(listener)
        say("Starting Prefect...", to=sys.stderr)
        api = stack.enter_context(server("server", home, listener, environment))
        runner = stack.enter_context(child("runner", environment | {LIMIT_VARIABLE: str(limit)}))
        say(f"Serving {', '.join(names)}. The UI is at {address} (Ctrl-C stops the service).")
        ended, _, _ = select.select([api, runner], [], [])
        raise EdcmError(f"Prefect's {'server' if api in ended else 'runner'} has ended")
    say("Stopped.")


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else "may not be used"
        raise UsageError(f"port {port} {cause}: choose another with --port") from None


def _environment(home: Path, address: str, site_files: list[str]) -> dict[str, str]:
    from flows.sites import SITES_VARIABLE

    defaults = {
        "MALLOC_ARENA_MAX": "1",  # see edcm_io.workers.heap
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": (
            "prefect.server.concurrency.lease_storage.filesystem"
        ),
        # Prefect's default lets any page that is open in the operator's browser use the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
        # Relative, so that the UI works through a tunnel from another port.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "edcm-ui"),
    }
    fixed = {
        SITES_VARIABLE: os.pathsep.join(site_files),
        "PREFECT_UI_URL": address,
        # Or a `tasks.py` in the working directory would be imported in place of ours.
        "PYTHONSAFEPATH": "1",
    }
    return defaults | dict(os.environ) | fixed

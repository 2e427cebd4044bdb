"""A Prefect server or runner. Each ends, with all that it started, when its parent does."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from edcm_io.workers.heap import collect_seldom

LIMIT_VARIABLE = "EDCM_SERVE_LIMIT"


def _end_with_parent(line: socket.socket) -> None:
    with suppress(OSError):
        line.recv(1)
    os.killpg(0, signal.SIGKILL)


def _run_server(embedded: bool, listener: socket.socket, when_ready: Callable[[], object]) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    from edcm_cli.serve_app import application

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                when_ready()

    app = create_app(ephemeral=True, final=True) if embedded else application()
    level = "critical" if embedded else "warning"
    config = uvicorn.Config(app, log_level=level, lifespan="on", timeout_graceful_shutdown=2)
    Server(config).run([listener])


def _run_runner(when_ready: Callable[[], object]) -> None:
    from deployments.definitions import load_sites
    from deployments.runner import run_deployments
    from flows.sites import SITES_VARIABLE

    site_files = map(Path, os.environ[SITES_VARIABLE].split(os.pathsep))
    run_deployments(load_sites(site_files), int(os.environ[LIMIT_VARIABLE]), when_ready)


def _main(role: str, *descriptors: str) -> None:
    collect_seldom()
    line, *listeners = (socket.socket(fileno=int(descriptor)) for descriptor in descriptors)
    line.set_inheritable(False)
    threading.Thread(target=_end_with_parent, args=[line], daemon=True).start()
    if listeners:
        _run_server(role == "embedded server", listeners[0], lambda: line.send(b"."))
    else:
        _run_runner(lambda: line.send(b"."))


if __name__ == "__main__":
    _main(*sys.argv[1:])

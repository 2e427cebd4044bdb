"""The viewer's socket and server."""

import os
import socket
from collections.abc import Sequence

import uvicorn

from edcm_io.errors import EdcmError
from edcm_io.store.store import Store
from edcm_io.viewer.guard import Guard
from edcm_io.viewer.routes import application

HOST = "127.0.0.1"
USUAL_PORT = 8707


class Viewer:
    """It listens from the moment it is made, and answers while `run` runs."""

    def __init__(self, stores: Sequence[Store], port: int | None = None) -> None:
        """With no port, the usual one, or any if that is taken."""
        config = uvicorn.Config(
            Guard(application(stores)),
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=5,
        )
        self._server = uvicorn.Server(config)
        self._socket = _listen([USUAL_PORT, 0] if port is None else [port])
        self.url = f"http://{HOST}:{self._socket.getsockname()[1]}/"

    def run(self) -> None:
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True


def _listen(ports: list[int]) -> socket.socket:
    try:
        listener = socket.create_server((HOST, ports[0]))
    except OSError as error:
        if ports[1:]:
            return _listen(ports[1:])
        cause = os.strerror(error.errno or 0)
        raise EdcmError(
            f"cannot listen on {HOST}:{ports[0]} ({cause}): try another --port"
        ) from None
    # Connections inherit this. Without it, each answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener

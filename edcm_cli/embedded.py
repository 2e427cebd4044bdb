"""Prefect's server for the length of one command, when no other is configured.

Prefect would start one by itself, but that one outlives a killed run, and two of them starting
at once on a new home collide while they make its database.
"""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edcm_io.errors import EdcmError

_START_WAIT_S = 180
_STOP_WAIT_S = 5


def quiet_prefect() -> None:
    """Set before Prefect is imported: no telemetry unless the user has asked for it."""
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
    os.environ.setdefault("DO_NOT_TRACK", "1")


@contextmanager
def prefect_api() -> Iterator[None]:
    """Run flows within this: on the configured server, or else on one that is started for them."""
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url:
        _check_reachable()
        yield
        return
    with _server(settings.home) as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield
        finally:
            flush_prefect()


def flush_prefect() -> None:
    """Send the last logs and events while their server still runs."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=_STOP_WAIT_S)
    EventsWorker.drain_all(timeout=_STOP_WAIT_S)


def _check_reachable() -> None:
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flow_runs(limit=1)
    except (httpx.HTTPError, RuntimeError) as error:
        status = getattr(getattr(error, "response", None), "status_code", type(error).__name__)
        raise EdcmError(
            f"the Prefect server at PREFECT_API_URL refuses or does not answer ({status}). "
            "Check it and PREFECT_API_AUTH_STRING, or unset it to run without one"
        ) from None


@contextmanager
def _server(home: Path) -> Iterator[str]:
    from edcm_io.folders.disk import file_lock

    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{port.getsockname()[1]}/api"
        command = [sys.executable, "-P", "-m", __name__, str(port.fileno())]
        process = None
        try:
            with file_lock(home / "edcm-start.lock"):
                # In a session of its own, so that Ctrl-C leaves it there to record the end.
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, pass_fds=[port.fileno()], start_new_session=True
                )
                _await_health(process, url)
            yield url
        finally:
            if process is not None:
                with process:
                    process.terminate()


def _await_health(process: "subprocess.Popen[bytes]", url: str) -> None:
    import httpx

    deadline = time.monotonic() + _START_WAIT_S
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            try:
                client.get(f"{url}/health")
            except httpx.TransportError:
                time.sleep(0.1)
            else:
                return
    raise EdcmError("Prefect's embedded server did not start; PREFECT_HOME holds its database")


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def _serve(descriptor: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ.update(PREFECT_UI_ENABLED="0", PREFECT_SERVER_LOGGING_LEVEL="CRITICAL")
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    config = uvicorn.Config(app, log_level="critical", lifespan="on", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    _serve(int(sys.argv[1]))

"""Where a command's flows run: on the configured Prefect server, or on one started for them."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from edcm_cli.prefect_server import HOST, bypass_proxy, client_settings, server
from edcm_io.errors import EdcmError

_STOP_WAIT_S = 5


def quiet_prefect() -> None:
    """Set before Prefect is imported: no telemetry unless the user has asked for it."""
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
    os.environ.setdefault("DO_NOT_TRACK", "1")


@contextmanager
def prefect_api() -> Iterator[None]:
    """Run flows within this."""
    import prefect.settings

    bypass_proxy()
    settings = prefect.settings.get_current_settings()
    if settings.api.url:
        _check_reachable()
        yield
        return
    with ExitStack() as stack:
        listener = stack.enter_context(socket.create_server((HOST, 0)))
        quiet = {"PREFECT_UI_ENABLED": "0", "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL"}
        stack.enter_context(server("embedded server", settings.home, listener, os.environ | quiet))
        ours = {getattr(prefect.settings, k): v for k, v in client_settings(listener).items()}
        stack.enter_context(prefect.settings.temporary_settings(ours))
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

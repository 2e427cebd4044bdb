"""Starting a Prefect server of our own: for one command, or for `edcm serve`.

Prefect would start one by itself, but that one outlives a killed run, and two of them starting
at once on a new home collide while they make its database.
"""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from edcm_io.errors import EdcmError

HOST = "127.0.0.1"
# Prefect gives a run 30 s to end before it kills it.
_STOP_WAIT_S = 40


def bypass_proxy() -> None:
    """An office's proxy cannot reach this machine's loopback."""
    unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if unproxied != "*":
        hosts = dict.fromkeys([*filter(None, unproxied.split(",")), HOST, "localhost"])
        os.environ["no_proxy"] = ",".join(hosts)


def client_settings(listener: socket.socket) -> dict[str, str]:
    """What a client needs to reach the server that will listen here."""
    from prefect.settings import get_current_settings

    settings = {"PREFECT_API_URL": f"http://{HOST}:{listener.getsockname()[1]}/api"}
    if password := get_current_settings().server.api.auth_string:
        settings["PREFECT_API_AUTH_STRING"] = password.get_secret_value()
    return settings


@contextmanager
def server(
    role: str, home: Path, listener: socket.socket, environment: dict[str, str]
) -> Iterator[socket.socket]:
    """`child`, for a role that runs a server."""
    from edcm_io.folders.file_lock import file_lock

    with ExitStack() as stack:
        with file_lock(home / "edcm-start.lock"):
            line = stack.enter_context(child(role, environment, listener))
        yield line


@contextmanager
def child(
    role: str, environment: dict[str, str], *sockets: socket.socket
) -> Iterator[socket.socket]:
    """Start a child and wait until it is ready. Yields a line that closes when either side ends."""
    line, far_end = socket.socketpair()
    descriptors = [one.fileno() for one in (far_end, *sockets)]
    command = [sys.executable, "-P", "-m", "edcm_cli.prefect_child", role, *map(str, descriptors)]
    with far_end:
        # In a session of its own, so that Ctrl-C reaches only us and we choose the order.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            env=environment,
            pass_fds=descriptors,
            start_new_session=True,
        )
    with line:
        try:
            if not line.recv(1):
                raise EdcmError(f"Prefect's {role} did not start: see its messages above")
            yield line
        finally:
            _stop(process)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """Ask it to end, and then end all that it started. A second Ctrl-C cuts the wait short."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(_STOP_WAIT_S)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()

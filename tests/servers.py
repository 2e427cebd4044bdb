"""Real servers on loopback, for tests and benchmarks."""

import contextlib
import os
import shutil
import signal
import socket
import sqlite3
import ssl
import subprocess
import sys
import time
import uuid
from importlib.metadata import version
from pathlib import Path

import boto3
import httpx
import platformdirs

from edcm_io.folders.atomic import replacing
from edcm_io.folders.file_lock import file_lock

DUMMY_ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy-key",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}
EDCM = [sys.executable, "-m", "edcm_cli"]
# Python's default spends a fifth of a large program's start on looking for garbage.
GC_THRESHOLD = (50_000, 20, 20)
_BLANK_DATABASE = platformdirs.user_cache_path("edcm-tests") / f"prefect-{version('prefect')}.db"
# The tests of `edcm serve` and of the work pool have servers with all of these.
_UNUSED_SERVICES = (
    *("CANCELLATION_CLEANUP", "FOREMAN", "LATE_RUNS", "PAUSE_EXPIRATIONS", "SCHEDULER"),
    "TASK_RUN_RECORDER",
)
_LEAN_SERVER = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"} | {
    f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _UNUSED_SERVICES
}
# Or httpx would load every root certificate for each request, which costs more than its answer.
LOOPBACK = {"trust_env": False, "verify": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}
# Below the ports that the kernel hands out, or a connection could take one before its server does.
# Processes that run side by side start far apart.
_PORTS = iter(range(10_000 + os.getpid() % 100 * 200, 32_768))


def isolate():
    """Keep off whatever account or server the developer's shell points at."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "PREFECT_", "FSSPEC_"))]:
        del os.environ[name]
    os.environ.update(DUMMY_ENVIRONMENT)


def free_port():
    for port in _PORTS:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no free port is left for the tests")


def program(name):
    """A program of the environment that runs the tests."""
    return shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def wait_for(condition, what, seconds=120):
    """Asks less often as time goes on, so as to leave the cores to what it waits for."""
    began = time.monotonic()
    while (waited := time.monotonic() - began) < seconds:
        if result := condition():
            return result
        time.sleep(min(0.05 + waited / 10, 0.5))
    raise TimeoutError(f"gave up waiting for {what}")


def answers(url):
    try:
        return httpx.get(url, **LOOPBACK).status_code < 500
    except httpx.TransportError:
        return False


@contextlib.contextmanager
def running(command, log, **options):
    """A process in a group of its own, which is ended with all that it started."""
    with Path(log).open("ab") as output:
        process = subprocess.Popen(
            [str(part) for part in command],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextlib.contextmanager
def prefect_server(home):
    """Yields the address of its API. It schedules nothing, and keeps no list of tasks."""
    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    environment = os.environ | DUMMY_ENVIRONMENT | _LEAN_SERVER | {"PREFECT_HOME": str(home)}
    environment.pop("PREFECT_API_URL", None)
    script = f"import gc; gc.set_threshold{GC_THRESHOLD}; import prefect.cli; prefect.cli.app()"
    command = [sys.executable, "-c", script, "server", "start", "--no-ui", "--host", "127.0.0.1"]
    with contextlib.ExitStack() as stack:
        with file_lock(_BLANK_DATABASE.with_suffix(".lock")):
            is_first = not (migrated(home) or (home / "prefect.db").exists())
            stack.enter_context(running([*command, "--port", port], home / "log", env=environment))
            if is_first:
                wait_for(lambda: answers(f"{url}/health"), "the Prefect server")
                _keep_blank(home / "prefect.db")
        wait_for(lambda: answers(f"{url}/health"), "the Prefect server")
        yield url


def migrated(home):
    """Give a new Prefect home an empty database, if one is at hand: making it takes 10 s."""
    home.mkdir(parents=True, exist_ok=True)
    if not _BLANK_DATABASE.exists() or (home / "prefect.db").exists():
        return False
    shutil.copy(_BLANK_DATABASE, home / "prefect.db")
    return True


def _keep_blank(database):
    with replacing(_BLANK_DATABASE) as copy, contextlib.closing(sqlite3.connect(database)) as made:
        made.execute("VACUUM INTO ?", [str(copy)])


class S3:
    def __init__(self, endpoint):
        self.endpoint = endpoint
        self.client = boto3.client("s3", endpoint_url=endpoint)

    def bucket(self):
        name = f"bucket-{uuid.uuid4().hex[:12]}"
        self.client.create_bucket(Bucket=name)
        return name

    def upload(self, folder, bucket, prefix):
        for path in Path(folder).rglob("*"):
            if path.is_file():
                key = f"{prefix}/{path.relative_to(folder).as_posix()}"
                self.client.put_object(Bucket=bucket, Key=key, Body=path.read_bytes())


@contextlib.contextmanager
def s3_server(folder):
    """SeaweedFS, which checks signatures against the dummy keys and honours conditional writes."""
    folder.mkdir(parents=True, exist_ok=True)
    servers = ("master", "volume", "filer", "s3")
    ports = {
        f"{server}.{kind}": free_port() for server in servers for kind in ("port", "port.grpc")
    }
    command = [
        *(
            program("weed"),
            "server",
            f"-dir={folder}",
            "-s3",
            "-ip=127.0.0.1",
            "-ip.bind=127.0.0.1",
        ),
        *("-master.telemetry=false", "-volume.max=5000", "-master.volumeSizeLimitMB=1024"),
        *("-s3.port.iceberg=0", "-s3.port.lance=0", "-volume.minFreeSpace=100MiB"),
        *(f"-{name}={port}" for name, port in ports.items()),
    ]
    with running(command, folder / "log", env=os.environ | DUMMY_ENVIRONMENT, cwd=folder):
        endpoint = f"http://127.0.0.1:{ports['s3.port']}"
        wait_for(lambda: answers(endpoint), "the S3 server")
        server = S3(endpoint)
        server.client.put_object(Bucket=server.bucket(), Key="ready", Body=b"ready" * 1000)
        yield server

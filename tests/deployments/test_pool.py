"""The compose file's server, deploy step and worker, as plain processes."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import pytest

from tests.archives import assert_same, catch_up, make_site, promote_lobe, write_site
from tests.compose import SECRETS, command_of, environment_of
from tests.prefect_api import Api
from tests.servers import answers, free_port, running, wait_for


@pytest.fixture
def postgres():
    """The port of a server that asks for the compose file's user and password."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if not found:
        pytest.skip("PostgreSQL's server is not installed")
    programs, port = Path(found).resolve().parent, free_port()
    # It refuses to run as root, and another user cannot enter pytest's folders.
    with tempfile.TemporaryDirectory() as name:
        folder, options = Path(name), {"cwd": name}
        (folder / "password").write_text(SECRETS["POSTGRES_PASSWORD"])
        if os.getuid() == 0:
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        initdb = ["-D", "data", "-U", "prefect", "--pwfile=password", "-A", "scram-sha-256"]
        subprocess.run(
            [programs / "initdb", *initdb, "-E", "UTF8", "--locale=C", "--no-sync"],
            check=True,
            **options,
        )
        start = [programs / "postgres", "-D", "data", "-F", "-h", "127.0.0.1", "-p", port, "-k", ""]
        with running(start, folder / "log", **options) as server:
            create = [programs / "createdb", "-h127.0.0.1", f"-p{port}", "-Uprefect", "prefect"]
            login = {"PGPASSWORD": SECRETS["POSTGRES_PASSWORD"]}
            wait_for(lambda: not subprocess.run(create, env=login).returncode, "PostgreSQL")
            yield port
            server.send_signal(signal.SIGQUIT)
            server.wait()


def test_a_worker_runs_a_backfill_for_a_server_on_postgresql_with_a_password(
    tmp_path, postgres, s3
):
    port, sites = free_port(), tmp_path / "sites"
    swaps = {
        "postgres:5432": f"127.0.0.1:{postgres}",
        "prefect:4200": f"127.0.0.1:{port}",
        "4200": port,
        "http://s3:8333": s3.endpoint,
        "/etc/edcm": sites,
    }
    image = {
        "EDCM_SITES": str(sites),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": str(tmp_path / "home"),
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_WORKER_QUERY_SECONDS": "1",
    }
    site = write_site(
        sites / "stevns.toml", "s3://edcm-archive/a", "s3://edcm-store/s", s3.endpoint
    )
    api = Api(f"http://127.0.0.1:{port}/api", ("admin", SECRETS["PREFECT_PASSWORD"]))

    with contextlib.ExitStack() as stack:

        def start(service, **more):
            environment = environment_of(service, swaps) | image | more
            command, log = command_of(service, swaps), tmp_path / f"{service}.log"
            return stack.enter_context(running(command, log, env=environment, cwd=tmp_path))

        start("prefect")
        promote_lobe(on_disk := make_site(tmp_path))
        catch_up(on_disk)
        wait_for(lambda: answers(f"{api.url}/health"), "the server")
        assert httpx.post(f"{api.url}/flow_runs/filter", trust_env=False).status_code == 401
        assert start("deploy", PREFECT_API_AUTH_STRING="admin:mistaken").wait(120) == 1
        assert start("deploy").wait(120) == 0
        said = (tmp_path / "deploy.log").read_text()
        assert "(401)" in said and "mistaken" not in said
        assert "stevns-nightly, stevns-backfill, stevns-mask" in said

        s3.upload(tmp_path / "archive", "edcm-archive", "a")
        promote_lobe(site)
        run = api.start("stevns-backfill")
        start("worker")
        assert api.outcome(run) == "COMPLETED", (tmp_path / "worker.log").read_text()
        assert api.get(f"/flow_runs/{run}")["work_pool_name"] == "edcm"
        assert "2 days done" in api.artifacts(run)["markdown"]["data"]
    assert_same(site, on_disk)

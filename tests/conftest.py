import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from edcm_cli.prefect_api import flush_prefect
from tests import servers
from tests.dmi_mock import dmi_server
from tests.s3_proxy import proxy_to

servers.isolate()
gc.set_threshold(*servers.GC_THRESHOLD)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _prefect_home(tmp_path_factory):
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect-home"))


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `radar/` and `report/`."""
    folder = os.environ.get("EDCM_TEST_DATA")
    if not folder:
        pytest.skip("real radar files are not in the repository: set EDCM_TEST_DATA")
    folder = Path(folder).resolve()
    return folder.parent if folder.name == "radar" else folder


@pytest.fixture(scope="session")
def radar(shared):
    return shared / "radar"


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    with servers.s3_server(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    with servers.prefect_server(tmp_path_factory.mktemp("prefect-server")) as url:
        yield url
        flush_prefect()


@pytest.fixture
def prefect(prefect_url, monkeypatch):
    """Flows run on the session's server, in this process and in any that it starts."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    monkeypatch.setenv("EDCM_SITES", "")
    with temporary_settings({PREFECT_API_URL: prefect_url}):
        yield prefect_url


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[loopback_only])
        yield browser
        browser.close()


@pytest.fixture
def proxy(s3):
    with proxy_to(s3.endpoint) as proxy:
        yield proxy


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that this process takes from an archive on disk."""
    from edcm_io.folders.disk import DiskFolder

    names, source = [], DiskFolder.source
    monkeypatch.setattr(DiskFolder, "source", lambda f, key: names.append(key) or source(f, key))
    return names


@pytest.fixture(scope="session")
def unused_port():
    return servers.free_port()


@pytest.fixture(autouse=True)
def _no_real_dmi(monkeypatch, unused_port):
    """No test can reach DMI's own service: nothing listens here."""
    monkeypatch.setenv("EDCM_DMI_URL", f"http://127.0.0.1:{unused_port}")


@pytest.fixture
def dmi(_no_real_dmi, monkeypatch):
    monkeypatch.setattr("edcm_io.archive.download._FIRST_WAIT_S", 0.001)
    with dmi_server() as server:
        monkeypatch.setenv("EDCM_DMI_URL", server.url)
        yield server

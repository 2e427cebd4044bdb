import pytest

from tests.service.dmi_mock import dmi_server


@pytest.fixture(autouse=True)
def dmi(monkeypatch):
    """Every test has the mock in DMI's place, so that none can reach the real service."""
    monkeypatch.setattr("edcm_io.archive.download._FIRST_WAIT_S", 0.001)
    with dmi_server() as server:
        monkeypatch.setenv("EDCM_DMI_URL", server.url)
        yield server

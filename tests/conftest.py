import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.update(
    AWS_ACCESS_KEY_ID="dummy-key",
    AWS_SECRET_ACCESS_KEY="dummy-secret",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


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

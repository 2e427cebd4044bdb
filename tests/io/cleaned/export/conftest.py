import pytest

from tests.archives import (
    backfilled,
    make_site,
)
from tests.io.cleaned.export.exporting import TIMES


@pytest.fixture
def site(tmp_path):
    return backfilled(make_site(tmp_path, TIMES))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def archive(tmp_path):
    return tmp_path / "archive"

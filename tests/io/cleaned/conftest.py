import pytest

from edcm_io.masks.files import write_mask
from tests.io.cleaned.scene import DBZ, sea_mask
from tests.odim_files import write_odim


@pytest.fixture
def source(tmp_path):
    return write_odim(tmp_path / "in.h5", dbz=DBZ)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture
def mask(tmp_path):
    write_mask(sea_mask(), tmp_path / "mask.h5")
    return tmp_path / "mask.h5"


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(
        'name = "stevns"\n[source]\nurl = "archive"\n[store]\nurl = "store"\n'
        '[radar]\nids = ["NOD:dkste"]\nlatitude = 55.326\nlongitude = 12.449\nheight_m = 53\n'
        "elevations_deg = [0.5, 0.7, 1.0, 1.5]\n[grid]\nrays = 36\ngates = 25\ngate_m = 1000\n"
    )
    return path

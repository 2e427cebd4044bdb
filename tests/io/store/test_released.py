"""What a released edcm stored still opens, whole.

Each folder in `released/` holds a site file, the store that it made from simulated volumes, its
mask in each format that can be imported, and the digests of the arrays as they were then.
"""

import hashlib
import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from edcm_core.decision import METHOD_VERSION
from edcm_io import open_fields
from edcm_io.site import load_site
from edcm_io.store.layout import STORE_FORMAT
from edcm_io.store.store import Store
from edcm_io.volumes.readers import READER_VERSION
from tests import archives as a

RELEASED = Path(__file__).with_name("released")


@pytest.fixture(params=range(1, STORE_FORMAT + 1), ids="format-{}".format)
def site(request, tmp_path):
    shutil.copytree(RELEASED / f"format-{request.param}", tmp_path, dirs_exist_ok=True)
    shutil.unpack_archive(tmp_path / "stored.zip", tmp_path)
    (tmp_path / "archive").mkdir()
    return tmp_path / "site.toml"


@pytest.fixture
def expected(site):
    return json.loads(site.with_name("expected.json").read_text())


def digests(dataset):
    def digest(values):
        if values.dtype.kind == "M":
            values = values.astype("datetime64[s]")
        if values.dtype.kind == "f":
            values = values.astype(np.float64).round(4)
        return hashlib.sha256(str(values.tolist()).encode()).hexdigest()[:16]

    return {name: digest(variable.values) for name, variable in sorted(dataset.variables.items())}


def test_every_array_is_as_it_was(site, expected):
    assert digests(open_fields(site)) == expected["arrays"]["fields.zarr"]
    assert digests(a.stored(site)) == expected["arrays"]["fields.zarr"]
    for group in expected["arrays"].keys() - {"fields.zarr"}:
        assert digests(a.open_group(site, group)) == expected["arrays"][group], group


def test_its_records_are_read_and_verified(site, expected):
    a.edcm("verify", site)
    status = a.status_of(site)
    assert {key: status[key] for key in expected["status"]} == expected["status"]
    a.edcm("report", site, "-o", site.with_name("report.html"))
    assert "rotten.h5" in site.with_name("report.html").read_text()


def test_only_a_new_method_or_reader_makes_its_days_stale(site, expected):
    same = expected["versions"] == {"method": METHOD_VERSION, "reader": READER_VERSION}
    assert ("settings changed" in json.dumps(a.status_of(site))) != same


@pytest.mark.parametrize("suffix", ["geojson", "nc", "h5"])
def test_its_exported_masks_are_taken_back(site, suffix):
    a.edcm("mask", "import", site, site.with_name(f"mask.{suffix}"))
    stored_masks = Store.open(load_site(site)).masks
    assert set(np.unique(stored_masks.get(2).hot_spot)) == {0, 1, 2}
    np.testing.assert_array_equal(stored_masks.get(3).hot_spot, stored_masks.get(2).hot_spot)


def test_it_takes_new_days_and_keeps_the_old(site, expected):
    a.add_volume(site.with_name("archive"), datetime(2021, 6, 1, tzinfo=UTC))
    a.catch_up(site)
    a.edcm("verify", site)
    fields = open_fields(site)
    assert fields.gates.sel(tally="removed")[-1] > 0
    assert digests(fields.isel(time=slice(-1))) == expected["arrays"]["fields.zarr"]

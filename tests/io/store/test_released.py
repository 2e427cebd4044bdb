"""What a released edcm stored still opens, whole.

Each folder in `released/` holds a site file, the store that it made from simulated volumes, its
mask in each format that can be imported, and the digests of the arrays as they were then.
"""

import hashlib
import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from edcm_core.decision import METHOD_VERSION
from edcm_io import open_fields
from edcm_io.backfill.recipe import Recipe, Stale
from edcm_io.site import load_site
from edcm_io.store.layout import STORE_FORMAT
from edcm_io.store.store import Store
from edcm_io.volumes.readers import READER_VERSION
from tests import archives as a
from tests.manual import blocks

RELEASED = Path(__file__).with_name("released")


# What stays the same when a later method judges the stored sweeps anew.
KEPT = ("DBZH", "azimuth", "elevation", "range", "scan_time", "status", "tally", "time")


def unpack(version, folder):
    shutil.copytree(RELEASED / f"format-{version}", folder, dirs_exist_ok=True)
    shutil.unpack_archive(folder / "stored.zip", folder)
    (folder / "archive").mkdir()
    return folder / "site.toml"


@pytest.fixture(params=range(1, STORE_FORMAT + 1), ids="format-{}".format)
def site(request, tmp_path):
    return unpack(request.param, tmp_path)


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
    store = Store.open(load_site(site))
    recipe = Recipe.of(store)
    reasons = {recipe.staleness(day) for day in store.records.summaries().values()}
    assert reasons == {None if same else Stale.SETTINGS}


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
    old = fields.isel(time=slice(-1))
    assert digests(old).items() >= {k: expected["arrays"]["fields.zarr"][k] for k in KEPT}.items()


def test_every_releases_way_to_the_tally_works_once_a_run_has_come(site, expected):
    a.catch_up(site)
    recipes = [code for page in RELEASED.glob("*/recipes.md") for code in blocks(page, "python")]
    recipes = [code for code in recipes if "tally" in code]
    assert len(recipes) >= 2
    for code in recipes:
        names = {}
        exec(code.replace("demo", str(site.parent)).replace("2022-06-04", "2020-05-31"), names)
        assert names["day"].gates.sel(tally="removed").sum() > 0


def test_format_2_keeps_its_mask_and_values_and_counts_what_has_no_velocity(tmp_path):
    site = unpack(2, tmp_path)
    before = a.stored(site)
    a.add_volume(tmp_path / "archive", datetime(2020, 5, 31, tzinfo=UTC))
    a.catch_up(site)
    after, state = a.stored(site), a.status_of(site)
    np.testing.assert_array_equal(a.measured(after), a.measured(before))
    assert (after.format_version, state["active_mask"], state["set_aside"]) == (STORE_FORMAT, 2, {})
    assert state["velocity_lost"] == state["volumes"] - 1
    assert "7 timesteps judged without velocity" in " ".join(state["notes"])
    a.edcm("verify", site)


def test_an_ordinary_run_upgrades_format_1_and_names_what_it_cannot_change(tmp_path, prefect):
    site = unpack(1, tmp_path)
    before, counts = a.contents(site)
    had_removals = before.gates.sel(tally="removed").values > 0
    assert had_removals.any() and not had_removals.all()

    ran = a.edcm("backfill", site)
    assert f"{had_removals.sum()} timesteps left as cleaned before" in ran.out
    assert sum(a.status_of(site)["unchangeable"].values()) == had_removals.sum()
    assert a.status_of(site)["active_mask"] == 2
    a.edcm("verify", site)
    after, recounted = a.contents(site)
    assert (after.format_version, recounted.format_version) == (STORE_FORMAT, STORE_FORMAT)
    for name in before.data_vars:
        np.testing.assert_array_equal(after[name][had_removals], before[name][had_removals])
    np.testing.assert_array_equal(a.measured(after), before.DBZH)
    np.testing.assert_array_equal(recounted.echo, counts.echo)
    assert recounted.total_rainfall.max() > 0


def test_a_nightly_run_upgrades_format_1_and_leaves_the_old_days(tmp_path, prefect):
    site = unpack(1, tmp_path)
    before = a.stored(site)
    (tmp_path / "store/nightly.json").unlink()
    a.add_volume(tmp_path / "archive", datetime.now(UTC) - timedelta(hours=1))
    a.edcm("nightly", site)
    a.edcm("verify", site)
    np.testing.assert_array_equal(a.stored(site).DBZH[:-1], before.DBZH)
    assert "4 days without rainfall figures" in a.edcm("status", site).out
    assert a.open_group(site, "climatology.zarr").total_rainfall.max() > 0

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import deployments
from deployments.definitions import deployments_of, load_sites
from edcm_io import open_fields
from edcm_io.errors import UsageError
from edcm_io.site import load_site
from flows.sites import find_site
from tests.archives import catch_up, status_of, write_site
from tests.compose import INFRA

STEVNS = Path(deployments.__file__).with_name("stevns.toml")


def test_the_forms_have_help_and_take_no_free_text():
    defined = deployments_of(load_site(STEVNS))
    assert [one.name for one in defined] == [
        f"stevns-{kind}" for kind in ("nightly", "backfill", "mask", "trial")
    ]
    assert [len(one.schedules) for one in defined] == [1, 0, 1, 0]
    for deployment in defined:
        assert deployment.parameters == {"site": "stevns"}
        for field in deployment._parameter_openapi_schema.properties.values():
            assert field["description"]
            assert field["type"] != "string" or field.get("format") == "date" or field["readOnly"]


def test_a_site_with_an_export_table_has_a_form_for_it_that_names_no_path(tmp_path):
    (site,) = load_sites([write_site(tmp_path / "site.toml", export={"url": "odim"})])
    export = deployments_of(site)[-1]
    assert (export.name, export.schedules) == ("stevns-export", [])
    fields = export._parameter_openapi_schema.properties
    assert list(fields) == ["site", "first_day", "last_day", "force"]
    with pytest.raises(UsageError, match="overlaps the source"):
        load_sites([write_site(tmp_path / "site.toml", export={"url": "archive/odim"})])


@pytest.mark.parametrize("cron", ["", "nightly", "61 1 * * *", "30 1 * *", "0 0 31 2 *"])
def test_a_bad_cron_line_is_named(tmp_path, cron):
    site = write_site(tmp_path / "site.toml", schedule={"mask_cron": cron})
    with pytest.raises(UsageError, match=r"site\.toml: schedule\.mask_cron"):
        load_sites([site])


def test_two_sites_of_one_name_are_refused(tmp_path):
    with pytest.raises(UsageError, match=r"a\.toml and .*b\.toml are both named 'stevns'"):
        load_sites([write_site(tmp_path / "a.toml"), write_site(tmp_path / "b.toml")])


def test_a_work_pool_needs_a_server():
    command = [sys.executable, "-m", "deployments", STEVNS, "--pool", "edcm"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 2 and "set PREFECT_API_URL" in ran.stderr


def test_a_site_is_found_by_its_name_and_never_by_a_path(tmp_path, monkeypatch):
    site = write_site(tmp_path / "b.toml")
    (tmp_path / "a.toml").write_text("broken =")
    monkeypatch.setenv("EDCM_SITES", str(tmp_path))
    assert find_site("stevns") == load_site(site)
    with pytest.raises(UsageError, match=r"holds: stevns.*a\.toml: not valid TOML"):
        find_site(str(site))


def test_the_two_stevns_files_describe_one_radar():
    ours, composed = load_site(STEVNS), load_site(INFRA / "sites/stevns.toml")
    assert (ours.radar, ours.grid, ours.settings) == (
        composed.radar,
        composed.grid,
        composed.settings,
    )


def test_the_stevns_file_reads_the_real_volume_on_its_own_grid(tmp_path, radar):

    site = shutil.copy(STEVNS, tmp_path)
    shutil.copytree(radar / "dmi-2015-network", tmp_path / "stevns/archive")
    catch_up(site)
    status = status_of(site)
    assert (status["volumes"], status["first_day"], status["rejected"]) == (1, "2015-10-10", {})
    fields = open_fields(tmp_path / "stevns/store").isel(time=0)
    with h5py.File(radar / "dmi-2015-network/dkste_pvol_20151010T0000Z.h5") as source:
        codes = source["dataset1/data1/data"][()]
    assert fields.range[0] == 750
    np.testing.assert_array_equal(fields.DBZH[0], np.where(codes == 255, np.nan, codes / 2 - 32))

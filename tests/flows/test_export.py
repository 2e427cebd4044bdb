"""`edcm export` as a flow: its periods and refusals, S3, Dask, a kill, and the nightly run."""

import shutil
import signal
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
import xradar
from numpy.testing import assert_array_equal

from edcm_io.volumes.readers import read_volume
from tests.archives import (
    JUNE,
    LOBE,
    RAIN,
    add_volume,
    catch_up,
    cleaned_alone,
    dmi_name,
    edcm,
    exported_name,
    files_in,
    make_site,
    promote_lobe,
    snapshot,
    times,
    write_site,
)
from tests.manual import ROOT
from tests.odim_files import add_velocity

pytestmark = [pytest.mark.usefixtures("prefect"), pytest.mark.filterwarnings("ignore::UserWarning")]
TIMES = times(3, 2)


@pytest.fixture
def site(tmp_path):
    site = make_site(tmp_path, TIMES, export={"url": "out"})
    add_velocity(tmp_path / "archive" / dmi_name(JUNE))
    promote_lobe(site)
    catch_up(site)
    return site


@pytest.fixture
def expected(site, tmp_path):
    return {
        exported_name(t): cleaned_alone(site, tmp_path / "archive" / dmi_name(t)) for t in TIMES
    }


def test_a_period_and_then_the_rest(site, tmp_path, expected):
    sources = snapshot(tmp_path / "archive")
    ran = edcm("export", site, "--from", "2020-06-02", "--to", "2020-06-02")
    assert f"2 volumes written to {tmp_path / 'out'}; 0 needed no work" in ran.out
    assert list(files_in(tmp_path / "out")) == list(expected)[2:4]
    assert "4 volumes written" in edcm("export", site).out
    assert "6 volumes written" in edcm("export", site, "--force").out
    assert files_in(tmp_path / "out") == expected
    assert snapshot(tmp_path / "archive") == sources
    edcm("verify", site)


def test_xradar_and_pyart_find_all_but_the_clutter_as_in_the_source(site, tmp_path):
    import pyart

    edcm("export", site, tmp_path / "elsewhere", "--to", "2020-06-01")
    assert not (tmp_path / "out").exists()
    paths = tmp_path / "elsewhere" / exported_name(JUNE), tmp_path / "archive" / dmi_name(JUNE)
    with (
        xradar.io.open_odim_datatree(paths[0]) as ours,
        xradar.io.open_odim_datatree(paths[1]) as theirs,
    ):
        for name in theirs.children:
            best = ours[name]["quality3"].values == 1
            assert_array_equal(ours[name]["VRADH"], theirs[name]["VRADH"])
            assert_array_equal(ours[name]["DBZH"], np.where(best, theirs[name]["DBZH"], -32))
        assert ours["sweep_0"]["quality3"].values[LOBE].mean() < 0.5
    ours, theirs = (
        pyart.aux_io.read_odim_h5(str(path), file_field_names=True).fields["DBZH"]["data"]
        for path in paths
    )
    assert ours.mask[LOBE].mean() > 0.5 and not theirs.mask[LOBE].any()
    assert_array_equal(ours[RAIN].filled(np.nan), theirs[RAIN].filled(np.nan))


def test_it_says_which_sources_are_gone_and_which_days_are_not_stored(site, tmp_path):
    shutil.rmtree(tmp_path / "archive/2020/06/02")
    add_volume(tmp_path / "archive", JUNE + timedelta(9))
    out = edcm("export", site).out
    assert "4 volumes written" in out and "2 timesteps not exported" in out
    for time in TIMES[2:4]:
        assert f"{time:%Y-%m-%d %H:%M:%S}: {dmi_name(time)}: the source is gone" in out
    assert "behind the archive on 1 day (2020-06-10)" in out

    shutil.rmtree(tmp_path / "archive")
    ran = edcm("export", site, "--force", status=1)
    assert "no timestep could be exported" in ran.err
    assert ran.out.count("the source is gone") == 6


def test_files_that_cannot_join_a_volume_are_named(site, tmp_path):
    archive = tmp_path / "archive"
    lone = add_volume(archive, JUNE + timedelta(hours=1), "velocity.h5", quantity="VRADH")
    (archive / "cut.h5").write_bytes(lone.read_bytes()[:2000])
    catch_up(site)
    out = edcm("export", site, "--removed-as", "measured").out
    assert np.isfinite(
        read_volume("", tmp_path / "out" / exported_name(JUNE)).sweeps[0].dbz[LOBE]
    ).all()
    assert "6 volumes written" in out and "2 source files left out" in out
    assert "  velocity.h5: it holds no reflectivity, and no other file" in out
    assert "  cut.h5: it is truncated" in out


def test_what_cannot_be_exported_is_refused_in_words(site, tmp_path):
    assert "overlaps the store" in edcm("export", site, tmp_path / "store/x", status=2).err
    assert "no timestep of this period" in edcm("export", site, "--to", "2019-01-01", status=1).err
    (tmp_path / "file").write_text("mine")
    assert str(tmp_path / "file") in edcm("export", site, tmp_path / "file", status=None).err
    catch_up(bare := write_site(tmp_path / "bare.toml", store="bare"))
    assert "no [export] table" in edcm("export", bare, status=2).err
    assert "no active mask" in edcm("export", bare, tmp_path / "out", status=2).err
    assert not (tmp_path / "out").exists()


def test_from_and_to_s3(tmp_path, s3, proxy, expected):
    bucket = s3.bucket()
    s3.upload(tmp_path / "archive", bucket, "archive")
    places = (f"s3://{bucket}/{name}" for name in ("archive", "store"))
    export = {"url": f"s3://{bucket}/odim", "endpoint_url": proxy.endpoint}
    site = write_site(tmp_path / "s3.toml", *places, proxy.endpoint, export=export)
    promote_lobe(site)
    catch_up(site)

    def denied(request):
        return (403, "AccessDenied") if request.key.endswith(dmi_name(JUNE)) else None

    proxy.fault = denied
    ran = edcm("export", site, status=1)
    assert "5 volumes written" in ran.out and dmi_name(JUNE) in ran.err
    proxy.fault = lambda request: None
    proxy.requests.clear()
    assert "1 volume written" in edcm("export", site).out
    assert proxy.keys("GET", "archive/") == [f"archive/{dmi_name(JUNE)}"]
    assert proxy.keys("PUT", "odim/") == [f"odim/{exported_name(JUNE)}"]
    keys = [
        one["Key"] for one in s3.client.list_objects_v2(Bucket=bucket, Prefix="odim/")["Contents"]
    ]
    found = {key[5:]: s3.client.get_object(Bucket=bucket, Key=key)["Body"].read() for key in keys}
    assert found == expected


def test_on_dask(site, tmp_path, expected, reads):
    edcm("export", write_site(site, compute={"dask": "local", "workers": 1}), tmp_path / "out")
    assert not reads, "the workers read the volumes themselves"
    assert files_in(tmp_path / "out") == expected


def test_a_killed_export_leaves_only_whole_volumes_and_resumes_to_the_same(tmp_path):
    site, out = make_site(tmp_path, times(3, 1), compute={"days_at_once": 1}), tmp_path / "out"
    promote_lobe(site)
    catch_up(site)
    edcm("export", site, tmp_path / "unbroken")
    expected = files_in(tmp_path / "unbroken")
    # The fifth change would have given the second day's file its name.
    victim = [sys.executable, "-m", "tests.faults.victim", out, "5", "0", "export", site, out]
    killed = subprocess.run(victim, input="\n", text=True, capture_output=True, cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    (whole, content), (unfinished, _) = files_in(out).items()
    assert content == expected[whole] and unfinished.endswith(".part")
    assert "2 volumes written" in edcm("export", site, out).out
    assert files_in(out) == expected


def test_the_nightly_run_exports_if_asked_and_makes_up_for_a_failure(tmp_path, monkeypatch):
    def nightly(day, status=0):
        monkeypatch.setattr("edcm_io.backfill.nightly_state.today", days[day].date)
        return edcm("nightly", site, status=status)

    days, out = times(30, 1), tmp_path / "out"
    patient = {"quiet_hours": 1_000_000}
    site = make_site(tmp_path, days, schedule=patient, export={"url": "out", "nightly": True})
    assert "Nothing is exported until a first mask" in nightly(14).out
    promote_lobe(site)
    write_site(site, schedule=patient, export={"url": "out"})
    nightly(15)
    assert not out.exists()

    write_site(site, schedule=patient, export={"url": "out", "nightly": True})
    out.write_text("in the way")
    assert "the export" in nightly(27, status=1).err
    out.unlink()
    assert "volumes written" in nightly(28).out
    exported = files_in(out)
    assert set(map(exported_name, days[14:28])) <= exported.keys()
    assert exported_name(days[0]) not in exported

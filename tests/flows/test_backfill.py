"""The backfill as its users meet it: through the command, on a real Prefect server."""

import os
import subprocess
from datetime import timedelta

import numpy as np
import pytest
from prefect import get_client

from edcm_io import open_fields
from edcm_io.backfill.files.findings import Finder
from tests import archives as a
from tests.archives import JUNE, LOBE, edcm
from tests.servers import EDCM

pytestmark = pytest.mark.usefixtures("prefect")


def test_kept_gates_keep_their_values_and_the_lobe_goes(tmp_path):
    site = a.make_site(tmp_path)
    a.promote_lobe(site)
    ran = edcm("backfill", site)

    assert "2 days done, with 6 volumes" in ran.out
    assert "Next:" in ran.out
    fields = a.stored(site)
    for place, time in enumerate(a.times()):
        expected = a.scene(time)
        expected[:, *LOBE] = -np.inf
        step = fields.isel(time=place)
        np.testing.assert_array_equal(step.DBZH, a.as_stored(expected))
        assert step.time == step.scan_time == np.datetime64(time.replace(tzinfo=None))
        assert (step.clutter == 1).sum() == (step.clutter[LOBE] == 1).sum() == 160
        assert step.gates.sel(tally="removed") == 160
        np.testing.assert_allclose(step.elevation, [0.5, 0.7, 1.0, 1.5])
        assert (step.mask, step.status) == (1, 1)
    assert (fields.inertia[:, 30, 15] == 0).all()
    assert (fields.inertia[:, 60, 20] == 1).all()
    assert fields.inertia[:, 3].isnull().all()


def test_a_second_run_reads_and_writes_nothing(tmp_path, reads):
    site = a.make_site(tmp_path)
    (tmp_path / "archive/notes.txt").write_text("no volume")
    edcm("backfill", site)
    assert len(reads) == 7
    before = a.snapshot(tmp_path / "store")

    assert "0 days done" in edcm("backfill", site).out
    assert len(reads) == 7
    assert a.snapshot(tmp_path / "store") == before


def test_a_late_or_replaced_file_is_all_that_is_read(tmp_path, reads):
    site = a.make_site(tmp_path / "late")
    edcm("backfill", site)
    for folder in (tmp_path / "late", a.make_site(tmp_path / "prompt").parent):
        a.add_volume(folder / "archive", JUNE + timedelta(hours=5))
        a.add_volume(folder / "archive", JUNE, seed=1)
    reads.clear()

    edcm("backfill", site)
    assert sorted(reads) == [a.dmi_name(JUNE), a.dmi_name(JUNE + timedelta(hours=5))]
    edcm("backfill", tmp_path / "prompt/site.toml")
    a.assert_same(site, tmp_path / "prompt/site.toml")


def test_the_period_includes_both_ends_and_force_redoes_it(tmp_path, reads):
    site = a.make_site(tmp_path, a.times(days=5, per_day=1))
    period = ("--from", "2020-06-02", "--to", "2020-06-04")
    edcm("backfill", site, *period)
    assert list(open_fields(site).time.dt.day) == [2, 3, 4]
    reads.clear()
    edcm("backfill", site, *period, "--force")
    assert len(reads) == 3


def test_a_dry_run_names_the_days_and_writes_nothing(tmp_path):
    site = a.make_site(tmp_path)
    assert "2 days (new): 2020-06-01 to 2020-06-02" in edcm("backfill", site, "--dry-run").out
    assert not (tmp_path / "store").exists()


def test_a_bad_file_is_listed_and_the_run_goes_on(tmp_path):
    site = a.make_site(tmp_path)
    bad = tmp_path / "archive" / a.dmi_name(JUNE)
    bad.write_bytes(bad.read_bytes()[:3000])
    (tmp_path / "archive/[bold]\x1b[2J.h5").write_bytes(b"")

    out = edcm("backfill", site).out
    assert f"{a.dmi_name(JUNE)}: it is truncated" in out
    assert "[bold]\\x1b[2J.h5" in out
    assert a.stored(site).sizes["time"] == 5
    assert len(a.status_of(site)["rejected"]) == 2


def test_nothing_readable_is_a_failure(tmp_path):
    site = a.make_site(tmp_path, [])
    assert "there are no files here" in edcm("backfill", site, status=1).err
    (tmp_path / "archive").mkdir()
    (tmp_path / "archive/dkste_202006010000.vol.h5").write_text("hello")
    assert "no volume could be read" in edcm("backfill", site, status=1).err


def test_a_failed_day_fails_the_run_once_the_others_are_done(tmp_path):
    site = a.make_site(tmp_path, a.times(days=3, per_day=1))
    a.promote_lobe(site)
    obstacle = tmp_path / "store/fields.zarr/DBZH/c/1"
    obstacle.parent.mkdir(parents=True)
    obstacle.touch()

    ran = edcm("backfill", site, status=1)
    assert "failed on 2020-06-02" in ran.err
    assert list(open_fields(site).time.dt.day) == [1, 3]
    obstacle.unlink()
    assert "1 day done" in edcm("backfill", site).out


def test_the_first_backfill_counts_then_derives_a_mask_then_cleans(tmp_path):
    site = a.make_site(tmp_path, a.times(days=12, per_day=1))
    assert "A first mask is now active" in edcm("backfill", site).out
    fields = a.stored(site)
    assert (fields.mask == 1).all()
    assert (fields.clutter[:, *LOBE] == 1).mean() > 0.9
    assert not fields.clutter[:, *a.RAIN].any()


def test_too_few_days_for_a_mask_leave_the_fields_unchanged_and_say_so(tmp_path):
    site = a.make_site(tmp_path)
    assert "stored unchanged: too little data" in edcm("backfill", site).out
    np.testing.assert_array_equal(a.stored(site).DBZH[0], a.as_stored(a.scene(JUNE)))


def test_a_run_keeps_its_mask_when_another_is_promoted_meanwhile(tmp_path, monkeypatch):
    site = a.make_site(tmp_path, a.times(days=8, per_day=1))
    a.promote_lobe(site)
    examine = Finder.examine

    def promote_first(self, files, order=None):
        if a.dmi_name(JUNE) in [file.name for file in files]:
            a.promote_lobe(site, np.s_[22:27, 8:24])
        return examine(self, files, order)

    with monkeypatch.context() as patch:
        patch.setattr(Finder, "examine", promote_first)
        edcm("backfill", site)
    assert (a.stored(site).mask == 1).all()
    assert set(a.status_of(site)["stale"].values()) == {"mask changed"}
    edcm("backfill", site)
    assert (a.stored(site).mask == 2).all()


def test_runs_and_tasks_are_named_by_site_and_day(tmp_path):
    edcm("backfill", a.make_site(tmp_path, name="named"), "--from", "2020-06-02")
    with get_client(sync_client=True) as client:
        assert "named backfill from 2020-06-02" in {run.name for run in client.read_flow_runs()}


def test_two_commands_start_servers_on_one_home_with_a_password_and_a_proxy(tmp_path, unused_port):
    site = a.make_site(tmp_path)
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")} | {
        "PREFECT_HOME": str(tmp_path / "home"),
        "PREFECT_SERVER_API_AUTH_STRING": "admin:dummy",
        "http_proxy": f"http://127.0.0.1:{unused_port}",
    }
    del environment["PREFECT_API_URL"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    runs = [subprocess.Popen([*EDCM, "backfill", site], env=environment, **pipes) for _ in "12"]
    for run in runs:
        output = run.communicate(timeout=300)[0]
        assert run.returncode == 0, output
        assert "Traceback" not in output
        assert "admin:dummy" not in output
    assert a.stored(site).sizes["time"] == 6


def test_the_climatology_flow_stands_alone(tmp_path):
    from flows.climatology import climatology
    from flows.sites import register

    site = a.make_site(tmp_path)
    for job in a.jobs(site):
        a.update_day(job)
    assert climatology(register(site)) == [JUNE.date()]
    assert a.open_group(site, "climatology.zarr").total_measured[0, 0] == 6
    assert climatology("stevns") == []

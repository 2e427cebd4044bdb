"""What is under the source and is not read gets named."""

import os
import shutil
from datetime import date

import pytest

from edcm_io.archive.listing import Listing
from edcm_io.folders import in_parallel
from edcm_io.period import Period
from edcm_io.site import load_site
from tests import archives as a
from tests.archives import JUNE, edcm


def test_whatever_is_not_walked_is_named(tmp_path, prefect):
    site, archive = a.make_site(tmp_path, source_table={"include": "dk*"}), tmp_path / "archive"
    (archive / "2015").symlink_to(tmp_path / "not mounted")
    (archive / "up").symlink_to(tmp_path)
    os.mkfifo(archive / "pipe")
    for name in (".snapshot/dk.h5", "old.zarr/dk.h5", "dk.h5.part", "se.h5"):
        a.add_volume(archive, JUNE, name)
    named = {"2015", "up", "pipe", ".snapshot", "old.zarr", "dk.h5.part", "se.h5"}
    for command in (["backfill", "--dry-run"], ["backfill"], ["status"]):
        said = edcm(*command, site).out
        assert all(f"\n  {name}: " in said for name in named), said
    assert "leads nowhere" in a.status_of(site)["not_read"]["2015"]
    assert "2015: it is a link" in edcm("init", archive, "s", "-o", tmp_path / "new.toml").out


def test_a_year_whose_disk_is_unmounted_is_not_called_changed(tmp_path):
    site = a.make_site(tmp_path, [JUNE.replace(year=2019), JUNE])
    shutil.move(year := tmp_path / "archive/2019", disk := tmp_path / "disk")
    year.symlink_to(disk)
    a.catch_up(site)
    disk.rename(tmp_path / "elsewhere")
    assert a.catch_up(site) == []
    status = a.status_of(site)
    assert (status["stale"], list(status["not_read"]), status["volumes"]) == ({}, ["2019"], 2)


def test_a_period_with_no_files_is_told_the_span_of_the_archive(tmp_path, prefect):
    site = a.make_site(tmp_path, [JUNE.replace(year=year) for year in range(2010, 2021)])
    period = "--from", "2001-01-01", "--to", "2001-12-31"
    assert "of 2010-06-01 to 2020-06-01" in edcm("backfill", site, *period, status=1).err
    assert "of 2010-06-01 to 2020-06-01" in edcm("backfill", site, *period, "--dry-run").out


@pytest.mark.parametrize(
    ("flat", "wanted"),
    [
        ("20190601{:04}.h5", "2026/12/22/x.h5"),
        ("2019-06-01_{:04}.h5", "2019x/x.h5"),
        ("20260101{:04}.h5", "202612/x.h5"),
        ("2026-12-30_{:04}.h5", "2026-12/22/x.h5"),
    ],
)
def test_a_jump_over_other_days_on_s3_misses_no_folder(tmp_path, s3, monkeypatch, flat, wanted):
    from edcm_io.folders.s3 import S3Folder

    page = S3Folder._page
    monkeypatch.setattr(S3Folder, "_page", lambda *args, **named: page(*args, **named, MaxKeys=5))
    bucket, keys = s3.bucket(), [*map(flat.format, range(11)), wanted]
    list(in_parallel(lambda key: s3.client.put_object(Bucket=bucket, Key=key, Body=b"x"), keys))
    site = load_site(a.write_site(tmp_path / "site.toml", f"s3://{bucket}", endpoint=s3.endpoint))
    day = date(2026, 12, 22)
    assert [file.name for file in Listing(site.source, site.store, Period(day, day))] == [wanted]

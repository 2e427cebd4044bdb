"""Stored timesteps outlive their sources."""

import os
import shutil
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr

from edcm_io.backfill import recipe
from edcm_io.decide import fetch
from edcm_io.folders.base import AccessRefused
from edcm_io.folders.disk import DiskFolder
from tests import archives as a
from tests.archives import JUNE, edcm


@pytest.fixture
def site(tmp_path):
    return a.backfilled(a.make_site(tmp_path))


def first_file(site):
    return site.parent / "archive" / a.dmi_name(JUNE)


def rot_unnoticed(path):
    before = path.stat()
    path.write_bytes(bytes(before.st_size))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("harm", [os.unlink, lambda path: path.write_text("x"), rot_unnoticed])
def test_a_timestep_stays_under_force_and_takes_a_new_mask(site, harm):
    before = a.contents(site)
    harm(first_file(site))
    a.catch_up(site, force=True)
    a.assert_same(site, before)
    assert a.status_of(site)["not_reproducible"] == {"2020-06-01": 1}

    a.promote_lobe(site, np.s_[22:27, 8:24])
    a.catch_up(site)
    fields = a.stored(site)
    assert (fields.mask == 2).all()
    xr.testing.assert_equal(a.measured(fields), a.measured(before[0]))
    assert not a.status_of(site)["stale"]
    edcm("verify", site)


def test_a_source_that_comes_back_is_used_again(site):
    first_file(site).unlink()
    a.promote_lobe(site, np.s_[22:27, 8:24])
    a.catch_up(site)
    a.add_volume(site.parent / "archive", JUNE, "2020/06/01/under another name")
    a.catch_up(site)
    assert (a.stored(site).mask == 2).all()
    assert not a.status_of(site)["not_reproducible"]


def test_a_lesser_file_does_not_replace_a_timestep_whose_source_is_gone(site):
    archive = site.parent / "archive"
    a.add_volume(archive, JUNE + timedelta(minutes=1))
    a.catch_up(site)
    before = a.contents(site)
    first_file(site).unlink()
    a.catch_up(site)
    a.add_volume(archive, JUNE + timedelta(minutes=5), dbz=a.scene(JUNE)[:, :, :20])
    a.catch_up(site, force=True)
    a.assert_same(site, before)


@pytest.mark.parametrize("harm", [os.unlink, lambda path: path.write_text("{")])
def test_a_day_without_sources_survives_the_loss_of_its_record(site, harm):
    before = a.contents(site)
    shutil.rmtree(first_file(site).parent)
    harm(site.parent / "store/days/2020/06/2020-06-01.json")
    assert "2020-06-01: its record" in edcm("verify", site, status=1).out
    a.catch_up(site)
    a.assert_same(site, before)
    edcm("verify", site)


def test_an_empty_listing_erases_nothing(site, prefect):
    shutil.rmtree(site.parent / "archive")
    before = a.snapshot(site.parent / "store")
    assert "Nothing was erased" in edcm("backfill", site, "--force", status=1).err
    assert a.snapshot(site.parent / "store") == before


def test_a_rejected_file_is_tried_again_when_it_or_the_reader_changes(site, reads, monkeypatch):
    bad = site.parent / "archive" / a.dmi_name(JUNE + timedelta(hours=1))
    bad.write_text("half")
    a.catch_up(site)
    a.catch_up(site)
    assert len(reads) == 1
    monkeypatch.setattr(recipe, "READER_VERSION", 99)
    a.catch_up(site)
    assert reads.count(reads[0]) == 2
    a.add_volume(site.parent / "archive", JUNE + timedelta(hours=1))
    a.catch_up(site)
    assert not a.status_of(site)["rejected"]
    assert a.stored(site).sizes["time"] == 7


def test_a_file_we_may_not_read_fails_the_run_but_is_not_called_bad(tmp_path, prefect, monkeypatch):
    site, source = a.make_site(tmp_path), DiskFolder.source

    def guarded(folder, key):
        if key == a.dmi_name(JUNE):
            raise AccessRefused(f"{key}: Permission denied")
        return source(folder, key)

    with monkeypatch.context() as patch:
        patch.setattr(DiskFolder, "source", guarded)
        assert "Permission denied" in edcm("backfill", site, status=1).err
    assert a.stored(site).sizes["time"] == 5
    assert not a.status_of(site)["rejected"]
    edcm("backfill", site)
    assert a.stored(site).sizes["time"] == 6


@pytest.mark.parametrize("files", [3, 24], ids=["alone", "in a batch"])
def test_a_file_that_crashes_the_reader_costs_only_itself(tmp_path, monkeypatch, files):
    site = a.make_site(tmp_path, a.times(1, files), compute={"workers": 1})
    crashing, pool = a.dmi_name(a.times()[1]), fetch.shared_pool(1)
    call = pool.call

    def crash_on_second(function, _site, opened, order):
        if any(file.name == crashing for file, _ in opened):
            return call(os.abort)
        return call(function, _site, opened, order)

    monkeypatch.setattr(pool, "call", crash_on_second)
    a.catch_up(site)
    assert a.status_of(site)["rejected"] == {crashing: "it crashes the reader (SIGABRT)"}
    assert a.stored(site).sizes["time"] == files - 1

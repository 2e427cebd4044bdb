"""An export harms no source, and replaces no file that holds more than it can write."""

import shutil

import numpy as np
import pytest

from edcm_io.cleaned.export.day import Exported
from edcm_io.cleaned.export.destination import destination_of
from edcm_io.errors import UsageError
from edcm_io.site import load_site
from tests.archives import (
    JUNE,
    add_volume,
    catch_up,
    dmi_name,
    exported_name,
    files_in,
    promote_lobe,
    snapshot,
    write_site,
)
from tests.io.cleaned.export.exporting import TIMES, export, split_site
from tests.odim_files import edit, quantities


def test_a_stale_file_that_cannot_be_made_again_is_kept_and_named(site, out, archive):
    export(site)
    before = files_in(out)
    shutil.rmtree(archive)
    assert export(site) == Exported(current=4)
    promote_lobe(site, np.s_[22:27, 8:24])
    missing = export(site).missing
    assert len(missing) == 4 and all("is kept" in cause for cause in missing.values())
    assert files_in(out) == before


@pytest.mark.parametrize(
    ("url", "role"),
    [
        ("archive", "source"),
        ("archive/cleaned", "source"),
        ("new/../store/odim", "store"),
        (".", "source"),
        ("link/odim", "store"),
    ],
)
def test_a_destination_may_not_overlap_the_source_or_the_store(tmp_path, url, role):
    (tmp_path / "link").symlink_to("store")
    site = load_site(write_site(tmp_path / "site.toml", export={"url": url}))
    for given in (None, str(tmp_path / url)):
        with pytest.raises(UsageError, match=f"overlaps the {role}"):
            destination_of(site, given)
    assert destination_of(site, f"{tmp_path}/archive-cleaned")


def test_a_bucket_overlaps_by_whole_folders_and_is_reached_as_the_store_is(tmp_path):
    endpoint = "http://127.0.0.1:1"
    site = load_site(write_site(tmp_path / "site.toml", "s3://b/raw", "s3://b/store", endpoint))
    for url in ("s3://b", "s3://b/raw/", "S3://b//store/odim"):
        with pytest.raises(UsageError, match="overlaps"):
            destination_of(site, url)
    assert destination_of(site, "s3://b/raw-cleaned").endpoint_url == endpoint


@pytest.mark.parametrize("linked", ["destination", "source"])
def test_a_year_that_links_one_to_the_other_is_refused(site, out, archive, linked):
    out.mkdir()
    if linked == "source":
        (archive / "2020").rename(out / "2020")
        (archive / "2020").symlink_to(out / "2020")
    else:
        (out / "2020").symlink_to(archive / "2020")
    with pytest.raises(UsageError, match="a folder apart"):
        export(site)
    assert len(snapshot(archive / "2020")) == 4


@pytest.mark.parametrize("since", ["a backfill", "a new mask", "the record was lost"])
def test_a_fuller_file_is_never_replaced_by_a_thinner(tmp_path, out, since):
    site, files = split_site(tmp_path)
    export(site)
    before = files_in(out)
    files[-1].unlink()
    files[-2].write_bytes(files[-2].read_bytes()[:2000])
    if since == "a backfill":
        catch_up(site)
    elif since == "a new mask":
        promote_lobe(site, np.s_[22:27, 8:24])
    else:
        shutil.rmtree(tmp_path / "store/exports")
    for force in (False, True):
        result = export(site, force)
        assert "DBZH at 9.0 degrees, VRADH at 9.0" in result.missing["2020-06-01 00:00:00"]
        assert "truncated" in result.unread[files[-2].name]
        assert files_in(out) == before

    (out / exported_name(JUNE)).unlink()
    result = export(site)
    assert result.written == 1 and files[-2].name in result.unread
    assert quantities(out / exported_name(JUNE)) == [["DBZH", "VRADH"]] * 5


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_a_source_that_links_to_a_file_in_the_destination_is_refused(site, out, archive, link):
    (raw := out / exported_name(JUNE)).parent.mkdir(parents=True)
    (archive / dmi_name(JUNE)).rename(raw)
    getattr(archive / dmi_name(JUNE), link)(raw)
    before = files_in(out)
    with pytest.raises(UsageError, match="is the source"):
        export(site, force=True)
    assert files_in(out) == before


def test_a_volume_that_edcm_did_not_write_may_be_a_source_under_another_name(site, out):
    raw = add_volume(out, JUNE, exported_name(JUNE))
    before = raw.read_bytes()
    assert "edcm did not write" in export(site, force=True).missing["2020-06-01 00:00:00"]
    assert raw.read_bytes() == before


@pytest.mark.parametrize(
    "other", [{"time": TIMES[1]}, {"time": JUNE, "elevations": (0.5, 0.7, 1.0)}]
)
def test_the_file_of_an_overwritten_source_stays_and_no_other_takes_its_name(
    site, out, archive, other
):
    export(site)
    before = files_in(out)
    add_volume(archive, name=dmi_name(JUNE), seed=0 if other["time"] != JUNE else 1, **other)
    catch_up(site)
    assert not export(site).deleted
    assert "no longer holds the volume" in export(site, force=True).missing["2020-06-01 00:00:00"]
    assert files_in(out) == before


def test_a_file_whose_time_was_corrected_stays_until_another_holds_its_values(site, out, archive):
    export(site)
    moved = edit(archive / dmi_name(JUNE), "what", time="030000")
    catch_up(site)
    moved.rename(aside := site.with_name("aside"))
    assert list(export(site).orphans) == ["stevns_202006010000.h5"]
    assert (out / exported_name(JUNE)).exists()
    aside.rename(moved)
    assert export(site) == Exported(written=1, current=3, deleted=1)

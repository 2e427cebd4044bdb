"""`edcm mask`: a candidate is derived, compared, promoted, and rolled back."""

import h5py
import numpy as np
import pytest
import xarray as xr

from tests import archives as a
from tests.archives import edcm


@pytest.fixture
def site(tmp_path):
    site = a.make_site(tmp_path, a.times(days=12, per_day=1))
    a.promote_lobe(site, np.s_[22:27, 8:24])
    a.catch_up(site)
    return site


def test_derive_leaves_a_candidate_and_shows_the_difference(site, reads):
    out = edcm("mask", "derive", site).out
    assert reads == []
    for said in ("Mask 2, derived", "km² gained", "overlap 0.", "provisional", "season"):
        assert said in out
    assert (site.parent / "store/pictures/mask-2-against-1.png").read_bytes()[1:4] == b"PNG"
    assert a.status_of(site)["active_mask"] == 1
    assert not a.status_of(site)["stale"]
    assert "Against mask 1" in edcm("mask", "diff", site).out
    assert "0 km² gained" in edcm("mask", "diff", site, "v2", "1").out
    edcm("mask", "derive", site)
    assert a.status_of(site)["masks"] == [1, 2]


def test_promoting_makes_days_stale_and_an_older_mask_rolls_back(site):
    before = a.contents(site)
    assert "12 days now stale" in edcm("mask", "derive", site, "--promote").out
    a.catch_up(site)
    assert a.stored(site).clutter.sum() > before[0].clutter.sum()
    assert "(active)" in edcm("mask", "list", site).out.splitlines()[1]
    edcm("mask", "promote", site, "1")
    a.catch_up(site)
    a.assert_same(site, before)


def test_too_short_a_period_is_refused(site):
    assert "too little data" in edcm("mask", "derive", site, "--to", "2020-06-03", status=1).err
    assert a.status_of(site)["masks"] == [1]


def test_an_unknown_version_names_the_known_ones(site):
    assert "no mask 7 (it has: 1)" in edcm("mask", "promote", site, "7", status=2).err
    edcm("mask", "promote", site, "../x", status=2)


def test_an_export_comes_back_the_same_and_not_to_another_site(site, tmp_path):
    exported = tmp_path / "mask.nc"
    edcm("mask", "export", site, exported)
    edcm("mask", "import", site, exported)
    masks = [xr.open_zarr(tmp_path / f"store/masks/v000{n}.zarr") for n in (1, 2)]
    xr.testing.assert_equal(*masks)
    assert a.status_of(site)["active_mask"] == 1

    other = a.write_site(tmp_path / "other.toml", store="other", radar={"latitude": 57.5})
    edcm("mask", "import", other, exported, status=2)
    assert not (tmp_path / "other").exists()


def test_an_odim_export_names_the_radar(site, tmp_path):
    edcm("mask", "export", site, tmp_path / "mask.h5")
    with h5py.File(tmp_path / "mask.h5") as file:
        assert b"NOD:dkste" in file["what"].attrs["source"].split(b",")


def test_a_damaged_mask_is_found_and_another_can_be_promoted(site):
    edcm("mask", "derive", site)
    (site.parent / "store/masks/v0001.zarr/hot_spot/c/0/0").write_bytes(b"x")
    assert "v0001.zarr is damaged" in edcm("verify", site, status=1).out
    (site.parent / "store/masks/active.json").write_text("")
    edcm("mask", "promote", site, "2")
    assert a.status_of(site)["active_mask"] == 2


def test_clean_with_a_site_file_decides_as_the_pipeline_does(site, tmp_path):
    from edcm_io.volumes.readers import read_volume

    cleaned = tmp_path / "cleaned.h5"
    edcm("clean", tmp_path / "archive" / a.dmi_name(a.JUNE), "-o", cleaned, "--site", site)
    dbz = np.array([sweep.dbz for sweep in read_volume("cleaned", cleaned).sweeps])
    assert a.stored(site).clutter[0].any()
    np.testing.assert_array_equal(a.as_stored(dbz), a.stored(site).DBZH[0])

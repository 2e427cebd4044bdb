"""`edcm mask`: a candidate is derived, compared, promoted, and rolled back."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr

from edcm_io.period import Period
from edcm_io.review.derive import derive_mask
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a
from tests.archives import edcm


@pytest.fixture
def site(tmp_path):
    site = a.make_site(tmp_path, a.times(days=12, per_day=1))
    a.promote_lobe(site, np.s_[22:27, 8:24])
    a.catch_up(site)
    return site


def store_of(site):
    return Store.open(load_site(site))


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
    refusal = edcm("mask", "derive", site, "--to", "2020-06-01", status=1).err
    assert "too little data" in refusal and "`min_days` and `clutter_days` to 1" in refusal
    assert a.status_of(site)["masks"] == [1]
    a.write_site(site, mask={"min_days": 1, "clutter_days": 1})
    assert derive_mask(store_of(site), Period(last=a.JUNE.date())).hot_spot[a.LOBE].mean() > 1.5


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


@pytest.mark.parametrize("checksum", [True, False], ids=["this release's", "an earlier one's"])
def test_an_edited_export_no_longer_claims_to_be_derived(tmp_path, checksum):
    site, path = a.write_site(tmp_path / "site.toml"), tmp_path / "mask.h5"
    derived = {"period": (a.JUNE.date(),) * 2, "provisional": True, "details": {"days": 1}}
    store_of(site).masks.add(replace(a.promote_lobe(site), origin="derived", **derived))
    edcm("mask", "export", site, path, "--version", "2")
    assert "mask.h5, derived from 2020-06-01" in edcm("mask", "import", site, path).out
    with h5py.File(path, "r+") as file:
        file["dataset1/quality1/data"][0, 0] = 1
        if not checksum:
            del file["how"].attrs["checksum"]
    said = edcm("mask", "import", site, path).out
    assert "an edited copy of mask 2" in said and "derived" not in said and "season" not in said


@pytest.mark.parametrize(
    ("lost", "number"),
    [
        (["masks/v0003.zarr"], 4),
        (["masks", "days"], 4),
        (["masks/v0002.zarr", "masks/v0003.zarr", "mask_numbers.json"], 3),
        (["masks", "mask_numbers.json"], 2),
    ],
    ids=["a candidate", "all masks", "known as promoted", "known as applied"],
)
def test_a_lost_masks_number_is_not_given_again(tmp_path, lost, number):
    """Mask 1 was applied, 2 only promoted, and 3 neither."""
    site = a.backfilled(a.make_site(tmp_path, a.times(1, 1)))
    mask = a.promote_lobe(site, np.s_[:5])
    store_of(site).masks.add(replace(mask, origin="a candidate"))
    for path in map((tmp_path / "store").joinpath, lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert store_of(site).masks.add(mask).version == number


def test_an_odim_export_names_the_radar(site, tmp_path):
    edcm("mask", "export", site, tmp_path / "mask.h5")
    with h5py.File(tmp_path / "mask.h5") as file:
        assert b"NOD:dkste" in file["what"].attrs["source"].split(b",")


def test_a_damaged_mask_is_found_and_another_can_be_promoted(site):
    edcm("mask", "derive", site)
    (site.parent / "store/masks/v0001.zarr/hot_spot/c/0/0").write_bytes(b"x")
    assert "v0001.zarr is damaged" in edcm("verify", site, status=1).out
    assert "Mask 1 is damaged or missing. (active)" in edcm("mask", "list", site).out
    assert "not compared with the active mask" in edcm("mask", "derive", site).out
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

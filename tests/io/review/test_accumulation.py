"""`edcm accumulate`, against wradlib and as GDAL places it."""

import shutil
from datetime import date, timedelta

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from edcm_cli.accumulate import accumulate as command
from edcm_io.errors import EdcmError, UsageError
from edcm_io.period import Period
from edcm_io.review.accumulation.files import write_accumulation
from edcm_io.review.accumulation.totals import accumulate
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests import archives as a

NAMES = ("measured", "cleaned", "removed")
JUNE_1 = a.JUNE.date()
# A deep echo of 70 dBZ, in one volume. It counts as 55 dBZ, for ten minutes.
HAIL, HAIL_DEG, HAIL_M, HAIL_MM = np.s_[:, 8, 30], 42.5, 30_500, (10**5.5 / 200) ** (1 / 1.6) / 6


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Three volumes on each day from 31 May to 2 June."""
    folder = tmp_path_factory.mktemp("accumulation")
    site = a.make_site(folder, a.times(3, start=a.JUNE - timedelta(1)))
    dbz = a.scene(a.JUNE)
    dbz[HAIL] = 70
    a.add_volume(folder / "archive", a.JUNE, dbz=dbz)
    return a.backfilled(site)


@pytest.fixture
def site(made, tmp_path):
    return shutil.copytree(made.parent, tmp_path / "copy") / made.name


def total_of(site, *period):
    return accumulate(Store.open(load_site(site)), Period(*period))


def by_wradlib(files, raster, minutes):
    """wradlib's rainfall of the lowest sweeps, placed and gridded by itself on those pixels."""
    import wradlib as wrl

    mm = 0
    for path in files:
        with h5py.File(path) as file:
            site = [float(file["where"].attrs[name]) for name in ("lon", "lat", "height")]
            sweeps = (file[name] for name in file if name.startswith("dataset"))
            sweep = min(sweeps, key=lambda one: one["where"].attrs["elangle"])
            where, what = dict(sweep["where"].attrs), dict(sweep["data1/what"].attrs)
            assert what["quantity"] == b"DBZH"
            codes = sweep["data1/data"][...]
        z = wrl.trafo.idecibel(np.minimum(codes * what["gain"] + what["offset"], 55))
        depth = wrl.trafo.r_to_depth(wrl.zr.z_to_r(z, a=200, b=1.6), 60 * minutes)
        mm += np.where(np.isin(codes, [what["nodata"], what["undetect"]]), 0, depth)
    rays, gates = mm.shape
    polar = (np.arange(gates) + 0.5) * where["rscale"], (np.arange(rays) + 0.5) * 360 / rays
    lonlat = wrl.georef.spherical_to_proj(*polar, where["elangle"], site)[..., :2].reshape(-1, 2)
    to_map = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True)
    pixels = raster.xy(*np.indices(raster.shape).reshape(2, -1))
    nearest = wrl.ipol.Nearest(np.transpose(to_map.transform(*lonlat.T)), np.transpose(pixels))
    return nearest(mm.ravel()).reshape(raster.shape)


def assert_as_wradlib(path, files, minutes):
    with rasterio.open(path) as raster:
        ours, theirs = raster.read(1), by_wradlib(files, raster, minutes)
    theirs = np.where(np.isnan(ours), np.nan, theirs)
    assert np.nansum(ours) == pytest.approx(np.nansum(theirs), rel=0.01)
    # The same sum could lie in other places.
    assert np.nansum(np.abs(ours - theirs)) < 0.03 * np.nansum(theirs)


def test_it_agrees_with_wradlib(made, tmp_path):
    command(made, tmp_path / "rain.tif", first_day=JUNE_1)
    assert_as_wradlib(tmp_path / "rain.tif", made.parent.glob("archive/2020/06/*/*"), 10)


def test_it_agrees_with_wradlib_on_real_volumes(shared, tmp_path):
    archive, site = shared / "cases/ase-duct", tmp_path / "site.toml"
    a.edcm("init", archive, tmp_path / "store", "-o", site)
    a.catch_up(site)
    command(site, tmp_path / "rain.tif")
    assert_as_wradlib(tmp_path / "rain.tif", archive.iterdir(), load_site(site).store.slot_minutes)


@pytest.mark.parametrize("name", ["rain.TIF", "rain.nc"])
def test_gdal_finds_a_known_gate_at_its_coordinates(made, tmp_path, name):
    write_accumulation(total_of(made), path := tmp_path / name)
    bands = [
        (path, n) if name.endswith("TIF") else (f"netcdf:{path}:{band}", 1)
        for n, band in enumerate(NAMES, 1)
    ]
    bearings, ranges = [HAIL_DEG, 132.5, 200, 17.5, 45], [HAIL_M, 15_500, 20_000, 20_000, 41_000]
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd([12.449] * 5, [55.326] * 5, bearings, ranges)
    found = []
    for source, band in bands:
        with rasterio.open(source) as raster:
            x, y = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(lon, lat)
            found.append(raster.read(band)[rasterio.transform.rowcol(raster.transform, x, y)])
            if len(found) == 1:
                centre = np.mean(raster.xy(*np.nonzero(raster.read(band) > 0.99 * HAIL_MM)), axis=1)
                assert np.hypot(*(centre - (x[0], y[0]))) < 150
                tags = {key.removeprefix("NC_GLOBAL#"): v for key, v in raster.tags().items()}
    hail, lobe, dry, blanked, beyond = np.transpose(found)
    assert hail == pytest.approx([HAIL_MM, HAIL_MM, 0], rel=1e-4)
    assert lobe[0] == lobe[2] > 0 == lobe[1] and not dry.any()
    assert np.isnan([blanked, beyond]).all()
    assert (tags["volumes"], tags["slots"]) == ("9", "432")
    assert "2.08 % complete" in tags["comment"] and "not adjusted to gauges" in tags["comment"]


def test_netcdf_gives_its_period_and_its_projection_as_cf_asks(made, tmp_path):
    write_accumulation(total_of(made, JUNE_1, date(2020, 6, 30)), tmp_path / "june.nc")
    with xr.open_dataset(tmp_path / "june.nc") as june:
        assert june.time_bounds.dt.strftime("%F").values.tolist() == ["2020-06-01", "2020-07-01"]
        assert june[june.cleaned.grid_mapping].grid_mapping_name == "azimuthal_equidistant"
        assert june.completeness == 6 / (30 * 144) and june.cleaned.units == "mm"


def test_whole_months_come_from_their_sums_and_nothing_is_written(site):
    a.add_volume(site.parent / "archive", a.JUNE + timedelta(30))
    a.catch_up(site)
    days = [JUNE_1 + timedelta(n) for n in (-1, 0, 1, 30)]
    parts = [total_of(site, day, day).measured_mm for day in days]
    # May, which is no longer among the newest months, is in the subtotal too.
    counts = site.parent / "store/counts/2020"
    for path in [*counts.glob("*/2020-*.counts"), counts / "05/all.counts"]:
        path.unlink()
    before = a.snapshot(site.parent)
    np.testing.assert_allclose(total_of(site).measured_mm, sum(parts))
    np.testing.assert_allclose(total_of(site, JUNE_1).measured_mm, sum(parts[1:]))
    assert a.snapshot(site.parent) == before


def test_stale_unfinished_and_old_days_are_named(site):
    store = Store.open(load_site(site))
    store.masks.promote(0)
    store.records.reopen(JUNE_1)
    record, token = store.records.read(date(2020, 6, 2))
    store.records.write(record.model_copy(update={"water": None}), token)
    total = total_of(site)
    assert (total.volumes, len(total.period)) == (3, 3) and np.nanmax(total.measured_mm) < HAIL_MM
    for words in (
        "stale (mask changed): 2020-05-31",
        "left out as unfinished: 2020-06-01",
        "format 1 added up no rainfall: 2020-06-02",
        "1.39 % of the area was never measured",
    ):
        assert words in " ".join(total.lines())


def test_dry_gates_of_volumes_that_cannot_be_judged_are_told_from_unmeasured_ones(tmp_path):
    for time, gates in zip(a.times(1, 2), (20, 10), strict=True):
        dbz = np.full((1, a.RAYS, gates), -np.inf)
        a.add_volume(tmp_path / "archive", time, dbz=dbz, elevations=[0.5])
    a.catch_up(site := a.write_site(tmp_path / "site.toml"))
    total = total_of(site)
    assert not total.measured_mm[:, :20].any() and np.isnan(total.measured_mm[:, 20:]).all()
    assert "18.8 % of the area was measured in under 90 % of the 2 volumes" in total.caveats[-1]


def test_what_cannot_be_done_writes_nothing(made, tmp_path):
    with pytest.raises(UsageError, match=r"end in \.tif or \.nc"):
        command(made, tmp_path / "rain.png")
    with pytest.raises(EdcmError, match="no rainfall in that period"):
        command(made, tmp_path / "rain.nc", first_day=date(2021, 1, 1))
    assert not list(tmp_path.iterdir())

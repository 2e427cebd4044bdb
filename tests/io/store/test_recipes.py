"""Recipes, as they stand in the manual, on a store that holds a one-gate echo."""

from datetime import UTC, datetime, timedelta

import matplotlib.pyplot as plt
import numpy as np
import pyart
import pyproj
import pytest
import rasterio
import wradlib as wrl
import xarray as xr
import xradar
from rasterio.warp import transform

from edcm_io import open_volume
from tests import archives as a
from tests.manual import RELEASED_RECIPES, ROOT, blocks

SCANNED = datetime(2022, 6, 14, 23, tzinfo=UTC)
TIMES = [SCANNED, SCANNED + timedelta(minutes=10), SCANNED + timedelta(61)]
# The gate over 55.51 N, 11.55 E, which the series asks for. The source's rays begin at north.
RAY, GATE, BEARING_DEG, RANGE_M = 290, 60, 290.5, 60_500
GEOD = pyproj.Geod(ellps="WGS84")
PLACE = GEOD.fwd(12.449, 55.326, BEARING_DEG, RANGE_M)[:2]
ECHO_DBZ = 40
ECHO_MM_H = (10 ** (ECHO_DBZ / 10) / 200) ** (1 / 1.6)
BLIND_RAY = 45

DBZ = np.full((4, 360, 80), -np.inf)
DBZ[0, RAY, GATE] = ECHO_DBZ
DBZ[:, BLIND_RAY] = np.nan


@pytest.fixture(scope="module", params=[0, -100], ids="start_deg={}".format)
def folder(request, tmp_path_factory):
    demo = tmp_path_factory.mktemp("recipes") / "demo"
    for time in TIMES:
        a.add_volume(demo / "archive", time, dbz=DBZ)
    grid = {"rays": 360, "gates": 80, "start_deg": request.param}
    a.catch_up(a.write_site(demo / "site.toml", grid=grid))
    return demo.parent


@pytest.fixture(autouse=True)
def _in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def run(words, page=ROOT / "docs/python.md"):
    """The names that the one recipe with these words leaves behind."""
    (recipe,) = [code for code in blocks(page, "python") if words in code]
    exec(recipe, names := {})
    return names


def metres_from_echo(longitude, latitude):
    return GEOD.inv(*PLACE, float(longitude), float(latitude))[2]


def test_xradar_puts_the_echo_at_its_place():
    volume = xradar.georeference.get_x_y_z_tree(open_volume("demo/store", SCANNED), target_crs=4326)
    sweep = volume["sweep_0"].to_dataset()
    np.testing.assert_array_equal(sweep.azimuth, np.arange(0.5, 360))
    echo = sweep.isel(sweep.DBZH.argmax(...))
    assert metres_from_echo(echo.x, echo.y) < 10


def test_wradlib_makes_no_rain_of_no_echo_and_knows_nothing_where_nothing_was_measured():
    dbz = open_volume("demo/store", SCANNED)["sweep_0"].DBZH
    rate = wrl.zr.z_to_r(wrl.trafo.idecibel(dbz))
    expected = np.select([np.isnan(DBZ[0]), DBZ[0] > 0], [np.nan, ECHO_MM_H], 0)
    np.testing.assert_allclose(rate, expected, rtol=1e-5)


def test_the_plot_paints_the_echo_at_its_place_and_nothing_else():
    names = run("sweep.png")
    axes, rgb = names["mesh"].axes, plt.imread("sweep.png")[::-1, :, :3]
    plt.close(names["figure"])
    rows, columns = np.nonzero(np.ptp(rgb, axis=-1) > 0.1)
    inside = [axes.bbox.contains(*pixel) for pixel in zip(columns, rows, strict=True)]
    painted_m = axes.transData.inverted().transform(np.c_[columns, rows][inside] + 0.5)
    bearing = np.radians(BEARING_DEG)
    offsets_m = painted_m - RANGE_M * np.array([np.sin(bearing), np.cos(bearing)])
    assert np.abs(offsets_m).max() < a.GATE_M
    assert np.hypot(*offsets_m.mean(axis=0)) < a.GATE_M / 4


def test_pyart_and_the_written_files_have_the_echo_at_its_place():
    radar = run("to_odim")["radar"]
    assert radar.fields["DBZH"]["data"].count() == 1
    np.testing.assert_array_equal(radar.fields["DBZH"]["data"].data.reshape(DBZ.shape), DBZ)
    for one in (radar, pyart.io.read_cfradial("volume.nc")):
        gate = np.unravel_index(one.fields["DBZH"]["data"].argmax(), (one.nrays, one.ngates))
        # Py-ART takes the earth for a sphere.
        assert (
            metres_from_echo(*(c["data"][gate] for c in (one.gate_longitude, one.gate_latitude)))
            < 300
        )

    xradar.io.to_cfradial2(open_volume("demo/store", SCANNED), "groups.nc")
    for written in (
        xradar.io.open_odim_datatree("volume.h5"),
        xradar.io.open_cfradial1_datatree("volume.nc"),
        xr.open_datatree("groups.nc"),
    ):
        for number, elevation_deg in enumerate([0.5, 0.7, 1.0, 1.5]):
            sweep = written[f"sweep_{number}"]
            np.testing.assert_array_equal(sweep.DBZH, DBZ[number])
            np.testing.assert_allclose(sweep.azimuth, np.arange(0.5, 360))
            assert (sweep.range[GATE], sweep.sweep_fixed_angle) == (RANGE_M, elevation_deg)


def test_monthly_rainfall_is_the_echos_and_unknown_without_data():
    def by_bearing(mm):
        return mm.assign_coords(azimuth=mm.azimuth % 360).sortby("azimuth")

    slot_mm = np.select([np.isnan(DBZ[0]), DBZ[0] > 0], [np.nan, ECHO_MM_H / 6], 0)
    expected = [2 * slot_mm, np.nan * slot_mm, slot_mm]
    names = run("SLOT_HOURS")
    np.testing.assert_allclose(by_bearing(names["monthly_mm"]), expected)
    assert names["volumes"].values.tolist() == [2, 0, 1]
    summed = run("sums.rainfall")["monthly_mm"].reindex(month=names["monthly_mm"].time.values)
    np.testing.assert_allclose(by_bearing(summed), expected, rtol=1e-4)


def test_the_series_is_the_echos():
    assert run("LATITUDE")["dbz"].values.tolist() == [ECHO_DBZ] * len(TIMES)


def test_an_earlier_releases_geotiff_has_the_echos_total_at_its_place():
    run("total.tif", RELEASED_RECIPES[1])
    blind = GEOD.fwd(12.449, 55.326, BLIND_RAY + 0.5, 70_000)[:2]
    with rasterio.open("total.tif") as tiff:
        mm = tiff.read(1)
        wet = transform(tiff.crs, "EPSG:4326", *tiff.xy(*np.nonzero(mm > 0)))
        (x,), (y,) = transform("EPSG:4326", tiff.crs, *zip(blind, strict=True))
        assert np.isnan([tiff.nodata, mm[0, 0], mm[tiff.index(x, y)]]).all()
    assert np.nanmax(mm) == pytest.approx(len(TIMES) * ECHO_MM_H / 6, rel=1e-4)
    assert max(map(metres_from_echo, *wet)) < 0.75 * a.GATE_M

import dataclasses
import io
import json
import subprocess
import sys

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
import xradar
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from edcm_core.geometry import Grid, Position
from edcm_io.errors import UsageError
from edcm_io.masks import label
from edcm_io.masks.files import read_mask, write_mask
from edcm_io.pictures.maps import mask_map

READABLE = [".h5", ".nc", ".geojson"]
BEARING_DEG, RANGE_M = 117.5, 61_000
LONGITUDE, LATITUDE, _ = pyproj.Geod(ellps="WGS84").fwd(12.449, 55.326, BEARING_DEG, RANGE_M)


@pytest.fixture
def export(tmp_path):
    def export(mask, suffix):
        write_mask(mask, tmp_path / f"mask{suffix}")
        return tmp_path / f"mask{suffix}"

    return export


@pytest.fixture
def one_gate(make_mask):
    return make_mask(core=np.s_[117, 60])


def assert_labelled(values):
    names = ["edcm_mask_format", "mask_version", "period_start", "period_end"]
    found = [v.decode() if isinstance(v, bytes) else str(v) for v in map(values.get, names)]
    assert found == ["1", "7", "2021-03-25", "2022-10-15"]


def the_core_gate(field):
    assert np.count_nonzero(field) == 1
    return field.where(field == 2, drop=True).squeeze()


@pytest.mark.parametrize("start_deg", [0.0, -0.5])
def test_xradar_finds_the_gate_in_odim(export, make_mask, grid, start_deg):
    grid = dataclasses.replace(grid, start_deg=start_deg)
    path = export(make_mask(core=np.s_[117, 60], grid=grid), ".H5")
    with xradar.io.open_odim_datatree(path) as tree:
        for name in ("CLASS", "hot_spot"):
            gate = the_core_gate(tree["sweep_0"][name])
            assert (gate.azimuth, gate.range) == (BEARING_DEG + start_deg, RANGE_M)
        assert (tree["latitude"], tree["longitude"]) == (55.326, 12.449)
    with h5py.File(path) as file:
        assert_labelled(file["how"].attrs)
        text = file["what"].attrs.get_id("source").get_type()
        assert not text.is_variable_str() and text.get_strpad() == h5py.h5t.STR_NULLTERM


def test_odim_names_the_classes_and_the_radar(export, make_mask):
    with h5py.File(export(make_mask(site="stevns", ids=("NOD:dkste",)), ".h5")) as file:
        assert file["dataset1/data1/what"].attrs["legend"] == b"0:none,1:fringe,2:core"
        table = file["dataset1/data1/legend"][...]
        assert table.dtype == [("key", "S64"), ("value", "S32")]
        assert table.tolist() == [(b"none", b"0"), (b"fringe", b"1"), (b"core", b"2")]
        assert file["what"].attrs["source"] == b"NOD:dkste,PLC:stevns"


def test_xarray_finds_the_gate_in_netcdf(export, one_gate):
    with xr.open_dataset(export(one_gate, ".nc")) as dataset:
        assert dataset.hot_spot.dims == ("azimuth", "range")
        gate = the_core_gate(dataset.hot_spot)
        assert (gate.azimuth, gate.range) == (BEARING_DEG, RANGE_M)
        place = float(gate.longitude), float(gate.latitude)
        assert place == pytest.approx((LONGITUDE, LATITUDE), abs=1e-5)
        assert_labelled(dataset.attrs)


def test_rasterio_finds_the_gate_in_geotiff(export, one_gate, grid):
    with rasterio.open(export(one_gate, ".TIFF")) as raster:
        rows, columns = np.nonzero(raster.read(1) == 2)
        centre = np.mean(raster.xy(rows, columns), axis=1)
        to_map = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True)
        assert np.hypot(*(centre - to_map.transform(LONGITUDE, LATITUDE))) < 100
        area_km2 = rows.size * raster.res[0] ** 2 / 1e6
        assert area_km2 == pytest.approx(grid.gate_area_km2[60], rel=0.15)
        assert_labelled(raster.tags())


def test_shapely_finds_the_gate_in_geojson(export, one_gate):
    (feature,) = json.loads(export(one_gate, ".geojson").read_text())["features"]
    centre = shapely.geometry.shape(feature["geometry"]).centroid
    assert (centre.x, centre.y) == pytest.approx((LONGITUDE, LATITUDE), abs=1e-4)
    assert feature["properties"]["level"] == "core"
    assert_labelled(feature["properties"])


def test_png_names_its_version_and_period(one_gate):
    with Image.open(io.BytesIO(mask_map(one_gate))) as image:
        assert_labelled(image.text)


@pytest.mark.parametrize("suffix", READABLE)
@pytest.mark.parametrize(
    ("core", "fringe"),
    [
        (np.s_[:0], np.s_[:0]),
        (np.s_[:, 10:20], np.s_[:, :30]),
        (np.s_[np.r_[350:360, :10], 40:60], np.s_[np.r_[340:360, :20], 30:]),
    ],
    ids=["empty", "rings", "through north"],
)
def test_round_trips_are_exact(export, make_mask, suffix, core, fringe):
    mask = make_mask(core, fringe, details={"days": 3})
    path = export(mask, suffix)
    back = read_mask(path.rename(path.with_name("saved.dat")), mask.position, mask.grid)
    np.testing.assert_array_equal(back.hot_spot, mask.hot_spot, strict=True)
    assert (back.site, back.period, back.provisional) == (mask.site, mask.period, True)
    assert (back.version, back.details) == (0, {"days": 3, "exported_version": 7})


@settings(max_examples=40)
@given(
    levels=arrays(np.uint8, st.sampled_from([(8, 5), (37, 4)]), elements=st.integers(0, 2)),
    start_m=st.sampled_from([0.0, 500.0]),
    start_deg=st.sampled_from([0.0, -4.0]),
    longitude=st.sampled_from([12.449, 179.95, -179.99]),
)
def test_any_mask_is_valid_geojson_and_comes_back(
    tmp_path_factory, make_mask, levels, start_m, start_deg, longitude
):
    grid, position = Grid(*levels.shape, 5000.0, start_m, start_deg), Position(-17.0, longitude)
    path = tmp_path_factory.getbasetemp() / "any.geojson"
    write_mask(make_mask(levels == 2, levels == 1, grid=grid, position=position), path)
    for feature in json.loads(path.read_text())["features"]:
        area = shapely.geometry.shape(feature["geometry"])
        assert area.is_valid and shapely.box(-180, -90, 180, 90).covers(area)
        assert all(part.exterior.is_ccw for part in area.geoms)
    np.testing.assert_array_equal(read_mask(path, position, grid).hot_spot, levels)


def test_a_ring_is_one_polygon_with_one_hole(export, make_mask):
    area = shapely.from_geojson(export(make_mask(np.s_[:, 10:20]), ".geojson").read_text())
    (ring,) = area.geoms[0].geoms
    assert len(ring.interiors) == 1


@pytest.mark.parametrize("suffix", READABLE)
def test_another_grid_takes_the_nearest_gate(export, make_mask, stevns, suffix):
    path = export(make_mask(core=np.s_[0, 60], fringe=np.s_[359, 119]), suffix)
    expected = np.zeros((720, 300), np.uint8)
    expected[:2, 121:123] = 2
    expected[718:, 239:241] = 1
    np.testing.assert_array_equal(read_mask(path, stevns, Grid(720, 300, 500)).hot_spot, expected)
    assert not read_mask(path, stevns, Grid(360, 50, 500)).hot_spot.any()


@pytest.mark.parametrize("suffix", READABLE)
def test_only_this_radars_mask_is_taken(export, one_gate, grid, suffix):
    path = export(one_gate, suffix)
    assert read_mask(path, Position(55.3262, 12.4493), grid, "renamed").site == "renamed"
    with pytest.raises(UsageError, match=r"mask\..*another site: Stevns Ø.* 30 km"):
        read_mask(path, Position(55.6, 12.449), grid)


@pytest.mark.parametrize("suffix", READABLE)
def test_a_newer_format_is_refused(export, one_gate, stevns, grid, suffix, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(label, "MASK_FORMAT", 2)
        path = export(one_gate, suffix)
    with pytest.raises(UsageError, match="format 2"):
        read_mask(path, stevns, grid)


@pytest.mark.parametrize("suffix", [*READABLE, ".tif"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_cut_file_is_refused_by_name(export, one_gate, stevns, grid, suffix, share):
    path = export(one_gate, suffix)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    with pytest.raises(UsageError, match=path.name):
        read_mask(path, stevns, grid)


def test_netcdf_edited_in_xarray(export, one_gate, stevns, grid, tmp_path):
    dataset, path = xr.load_dataset(export(one_gate, ".nc")), tmp_path / "edited.nc"
    turned = dataset.drop_encoding().roll(azimuth=9, roll_coords=True).transpose()
    turned.where(turned.hot_spot > 0).to_netcdf(path, engine="scipy")
    np.testing.assert_array_equal(read_mask(path, stevns, grid).hot_spot, one_gate.hot_spot)
    for edited, cause in [
        (dataset.isel(azimuth=slice(90, 180)), "full circle"),
        (dataset + 1, "other values"),
        (dataset.rename(hot_spot="mask"), "no variable hot_spot"),
    ]:
        edited.to_netcdf(path)
        with pytest.raises(UsageError, match=cause):
            read_mask(path, stevns, grid)


def test_a_volume_is_not_a_mask(export, one_gate, stevns, grid):
    path = export(one_gate, ".h5")
    with h5py.File(path, "r+") as file:
        del file["dataset1/quality1"]
    with pytest.raises(UsageError, match="not a mask"):
        read_mask(path, stevns, grid)


def test_an_unknown_suffix_writes_nothing(one_gate, tmp_path):
    with pytest.raises(UsageError, match=r"\.h5, \.nc, \.tif, \.geojson, \.png"):
        write_mask(one_gate, tmp_path / "mask.shp")
    assert not list(tmp_path.iterdir())


def test_reading_odim_and_geojson_loads_no_heavy_library(export, one_gate):
    script = """
import sys
from edcm_core.geometry import Grid, Position
from edcm_io.masks.files import read_mask
for path in sys.argv[1:]:
    read_mask(path, Position(55.326, 12.449), Grid(360, 120, 1000))
print(sorted({"xarray", "matplotlib", "rasterio", "pandas"} & set(sys.modules)))
"""
    command = [sys.executable, "-c", script, export(one_gate, ".h5"), export(one_gate, ".json")]
    assert subprocess.check_output(command, text=True) == "[]\n"

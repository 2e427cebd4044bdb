"""Drawings in a national grid, as a GIS saves them."""

import json
import warnings
from itertools import product

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from edcm_io.errors import UsageError
from edcm_io.masks.files import read_area, read_mask, write_mask
from edcm_io.masks.geodesy import gate_lonlat

UTM_BOX = (690_000, 6_060_000, 820_000, 6_110_000)


def save(path, shapes, crs="EPSG:25832", layer=None, **columns):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = [np.array(column, object) for column in columns.values()]
        options = {"crs": crs, "geometry_type": shapes[0].geom_type, "layer": layer}
        pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), **options)
    return path


def to_map(crs, longitude, latitude):
    return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)


# UTM; a grid with northing first; Europe's; degrees on another datum.
CODES = ["EPSG:25832", "EPSG:3006", "EPSG:3035", "EPSG:4230"]
IN_KM = "+proj=aeqd +lat_0=55 +lon_0=13 +datum=WGS84 +units=km"


@pytest.mark.parametrize(
    ("crs", "suffix"), [*product(CODES, [".gpkg", ".shp", ".geojson"]), (IN_KM, ".gpkg")]
)
def test_a_box_holds_the_gates_that_it_holds_on_its_own_map(tmp_path, stevns, grid, crs, suffix):
    (west, east), (south, north) = to_map(crs, [12.0, 14.0], [54.7, 55.2])
    box = shapely.box(west, south, east, north)
    path = save(tmp_path / f"drawn{suffix}", [box], crs, LEVEL=["Fringe"])
    inside = shapely.contains_xy(box, *to_map(crs, *gate_lonlat(stevns, grid)))
    assert inside.sum() > 3000
    np.testing.assert_array_equal(read_mask(path, stevns, grid).hot_spot, inside)


def test_of_several_layers_the_one_with_levels_is_the_mask(tmp_path, stevns, grid):
    path, box = tmp_path / "project.gpkg", shapely.box(*UTM_BOX)
    save(path, [box.centroid], layer="buoys", level=["3"])
    save(path, [box.buffer(30_000)], layer="sea", name=["Baltic"])
    sea = read_area(path, stevns, grid)
    save(path, [box], layer="mask", level=["core"])
    assert 0 < np.count_nonzero(read_mask(path, stevns, grid).hot_spot) < sea.sum()
    save(path, [box], layer="old mask", level=["core"])
    with pytest.raises(UsageError, match=r"several layers of polygons \(mask, old mask\)"):
        read_mask(path, stevns, grid)


@pytest.mark.parametrize(
    ("name", "crs", "lost", "cause"),
    [
        ("a.gpkg", None, "", "states no CRS"),
        ("a.shp", None, "", r"a\.prj, which holds its CRS"),
        ("a.shp", "EPSG:25832", "a.dbf", r"a\.dbf"),
        ("a.gpkg", "EPSG:4326", "", "projected coordinates"),
        ("a.gpkg", "EPSG:4258", "", "do not fit the CRS that the file states, ETRS89"),
        ("a.gpkg", "EPSG:25830", "", "cover no gate"),
    ],
)
def test_a_drawing_that_cannot_be_placed_is_refused(tmp_path, stevns, grid, name, crs, lost, cause):
    path = save(tmp_path / name, [shapely.box(*UTM_BOX)], crs, level=["core"])
    if lost:
        (tmp_path / lost).unlink()
    with pytest.raises(UsageError, match=f"{name}: .*{cause}"):
        read_mask(path, stevns, grid)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_a_cut_file_is_refused_though_its_first_polygon_is_whole(tmp_path, stevns, grid, name):
    boxes = [shapely.box(*UTM_BOX), shapely.box(*UTM_BOX).buffer(1e4)]
    path = save(tmp_path / name, boxes, level=["core", "fringe"])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(UsageError, match=f"{name}: .*damaged"):
        read_mask(path, stevns, grid)


def test_an_export_stays_derived_in_a_geopackage_until_it_is_edited(tmp_path, make_mask):
    mask = make_mask(np.s_[100:130, 30:60])
    write_mask(mask, tmp_path / "mask.geojson")
    (core,) = json.loads((tmp_path / "mask.geojson").read_text())["features"]
    columns = {name: [str(value)] for name, value in core["properties"].items()}
    area = shapely.geometry.shape(core["geometry"])
    area = shapely.transform(area, lambda *lonlat: to_map(25832, *lonlat), interleaved=False)
    same, grown = (
        read_mask(save(tmp_path / name, [shape], **columns), mask.position, mask.grid)
        for name, shape in {"same.gpkg": area, "grown.gpkg": area.buffer(2000)}.items()
    )
    np.testing.assert_array_equal(same.hot_spot, mask.hot_spot)
    assert (same.period, grown.period) == (mask.period, None)

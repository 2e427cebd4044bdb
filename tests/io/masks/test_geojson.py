import json

import numpy as np
import pytest

from edcm_core.geometry import Grid, Position
from edcm_io.errors import UsageError
from edcm_io.masks.files import read_area, read_mask, write_mask
from edcm_io.masks.geodesy import gate_lonlat


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(coordinates, kind="Polygon", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties or {"level": "core"}, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": features}


BOX, HOLE, OTHER = (12.8, 54.8, 13.4, 55.2), (13.0, 54.9, 13.2, 55.1), (12.0, 55.5, 12.2, 55.7)
CORE = feature([ring(*BOX)])
MARKER = feature([13, 55], "Point", name="wind farm")


@pytest.fixture
def read(tmp_path, stevns, grid):
    def read(document, position=stevns, encoding="utf-8"):
        text = document if isinstance(document, str) else json.dumps(document, ensure_ascii=False)
        (tmp_path / "drawn.geojson").write_text(text, encoding=encoding)
        return read_mask(tmp_path / "drawn.geojson", position, grid).hot_spot

    return read


@pytest.fixture
def within(stevns, grid):
    def within(west, south, east, north, position=stevns):
        lon, lat = gate_lonlat(position, grid)
        gates = (west < lon) & (lon < east) & (south < lat) & (lat < north)
        assert gates.any()
        return gates

    return within


SAVED = {
    "collection": collection(CORE),
    "bare feature": CORE,
    "stated CRS": CORE | {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}},
    "degrees under an unknown CRS": CORE | {"crs": {"type": "link", "properties": {"href": "a"}}},
    "degrees under a projected CRS": CORE | {"crs": {"properties": {"code": 25832}}},
    "letter case": feature([ring(*BOX)], "POLYGON", LEVEL=" Core "),
    "heights": feature([[[*point, 0] for point in ring(*BOX)]]),
    "clockwise and open": feature([ring(*BOX)[:0:-1]]),
    "multipolygon": feature([[ring(*BOX)], []], "MultiPolygon"),
    "notes": collection(MARKER, CORE, CORE | {"geometry": None}),
    "geometry collection": CORE
    | {
        "geometry": {
            "type": "GeometryCollection",
            "geometries": [MARKER["geometry"], CORE["geometry"]],
        }
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_one_box_as_people_save_it(read, within, form):
    np.testing.assert_array_equal(read(SAVED[form]), 2 * within(*BOX))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, within, encoding):
    document = feature([ring(*BOX)], level="fringe", name="Østersøen")
    np.testing.assert_array_equal(read(document, encoding=encoding), within(*BOX))


def test_holes_belong_to_their_own_polygon(read, within):
    holed = [ring(*BOX), ring(*HOLE)]
    gates = read(feature([holed, [ring(*OTHER)]], "MultiPolygon"))
    np.testing.assert_array_equal(gates > 0, within(*BOX) & ~within(*HOLE) | within(*OTHER))
    filled = read(feature([[ring(*HOLE)], holed], "MultiPolygon"))
    np.testing.assert_array_equal(filled > 0, within(*BOX))


@pytest.mark.parametrize("order", [1, -1])
def test_core_wins_an_overlap(read, within, order):
    features = [feature([ring(*HOLE)]), feature([ring(*BOX)], level="fringe")][::order]
    np.testing.assert_array_equal(read(collection(*features)), 1 * within(*BOX) + within(*HOLE))


def test_a_ring_that_crosses_itself_keeps_both_lobes(read, within):
    eight = [[12.8, 54.8], [13, 54.8], [13, 55.2], [13.4, 55.2], [13.4, 55], [12.8, 55]]
    lobes = within(12.8, 54.8, 13, 55) | within(13, 55, 13.4, 55.2)
    np.testing.assert_array_equal(read(feature([eight])) > 0, lobes)


@pytest.mark.parametrize(
    "spans", [[(179.7, -179.6)], [(179.7, 180.4)], [(179.7, 180), (-180, -179.6)]]
)
def test_the_antimeridian(read, within, spans):
    fiji = Position(-17.0, 179.9)
    document = feature([[ring(west, -17.4, east, -16.8)] for west, east in spans], "MultiPolygon")
    np.testing.assert_array_equal(
        read(document, fiji) > 0, within(179.7, -17.4, 180.4, -16.8, fiji)
    )


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (feature([[point[::-1] for point in ring(*BOX)]]), "swapped"),
        (feature([ring(-18, 140, -17, 141)]), "swapped"),
        (feature([ring(720e3, 6100e3, 760e3, 6130e3)]), "projected"),
        (feature([ring(100, 100, 150, 150)]), "projected"),
        (collection(CORE, feature([ring(*BOX)], name="x")), 'feature 2 has no "level"'),
        (CORE | {"properties": None}, 'no "level"'),
        (CORE["geometry"], 'no "level"'),
        (feature([ring(*BOX)], level="cor"), 'level "cor"'),
        (feature([ring(18, 57, 19, 58)]), "cover no gate.*another site"),
        (feature([ring(13, 55, 13.00001, 55.00001)]), "cover no gate.*too small"),
        (feature(ring(*BOX), "LineString"), "LineString"),
        (feature(ring(*BOX)), "has a ring that is not"),
        (collection(CORE, feature([ring(55, 13, 56, 14)])), "feature 2 .*swapped"),
        ("// mask\n" + json.dumps(CORE), "not valid JSON.*line 1"),
        (feature([ring(13, 55, float("nan"), 56)]), r"the point \[NaN, 55\]"),
        (collection(MARKER), "no polygon"),
        (feature([ring(7e5, 6e6, 8e5, 7e6)]) | {"crs": "EPSG:0"}, "'EPSG:0', is unknown"),
        ([1, 2], "not a GeoJSON"),
        ('{"type":\n oops}', "not valid JSON.*line 2"),
        ("<kml/>", "another format"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(read, document, cause):
    with pytest.raises(UsageError, match=rf"drawn\.geojson: .*{cause}"):
        read(document)


def test_an_export_saved_again_by_a_gis_keeps_its_period(tmp_path, make_mask):
    mask, path = make_mask(np.s_[10:20, 30:40]), tmp_path / "mask.geojson"
    write_mask(mask, path)
    (core,) = json.loads(path.read_text())["features"]
    core["properties"]["period_start"] = "2021/03/25"
    path.write_text(json.dumps(collection(MARKER, core)))
    back = read_mask(path, mask.position, Grid(720, 300, 500))
    assert (back.period, back.provisional, back.hot_spot[30, 70]) == (mask.period, True, 2)
    path.write_text(json.dumps(collection(feature([ring(*BOX)], level="fringe", site=None), core)))
    back = read_mask(path, mask.position, mask.grid)
    assert (back.period, back.provisional, back.hot_spot[15, 35]) == (None, False, 2)
    assert back.details == {"edited_from_version": 7}


@pytest.mark.parametrize("document", [CORE["geometry"], feature([ring(*BOX)], name="gauge")])
def test_an_area_needs_no_level(tmp_path, stevns, grid, within, document):
    (tmp_path / "area.json").write_text(json.dumps(document))
    np.testing.assert_array_equal(read_area(tmp_path / "area.json", stevns, grid), within(*BOX))


def test_the_drawn_hemse_mask_is_its_south_eastern_lobe(radar):
    mask = read_mask(radar / "hemse-mask.geojson", Position(57.3035, 18.4003), Grid(360, 120, 1000))
    assert mask.hot_spot[140, 50] == 2
    assert not mask.hot_spot[270:].any()

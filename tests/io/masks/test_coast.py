import numpy as np
import pytest
import shapely

from edcm_core.geometry import Grid, Position
from edcm_io.masks import coast
from edcm_io.masks.geodesy import to_lonlat, to_polar

PLACES = {
    "Copenhagen": (12.55, 55.69, True),
    "Køge Bay": (12.40, 55.50, False),
    "Falsterbo": (12.95, 55.41, True),
    "Arkona Basin": (13.80, 55.00, False),
    "Bornholm": (14.90, 55.12, True),
}


@pytest.mark.parametrize("place", PLACES)
def test_land_and_sea_round_stevns(stevns, place):
    longitude, latitude, on_land = PLACES[place]
    azimuth_deg, range_m = to_polar(stevns, longitude, latitude)
    land = coast.land(stevns, Grid(360, 240, 1000))
    assert land[int(azimuth_deg), int(range_m / 1000)] == on_land


def test_the_drawn_shore_passes_the_radar_on_its_cliff(stevns):
    shore = shapely.MultiLineString(coast.shores(stevns, 50_000, 50))
    east_m, _ = shapely.shortest_line(shore, shapely.Point(0, 0)).coords[0]
    assert 0 < east_m < 500


def test_bearing_and_range_come_back_across_the_antimeridian():
    fiji = Position(-17.0, 179.9)
    longitude, latitude = to_lonlat(fiji, [90, 300], 100_000)
    assert longitude[0] == pytest.approx(180.839, abs=1e-3)
    np.testing.assert_allclose(to_polar(fiji, longitude, latitude), [[90, 300], [1e5, 1e5]])


@pytest.fixture
def loads(monkeypatch, tmp_path):
    """Stands in for the slow unpacking, and counts it. Each call is as a new process's first."""
    calls = []
    island = shapely.MultiPolygon([shapely.box(12, 55, 12.449, 56)]).wkb
    monkeypatch.setattr(coast.Worker, "call", lambda *args: calls.append(args) or island)
    monkeypatch.setattr(coast, "_cached", coast._cached.__wrapped__)
    monkeypatch.setenv("EDCM_CACHE_DIR", str(tmp_path / "cache"))
    return calls


def west_is_land(position):
    return coast.land(position, Grid(2, 1, 1000)).ravel().tolist() == [False, True]


def test_one_load_serves_a_site_until_its_cache_is_damaged(loads, stevns, tmp_path):
    assert west_is_land(stevns) and west_is_land(Position(55.3262, 12.4493))
    assert len(loads) == 1
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(path.read_bytes()[:-3])
    assert west_is_land(stevns) and west_is_land(stevns)
    assert len(loads) == 2


def test_a_cache_that_cannot_be_written_is_no_error(loads, stevns, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's way")
    assert west_is_land(stevns)

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from itertools import combinations

import numpy as np
import pytest

from edcm_core.geometry import Position
from edcm_io.masks.geodesy import to_lonlat
from edcm_io.pictures import style
from edcm_io.pictures.charts import daily_removals
from edcm_io.pictures.graticule import draw_graticule
from edcm_io.pictures.maps import mask_difference, mask_map, overview
from edcm_io.pictures.scales import REFLECTIVITY
from edcm_io.pictures.sheet import Sheet
from tests.pixels import painted

ARTIFACT_BYTES = 150_000
NOT_MATH = r"$\oops^$ <b>" + "\udcff"


def test_one_gate_is_drawn_on_its_bearing_and_range(make_mask):
    png = mask_map(make_mask(core=np.s_[117, 60], fringe=np.s_[:, 29:32]))
    ring, gate = (np.argwhere(painted(png, colour)) for colour in (style.SKY, style.BLUE))
    above_the_key = gate[:, 0].max() - 40
    ring, gate = (found[found[:, 0] < above_the_key] for found in (ring, gate))
    down, east = gate.mean(axis=0) - (ring.min(axis=0) + ring.max(axis=0)) / 2
    pixels_per_km = np.ptp(ring[:, 1]) / (2 * 32.5)
    assert np.degrees(np.arctan2(east, -down)) == pytest.approx(117.5, abs=0.3)
    assert np.hypot(east, down) / pixels_per_km == pytest.approx(61, abs=0.4)


def test_the_coast_has_land_to_the_west_and_sea_to_the_south_east(stevns, grid):
    sheet = Sheet(grid, stevns, "", reach_m=15_000, thumbnail=True)
    sheet.field("", np.full(grid.shape, -np.inf), REFLECTIVITY)
    land = painted(sheet.png(), "#efece4")
    row, column = np.array(land.shape) // 2
    assert land[row - 40 : row, column - 100 : column - 30].mean() > 0.9
    assert land[row : row + 100, column + 40 : column + 100].mean() < 0.01


@pytest.mark.parametrize(
    ("position", "reach_m", "name"),
    [
        (Position(55.326, 12.449), 120_000, "55°N"),
        (Position(-17.0, 179.9), 60_000, "179.8°W"),
        (Position(78.2, 15.6), 240_000, "15°E"),
    ],
)
def test_the_graticule_is_named_where_it_meets_the_rim(position, reach_m, name):
    axes = style.new_figure(4, 4, "", 50).add_subplot()
    draw_graticule(axes, position, reach_m)
    (label,) = (text for text in axes.texts if text.get_text() == name)
    longitude, latitude = to_lonlat(
        position, np.degrees(np.arctan2(*label.get_position())), reach_m
    )
    degrees = {"N": latitude, "E": longitude, "W": 360 - longitude}[name[-1]]
    assert degrees == pytest.approx(float(name[:-2]), abs=0.03)


def test_no_labels_overlap_even_with_a_long_key(stevns, grid, make_mask, monkeypatch):
    hot_spot, figures = make_mask(np.s_[60:150, 20:60]).hot_spot, []
    monkeypatch.setattr("edcm_io.pictures.sheet.to_png", lambda figure, _: figures.append(figure))
    sheet = Sheet(grid, stevns, "A title", shape=(2, 1), map_in=3.4, dpi=50)
    sheet.classes("First", {f"class {n}": ("red", hot_spot > 0) for n in range(10)}, hot_spot)
    sheet.field("Second", np.full(grid.shape, np.nan), REFLECTIVITY, hot_spot)
    sheet.png()
    figure, maps = figures[0], figures[0].axes
    figure.draw_without_rendering()
    texts = [*figure.texts, *maps[0].get_legend().texts, maps[1]._left_title]
    texts += [text for axes in maps for text in axes.texts]
    boxes = [text.get_window_extent() for text in texts]
    assert len(boxes) > 30 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_what_was_removed_is_in_the_first_map_only(make_mask, grid):
    after = np.full(grid.shape, -np.inf)
    before = after.copy()
    before[90:180, 20:60] = 32
    png = overview(before, after, np.zeros(grid.shape), make_mask(), title=NOT_MATH)
    strong = painted(png, REFLECTIVITY.colours(REFLECTIVITY.norm()(32)))
    left, right, _, _ = np.array_split(strong, 4, 1)
    assert left.sum() > 5000 > 10 * right.sum()


def test_a_mask_difference_shows_gain_and_loss_in_proportion(make_mask):
    candidate = make_mask(np.s_[60:150, 20:60], site=NOT_MATH)
    png = mask_difference(candidate, make_mask(np.s_[120:180, 20:60]))
    gained, lost = (np.array_split(painted(png, c), 2, 1)[1] for c in (style.BLUE, style.VERMILION))
    assert gained.sum() / lost.sum() == pytest.approx(2, rel=0.1)
    assert not painted(mask_difference(candidate, None), style.VERMILION).any()


def test_threads_draw_the_same_small_pictures(make_mask):
    candidate, active = make_mask(np.s_[60:150, 20:60]), make_mask(np.s_[120:180, 20:60])

    def draw(_):
        return mask_difference(candidate, active)

    with ThreadPoolExecutor(3) as threads:
        (png,) = set(threads.map(draw, range(3)))
    assert len(png) < ARTIFACT_BYTES


def test_the_overview_of_a_radar_that_measured_nothing(make_mask, grid):
    nothing = np.full(grid.shape, np.nan)
    png = overview(nothing, nothing, nothing, make_mask(), title=NOT_MATH)
    grey = [part.mean() > 0.3 for part in np.array_split(painted(png, "#c9ccd1"), 4, 1)]
    assert grey == [True, True, True, False]


@pytest.mark.parametrize("count", [0, 1, 8800])
def test_daily_removals_for_any_length_of_run(count):
    days = [date(2002, 1, 1) + timedelta(n) for n in range(count)]
    png = daily_removals(days, [144] * count, [900] * count, title=NOT_MATH)
    assert painted(png, style.VERMILION).any() == bool(count)
    assert len(png) < ARTIFACT_BYTES

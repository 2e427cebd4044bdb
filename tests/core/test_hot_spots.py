from dataclasses import replace

import numpy as np
import pytest

from edcm_core.counts import Counts, DayCounter
from edcm_core.flags import Level
from edcm_core.hot_spots import (
    TooLittleData,
    check_enough,
    compare,
    derive_hot_spots,
    is_provisional,
    suggest_season,
)
from edcm_core.settings import MaskSettings, Season
from tests.core.scenes import CLUTTER, GRID, OVERSHOT, RAIN, area, judged, volume

ALL_SEA = np.zeros(GRID.shape, bool)
NEAR, FAR = area(100, 160, 15, 45), area(100, 130, 100, 150)


def day(*echoes, volumes=1):
    counter, evidence = DayCounter(GRID.shape), judged(volume(*echoes)).evidence
    for _ in range(volumes):
        counter.add(evidence)
    return counter.counts()


def derive(*days, out_of=30, land=ALL_SEA, **settings):
    """The rest of the days are clear."""
    total = sum([*days, *[day()] * (out_of - len(days))], Counts.zeros(GRID.shape))
    return derive_hot_spots(total, out_of, land, GRID, MaskSettings(**settings))


@pytest.mark.parametrize(
    "lobes",
    [NEAR, FAR, NEAR | FAR, area(350, 10, 100, 140), area(0, 360, 3, 45), area(30, 170, 90, 140)],
    ids=["near", "far", "both", "across north", "a ring as at Rost", "half the horizon"],
)
def test_lobes_become_cores(lobes):
    assert (derive(*[day((lobes, CLUTTER))] * 8) == Level.CORE * lobes).all()


def test_where_clutter_is_rarer_is_fringe():
    rim = area(100, 180, 15, 45)
    mask = derive(*[day((NEAR, CLUTTER))] * 20, *[day((rim, CLUTTER))] * 4, out_of=100)
    assert set(mask[area(101, 159, 17, 43)]) == {Level.CORE}
    assert set(mask[area(162, 180, 15, 45)]) == {Level.FRINGE}


def test_a_rare_lobe_has_a_core_of_its_own():
    mask = derive(*[day((NEAR, CLUTTER))] * 40, *[day((FAR, CLUTTER))] * 4, out_of=100)
    assert set(mask[area(102, 128, 103, 147)]) == {Level.CORE}


def test_clutter_must_come_on_several_days():
    long_event = day((NEAR | FAR, CLUTTER), volumes=50)
    assert not derive(long_event, long_event).any()
    assert derive(long_event, long_event, long_event)[NEAR | FAR].all()


def test_a_small_far_patch_needs_more_days_than_a_near_one():
    near, far = area(100, 112, 20, 38), area(100, 112, 90, 108)
    showers = day((near | far, OVERSHOT))
    assert ((derive(*[showers] * 3, out_of=30) > 0) == near).all()
    assert ((derive(*[showers] * 9, out_of=90) > 0) == near | far).all()


def test_frequency_is_against_the_volumes_that_measured_the_gate():
    short_scan = day((area(0, 360, 90, 200), [np.nan] * 4), volumes=100)
    assert derive(*[day((FAR, CLUTTER))] * 4, *[short_scan] * 10)[FAR].all()


def test_speckle_and_spokes_make_no_hot_spot():
    rng = np.random.default_rng(0)
    fixed = area(40, 43, 0, 200) | area(200, 201, 0, 200) | (rng.random(GRID.shape) < 0.03)
    assert not derive(*[day((fixed, CLUTTER))] * 30).any()


def test_a_speckled_lobe_is_filled_in_and_a_spoke_through_it_cut_off():
    rng = np.random.default_rng(0)
    spoke = area(115, 117, 0, 200)
    mask = derive(*(day((FAR & (rng.random(GRID.shape) < 0.6) | spoke, CLUTTER)) for _ in range(6)))
    assert (mask[FAR] > 0).mean() > 0.97
    assert not mask[~area(100, 130, 97, 153)].any()


@pytest.mark.parametrize("deep_part", [True, False])
def test_distant_rain_draws_no_ring(deep_part):
    def rain(bearing):
        deep = area(bearing, bearing + 90, 70, 100) & deep_part
        return day((deep, RAIN), (area(bearing, bearing + 90, 90, 200), OVERSHOT))

    bearings = np.random.default_rng(0).uniform(0, 360, 40)
    wet_days = [rain(bearing) for bearing in bearings]
    assert not derive(*wet_days, out_of=100).any()
    if deep_part:
        mask = derive(*wet_days, *[day((FAR, CLUTTER))] * 30, out_of=100)
        assert mask[FAR].astype(bool).mean() > 0.99
        assert not mask[~FAR].any()


@pytest.mark.parametrize("margin_m", [0, 5000])
def test_land_and_its_margin_are_left_out(margin_m):
    land = area(0, 360, 0, 25)
    mask = derive(*[day((NEAR, CLUTTER))] * 8, land=land, coast_margin_m=margin_m)
    assert not mask[area(0, 360, 0, 24 + margin_m / 1000)].any()
    assert not mask[land].any()
    assert mask[area(100, 160, 26 + margin_m / 1000, 45)].all()


def test_no_sea_gives_no_hot_spot():
    assert not derive(*[day((NEAR, CLUTTER))] * 8, land=~ALL_SEA).any()


def test_too_little_data_is_refused_and_a_part_season_is_provisional():
    check_enough(10, MaskSettings())
    with pytest.raises(TooLittleData, match=r"at least 10 days.* has 9"):
        derive(out_of=9)
    assert is_provisional(204, Season())
    assert not is_provisional(205, Season())


@pytest.mark.parametrize(
    ("per_cent", "season"),
    [
        ([0, 0, 1, 9, 30, 30, 2, 20, 8, 1, 0, 0], ("04-01", "09-30")),
        ([30, 20, 0, 0, 0, 0, 0, 0, 0, 0, 10, 30], ("11-01", "02-29")),
        ([0, 0, 0, 0, 0, 9, 0, 0, 0, 0, 0, 0], ("06-01", "06-30")),
        ([10] * 12, ("01-01", "12-31")),
        ([0] * 12, None),
        ([None] * 10 + [30, 30], None),
    ],
)
def test_the_season_that_the_counts_suggest(per_cent, season):
    def month(rate):
        counts = Counts.zeros((1, 2))
        if rate is None:
            return counts
        return replace(counts, measured=counts.measured + 100, clutter=np.uint32([[rate, 100]]))

    found = suggest_season([month(rate) for rate in per_cent], np.uint8([[2, 0]]))
    assert (found and (found.start, found.end)) == season


def test_masks_are_compared_by_area():
    old, new = (area(start, start + 90, 0, 100).astype(np.uint8) for start in (0, 30))
    difference = compare(old, 2 * new, GRID)
    assert difference.gained_km2 == difference.lost_km2 == pytest.approx(np.pi * 100**2 / 12)
    assert difference.overlap == pytest.approx(0.5)
    assert compare(0 * old, new, GRID).lost_km2 == 0
    assert compare(0 * old, 0 * new, GRID).overlap == 1

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from edcm_core.decision import decide, decide_everywhere, judge
from edcm_core.flags import Clutter, Evidence, Level, Outcome
from edcm_core.geometry import Grid, beam_height_m
from edcm_core.settings import InertiaSettings, Rules, Season, Settings
from edcm_core.witnesses import witnesses_of
from tests.core.scenes import (
    CLUTTER,
    DEFAULTS,
    ELEVATIONS,
    GRID,
    NONE,
    OVERSHOT,
    RAIN,
    STRONG_CLUTTER,
    SUMMER,
    WEAK_RAIN,
    area,
    judged,
    volume,
)

REPORT = Settings(method="report")
NEAR, FAR = area(100, 160, 15, 45), area(100, 130, 100, 150)


def everywhere(dbz, gates, settings=DEFAULTS, **site):
    return set(decide_everywhere(judged(dbz, settings, **site), settings).clutter[gates])


def with_floor(dbz, floor_dbz):
    """As from a radar that shows no weaker echo than this."""
    return np.where(dbz == -30, floor_dbz, dbz)


def in_core(dbz, core):
    return decide(judged(dbz), core * np.uint8(Level.CORE), SUMMER, DEFAULTS).clutter


@pytest.mark.parametrize(
    ("gates", "column", "guarded", "report"),
    [
        (NEAR, CLUTTER, Clutter.REMOVED, Clutter.REMOVED),
        (area(340, 20, 15, 45), CLUTTER, Clutter.REMOVED, Clutter.REMOVED),
        (area(100, 160, 20, 85), CLUTTER, Clutter.REMOVED, Clutter.REMOVED),
        (NEAR, RAIN, Clutter.KEPT, Clutter.KEPT),
        (NEAR, (-11, NONE, NONE, NONE), Clutter.KEPT, Clutter.KEPT),
        (area(100, 160, 5, 25), (-10, NONE, NONE, NONE), Clutter.REMOVED, Clutter.REMOVED),
        (NEAR, STRONG_CLUTTER, Clutter.REMOVED, Clutter.KEPT),
        (NEAR, (NONE, 5, NONE, NONE), Clutter.KEPT, Clutter.KEPT),
        (NEAR, (-2, -2, -2, -2), Clutter.KEPT_NO_DROP, Clutter.REMOVED),
        (NEAR, WEAK_RAIN, Clutter.KEPT_NEAR_RAIN, Clutter.REMOVED),
        (NEAR, (15, 9, np.nan, np.nan), Clutter.KEPT_UNDECIDED, Clutter.KEPT_UNDECIDED),
        (NEAR, (15, 0, NONE, np.nan), Clutter.REMOVED, Clutter.REMOVED),
        (FAR, CLUTTER, Clutter.KEPT_BEAM_TOO_HIGH, Clutter.REMOVED),
        (area(100, 104, 100, 108), OVERSHOT, Clutter.KEPT_SHOWER, Clutter.REMOVED),
    ],
)
def test_each_kind_of_echo_gets_its_reason(gates, column, guarded, report):
    dbz = volume((gates, column))
    assert everywhere(dbz, gates) == {guarded}
    assert everywhere(dbz, gates, REPORT) == {report}
    assert everywhere(dbz, ~gates) == everywhere(dbz, ~gates, REPORT) == {Clutter.KEPT}


def test_equation_3_includes_its_threshold():
    assert everywhere(volume((NEAR, (1, 1, 1, 1))), NEAR, REPORT) == {Clutter.REMOVED}
    assert everywhere(volume((NEAR, (1.5, 1.5, 1, 1))), area(110, 150, 20, 40), REPORT) == {
        Clutter.KEPT
    }


def test_a_layer_of_rain_is_followed_where_it_sinks_under_the_witnesses():
    seen, lost = area(100, 160, 15, 38), area(100, 160, 38, 56)
    dbz = with_floor(volume((seen, RAIN), (lost, OVERSHOT)), 5)
    assert everywhere(dbz, area(105, 155, 40, 52)) == {Clutter.KEPT_NEAR_RAIN}
    # Under low witnesses, or before the rain, the same echo is clutter.
    dbz = volume((area(100, 160, 2, 12), RAIN), (area(100, 160, 12, 28), OVERSHOT))
    assert everywhere(dbz, area(100, 160, 18, 28)) == {Clutter.REMOVED}
    dbz = volume((area(100, 160, 30, 48), OVERSHOT), (area(100, 160, 48, 80), RAIN))
    assert everywhere(dbz, area(100, 160, 30, 42)) == {Clutter.REMOVED}


@pytest.mark.parametrize(
    ("below_dbz", "weakest_dbz", "removed"),
    [
        (0, -25, True),
        (-10, -25, True),
        (0, -5, False),
        (14, 11, False),
        (25, 25, True),  # no threshold is as high
    ],
)
def test_a_silent_witness_proves_a_fall_only_as_far_as_the_noise(below_dbz, weakest_dbz, removed):
    patch = area(100, 160, 6, 22)
    dbz = with_floor(volume((patch, (below_dbz, NONE, NONE, NONE))), weakest_dbz)
    expected = Clutter.REMOVED if removed else Clutter.KEPT_NO_DROP
    assert everywhere(dbz, area(100, 160, 16, 22)) == {expected}


def test_a_layer_falls_the_more_the_further_out_and_the_lower_its_top():
    witnesses = witnesses_of(ELEVATIONS, GRID, 53.0, DEFAULTS.guard)
    assert witnesses.first == 2
    assert list(witnesses.rain_db) == [6, 12]
    assert list(witnesses.surface_db[:, 5]) == [6, 12]
    # By summing a Gaussian beam's slices that lie under the top, at 99.5 km.
    offsets_deg = np.linspace(-2, 2, 4001)
    gain = np.exp(-((offsets_deg / 0.3) ** 2) / 2)
    lowest, witness = (
        gain[beam_height_m(99_500.0, elevation + offsets_deg) + 53 < 1250].sum()
        for elevation in (0.5, 1.0)
    )
    assert witnesses.shallow_db[0, 99] == pytest.approx(10 * np.log10(lowest / witness), abs=0.1)
    assert (witnesses.surface_db >= witnesses.shallow_db).all()
    assert (np.diff(witnesses.shallow_db) >= 0).all()


def test_strong_clutter_opens_the_core_and_counts_as_evidence():
    dbz = volume((NEAR, STRONG_CLUTTER))
    assert (in_core(dbz, NEAR)[NEAR] == Clutter.REMOVED).all()
    assert judged(dbz).has(Evidence.CLUTTER)[NEAR].all()
    assert not decide(judged(dbz), NEAR * np.uint8(Level.CORE), SUMMER, REPORT).clutter.any()


def test_a_touch_of_rain_does_not_protect_a_lobe():
    lobe, shower = area(100, 160, 15, 110), area(92, 101, 40, 60)
    flags = in_core(volume((lobe, CLUTTER), (shower, RAIN)), area(90, 170, 10, 130))
    assert (flags[area(108, 160, 15, 110)] == Clutter.REMOVED).all()
    assert not (flags[shower] == Clutter.REMOVED).any()


def test_a_field_of_shallow_showers_stays_in_a_hot_spot_with_a_duct():
    showers = np.any([area(start, start + 8, 110, 125) for start in range(0, 360, 20)], axis=0)
    flags = in_core(volume((NEAR, CLUTTER), (showers, OVERSHOT)), area(90, 170, 10, 150))
    assert (flags[NEAR] == Clutter.REMOVED).all()
    assert not (flags[showers] == Clutter.REMOVED).any()


def test_the_pipeline_cannot_be_set_to_fewer_sweeps_than_it_judges():
    with pytest.raises(ValueError, match="greater than or equal to 3"):
        InertiaSettings(sweeps=2)


def test_a_mountain_radars_witnesses_are_too_high():
    assert everywhere(volume((NEAR, CLUTTER)), NEAR, height_m=1500) == {Clutter.KEPT_BEAM_TOO_HIGH}


def test_a_gate_that_no_witness_measured_is_undecided():
    dbz = volume((NEAR, (15, 0, NONE, np.nan)))
    judgement = judge(dbz, (0.3, 0.4, 0.5, 1.5), GRID, 53, DEFAULTS)
    assert set(decide_everywhere(judgement, DEFAULTS).clutter[NEAR]) == {Clutter.KEPT_UNDECIDED}


def test_far_clutter_goes_in_a_hot_spot_though_its_other_lobe_is_dark_or_wet():
    for others in ([], [(area(200, 300, 20, 190), RAIN)], [(area(100, 120, 15, 45), RAIN)]):
        assert (in_core(volume((FAR, CLUTTER), *others), NEAR | FAR)[FAR] == Clutter.REMOVED).all()


@pytest.mark.parametrize("turn", [0, 245])
def test_rain_over_a_far_hot_spot_stays_but_a_lobe_beside_rain_goes(turn):
    def flags(*echoes):
        turned = in_core(np.roll(volume(*echoes), turn, axis=1), np.roll(FAR, turn, axis=0))
        return np.roll(turned, -turn, axis=0)

    skirt = flags((area(60, 170, 70, 90), RAIN), (area(60, 170, 70, 190), OVERSHOT))
    assert set(skirt[FAR]) == {Clutter.KEPT_BEAM_TOO_HIGH}

    beside = [(area(80, 101, 100, 150), RAIN), (FAR, CLUTTER)]
    assert everywhere(volume(*beside), area(110, 130, 100, 150)) == {Clutter.KEPT_JOINED_TO_RAIN}
    assert set(flags(*beside)[area(110, 130, 100, 150)]) == {Clutter.REMOVED}


def test_shallow_echo_that_spreads_far_beyond_a_hot_spot_stays():
    sheet, lobe = with_floor(volume((area(40, 190, 80, 190), OVERSHOT)), 0), (35, 20, -5, NONE)
    assert set(in_core(sheet, FAR)[FAR]) == {Clutter.KEPT_BEAM_TOO_HIGH}
    assert set(in_core(volume((area(90, 140, 90, 160), lobe)), FAR)[FAR]) == {Clutter.REMOVED}


@pytest.mark.parametrize("duct", [[], [(NEAR, CLUTTER)]])
def test_lone_showers_in_a_far_hot_spot_stay(duct):
    showers = area(104, 108, 106, 112) | area(120, 124, 130, 140)
    flags = in_core(volume((showers, OVERSHOT), *duct), NEAR | FAR)
    assert set(flags[showers]) == {Clutter.KEPT_SHOWER}


def test_a_duct_speaks_only_for_the_waters_round_it():
    duct, beside, across = area(100, 160, 30, 70), area(100, 160, 80, 100), area(280, 340, 80, 100)
    dbz = volume((duct, CLUTTER), (beside | across, (3, 0, NONE, NONE)))
    for mask in (duct | beside | across | area(0, 360, 70, 120), area(0, 360, 5, 200)):
        flags = in_core(dbz, mask)
        assert (flags[beside] == Clutter.REMOVED).all()
        assert not (flags[across] == Clutter.REMOVED).any()
    # It is evidence for a mask all the same, as any far patch is.
    assert judged(dbz).has(Evidence.CLUTTER)[across].all()


def test_a_shallow_sheet_is_no_evidence_of_a_duct_against_itself():
    sheet = area(60, 200, 30, 70)
    assert Clutter.REMOVED not in in_core(volume((sheet, (20, 18, 13.5, 2))), area(0, 360, 5, 200))


def test_without_a_mask_only_the_season_is_recorded():
    decision = decide(judged(volume((NEAR, CLUTTER))), None, SUMMER, DEFAULTS)
    assert decision.outcome == Outcome.IN_SEASON
    assert not decision.clutter.any()


@st.composite
def scenes(draw):
    """Sectors of any echo under a mask of any sectors, with lost gates."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))

    def anywhere():
        bearing, near_km = rng.uniform(0, 360), rng.uniform(0, 120)
        return area(bearing, bearing + rng.uniform(5, 200), near_km, near_km + rng.uniform(5, 90))

    columns = [CLUTTER, *rng.choice([STRONG_CLUTTER, RAIN, WEAK_RAIN, OVERSHOT], 4)]
    places = [anywhere() for _ in columns]
    dbz = volume(*zip(places, columns, strict=True))
    dbz += 2 * rng.standard_normal(dbz.shape, np.float32)
    dbz[rng.integers(4, size=30), rng.integers(360, size=30)] = np.nan
    return dbz, np.maximum(2 * (places[0] & ~anywhere()), anywhere()).astype(np.uint8)


@examples(max_examples=25)
@given(scenes())
def test_only_echo_that_falls_is_removed_and_the_reports_rule_is_equation_3(scene):
    dbz, mask = scene
    judgement = judged(dbz)
    for decided in (decide_everywhere, lambda j, settings: decide(j, mask, SUMMER, settings)):
        guarded, report = decided(judgement, DEFAULTS), decided(judgement, REPORT)
        removed = guarded.clutter == Clutter.REMOVED
        assert (dbz[0][removed] >= -10).all()
        assert (dbz[0][removed] > np.fmax(dbz[2], dbz[3])[removed]).all()
        assert (guarded.clutter[report.clutter == Clutter.REMOVED] != Clutter.KEPT).all()
        assert (dbz[0][report.clutter != Clutter.KEPT] >= -10).all()
    equation_3 = (dbz[0] >= -10) & (judgement.inertia <= np.float32(0.1))
    assert ((decide_everywhere(judgement, REPORT).clutter == Clutter.REMOVED) == equation_3).all()


@examples(max_examples=25)
@given(scenes(), st.sampled_from([DEFAULTS, REPORT]))
def test_nothing_changes_outside_the_mask_or_the_season(scene, settings):
    dbz, mask = scene
    judgement = judged(dbz, settings)
    assert not decide(judgement, mask, SUMMER, settings).clutter[mask == Level.NONE].any()
    for day in (date(2020, 3, 24), date(2020, 10, 16)):
        assert not decide(judgement, mask, day, settings).clutter.any()


@examples(max_examples=25)
@given(scenes())
def test_evidence_is_the_same_under_any_mask_method_season_and_rules(scene):
    dbz, mask = scene
    before, evidence = dbz.copy(), judged(dbz).evidence
    for method in ("guarded", "report"):
        other = Settings(method=method, season=Season(start="01-01"), rules=Rules(share_b=0))
        judgement = judged(dbz, other)
        decide(judgement, mask, SUMMER, other)
        assert (judgement.evidence == evidence).all()
    assert np.array_equal(dbz, before, equal_nan=True)
    assert not evidence[np.isnan(dbz[0])].any()
    assert evidence.max() <= sum(Evidence)


@pytest.mark.parametrize(
    "grid",
    [Grid(1, 1, 500), Grid(359, 7, 250), Grid(721, 33, 125), Grid(36, 5, 5000), Grid(8, 9, 1)],
)
def test_odd_grids(grid):
    dbz = np.full((3, *grid.shape), NONE)
    dbz[0], dbz[1:] = 50, -30
    judgement = judge(dbz, (0.5, 1.0, 1.5), grid, 0, DEFAULTS, np.full(grid.shape, 160))
    assert (decide(judgement, np.full(grid.shape, 2), SUMMER, DEFAULTS).clutter == 1).all()


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="shape"):
        judge(volume()[:3], ELEVATIONS, GRID, 0, DEFAULTS)
    with pytest.raises(ValueError, match="lowest first"):
        judge(volume(), ELEVATIONS[::-1], GRID, 0, DEFAULTS)
    with pytest.raises(ValueError, match="hot_spot"):
        decide(judged(volume()), np.zeros((360, 5), np.uint8), SUMMER, DEFAULTS)

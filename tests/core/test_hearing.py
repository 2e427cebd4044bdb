import numpy as np
import pytest

from edcm_core import inertia
from edcm_core.decision import decide, decide_everywhere
from edcm_core.flags import Clutter, Evidence, Fault, Level, Outcome
from edcm_core.hearing import hear
from edcm_core.settings import Settings
from edcm_io.demo import faults
from tests.core.scenes import CLUTTER, DEFAULTS, GRID, NONE, RAIN, SUMMER, area, judged, volume

WET, INNER = area(60, 200, 5, 120), area(105, 155, 50, 110)
NOISE_DBZ = np.float32(-38 + 20 * np.log10(GRID.range_m / 1000))


def rainy():
    """Rain, and on some bearings an echo as weak as the radar can hear."""
    dbz = volume((WET, RAIN))
    dbz[:, :40], dbz[:, :, :2] = NOISE_DBZ, -15
    return dbz


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (faults.empty(), Fault.EMPTY),
        (faults.blanked(100, 60), Fault.BLANKED),
        (faults.padded(40_000), Fault.PADDED),
    ],
)
def test_false_silence_is_as_if_not_measured_and_is_named(fault, named):
    silent = fault(rainy(), GRID)
    before, lost = silent.copy(), np.where(fault(np.zeros_like(silent), GRID), np.nan, silent)
    judgement = judged(silent)
    assert judgement.faults == named and named.words
    assert not judged(lost).faults
    assert (silent == before).all()
    assert np.isnan(judgement.inertia[INNER]).all()
    assert (judgement.evidence[INNER] == Evidence.MEASURED | Evidence.ECHO).all()
    assert (judgement.evidence[WET] == judged(lost).evidence[WET]).all()
    assert decide(judgement, INNER * np.uint8(Level.CORE), SUMMER, DEFAULTS).outcome == (
        Outcome.IN_SEASON
    )
    assert set(decide_everywhere(judgement, DEFAULTS).clutter[INNER]) == {Clutter.KEPT_UNDECIDED}


def test_the_reports_method_believes_every_sweep_but_its_counts_do_not():
    dbz, report = faults.empty()(rainy(), GRID), Settings(method="report")
    judgement = judged(dbz, report)
    np.testing.assert_array_equal(judgement.inertia, inertia(dbz))
    assert set(decide_everywhere(judgement, report).clutter[WET]) == {Clutter.REMOVED}
    assert (judgement.evidence == judged(dbz).evidence).all()
    assert judgement.faults == Fault.EMPTY


def test_a_sector_through_north_is_found_though_the_receiver_leaves_specks_in_it():
    dbz = faults.blanked(330, 60)(np.roll(rainy(), 230, axis=1), GRID)
    dbz[1:, ::2, 150] = 5
    hearing = hear(dbz, GRID)
    assert hearing.faults == Fault.BLANKED
    assert np.isnan(np.array(hearing.sweeps[1:])[:, area(330, 30, 10, 110)]).all()


def test_a_deaf_sweep_testifies_only_of_echo_above_its_own_noise():
    dbz, faint = rainy(), area(250, 300, 95, 105)
    dbz[0, faint], dbz[0, 310:320, 95:105] = 8, 25
    assert not hear(dbz, GRID).faults
    hearing = hear(faults.deaf(10)(dbz, GRID), GRID)
    assert Fault.DEAF in hearing.faults
    assert np.isnan(hearing.sweeps[3][faint]).all()
    assert (hearing.sweeps[3][310:320, 95:105] == NONE).all()


def test_sweeps_that_read_low_are_put_right_by_their_noise():
    hearing = hear(faults.weakened(6)(rainy(), GRID), GRID)
    assert hearing.faults == Fault.LOW
    np.testing.assert_allclose(hearing.sweeps[3][WET], RAIN[3], atol=0.2)


def test_beyond_its_last_echo_a_sweep_proves_no_fall():
    sheet = area(100, 200, 90, 150)
    dbz = volume((sheet, (35, NONE, NONE, NONE)))
    assert set(decide_everywhere(judged(dbz), DEFAULTS).clutter[sheet]) == {Clutter.REMOVED}
    dbz = faults.padded(80_000)(dbz, GRID)
    assert Clutter.REMOVED not in decide_everywhere(judged(dbz), DEFAULTS).clutter


def test_clear_sky_is_no_fault():
    assert not hear(np.full((4, *GRID.shape), NONE, np.float32), GRID).faults
    # The top sweep has only a storm, which tapers off on both sides.
    dbz = volume((area(0, 360, 0, 30), CLUTTER))
    dbz[3] = NONE
    for ray in range(100, 120):
        dbz[:, ray, 60 : 70 + 8 * min(ray - 100, 119 - ray)] = 30
    dbz[:, 101, 60:78] = NOISE_DBZ[60:78] - 5
    assert not hear(dbz, GRID).faults


def test_on_a_radar_that_filters_hard_silence_counts_as_far_as_it_hears_elsewhere():
    dbz, lobe = np.full((4, *GRID.shape), NONE, np.float32), area(100, 160, 8, 60)
    dbz[0, lobe], dbz[:, 250:300, 10:30] = 25, 25
    top = hear(dbz, GRID).sweeps[3]
    assert (top[area(100, 160, 8, 30)] == NONE).all()
    assert np.isnan(top[area(100, 160, 30, 60)]).all()


@pytest.mark.parametrize(
    ("sweeps", "more", "believed"),
    [
        ([], area(0, 360, 0, 200), True),
        ([0], area(70, 72, 0, 2), False),
        ([0], area(70, 72, 60, 62), False),
        ([0], area(200, 205, 20, 25), False),
        ([0], area(100, 140, 15, 30), False),
        ([3], area(70, 110, 15, 30), False),
    ],
    ids=["alone", "at the foot", "far out", "a second", "wide", "a higher sweep hears"],
)
def test_empty_sweeps_are_believed_only_over_a_lone_near_patch(sweeps, more, believed):
    dbz, patch = np.full((4, *GRID.shape), NONE, np.float32), area(70, 110, 12, 30)
    dbz[0, patch] = 30
    for sweep in sweeps:
        dbz[sweep, more] = 30
    judgement = judged(dbz)
    assert (Clutter.REMOVED in decide_everywhere(judgement, DEFAULTS).clutter) == believed
    assert judgement.faults == (0 if believed else Fault.EMPTY)

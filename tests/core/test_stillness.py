import numpy as np
import pytest

from edcm_core import motion
from edcm_core.decision import decide, decide_everywhere
from edcm_core.flags import Clutter, Evidence, Level
from edcm_core.settings import GuardSettings, Settings
from tests.core.scenes import DEFAULTS, GRID, RAIN, SUMMER, area, judged, volume

# The first witness sees it as it would rain.
TRAPPED = (35, 34, 31, 10)
SEA, SHOWERS = area(100, 200, 20, 70), area(250, 300, 20, 70)
HEART = area(110, 190, 30, 60)


def wind(speed_ms, towards_deg=275):
    radial = speed_ms * np.cos(np.radians(GRID.azimuth_deg - towards_deg))
    return np.repeat(radial[:, None], GRID.gates, axis=1)


def removed(dbz, velocity_ms, settings=DEFAULTS):
    judgement = judged(dbz, settings, motion=motion.pack(velocity_ms))
    return decide_everywhere(judgement, settings).clutter == Clutter.REMOVED


def test_velocity_is_packed_in_half_steps():
    packed = motion.pack([np.nan, -np.inf, -99, -0.3, 0, 12.4, 99])
    assert (packed[:2] == motion.UNKNOWN).all()
    assert list(motion.OFFSET_MS + motion.GAIN_MS * packed[2:]) == [-63.5, -0.5, 0, 12.5, 63.5]


@pytest.mark.parametrize("turn", [0, 210])
def test_a_deep_duct_opens_the_core_goes_and_counts_as_evidence(turn):
    dbz = np.roll(volume((SEA, TRAPPED), (SHOWERS, RAIN)), turn, axis=1)
    velocity, sea = (np.roll(one, turn, axis=0) for one in (np.where(SEA, 2, wind(12)), SEA))
    judgement = judged(dbz, motion=motion.pack(velocity))
    flags = decide(judgement, sea * np.uint8(Level.CORE), SUMMER, DEFAULTS).clutter
    assert (flags[sea] == Clutter.REMOVED).all()
    assert (judgement.has(Evidence.CLUTTER) == sea).all()
    assert not removed(dbz, velocity, Settings(guard=GuardSettings(velocity=False))).any()
    assert not removed(dbz, velocity * np.nan).any()


def test_what_moves_within_the_still_sea_stays():
    velocity, shower = np.where(SEA, 2, wind(12)), area(150, 153, 40, 43)
    velocity[shower] = -7
    gone = removed(volume((SEA, TRAPPED), (SHOWERS, RAIN)), velocity)
    assert gone[HEART & ~shower].all() and not gone[shower].any()


@pytest.mark.parametrize("speed_ms", [0, 3, 5, 7, 10, 15, 25])
def test_rain_that_falls_steeply_stays_in_any_wind(speed_ms):
    assert not removed(volume((area(0, 360, 20, 70), TRAPPED)), wind(speed_ms)).any()


def test_calm_rain_stays_if_it_is_deep_or_the_wind_blows_only_higher_up():
    assert not removed(volume((SEA | SHOWERS, RAIN)), np.where(SEA, 2, wind(12))).any()
    aloft = area(250, 300, 110, 160)
    assert not removed(volume((SEA, TRAPPED), (aloft, RAIN)), np.where(SEA, 2, wind(20))).any()


def test_noise_is_no_wind():
    noise = np.random.default_rng(0).uniform(-24, 24, GRID.shape)
    assert not removed(volume((SEA, TRAPPED), (SHOWERS, RAIN)), np.where(SEA, 2, noise)).any()


def test_velocity_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="motion"):
        judged(volume(), motion=np.zeros((360, 5), np.uint8))

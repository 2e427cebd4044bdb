import numpy as np
import pytest

from edcm_core.geometry import Grid
from edcm_core.rhohv import Looks, classify

GRID = Grid(360, 400, 250.0)
SHIP, SHOWER = np.s_[100:102, 200:204], np.s_[200:206, 200:212]


@pytest.mark.parametrize("around_dbz", [-np.inf, 5], ids=["alone", "in weak sea clutter"])
def test_a_ship_is_not_like_rain_but_a_small_shower_with_patchy_rhohv_is(around_dbz):
    dbz, rhohv = np.full(GRID.shape, float(around_dbz)), np.full(GRID.shape, 0.5, np.float32)
    dbz[0] = 0
    dbz[SHIP], dbz[SHOWER] = 91, 30
    rhohv[SHIP], rhohv[SHOWER] = 1, 0.99
    rhohv[SHOWER][:, ::2] = np.nan
    looks = classify(rhohv, dbz, GRID)
    assert (looks[SHIP] == Looks.UNCLEAR).all()
    assert (looks[SHOWER][1:-1, 1::2] == Looks.RAIN).all()

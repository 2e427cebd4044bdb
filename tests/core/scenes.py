"""Small volumes in DMI's geometry, drawn sector by sector."""

from datetime import date

import numpy as np

from benchmarks.sectors import sector
from edcm_core.decision import judge
from edcm_core.geometry import Grid
from edcm_core.settings import Settings

GRID = Grid(rays=360, gates=200, gate_m=1000.0)
ELEVATIONS = (0.5, 0.7, 1.0, 1.5)
SUMMER = date(2020, 6, 1)
DEFAULTS = Settings()

NONE = -np.inf
CLUTTER = (15, 9, -5, NONE)
STRONG_CLUTTER = (35, 28, 15, 5)
RAIN = (25, 25, 24, 22)
WEAK_RAIN = (8, 4, 0, -2)
OVERSHOT = (12, 8, NONE, NONE)


def area(*bounds):
    return sector(GRID, *bounds)


def working(dbz):
    """Let every sweep show that it works: by echo too faint to count at its foot and on a ray."""
    faint = np.full(dbz.shape, NONE, np.float32)
    faint[:, :, :2] = faint[:, dbz.shape[1] // 12] = -30
    return np.maximum(dbz, faint)


def volume(*echoes):
    """From pairs of gates and their dBZ by sweep. The stronger echo wins."""
    dbz = working(np.full((4, *GRID.shape), NONE, np.float32))
    for gates, column in echoes:
        dbz[:, gates] = np.maximum(dbz[:, gates], np.array(column)[:, None])
    return dbz


def judged(dbz, settings=DEFAULTS, height_m=53.0, motion=None):
    return judge(dbz, ELEVATIONS, GRID, height_m, settings, motion)

from datetime import UTC, date, datetime

import numpy as np
import pytest

from edcm_core.geometry import Grid, Position
from edcm_io.masks.model import Mask


@pytest.fixture(scope="session")
def stevns():
    return Position(55.326, 12.449, 53.0)


@pytest.fixture(scope="session")
def grid():
    return Grid(360, 120, 1000.0, 500.0)


@pytest.fixture(scope="session")
def make_mask(stevns, grid):
    def make(core=np.s_[:0], fringe=np.s_[:0], *, grid=grid, position=stevns, **fields):
        hot_spot = np.zeros(grid.shape, np.uint8)
        hot_spot[fringe] = 1
        hot_spot[core] = 2
        usual = {
            "site": "Stevns Ø",
            "origin": "derived",
            "version": 7,
            "period": (date(2021, 3, 25), date(2022, 10, 15)),
            "provisional": True,
            "created": datetime(2023, 1, 2, tzinfo=UTC),
        }
        return Mask(hot_spot, grid, position, **(usual | fields))

    return make

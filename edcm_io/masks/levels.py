"""A mask's levels as a file holds them, checked and put on another grid."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid
from edcm_io.masks.label import LEGEND, BadMask


def onto(levels: NDArray[Any], source: Grid, grid: Grid) -> NDArray[np.uint8]:
    """By nearest gate. Beyond the source's range there is no hot spot."""
    if not np.isin(levels, list(Level)).all():
        raise BadMask(f"its mask holds other values than {LEGEND}")
    return levels_at(levels, source, grid.azimuth_deg[:, None], grid.range_m, Level.NONE)


def levels_at(
    levels: NDArray[Any], grid: Grid, azimuth_deg: NDArray[Any], range_m: NDArray[Any], outside: int
) -> NDArray[np.uint8]:
    """The level of the gate that holds each point."""
    ray = np.floor((azimuth_deg - grid.start_deg) / grid.ray_deg).astype(int) % grid.rays
    gate = np.floor((range_m - grid.start_m) / grid.gate_m).astype(int)
    found = levels[ray, gate.clip(0, grid.gates - 1)]
    return np.where((gate >= 0) & (gate < grid.gates), found, outside).astype(np.uint8)

"""A mask's levels as a file holds them, checked and put on another grid."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Level
from edcm_core.geometry import Grid
from edcm_io.masks.label import LEGEND, BadMask

_MOST_GATES = 50_000_000


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or not 0 < math.prod(shape) <= _MOST_GATES:
        raise BadMask(f"its mask has the shape {shape}, which is no radar's azimuth and range")


def onto(grid: Grid, levels: NDArray[Any], source: Grid) -> NDArray[np.uint8]:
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

"""What the copolar correlation, RHOHV, says of an echo. The method never sees it.

Raindrops are alike, so rain keeps RHOHV near 1, while the sea brings it far down. Noise brings it
down too, by SNR / (SNR + 1). So a high value speaks for rain at any strength, but a low one speaks
for clutter only well above the noise. A ship correlates as well as rain does, but fills only a few
gates, so rain must have some extent too.
"""

from enum import IntEnum

import numpy as np

from edcm_core.arrays import Codes, Doubles, Flags, Floats, check_shape
from edcm_core.geometry import Grid
from edcm_core.regions import box_sum

RAIN_FROM = 0.93
CLUTTER_BELOW = 0.80
# Here noise takes 3 % off RHOHV, which leaves room for a poor estimate of the noise.
CLEAR_OF_NOISE_DB = 15.0
# Half-widths of the box in which RHOHV is averaged.
_BOX_DEG, _BOX_M = 1.0, 1000.0
_FEWEST_GATES = 4
# Of the box. A ship is at most two beams wide and a kilometre long.
_RAIN_FILLS = 0.4
_WEAKEST_SHARE = 0.01


class Looks(IntEnum):
    UNCLEAR = 0
    RAIN = 1
    CLUTTER = 2


def classify(rhohv: Floats, dbz: Doubles, grid: Grid) -> Codes:
    """What each gate `Looks` like, from [azimuth, range] fields that are not finite where blank."""
    check_shape("rhohv", rhohv, grid.shape)
    check_shape("dbz", dbz, grid.shape)
    echo = np.isfinite(dbz)
    known = echo & np.isfinite(rhohv) & (rhohv > 0)
    looks = np.zeros(grid.shape, np.uint8)
    if not known.any():
        return looks
    box = max(round(_BOX_DEG / grid.ray_deg), 1), max(round(_BOX_M / grid.gate_m), 1)
    clear = echo & (dbz >= _noise_dbz(dbz, grid) + CLEAR_OF_NOISE_DB)

    def mean(gates: Flags) -> Floats:
        count = box_sum(gates.astype(np.float32), *box)
        total = box_sum(np.where(gates, np.minimum(rhohv, 1), 0).astype(np.float32), *box)
        return np.where(gates & (count >= _FEWEST_GATES), total / np.maximum(count, 1), np.nan)

    looks[mean(clear & known) < CLUTTER_BELOW] = Looks.CLUTTER
    least_extent = _RAIN_FILLS * (2 * box[0] + 1) * (2 * box[1] + 1)
    for gates in (echo, clear):
        wide = box_sum(gates.astype(np.float32), *box) > least_extent
        looks[wide & (mean(gates & known) >= RAIN_FROM)] = Looks.RAIN
    return looks


def _noise_dbz(dbz: Doubles, grid: Grid) -> Doubles:
    """By range. Noise has one power at all ranges, and the weakest echoes lie at about that."""
    range_db = 20 * np.log10(np.maximum(grid.range_m, 1))
    power_db = (dbz - range_db)[np.isfinite(dbz)]
    noise_dbz: Doubles = np.quantile(power_db, _WEAKEST_SHARE) + range_db
    return noise_dbz

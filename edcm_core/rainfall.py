"""Reflectivity as rainfall, which is how users feel both clutter and lost rain."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edcm_core.arrays import Doubles, Flags, check_shape, kernel
from edcm_core.geometry import Grid
from edcm_core.regions import box_sum

# 0.1 mm/h, by Marshall and Palmer.
RAIN_FROM_DBZ = 7.0
# Three of these across and along are the surroundings of a removed gate.
_BLOCK_DEG, _BLOCK_M = 5.0, 6000.0


def rain_rate(dbz: ArrayLike, a: float = 200.0, b: float = 1.6, max_dbz: float = 55.0) -> Doubles:
    """In mm/h, by Z = a R^b, up to `max_dbz`. No echo and not measured both give 0."""
    capped_dbz = np.minimum(np.asarray(dbz, np.float64), max_dbz)
    rate: Doubles = (10 ** (capped_dbz / 10) / a) ** (1 / b)
    return np.nan_to_num(rate, nan=0.0)


def accumulate(total: Doubles, codes: NDArray[Any], amount_by_code: Doubles) -> None:
    """Add one sweep's rainfall to `total`. `codes` are unsigned, with an amount for each."""
    check_shape("codes", codes, total.shape)
    check_shape("amount_by_code", amount_by_code, (np.iinfo(codes.dtype).max + 1,))
    flat = codes.ravel()
    words = flat[: flat.size - flat.size % (8 // flat.itemsize)].view(np.uint64)
    _accumulate(total.reshape(-1), flat, words, amount_by_code)


@kernel
def _accumulate(
    total: Doubles, codes: NDArray[Any], words: NDArray[np.uint64], amount_by_code: Doubles
) -> None:
    # Most of a sweep has no echo or is not measured, which is seen for eight bytes at once.
    skips, step = amount_by_code[0] == 0 and amount_by_code[-1] == 0, 8 // codes.itemsize
    for place in range(len(words)):
        if not (skips and (words[place] == 0 or ~words[place] == 0)):
            for gate in range(place * step, (place + 1) * step):
                total[gate] += amount_by_code[codes[gate]]
    for gate in range(len(words) * step, len(total)):
        total[gate] += amount_by_code[codes[gate]]


def rain_nearby(kept_rain: Flags, removed: Flags, grid: Grid) -> Doubles:
    """For each removed gate, the share of the kept gates round it that hold rain.

    It asks nothing of the method: clutter in a dry scene leaves empty sky round it, while rain
    that was cut out of a front or a field of showers leaves more of its kind.
    """
    check_shape("kept_rain", kept_rain, grid.shape)
    check_shape("removed", removed, grid.shape)
    rays, gates, every = _blocks(grid)
    wet, gone = (box_sum(_block_sum(one, rays, gates), 1, 1) for one in (kept_rain, removed))
    # A few specks that stay inside a removed lobe are not rain all round it.
    kept = np.maximum(every - gone, every / 2)
    ray, gate = np.divmod(np.flatnonzero(removed), grid.gates)
    share: Doubles = (wet / kept).astype(np.float64)[ray // rays, gate // gates]
    return share


@lru_cache(maxsize=16)
def _blocks(grid: Grid) -> tuple[int, int, NDArray[np.float32]]:
    """The rays and gates of a block, and how many gates there are in and round each block."""
    rays, gates = max(round(_BLOCK_DEG / grid.ray_deg), 1), max(round(_BLOCK_M / grid.gate_m), 1)
    return rays, gates, box_sum(_block_sum(np.ones(grid.shape, np.bool_), rays, gates), 1, 1)


@kernel
def _block_sum(flags: Flags, rays: int, gates: int) -> NDArray[np.float32]:
    # Across the rays first, which the compiler can do for many gates at once.
    bands = np.zeros((-(-flags.shape[0] // rays), flags.shape[1]), np.float32)
    for ray in range(len(flags)):
        band, row = bands[ray // rays], flags[ray]
        for gate in range(len(row)):
            band[gate] += np.float32(row[gate])
    sums = np.empty((len(bands), -(-flags.shape[1] // gates)), np.float32)
    for across, along in np.ndindex(sums.shape):
        sums[across, along] = bands[across, along * gates : (along + 1) * gates].sum()
    return sums

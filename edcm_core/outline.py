"""One sweep in outline: where it holds echo at all, and how weak an echo it can hold."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edcm_core.arrays import Floats, kernel
from edcm_core.cells import Tally
from edcm_core.geometry import Grid

# Beyond the radar's foot, a lone gate may be the receiver's own noise, and shows no working sweep.
_FOOT_M = 10_000.0
# The noise at 1 km is held within these. Some processors smear an echo's edge far below the
# noise, and a sweep with only ships in it shows no noise at all.
_LEAST_NOISE_DBZ, _MOST_NOISE_DBZ = -45.0, -20.0
# No radar is taken to cut off stronger echo than this at every range.
_HIGHEST_FLOOR_DBZ = 12.0

_SILENT = np.float32(-np.inf)


class Outline(NamedTuple):
    dbz: Floats
    echoes: Tally  # on each ray, but for lone gates beyond the foot
    end: int  # the first gate beyond all echo
    weakest_dbz: float
    noise_dbz: Floats  # by range


def outline_of(sweep: Floats, grid: Grid) -> Outline:
    weakest_dbz, echoes = _scan(sweep, foot_gates(grid))
    return Outline(sweep, echoes, *_noise(weakest_dbz, _spreading_db(grid)))


def foot_gates(grid: Grid) -> int:
    return min(round(_FOOT_M / grid.gate_m), grid.gates)


@lru_cache(maxsize=16)
def _spreading_db(grid: Grid) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(grid.range_m, 1) / 1000), np.float32)


@kernel
def _scan(sweep: Floats, foot: int) -> tuple[Floats, Tally]:
    """The weakest echo at each range, infinite where there is none; and the echoes on each ray."""
    weakest, echoes = np.full(sweep.shape[1], np.inf, np.float32), np.zeros(len(sweep), np.int32)
    for ray in range(len(sweep)):
        for gate in range(len(weakest)):
            dbz, least = sweep[ray, gate], weakest[gate]
            weakest[gate] = dbz if (dbz < least) & (dbz > _SILENT) else least
        count, here, ahead = np.int32(0), sweep[ray, foot:], sweep[ray, foot + 1 :]
        for gate in range(foot):
            count = np.int32(count + (sweep[ray, gate] > _SILENT))
        for gate in range(len(ahead)):
            count = np.int32(count + ((here[gate] > _SILENT) & (ahead[gate] > _SILENT)))
        echoes[ray] = count
    return weakest, echoes


@kernel
def _noise(weakest_dbz: Floats, spreading_db: Floats) -> tuple[int, float, Floats]:
    """Noise rises as the square of the range, and a fixed threshold may lie above it."""
    # Most ranges hold no echo as weak as the noise, and a few hold stray values below it. So the
    # noise is what a tenth of the ranges reach, counted in steps of a tenth of a dB.
    ranges = np.zeros(round(10 * (_MOST_NOISE_DBZ - _LEAST_NOISE_DBZ)) + 1, np.int32)
    end, weakest = 0, np.inf
    for gate, dbz in enumerate(weakest_dbz):
        if dbz < np.inf:
            step = 10 * (dbz - spreading_db[gate] - _LEAST_NOISE_DBZ)
            ranges[round(min(max(step, 0), len(ranges) - 1))] += 1
            end, weakest = gate + 1, min(weakest, dbz)
    at_1_km_dbz = _LEAST_NOISE_DBZ + np.argmax(np.cumsum(ranges) > ranges.sum() // 10) / 10
    floor_dbz = np.float32(min(weakest, _HIGHEST_FLOOR_DBZ))
    return end, weakest, np.maximum(spreading_db + np.float32(at_1_km_dbz), floor_dbz)

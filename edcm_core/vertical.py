"""Inertia in the vertical direction, without building a matrix: the left side of equation 3."""

import numpy as np
from numpy.typing import ArrayLike

from edcm_core.arrays import Floats, as_volume, check_ramp, check_sizes, kernel

# Fewer sweeps than this cannot tell shallow echo from deep.
SWEEPS_TO_JUDGE = 3

_ZERO, _ONE, _UNDECIDED = np.float32(0), np.float32(1), np.float32(np.nan)


def inertia(
    dbz: ArrayLike,
    z_th: float = 0.0,
    z_min: float = 10.0,
    *,
    window_gates: int = 3,
    window_rays: int = 1,
    sweeps: int | None = None,
) -> Floats:
    """I / I_max at 90 degrees round every gate of dbz[sweep, azimuth, range].

    The window is that of `texture_fields`. Both I and I_max are taken over the measured pairs, so
    a lost ray does not make rain look shallow. A gate that fewer than three sweeps measured (or
    than both, of two) is undecided: NaN.
    """
    check_sizes(window_gates=window_gates, window_rays=window_rays)
    check_ramp(z_th, z_min)
    volume = as_volume(dbz, sweeps)
    if len(volume) < 2:
        raise ValueError("inertia needs at least two sweeps")
    field = np.empty(volume.shape[1:], np.float32)
    ramp = np.float32(z_th), np.float32(z_min - z_th)
    _fill_field(volume, *ramp, int(window_rays), int(window_gates), field)
    return field


@kernel
def _fill_field(
    dbz: Floats,
    z_th: np.float32,
    span_db: np.float32,
    window_rays: int,
    window_gates: int,
    field: Floats,
) -> None:
    # Weights stay in dB until the one division, so that sums of half-dB steps are exact and a gate
    # that lies on the threshold falls on the same side on every machine.
    sweeps, rays, gates = dbz.shape
    level = np.empty((sweeps, gates), np.float32)
    found = np.empty(gates + window_gates, np.float32)
    possible = np.empty(gates + window_gates, np.float32)
    total = np.empty(gates, np.float32)
    before = window_gates // 2
    for ray in range(rays):
        found[:] = 0
        possible[:] = 0
        for step in range(window_rays):
            _fill_levels(dbz, (ray + step - window_rays // 2) % rays, z_th, span_db, level)
            _add_pairs(level, span_db, found[before:], possible[before:])
        row = field[ray]
        _sum_along(found, window_gates, row)
        _sum_along(possible, window_gates, total)
        for gate in range(gates):
            row[gate] /= total[gate]
        _blank_undecided(dbz, ray, total, row)


@kernel
def _fill_levels(
    dbz: Floats, ray: int, z_th: np.float32, span_db: np.float32, level: Floats
) -> None:
    """Equation 1, times its denominator. NaN fails both comparisons, and stays."""
    for sweep in range(len(level)):
        for gate in range(level.shape[1]):
            above = dbz[sweep, ray, gate] - z_th
            above = _ZERO if above < _ZERO else above
            level[sweep, gate] = span_db if above > span_db else above


@kernel
def _add_pairs(level: Floats, span_db: np.float32, found: Floats, possible: Floats) -> None:
    for i in range(len(level)):
        for j in range(i + 1, len(level)):
            lever = np.float32((j - i) ** 2)
            for gate in range(level.shape[1]):
                lower, upper = level[i, gate], level[j, gate]
                measured = lower + upper >= _ZERO
                found[gate] += lever * (lower if lower < upper else upper) if measured else _ZERO
                possible[gate] += lever * span_db if measured else _ZERO


@kernel
def _sum_along(padded: Floats, window_gates: int, total: Floats) -> None:
    total[:] = 0
    for step in range(window_gates):
        shifted = padded[step:]
        for gate in range(len(total)):
            total[gate] += shifted[gate]


@kernel
def _blank_undecided(dbz: Floats, ray: int, measured: Floats, row: Floats) -> None:
    measured[:] = 0
    for sweep in range(len(dbz)):
        for gate in range(len(row)):
            measured[gate] += _ZERO if np.isnan(dbz[sweep, ray, gate]) else _ONE
    needed = np.float32(min(len(dbz), SWEEPS_TO_JUDGE))
    for gate in range(len(row)):
        row[gate] = _UNDECIDED if measured[gate] < needed else row[gate]

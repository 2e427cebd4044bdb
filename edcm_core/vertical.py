"""Inertia in the vertical direction, without building a matrix: the left side of equation 3."""

import numpy as np
from numpy.typing import ArrayLike

from edcm_core.arrays import Floats, as_volume, check_ramp, check_sizes, kernel
from edcm_core.settings import FEWEST_SWEEPS

Sweeps = tuple[Floats, ...]
Steps = tuple[int, ...]
Ramp = tuple[np.float32, np.float32]  # Z_th, and Z_min - Z_th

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
    return inertia_of(tuple(volume), z_th, z_min, window_gates, window_rays)


def inertia_of(
    sweeps: Sweeps, z_th: float, z_min: float, window_gates: int, window_rays: int
) -> Floats:
    """As `inertia`, for sweeps and settings that have been checked."""
    field = np.empty(sweeps[0].shape, np.float32)
    ramp = np.float32(z_th), np.float32(z_min - z_th)
    # The compiler knows the length of a tuple, so it unrolls the short loops and vectorises the
    # long ones. Each size of window is compiled once.
    _fill_field(sweeps, ramp, tuple(range(window_rays)), tuple(range(window_gates)), field)
    return field


@kernel
def _fill_field(sweeps: Sweeps, ramp: Ramp, across: Steps, along: Steps, field: Floats) -> None:
    # One function on purpose: handing the arrays to another for each ray doubles the time.
    rays, gates = field.shape
    needed = np.float32(min(len(sweeps), FEWEST_SWEEPS))
    # The last W_A rays, padded at both ends: each gate's part of I and of I_max.
    found = np.zeros((len(across), gates + len(along)), np.float32)
    possible = np.zeros((len(across), gates + len(along)), np.float32)
    full_weight = np.empty((len(across), gates), np.float32)
    for centre in range(1 - len(across), rays):
        ahead = centre + (len(across) - 1) // 2
        ray, row = ahead % rays, ahead % len(across)
        for gate in range(gates):
            total, most, measured = _ZERO, _ZERO, _ZERO
            for i in range(len(sweeps)):
                measured += _measured(sweeps[i][ray, gate])
                for j in range(len(sweeps)):
                    if i < j:
                        lower, upper = sweeps[i][ray, gate], sweeps[j][ray, gate]
                        lever = np.float32((j - i) ** 2)
                        total += lever * min(_level(lower, ramp), _level(upper, ramp))
                        most += lever * _measured(lower) * _measured(upper)
            found[row, gate + len(along) // 2] = total
            possible[row, gate + len(along) // 2] = most
            full_weight[row, gate] = ramp[1] if measured >= needed else _UNDECIDED
        if centre < 0:
            continue
        for gate in range(gates):
            total, most = _ZERO, _ZERO
            for row in range(len(across)):
                for step in range(len(along)):
                    total += found[row, gate + step]
                    most += possible[row, gate + step]
            field[centre, gate] = total / (most * full_weight[centre % len(across), gate])


@kernel
def _level(dbz: np.float32, ramp: Ramp) -> np.float32:
    """Equation 1 times its denominator, and 0 if not measured.

    Sums of half-dB steps are exact, so a gate that lies on I_th is never tipped by rounding.
    """
    z_th, span_db = ramp
    above = dbz - z_th if dbz > z_th else _ZERO
    return above if above < span_db else span_db


@kernel
def _measured(dbz: np.float32) -> np.float32:
    return _ZERO if np.isnan(dbz) else _ONE

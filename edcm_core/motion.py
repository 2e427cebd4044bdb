"""Radial velocity in the lowest sweep, packed into a byte for each gate.

The readers import this, so it must not import Numba.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Under a lower Nyquist speed an ordinary wind folds back to nothing, and rain seems to lie still.
LEAST_NYQUIST_MS = 12.0
# Velocity is OFFSET_MS + GAIN_MS * code, positive away from the radar.
GAIN_MS, OFFSET_MS = 0.5, -64.0
UNKNOWN = 0


def pack(velocity_ms: ArrayLike) -> NDArray[np.uint8]:
    """NaN and infinities become `UNKNOWN`. A speed over 63.5 m/s is held as that."""
    velocity = np.ma.asarray(velocity_ms, np.float32).filled(np.nan)
    codes = np.clip(np.rint((velocity - OFFSET_MS) / GAIN_MS), 1, 255)
    return np.where(np.isfinite(velocity), codes, UNKNOWN).astype(np.uint8)

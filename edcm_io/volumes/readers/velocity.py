"""Radial velocity, where its Nyquist speed is high enough to tell still echo from moving rain."""

import numpy as np

from edcm_core.motion import LEAST_NYQUIST_MS
from edcm_io.volumes.readers.checks import checked_sweep
from edcm_io.volumes.readers.radar_file import Scan
from edcm_io.volumes.volume import Sweep

# Best first: as measured before dealiased.
VELOCITIES = ("VRADH", "VRAD", "VRADV", "VRADDH", "VRADDV")
# A packing that reaches further is a general one, and says nothing of this scan.
_HIGHEST_NYQUIST_MS = 100.0
# Rates that are closer than this are one rate, as measured.
_LEAST_STAGGER = 0.05


def usable_velocity(scan: Scan) -> Sweep | None:
    """`Sweep.dbz` decodes it to m/s. With no stated Nyquist speed, its own values must show it."""
    found = scan.find(VELOCITIES)
    if found is None:
        return None
    nyquist_ms = found.nyquist_ms()
    if nyquist_ms is not None and nyquist_ms < LEAST_NYQUIST_MS:
        return None
    sweep = checked_sweep(found.read())
    if nyquist_ms is None:
        speed_ms = np.abs(sweep.dbz)
        fast = (speed_ms >= LEAST_NYQUIST_MS) & (speed_ms <= _HIGHEST_NYQUIST_MS)
        return sweep if fast.any() else None
    return sweep if sweep.measured else None


def plausible_nyquist(speed_ms: float | None) -> float | None:
    """None for a fill value, and for what can be no Nyquist speed."""
    return speed_ms if speed_ms and 0 < speed_ms <= _HIGHEST_NYQUIST_MS else None


def nyquist_of_pulses(wavelength_m: float, high_hz: float, low_hz: float) -> float | None:
    """Two pulse rates, in turn, unfold as one would whose period is the difference of theirs."""
    staggered = 0 < low_hz < (1 - _LEAST_STAGGER) * high_hz
    rate_hz = high_hz * low_hz / (high_hz - low_hz) if staggered else high_hz
    return plausible_nyquist(wavelength_m * rate_hz / 4)

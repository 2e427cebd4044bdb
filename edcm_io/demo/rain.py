"""Rain that drifts with the wind and thins out with height, so that far beams pass over it."""

from dataclasses import dataclass

import numpy as np

from edcm_core.arrays import Floats
from edcm_io.demo.radar import Radar, linear

_PATTERN_KM = 512
_TOP_STEP_M = 250
_TOPS_M = np.arange(1, 49) * _TOP_STEP_M
# Reflectivity is even up to half the echo top, and this much less at the top.
_FALL_TO_TOP_DB = 25.0


@dataclass(frozen=True)
class RainType:
    size_km: float  # of a typical area of rain
    threshold: float  # it rains where a unit normal pattern exceeds this
    peak_dbz: float  # one standard deviation further in
    top_m: tuple[float, float]  # the range of a day's highest echo tops


FRONT = RainType(size_km=150, threshold=0.4, peak_dbz=28, top_m=(4000, 8000))
SHALLOW_SHOWERS = RainType(size_km=12, threshold=1.5, peak_dbz=26, top_m=(1800, 3500))
SHOWER_FIELD = RainType(size_km=8, threshold=1.0, peak_dbz=28, top_m=(1500, 2500))
DEEP_SHOWERS = RainType(size_km=25, threshold=1.5, peak_dbz=42, top_m=(6000, 11_000))


def beam_filling(radar: Radar) -> Floats:
    """[sweep, top, range]: the share of the surface reflectivity that a beam sees."""
    heights_m, weights = radar.beam
    above_half = np.maximum(2 * heights_m[:, None] / _TOPS_M[:, None, None] - 1, 0)
    profile = 10 ** (-_FALL_TO_TOP_DB * above_half**2 / 10) * (heights_m[:, None] > 0)
    filling: Floats = (profile @ weights).astype(np.float32)
    return filling


class Rain:
    """One day's rain of one type."""

    def __init__(self, kind: RainType, rng: np.random.Generator) -> None:
        self._kind = kind
        self._pattern = _pattern(kind.size_km, rng)
        self._top_m = rng.uniform(*kind.top_m)
        self._wind_kmh = rng.normal((30, 10), 15)

    def power(self, radar: Radar, filling: Floats, hour: float) -> Floats:
        """Z in mm⁶/m³, as [sweep, azimuth, range]."""
        east, north = (
            np.floor(place - np.float32(speed * hour)).astype(np.int32) % _PATTERN_KM
            for place, speed in zip(radar.east_north_km, self._wind_kmh, strict=True)
        )
        depth = self._pattern[east, north] - self._kind.threshold
        rays, gates = np.nonzero(depth > 0)
        strength = np.sqrt(depth[rays, gates])
        surface_dbz = -5 + (self._kind.peak_dbz + 5) * np.minimum(strength, 1.25)
        # Weak rain, at the edges, is also the shallowest.
        top_m = self._top_m * np.minimum(0.55 + 0.45 * strength, 1)
        top = np.rint(top_m / _TOP_STEP_M).astype(np.intp) - 1
        power = np.zeros((len(filling), *radar.grid.shape), np.float32)
        power[:, rays, gates] = linear(surface_dbz) * filling[:, top, gates]
        return power


def _pattern(size_km: float, rng: np.random.Generator) -> Floats:
    """A periodic unit normal field on a 1 km grid, with a power-law spectrum below `size_km`."""
    across, along = np.fft.fftfreq(_PATTERN_KM)[:, None], np.fft.rfftfreq(_PATTERN_KM)
    amplitude = 1 / (1 + (across**2 + along**2) * (2 * size_km) ** 2)
    noise = rng.standard_normal((_PATTERN_KM, _PATTERN_KM), np.float32)
    field = np.fft.irfft2(np.fft.rfft2(noise) * amplitude.astype(np.float32))
    unit: Floats = ((field - field.mean()) / field.std()).astype(np.float32)
    return unit

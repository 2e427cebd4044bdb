"""Echoes of the sea and the land, as the lowest sweep sees them, for a radar like Stevns."""

from dataclasses import dataclass

import numpy as np

from edcm_core.arrays import Floats
from edcm_io.demo.radar import Radar, linear

_SPECKLE_DB = 3.0
_STRONGEST_DUCT_DBZ = 35.0
_SILENT_DBZ = np.float32(-99)


@dataclass(frozen=True)
class Lobe:
    """Where a duct brings the beam down to the surface. The echo is 20 dB down at the widths."""

    bearing_deg: float
    width_deg: float
    range_km: float
    depth_km: float
    peak_dbz: float

    def on_a_day(self, rng: np.random.Generator) -> "Lobe":
        """No two ducts are alike."""
        return Lobe(
            self.bearing_deg + rng.normal(0, 2),
            self.width_deg * rng.uniform(0.85, 1.15),
            self.range_km + rng.normal(0, 0.1 * self.depth_km),
            self.depth_km * rng.uniform(0.85, 1.15),
            min(self.peak_dbz + rng.normal(0, 8), _STRONGEST_DUCT_DBZ),
        )

    def dbz(self, radar: Radar) -> Floats:
        across = ((radar.grid.azimuth_deg - self.bearing_deg + 180) % 360 - 180) / self.width_deg
        along = (radar.range_km - self.range_km) / self.depth_km
        squared = (across[:, None] ** 2 + along**2).astype(np.float32)
        dbz: Floats = np.maximum(np.float32(self.peak_dbz) - 20 * squared**2, _SILENT_DBZ)
        return dbz


NEAR_LOBE = Lobe(bearing_deg=135, width_deg=42, range_km=36, depth_km=24, peak_dbz=22)
FAR_LOBE = Lobe(bearing_deg=112, width_deg=15, range_km=122, depth_km=30, peak_dbz=22)


def waves(radar: Radar, at_5_km_dbz: float) -> Floats:
    """Wind-driven clutter without a duct: it fades fast towards the radio horizon."""
    dbz = np.maximum(np.float32(at_5_km_dbz) - 1.2 * np.abs(radar.range_km - 5), _SILENT_DBZ)
    power: Floats = linear(dbz) * ~radar.land
    return power


def ground(radar: Radar, rng: np.random.Generator) -> Floats:
    """What the Doppler filter leaves of hills and buildings. It is the same in every volume."""
    dbz = 12 - 1.0 * radar.range_km + 10 * rng.standard_normal(radar.grid.shape, np.float32)
    power: Floats = linear(np.maximum(dbz, _SILENT_DBZ)) * radar.land
    return power


def speckle(radar: Radar, rng: np.random.Generator) -> Floats:
    """The sea's spikes, as a factor on its mean echo."""
    return linear(_SPECKLE_DB * rng.standard_normal(radar.grid.shape, np.float32))


def spoke(radar: Radar, bearing_deg: float) -> Floats:
    """A transmitter on the horizon: a constant power along two rays."""
    power = np.zeros(radar.grid.shape, np.float32)
    ray = int(bearing_deg / radar.grid.ray_deg)
    power[ray : ray + 2] = linear(radar.noise_dbz + 8)
    return power

"""The simulated instrument: a C-band radar with a Gaussian beam and a noise floor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edcm_core.arrays import Doubles, Flags, Floats
from edcm_core.geometry import Grid, beam_height_m

_BEAM_WIDTH_DEG = 1.0
_SIDELOBE_DB = -45.0
_NOISE_AT_1_KM_DBZ = -45.0
_FLUCTUATION_DB = 1.0
_LOST_RAY_CHANCE = 0.3
# Insects and sidelobes give every working sweep a faint echo at its foot.
_FOOT_KM, _FOOT_DBZ = 2.0, -30.0


@dataclass(frozen=True, eq=False)
class Radar:
    grid: Grid
    elevations_deg: tuple[float, ...]
    height_m: float
    land: Flags

    @cached_property
    def range_km(self) -> Floats:
        return (self.grid.range_m / 1000).astype(np.float32)

    @cached_property
    def east_north_km(self) -> tuple[Floats, Floats]:
        azimuth = np.radians(self.grid.azimuth_deg, dtype=np.float32)[:, None]
        return np.sin(azimuth) * self.range_km, np.cos(azimuth) * self.range_km

    @cached_property
    def noise_dbz(self) -> Floats:
        return np.asarray(_NOISE_AT_1_KM_DBZ + 20 * np.log10(self.range_km), np.float32)

    @cached_property
    def surface_gain(self) -> Floats:
        """[sweep, 1, 1]: the power from the horizon, against that in the lowest sweep."""
        gain = _two_way_gain(np.array(self.elevations_deg))
        return np.asarray(gain / gain[0], np.float32).reshape(-1, 1, 1)

    @cached_property
    def beam(self) -> tuple[Doubles, Doubles]:
        """Heights above the sea across each beam as [sweep, range, slice], and their weights."""
        offsets_deg = np.linspace(-0.75, 0.75, 11) * _BEAM_WIDTH_DEG
        heights_m = [
            [beam_height_m(self.grid.range_m, elevation + offset) for offset in offsets_deg]
            for elevation in self.elevations_deg
        ]
        gain = _two_way_gain(offsets_deg)
        return np.swapaxes(heights_m, 1, 2) + self.height_m, gain / gain.sum()

    def measure(self, power: Floats, rng: np.random.Generator) -> Floats:
        """dBZ in half steps from Z in mm⁶/m³, with fluctuation, the noise floor and lost rays."""
        dbz = np.full(power.shape, -np.inf, np.float32)
        audible = power > linear(self.noise_dbz - 3 * _FLUCTUATION_DB)
        wobble_db = _FLUCTUATION_DB * rng.standard_normal(np.count_nonzero(audible), np.float32)
        dbz[audible] = np.rint(2 * (10 * np.log10(power[audible]) + wobble_db)) / 2
        dbz[dbz < self.noise_dbz] = -np.inf
        foot = dbz[..., : np.searchsorted(self.range_km, _FOOT_KM)]
        np.maximum(foot, _FOOT_DBZ, out=foot)
        for sweep in dbz:
            if rng.random() < _LOST_RAY_CHANCE:
                sweep[rng.integers(self.grid.rays, size=rng.integers(1, 4))] = np.nan
        return dbz


def linear(db: Floats) -> Floats:
    power: Floats = np.exp(db * np.float32(np.log(10) / 10))
    return power


def _two_way_gain(offset_deg: Doubles) -> Doubles:
    gain: Doubles = 10 ** (np.maximum(-24 * (offset_deg / _BEAM_WIDTH_DEG) ** 2, _SIDELOBE_DB) / 10)
    return gain

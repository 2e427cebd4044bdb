"""What goes wrong with a radar's upper sweeps. Each fault gives a changed copy of a volume."""

from collections.abc import Callable

import numpy as np

from edcm_core.arrays import Flags, Floats
from edcm_core.geometry import Grid

RadarFault = Callable[[Floats, Grid], Floats]

UPPER = slice(1, None)


def empty(sweeps: slice = UPPER) -> RadarFault:
    """The transmitter is off."""
    return lambda dbz, _: _silenced(dbz, sweeps, np.ones((), np.bool_))


def blanked(from_deg: float, width_deg: float, sweeps: slice = UPPER) -> RadarFault:
    """It is off in a sector."""
    return lambda dbz, grid: _silenced(dbz, sweeps, _sector(grid, from_deg, width_deg))


def padded(from_m: float) -> RadarFault:
    """The upper sweeps end early, and the file fills them up with no echo."""
    return lambda dbz, grid: _silenced(dbz, UPPER, grid.range_m > from_m)


def deaf(by_db: float) -> RadarFault:
    """A shorter pulse raises the noise, which is taken to be each sweep's weakest hundredth."""

    def fault(dbz: Floats, grid: Grid) -> Floats:
        power = dbz[UPPER] - 20 * np.log10(grid.range_m)
        heard = (sweep[np.isfinite(sweep)] for sweep in power)
        noise = np.array([np.quantile(one, 0.01) if one.size else 0 for one in heard])
        return _silenced(dbz, UPPER, power < noise[:, None, None] + by_db)

    return fault


def weakened(
    by_db: float, from_deg: float = 0, width_deg: float = 360, sweeps: slice = UPPER
) -> RadarFault:
    """The sweeps read low, noise and all."""

    def fault(dbz: Floats, grid: Grid) -> Floats:
        changed = dbz.copy()
        changed[sweeps] -= np.float32(by_db) * _sector(grid, from_deg, width_deg)
        return changed

    return fault


def late(east_m: float, north_m: float) -> RadarFault:
    """The echoes move this far before the upper sweeps are scanned."""

    def fault(dbz: Floats, grid: Grid) -> Floats:
        azimuth = np.radians(grid.azimuth_deg)[:, None]
        east = grid.range_m * np.sin(azimuth) - east_m
        north = grid.range_m * np.cos(azimuth) - north_m
        ray = (np.degrees(np.arctan2(east, north)) - grid.start_deg) // grid.ray_deg % grid.rays
        gate = np.clip((np.hypot(east, north) - grid.start_m) // grid.gate_m, 0, grid.gates - 1)
        return np.concatenate([dbz[:1], dbz[UPPER, ray.astype(int), gate.astype(int)]])

    return fault


def _sector(grid: Grid, from_deg: float, width_deg: float) -> Flags:
    return (grid.azimuth_deg[:, None] - from_deg) % 360 < width_deg


def _silenced(dbz: Floats, sweeps: slice, where: Flags) -> Floats:
    changed = dbz.copy()
    changed[sweeps][where & ~np.isnan(dbz[sweeps])] = -np.inf
    return changed

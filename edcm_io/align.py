"""Between a sweep's own gates and a grid's, by nearest gate and through north."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid
from edcm_io.volume import Sweep

Index = NDArray[np.intp]

NOWHERE = -1
# In ray spacings: enough for an antenna's jitter, too little to paint over a lost ray.
_REACH_RAYS = 0.75
# A centre that falls on an edge goes one way onto the grid and the other way back.
_NUDGE = 1e-6
_COMMON_RAYS = (180, 240, 360, 400, 420, 450, 720)


def ray_spacing_deg(azimuth_deg: NDArray[np.float64]) -> float:
    """The usual step between neighbouring rays, whatever gaps and repeats there are."""
    steps = np.diff(np.unique(azimuth_deg))
    return float(np.median(steps)) if steps.size else 1.0


def sweep_grid(sweep: Sweep) -> Grid:
    """The grid nearest to a sweep, with a ray's edge or a ray's centre on north."""
    azimuth_deg = sweep.azimuth_deg
    rays = len(azimuth_deg)
    grid = _grid_of(sweep, rays)
    if len(np.unique(_grid_rays(azimuth_deg, grid))) == rays:
        return grid
    # A sector, lost rays or an overlap: the count says little, and the spacing is noisy.
    estimate = 360 / max(ray_spacing_deg(azimuth_deg), 0.05)
    common = min(_COMMON_RAYS, key=lambda count: abs(count - estimate))
    return _grid_of(sweep, common if abs(common / estimate - 1) < 0.05 else round(estimate))


def onto_grid(sweep: Sweep, grid: Grid) -> tuple[Index, Index] | None:
    """The sweep's ray and gate for each of the grid's, or NOWHERE. None if they are the same."""
    return _onto_grid(sweep.azimuth_deg.tobytes(), sweep.gates, sweep.gate_m, sweep.start_m, grid)


def onto_sweep(field: NDArray[Any], grid: Grid, sweep: Sweep, outside: float) -> NDArray[Any]:
    """Give each of the sweep's gates the value of the grid's gate that holds its centre."""
    gates = _gates_at(sweep.range_m, grid.start_m + _NUDGE, grid.gate_m, grid.gates)
    return pick(field, _grid_rays(sweep.azimuth_deg, grid), gates, outside)


def pick(field: NDArray[Any], rays: Index, gates: Index, outside: float) -> NDArray[Any]:
    rows = field.take(rays, axis=0)
    shared = np.count_nonzero(gates != NOWHERE)
    if np.array_equal(gates[:shared], np.arange(shared)):
        # Gates that differ only in number are the usual case, and a slice is far quicker.
        picked = np.empty((len(rays), len(gates)), field.dtype)
        picked[:, :shared] = rows[:, :shared]
    else:
        picked = rows.take(gates, axis=1)
    picked[rays == NOWHERE] = outside
    picked[:, gates == NOWHERE] = outside
    return picked


def _grid_of(sweep: Sweep, rays: int) -> Grid:
    centred_on_north = np.cos(np.radians(sweep.azimuth_deg * rays)).mean() > _NUDGE
    start_deg = -180 / rays if centred_on_north else 0.0
    return Grid(rays, sweep.gates, sweep.gate_m, sweep.start_m, start_deg)


@lru_cache(maxsize=32)
def _onto_grid(
    azimuths: bytes, gates: int, gate_m: float, start_m: float, grid: Grid
) -> tuple[Index, Index] | None:
    azimuth_deg = np.frombuffer(azimuths)
    ray_index = _nearest_rays(azimuth_deg, grid.azimuth_deg)
    gate_index = _gates_at(grid.range_m, start_m - _NUDGE, gate_m, gates)
    same_rays = np.array_equal(ray_index, np.arange(len(azimuth_deg)))
    if same_rays and np.array_equal(gate_index, np.arange(gates)):
        return None
    return ray_index, gate_index


def _nearest_rays(azimuth_deg: NDArray[np.float64], wanted_deg: NDArray[np.float64]) -> Index:
    order = np.argsort(azimuth_deg, kind="stable")
    wanted_deg = (wanted_deg + _NUDGE) % 360
    after = np.searchsorted(azimuth_deg[order], wanted_deg)
    either = order[np.stack([after - 1, after]) % len(order)]
    apart_deg = np.abs((azimuth_deg[either] - wanted_deg + 180) % 360 - 180)
    nearest = np.where(apart_deg[0] <= apart_deg[1], either[0], either[1])
    covered = apart_deg.min(axis=0) <= _REACH_RAYS * ray_spacing_deg(azimuth_deg)
    return np.where(covered, nearest, NOWHERE)


def _grid_rays(azimuth_deg: NDArray[np.float64], grid: Grid) -> Index:
    rays = np.floor((azimuth_deg - _NUDGE - grid.start_deg) / grid.ray_deg)
    return rays.astype(np.intp) % grid.rays


def _gates_at(range_m: NDArray[np.float64], start_m: float, gate_m: float, gates: int) -> Index:
    index = np.floor((range_m - start_m) / gate_m).astype(np.intp)
    return np.where((index >= 0) & (index < gates), index, NOWHERE)

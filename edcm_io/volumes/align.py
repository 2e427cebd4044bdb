"""Between a sweep's own gates and a grid's, by nearest gate and through north."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.geometry import Grid
from edcm_io.volumes.volume import Sweep

Index = NDArray[np.intp]

NOWHERE = -1
# In ray spacings: enough for an antenna's jitter, too little to paint over a lost ray.
_REACH_RAYS = 0.75
# A centre that falls on an edge goes one way onto the grid and the other way back.
_NUDGE = 1e-6
_COMMON_RAYS = (180, 240, 360, 400, 420, 450, 720)


def ray_spacing_deg(azimuth_deg: NDArray[np.float64]) -> float:
    """The usual step between neighbouring rays, whatever gaps and repeats there are."""
    return _spacing_deg(np.asarray(azimuth_deg, np.float64).tobytes())


@lru_cache(maxsize=32)
def _spacing_deg(azimuths: bytes) -> float:
    steps = np.diff(np.unique(np.frombuffer(azimuths)))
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


def onto_grid(
    field: NDArray[Any], sweep: Sweep, grid: Grid, outside: float, out: NDArray[Any] | None = None
) -> NDArray[Any]:
    """Give each of the grid's gates the value of the sweep's gate that holds its centre."""
    picks = _onto_grid(sweep.azimuth_deg.tobytes(), sweep.gates, sweep.gate_m, sweep.start_m, grid)
    return picks.of(field, outside, out)


def onto_sweep(field: NDArray[Any], grid: Grid, sweep: Sweep, outside: float) -> NDArray[Any]:
    """Give each of the sweep's gates the value of the grid's gate that holds its centre."""
    gates = _gates_at(sweep.range_m, grid.start_m + _NUDGE, grid.gate_m, grid.gates)
    return _Picks(_grid_rays(sweep.azimuth_deg, grid), gates).of(field, outside)


class _Picks:
    """For each ray and each gate of a new field, the one to take from the old; or NOWHERE."""

    def __init__(self, rays: Index, gates: Index) -> None:
        self._shape = len(rays), len(gates)
        self._to_rays, self._from_rays = _places(rays)
        self._to_gates, self._from_gates = _places(gates)

    def of(
        self, field: NDArray[Any], outside: float, out: NDArray[Any] | None = None
    ) -> NDArray[Any]:
        picked = np.empty(self._shape, field.dtype) if out is None else out
        picked[...] = outside
        # Both grids run outwards, so the gates that they share are always a slice of the new one.
        picked[self._to_rays, self._to_gates] = field[self._from_rays][:, self._from_gates]
        return picked


def _places(index: Index) -> tuple[Index | slice, Index | slice]:
    found = np.flatnonzero(index != NOWHERE)
    return _as_slice(found), _as_slice(index[found])


def _as_slice(index: Index) -> Index | slice:
    """Geometries mostly differ only in their number of gates, and a slice is far quicker."""
    first = int(index[0]) if len(index) else 0
    in_a_row = np.array_equal(index, np.arange(first, first + len(index)))
    return slice(first, first + len(index)) if in_a_row else index


def _grid_of(sweep: Sweep, rays: int) -> Grid:
    centred_on_north = np.cos(np.radians(sweep.azimuth_deg * rays)).mean() > _NUDGE
    start_deg = -180 / rays if centred_on_north else 0.0
    return Grid(rays, sweep.gates, sweep.gate_m, sweep.start_m, start_deg)


@lru_cache(maxsize=32)
def _onto_grid(azimuths: bytes, gates: int, gate_m: float, start_m: float, grid: Grid) -> _Picks:
    rays = _nearest_rays(np.frombuffer(azimuths), grid.azimuth_deg)
    return _Picks(rays, _gates_at(grid.range_m, start_m - _NUDGE, gate_m, gates))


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

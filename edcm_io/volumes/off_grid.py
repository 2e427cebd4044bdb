"""The gates of a sweep that a grid has no place for."""

from math import ceil
from typing import NamedTuple

from edcm_core.geometry import Grid
from edcm_io.volumes.align import ray_spacing_deg
from edcm_io.volumes.volume import Sweep

# An overlap of a ray or two, or an antenna's jitter, is no finer scan.
_FINER_RAYS = 0.95
_EDGE = 1e-6


class OffGrid(NamedTuple):
    """`thinned` lie between the grid's coarser rays or gates, and `cut` outside its range."""

    thinned: int = 0
    cut: int = 0


def off_grid(sweep: Sweep, grid: Grid) -> OffGrid:
    """Each of the grid's gates takes the nearest of the sweep's. These are the rest."""
    rays = kept_rays = len(sweep.azimuth_deg)
    spacing = ray_spacing_deg(sweep.azimuth_deg) / grid.ray_deg
    if spacing < _FINER_RAYS:
        kept_rays = min(round(rays * spacing), grid.rays)
    end_m = sweep.start_m + sweep.gates * sweep.gate_m
    inside = _centres(sweep.start_m, sweep.gate_m, sweep.gates, grid.start_m, grid.end_m)
    places = _centres(grid.start_m, grid.gate_m, grid.gates, sweep.start_m, end_m)
    kept_gates = inside if sweep.gate_m >= grid.gate_m * (1 - _EDGE) else min(inside, places)
    return OffGrid(rays * inside - kept_rays * kept_gates, rays * (sweep.gates - inside))


def _centres(start_m: float, gate_m: float, gates: int, near_m: float, far_m: float) -> int:
    """How many of these gates have their centres within that range."""
    first = ceil((near_m - start_m) / gate_m - 0.5 - _EDGE)
    beyond = ceil((far_m - start_m) / gate_m - 0.5 + _EDGE)
    return max(min(beyond, gates) - max(first, 0), 0)

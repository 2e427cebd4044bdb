"""Smoothing and shaping of [azimuth, range] maps for the mask, all joined through north."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.arrays import Doubles, Flags
from edcm_core.geometry import Grid
from edcm_core.regions import box_sum

# Half-widths of boxes, in degrees and metres.
_SPECKLE = (1.0, 1500.0)
_SPOKE = (2.0, 1500.0)
_PROFILE_M = 10_000.0


def local_ratio(part: NDArray[Any], whole: NDArray[Any], where: Flags, grid: Grid) -> Doubles:
    """One count over another, each summed over the nearby gates of `where`; 0 with none."""
    box = _in_gates(_SPECKLE, grid)
    above, below = (box_sum((count * where).astype(np.float32), *box) for count in (part, whole))
    ratio: Doubles = above.astype(np.float64) / np.maximum(below, 1)
    return ratio


def along_mean(profile: Doubles, grid: Grid) -> Doubles:
    """A running mean along the range."""
    half = round(_PROFILE_M / grid.gate_m)
    padded = np.pad(profile, half, mode="edge")
    return np.convolve(padded, np.ones(2 * half + 1) / (2 * half + 1), mode="valid").astype(float)


def coherent(gates: Flags, grid: Grid) -> Flags:
    """Fill pinholes, then drop whatever is as thin as speckle or an interference spoke."""
    speckle, spoke = _in_gates(_SPECKLE, grid), _in_gates(_SPOKE, grid)
    closed = _shrink(_grow(gates, speckle), speckle)
    return _grow(_shrink(closed, spoke), spoke)


def open_sea(land: Flags, grid: Grid, margin_m: float) -> Flags:
    """The sea beyond a margin from land. Any margin takes in the gates that border on land."""
    if margin_m == 0 or not land.any():
        return ~land
    from scipy.spatial import KDTree

    azimuth = np.radians(grid.azimuth_deg)[:, None]
    places = np.stack([np.sin(azimuth) * grid.range_m, np.cos(azimuth) * grid.range_m], axis=-1)
    sea = ~(_grow(land, (1, 0)) | _grow(land, (0, 1)))
    shore = KDTree(places[land & _grow(~land, (1, 1))])
    distance_m, _ = shore.query(places[sea], distance_upper_bound=2 * margin_m)
    sea[sea.copy()] = distance_m > margin_m
    return sea


def _in_gates(box: tuple[float, float], grid: Grid) -> tuple[int, int]:
    return max(round(box[0] / grid.ray_deg), 1), max(round(box[1] / grid.gate_m), 1)


def _grow(gates: Flags, box: tuple[int, int]) -> Flags:
    return box_sum(gates.astype(np.float32), *box) > 0


def _shrink(gates: Flags, box: tuple[int, int]) -> Flags:
    return ~_grow(~gates, box)

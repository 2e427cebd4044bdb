"""The upper sweeps as witnesses: how far an echo falls in them, and what that says of its top.

Rain fills the beam, and is much alike in every low sweep. The sea lies at the beam's lower edge,
so its echo falls steeply as the beam lifts. Far out the earth curves away, and shallow rain falls
steeply too. So each fall is held against what a shallow layer would show at that range.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edcm_core.arrays import Doubles, Floats, kernel
from edcm_core.geometry import EFFECTIVE_RADIUS_M, Grid, beam_height_m
from edcm_core.settings import GuardSettings

# A sweep closer than this to the lowest shares too much of its beam to be a witness.
_WITNESS_DEG = 0.4
# The standard deviation of the two-way pattern of a beam 1 degree wide.
_BEAM_SIGMA_DEG = 0.3


class Witnesses(NamedTuple):
    """Falls from the lowest sweep to each witness. Those of layers are [witness, range]."""

    first: int  # the lowest sweep that is one
    rain_db: Floats  # rain that fills the beams falls by less
    shallow_db: Floats  # the fall of a layer up to `rain_top_m`
    surface_db: Floats  # and of one half as deep, or a little higher for a high antenna
    ducted_db: Floats  # and of one twice as deep, but `drop_db` at least


@lru_cache(maxsize=64)
def witnesses_of(
    elevations_deg: tuple[float, ...], grid: Grid, antenna_m: float, settings: GuardSettings
) -> Witnesses:
    first = _first_witness(elevations_deg)
    lowest_deg, upper_deg = float(elevations_deg[0]), np.array(elevations_deg[first:], np.float64)
    rain_db = (settings.drop_db * np.minimum(upper_deg - lowest_deg, 1.0)).astype(np.float32)
    # A layer that ends below a high antenna would fall by more than any weak echo can show.
    rain_top_m = settings.rain_top_m
    surface_m = min(max(rain_top_m / 2, antenna_m + rain_top_m / 3), rain_top_m)
    # Near the radar a layer fills every beam. A fall within rain's scatter still proves nothing.
    shallow_db, surface_db, ducted_db = (
        np.maximum(layer_fall_db(grid.range_m, lowest_deg, upper_deg, top_m - antenna_m), least_db)
        for top_m, least_db in (
            (rain_top_m, rain_db[:, None]),
            (surface_m, rain_db[:, None]),
            (rain_top_m * 2, np.float32(settings.drop_db)),
        )
    )
    return Witnesses(first, rain_db, shallow_db, surface_db, ducted_db)


def _first_witness(elevations_deg: Sequence[float]) -> int:
    # Measured angles scatter round their nominal ones: 0.5 to 0.9 must not count one time in two.
    lowest_deg = elevations_deg[0] + _WITNESS_DEG - 0.05
    return min(int(np.searchsorted(elevations_deg, lowest_deg)), len(elevations_deg) - 1)


def witness_height_m(
    range_m: Doubles, elevations_deg: Sequence[float], antenna_m: float
) -> Doubles:
    """The height of the lowest witness above the sea."""
    return beam_height_m(range_m, elevations_deg[_first_witness(elevations_deg)]) + antenna_m


@kernel
def layer_fall_db(range_m: Doubles, lowest_deg: float, upper_deg: Doubles, top_m: float) -> Floats:
    """[upper sweep, range]: the fall of an even layer whose top is `top_m` above the antenna.

    It is infinite or NaN where the layer lies so far below a beam that none of it is seen.
    """
    fall_db = np.empty((len(upper_deg), len(range_m)), np.float32)
    for gate, distance_m in enumerate(range_m):
        top_deg = np.degrees(top_m / distance_m - distance_m / (2 * EFFECTIVE_RADIUS_M))
        below = _share_of_beam(top_deg - lowest_deg)
        for sweep, elevation_deg in enumerate(upper_deg):
            fall_db[sweep, gate] = 10 * np.log10(below / _share_of_beam(top_deg - elevation_deg))
    return fall_db


@kernel
def _share_of_beam(up_to_deg: float) -> float:
    return math.erfc(-up_to_deg / (_BEAM_SIGMA_DEG * math.sqrt(2))) / 2

"""The guard: reasons to keep an echo that equation 3 would remove.

The sea is at the edge of the beam, so its echo drops steeply as the beam lifts. Rain fills the
beam, and does not. The upper sweeps that can show this drop are the witnesses. Far out they pass
over rain too, and only the size of an echo and what it is joined to can speak for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.cells import Cells
from edcm_core.flags import Clutter
from edcm_core.geometry import beam_height_m
from edcm_core.regions import Labels, box_sum, follow_outwards, label, region_sum
from edcm_core.settings import GuardSettings

# A sweep closer than this to the lowest shares too much of its beam to be a witness.
_WITNESS_DEG = 0.4
# `rain_share` is scaled by the witnesses' height, in units of `rain_top_m`. It is least at that
# height, where they see little of shallow rain and yet their silence alone would remove an echo.
_VOTE_BY_HEIGHT = ((0.4, 1.0, 2.0), (1.0, 0.1, 1.0))
# A faint echo has this much of a vote: the witnesses would be silent over rain as weak.
_FAINT_VOTE = 0.25
# Where the weakest echo is stronger than this, the volume does not show the radar's noise.
_NOISE_AT_MOST_DBZ = 5.0
# From this height, in units of `rain_top_m`, witnesses may lose a layer of rain that they see
# nearer in. It is followed outwards for this many cells.
_LAYER_FROM = 0.5
_LAYER_CELLS = 6
# An echo system is a connected region in which echoes fill this share of the gates.
_SYSTEM_FILL = 0.2
# It is weather if this share of its echoes is rain that the witnesses see.
_WEATHER_SHARE = 0.05
# A duct lights the sea over more than this, as azimuth times range: 170 km² at 120 km.
_SHOWER_DEG_KM = 80.0
# A system with this share under low witnesses is trusted up to twice their height.
_ANCHOR_SHARE = 0.25
# A system is confined to the hot spots if this share of it lies in them.
_CONFINED_SHARE = 0.25
# Echo keeps a hot spot's shape if it fills this much more of it than of the collar round it.
_CONTRAST = 0.3
_COLLAR_CELLS = 3


class Shares(NamedTuple):
    """The share of each cell's gates with an echo, and with two kinds of it."""

    echo: Floats
    aloft: Floats  # it goes on in a witness, and so speaks for rain
    faint: Floats  # no witness sees it, but it is too near the noise to show a drop


@dataclass(frozen=True, eq=False)
class Scene:
    """The guard's view of a volume, cell by cell."""

    cells: Cells
    echo: Floats  # the share of gates with an echo
    systems: Labels
    size: Floats  # the sum of `echo` over the cell's system
    overshot: Flags  # along a ray: the witnesses may pass over rain
    verdict: Codes  # the `Clutter` code for a gate of low inertia, with no mask
    patch: Flags


def required_drops_db(elevations_deg: Sequence[float], settings: GuardSettings) -> Floats:
    """How much weaker than the lowest each sweep must be; NaN for one that is no witness."""
    lift_deg = np.asarray(elevations_deg, np.float64) - elevations_deg[0]
    drops = (settings.drop_db * np.minimum(lift_deg, 1.0)).astype(np.float32)
    drops[: _first_witness(elevations_deg)] = np.nan
    return drops


def faint_below_dbz(weakest_dbz: Floats, drops_db: Floats) -> Floats:
    """By range, the echo that would sink into the noise before it had dropped as required.

    A radar's sensitivity never improves with range, whether noise or a fixed threshold sets it.
    So it sees at least as well as the weakest echo at that range or beyond.
    """
    noise_dbz = np.minimum.accumulate(weakest_dbz[::-1])[::-1]
    faint_dbz: Floats = np.minimum(noise_dbz, np.float32(_NOISE_AT_MOST_DBZ)) + drops_db[-1]
    return faint_dbz


def _first_witness(elevations_deg: Sequence[float]) -> int:
    # Measured angles scatter round their nominal ones: 0.5 to 0.9 must not count one time in two.
    lowest_deg = elevations_deg[0] + _WITNESS_DEG - 0.05
    return min(int(np.searchsorted(elevations_deg, lowest_deg)), len(elevations_deg) - 1)


def witness_height_m(cells: Cells, elevations_deg: Sequence[float], antenna_m: float) -> Floats:
    """The height of the lowest witness above the sea, at each cell along a ray."""
    above_antenna = beam_height_m(cells.range_m, elevations_deg[_first_witness(elevations_deg)])
    return (above_antenna + antenna_m).astype(np.float32)


def read_scene(cells: Cells, shares: Shares, witness_m: Floats, settings: GuardSettings) -> Scene:
    """Judge each cell from the echoes in it and round it."""
    echo, aloft, faint = shares
    votes = echo - (1 - _FAINT_VOTE) * faint
    # Single gates fluctuate, so the echoes round a cell vote; close ones too, for small showers.
    close_echo = box_sum(echo, 1, 1)
    needed = settings.rain_share * np.interp(witness_m / settings.rain_top_m, *_VOTE_BY_HEIGHT)
    rain = box_sum(aloft, 2, 2) > needed.astype(np.float32) * box_sum(votes, 2, 2)
    rain |= box_sum(aloft, 1, 1) > max(settings.rain_share, 0.5) * close_echo

    overshot = witness_m > settings.rain_top_m
    filled = close_echo > 9 * _SYSTEM_FILL
    systems = label(filled)
    size = region_sum(systems, echo)
    small = size * cells.size_deg_km < _SHOWER_DEG_KM
    anchored = region_sum(systems, echo * ~overshot) > _ANCHOR_SHARE * size
    joined = region_sum(systems, aloft * rain) > _WEATHER_SHARE * size
    may_lose_layer = ~overshot & (witness_m > _LAYER_FROM * settings.rain_top_m)
    rain |= follow_outwards(rain, joined & may_lose_layer, _LAYER_CELLS)

    # Later lines overrule earlier ones.
    verdict = np.full(echo.shape, Clutter.KEPT_BEAM_TOO_HIGH.value, np.uint8)
    verdict[anchored & (witness_m <= 2 * settings.rain_top_m)] = Clutter.REMOVED
    verdict[joined] = Clutter.KEPT_JOINED_TO_RAIN
    verdict[small] = Clutter.KEPT_SHOWER
    verdict[:, ~overshot] = Clutter.REMOVED
    verdict[rain] = Clutter.KEPT_NEAR_RAIN
    patch = filled & ~rain & ~(overshot & small)
    return Scene(cells, echo, systems, size, overshot, verdict, patch)


def far_clutter(scene: Scene, hot_spot: Codes) -> Flags:
    """The doubtful cells that a mask convicts: clutter keeps to its hot spot, and rain does not."""
    inside = scene.cells.share(hot_spot, 0xFF) > 0.5
    within = region_sum(scene.systems, scene.echo * inside)
    confined = within > _CONFINED_SHARE * scene.size
    alone = scene.verdict == Clutter.KEPT_BEAM_TOO_HIGH.value
    joined = scene.verdict == Clutter.KEPT_JOINED_TO_RAIN.value
    convicted: Flags = alone & confined | (alone | joined) & _keeps_shape(scene, inside)
    return convicted


def _keeps_shape(scene: Scene, inside: Flags) -> Flags:
    """The far hot spots whose echo ends where they do."""
    far = inside & scene.overshot
    with_collar = box_sum(far.astype(np.float32), _COLLAR_CELLS, _COLLAR_CELLS) > 0
    spots = label(with_collar)

    def fill(part: Flags) -> Floats:
        with np.errstate(invalid="ignore"):
            return region_sum(spots, scene.echo * part) / region_sum(spots, part.astype(np.float32))

    return fill(far) - fill(with_collar & ~inside) > _CONTRAST

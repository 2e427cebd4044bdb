"""The guard: reasons to keep an echo that equation 3 would remove.

The sea is at the edge of the beam, so its echo drops steeply as the beam lifts. Rain fills the
beam, and does not. The upper sweeps that can show this drop are the witnesses. Far out they pass
over rain too, and only the size of an echo and what it is joined to can speak for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.cells import Cells
from edcm_core.flags import Clutter
from edcm_core.geometry import beam_height_m
from edcm_core.regions import Labels, box_sum, label, region_sum
from edcm_core.settings import GuardSettings

# A sweep closer than this to the lowest shares too much of its beam to be a witness.
_WITNESS_DEG = 0.4
# `rain_share` is scaled by the witnesses' height, in units of `rain_top_m`. It is least at that
# height, where they see little of shallow rain and yet their silence alone would remove an echo.
_VOTE_BY_HEIGHT = ((0.4, 1.0, 2.0), (1.0, 0.1, 1.0))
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


def _first_witness(elevations_deg: Sequence[float]) -> int:
    # Measured angles scatter round their nominal ones: 0.5 to 0.9 must not count one time in two.
    lowest_deg = elevations_deg[0] + _WITNESS_DEG - 0.05
    return min(int(np.searchsorted(elevations_deg, lowest_deg)), len(elevations_deg) - 1)


def witness_height_m(cells: Cells, elevations_deg: Sequence[float], antenna_m: float) -> Floats:
    """The height of the lowest witness above the sea, at each cell along a ray."""
    above_antenna = beam_height_m(cells.range_m, elevations_deg[_first_witness(elevations_deg)])
    return (above_antenna + antenna_m).astype(np.float32)


def read_scene(
    cells: Cells, echo: Floats, aloft: Floats, witness_m: Floats, settings: GuardSettings
) -> Scene:
    """Judge each cell from its shares of gates with `echo`, and with echo that goes on `aloft`."""
    # Single gates fluctuate, so the echoes round a cell vote; close ones too, for small showers.
    close_echo = box_sum(echo, 1, 1)
    needed = settings.rain_share * np.interp(witness_m / settings.rain_top_m, *_VOTE_BY_HEIGHT)
    rain = box_sum(aloft, 2, 2) > needed.astype(np.float32) * box_sum(echo, 2, 2)
    rain |= box_sum(aloft, 1, 1) > max(settings.rain_share, 0.5) * close_echo

    overshot = witness_m > settings.rain_top_m
    filled = close_echo > 9 * _SYSTEM_FILL
    systems = label(filled)
    size = region_sum(systems, echo)
    small = size * cells.size_deg_km < _SHOWER_DEG_KM
    anchored = region_sum(systems, echo * ~overshot) > _ANCHOR_SHARE * size
    joined = region_sum(systems, aloft * rain) > _WEATHER_SHARE * size

    # Later lines overrule earlier ones.
    verdict = np.full(echo.shape, Clutter.KEPT_BEAM_TOO_HIGH.value, np.uint8)
    verdict[anchored & (witness_m <= 2 * settings.rain_top_m)] = Clutter.REMOVED
    verdict[joined] = Clutter.KEPT_JOINED_TO_RAIN
    verdict[small] = Clutter.KEPT_SHOWER
    verdict[:, ~overshot] = Clutter.REMOVED
    verdict[rain] = Clutter.KEPT_NEAR_RAIN
    patch = filled & ~rain & ~(overshot & (small | joined))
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

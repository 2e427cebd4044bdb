"""The guard: the one place where the signs of clutter and of rain are weighed."""

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats, kernel
from edcm_core.flags import Clutter, Evidence
from edcm_core.regions import Labels
from edcm_core.signs import Scene

# The points that each sign gives at its fullest. A cell outside rain is clutter above `ENOUGH`.
POINTS = {"still": 20, "fit": 16, "surface": 12, "duct": 10, "size": 2, "seen": -8}
ENOUGH = 5
# Each sign at its fullest.
WORDS = {
    "still": "The echo lies still across bearings on which the wind would show",
    "fit": "Echo fills this far hot spot, and ends where that does",
    "surface": "The echo round about is lower than any rain",
    "duct": "The sea shows far out in the waters round this large patch",
    "size": "The patch is far larger than a shower",
    "seen": "The upper sweeps see the echo nearby",
}

# These only name the reason for which an echo is kept. A few cells of a large lobe pass for rain
# by chance, so a patch is joined to rain only if this share of it borders on rain.
_SHOWER_DEG_KM, _JOINED_SHARE = 50.0, 0.05
# Evidence for a mask must be purer: far rain that is counted becomes a false hot spot.
_APART_SHARE = 0.01

_NO_DROP, _NEAR_RAIN = Clutter.KEPT_NO_DROP.value, Clutter.KEPT_NEAR_RAIN.value
_TOO_HIGH, _JOINED = Clutter.KEPT_BEAM_TOO_HIGH.value, Clutter.KEPT_JOINED_TO_RAIN.value
_SHOWER = Clutter.KEPT_SHOWER.value


def points(**signs: Floats | Flags) -> Floats:
    return np.asarray(sum(np.float32(POINTS[name]) * sign for name, sign in signs.items()))


def reasons(scene: Scene) -> Codes:
    """The `Clutter` code of each cell, should its points not be enough."""
    labels, size_deg_km, by_rain = scene.patches
    small, joined = size_deg_km < _SHOWER_DEG_KM, by_rain > _JOINED_SHARE
    return _reasons(labels, small, joined, scene.rain, scene.signs.seen, scene.witness_level)


@kernel
def _reasons(
    labels: Labels, small: Flags, joined: Flags, rain: Flags, seen: Floats, level: Floats
) -> Codes:
    codes = np.empty(labels.shape, np.uint8)
    for ray in range(len(labels)):
        for gate in range(labels.shape[1]):
            patch = labels[ray, gate]
            code = _SHOWER if small[patch] else _JOINED if joined[patch] else _TOO_HIGH
            # Witnesses this low pass over no rain: it is too faint to show a drop, or near rain.
            if level[gate] <= 0.5:
                code = _NEAR_RAIN if seen[ray, gate] > 0 else _NO_DROP
            near_rain = rain[ray, gate] | joined[patch] & (level[gate] <= 1)
            codes[ray, gate] = _NEAR_RAIN if near_rain else code
    return codes


def verdict(scene: Scene, reason: Codes, total: Floats) -> Codes:
    """The `Clutter` code of each cell, given its points."""
    removed = (total > ENOUGH) & ~scene.rain
    # Several times as fast as `np.where`.
    return reason * ~removed + removed * np.uint8(Clutter.REMOVED)


def evidence(scene: Scene, reason: Codes, total: Floats) -> Codes:
    """The `Evidence` of each cell, given its points with no mask.

    Duct is left out: it speaks for all echo round a lobe, and would widen the next mask.
    """
    unmasked = verdict(scene, reason, total - points(duct=scene.signs.duct))
    apart = (scene.patches.by_rain <= _APART_SHARE).take(scene.patches.labels)
    clutter = (unmasked == Clutter.REMOVED.value) | (unmasked == _TOO_HIGH) & apart
    patch = (scene.patches.labels > 0) & (unmasked != _SHOWER)
    codes: Codes = clutter * np.uint8(Evidence.CLUTTER) | patch * np.uint8(Evidence.PATCH)
    return codes

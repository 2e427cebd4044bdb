"""The guard: the one place where the signs of clutter and of rain are weighed."""

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.flags import Clutter, Evidence
from edcm_core.signs import Scene

# The points that each sign gives at its fullest. A cell outside rain is clutter above `ENOUGH`.
POINTS = {"still": 20, "fit": 13, "surface": 12, "duct": 10, "size": 2, "seen": -8}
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


def points(**signs: Floats | Flags) -> Floats:
    return np.asarray(sum(np.float32(POINTS[name]) * sign for name, sign in signs.items()))


def reasons(scene: Scene) -> Codes:
    """The `Clutter` code of each cell, should its points not be enough."""
    patches, level = scene.patches, scene.witness_level
    of_patch = np.where(patches.joined, Clutter.KEPT_JOINED_TO_RAIN, Clutter.KEPT_BEAM_TOO_HIGH)
    of_patch[patches.small] = Clutter.KEPT_SHOWER
    codes = of_patch.astype(np.uint8).take(patches.labels)
    # Witnesses this low pass over no rain: the echo is too faint to show a drop, or near rain.
    low = level <= 0.5
    codes[:, low] = Clutter.KEPT_NO_DROP
    beside_rain = patches.joined.take(patches.labels) & (level <= 1) | low & (scene.signs.seen > 0)
    return _put(Clutter.KEPT_NEAR_RAIN, scene.rain | beside_rain, codes)


def verdict(scene: Scene, reason: Codes, total: Floats) -> Codes:
    """The `Clutter` code of each cell, given its points."""
    return _put(Clutter.REMOVED, (total > ENOUGH) & ~scene.rain, reason)


def evidence(scene: Scene, unmasked: Codes) -> Codes:
    """The `Evidence` of each cell, from its verdict with no mask."""
    clutter = (unmasked == Clutter.REMOVED.value) | (unmasked == Clutter.KEPT_BEAM_TOO_HIGH.value)
    patch = (scene.patches.labels > 0) & (unmasked != Clutter.KEPT_SHOWER.value)
    codes: Codes = clutter * np.uint8(Evidence.CLUTTER) | patch * np.uint8(Evidence.PATCH)
    return codes


def _put(code: Clutter, where: Flags, codes: Codes) -> Codes:
    # Several times as fast as `np.where`.
    return codes * ~where + where * np.uint8(code)

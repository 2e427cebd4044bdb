"""The season and the scene rules of the report's section 6.1.

The report's dark blue region is the core, and its light blue one the fringe. Its pixels are the
gates with an echo in the lowest sweep.
"""

from datetime import date

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats
from edcm_core.flags import Level, Outcome
from edcm_core.settings import Rules, Season


def scene_outcome(
    inertia: Floats,
    echo: Flags,
    hot_spot: Codes,
    day: date,
    season: Season,
    rules: Rules,
    steep: Flags | None = None,
) -> Outcome:
    """Which criteria hold for one volume.

    `steep` echoes look deep only by their strength, and count as inertia 0.
    """

    def share_below(gates: Flags, threshold: float) -> float:
        """An undecided gate is not below, so it counts against cleaning."""
        below = inertia < np.float32(threshold)
        if steep is not None and threshold > 0:
            below |= steep
        return int(np.count_nonzero(gates & below)) / max(int(np.count_nonzero(gates)), 1)

    # Criterion 1: nothing is done out of season.
    if not season.contains(day):
        return Outcome(0)
    outcome = Outcome.IN_SEASON

    core = echo & (hot_spot == Level.CORE.value)
    fringe = echo & (hot_spot == Level.FRINGE.value)

    # Criterion 2a: the core holds more echo than all the rest, and most of it is shallow.
    core_dominates = np.count_nonzero(core) > np.count_nonzero(echo & ~core)
    if core_dominates and share_below(core, rules.inertia_a) > rules.share_a:
        outcome |= Outcome.RULE_A

    # Criterion 2b: whatever lies elsewhere, the core holds little deep echo.
    if share_below(core, rules.inertia_b) > rules.share_b:
        outcome |= Outcome.RULE_B

    # Criterion 2c: the core has clutter, and the fringe's echo is shallow too.
    core_has_clutter = outcome & (Outcome.RULE_A | Outcome.RULE_B)
    if core_has_clutter and share_below(fringe, rules.inertia_c) > rules.share_c:
        outcome |= Outcome.RULE_C

    return outcome


def region_to_clean(hot_spot: Codes, outcome: Outcome) -> Flags:
    """Rule a or b opens the core to equation 3, and rule c the fringe as well."""
    region = np.zeros(hot_spot.shape, np.bool_)
    if outcome & (Outcome.RULE_A | Outcome.RULE_B):
        region |= hot_spot == Level.CORE.value
    if outcome & Outcome.RULE_C:
        region |= hot_spot == Level.FRINGE.value
    return region

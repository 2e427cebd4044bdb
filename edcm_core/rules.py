"""The season and the scene rules of the report's section 6.1.

The report's dark blue region is the core, and its light blue one the fringe. Its pixels are the
gates with an echo in the lowest sweep.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from edcm_core.arrays import Codes, Flags, Floats, check_shape, kernel
from edcm_core.flags import Evidence, Level, Outcome
from edcm_core.settings import Settings

_ECHO, _CORE, _FRINGE = Evidence.ECHO.value, Level.CORE.value, Level.FRINGE.value


class Shares(NamedTuple):
    """What the rules ask of a scene. An undecided gate is not below, so it counts against them."""

    in_core: float  # of all the echoes
    a: float  # of the core's echoes, below I_th0
    b: float  # of the core's, below I_th1
    c: float  # of the fringe's, below I_th2


def scene_outcome(
    evidence: Codes, inertia: Floats, hot_spot: Codes, day: date, settings: Settings
) -> Outcome:
    """Which criteria hold for one volume.

    Lower inertia never closes a rule. So one that fails for a lower bound of `inertia`, such as a
    store can give, fails for the volume.
    """
    # Criterion 1: nothing is done out of season.
    if not settings.season.contains(day):
        return Outcome(0)
    outcome, rules = Outcome.IN_SEASON, settings.rules
    shares = scene_shares(evidence, inertia, hot_spot, settings)

    # Criterion 2a: the core holds more echo than all the rest, and most of it is shallow.
    if shares.in_core > 0.5 and shares.a > rules.share_a:
        outcome |= Outcome.RULE_A

    # Criterion 2b: whatever lies elsewhere, the core holds little deep echo.
    if shares.b > rules.share_b:
        outcome |= Outcome.RULE_B

    # Criterion 2c: the core has clutter, and the fringe's echo is shallow too.
    if outcome.opens_core and shares.c > rules.share_c:
        outcome |= Outcome.RULE_C

    return outcome


def region_to_clean(hot_spot: Codes, outcome: Outcome) -> Flags:
    """Rule a or b opens the core to equation 3, and rule c the fringe as well."""
    region = np.zeros(hot_spot.shape, np.bool_)
    if outcome.opens_core:
        region |= hot_spot == _CORE
    if outcome & Outcome.RULE_C:
        region |= hot_spot == _FRINGE
    return region


def scene_shares(evidence: Codes, inertia: Floats, hot_spot: Codes, settings: Settings) -> Shares:
    """With the guard, `Evidence.STEEP` counts as inertia 0."""
    check_shape("inertia", inertia, evidence.shape)
    check_shape("hot_spot", hot_spot, evidence.shape)
    rules = settings.rules
    limits = np.array([rules.inertia_a, rules.inertia_b, rules.inertia_c], np.float32)
    steep = np.uint8(Evidence.STEEP if settings.method == "guarded" else 0)
    echoes, core, fringe, a, b, c = _count(
        evidence.ravel(), inertia.ravel(), hot_spot.ravel(), steep, *limits
    )
    return Shares(core / max(echoes, 1), a / max(core, 1), b / max(core, 1), c / max(fringe, 1))


@kernel
def _count(
    evidence: Codes,
    inertia: Floats,
    hot_spot: Codes,
    steep: np.uint8,
    limit_a: np.float32,
    limit_b: np.float32,
    limit_c: np.float32,
) -> tuple[int, int, int, int, int, int]:
    # Held to 32 bits, the sums are done for twice as many gates at once.
    echoes = core = fringe = a = b = c = np.int32(0)
    for gate in range(len(evidence)):
        bits, level, ratio = evidence[gate], hot_spot[gate], inertia[gate]
        echo = np.uint8(bits & _ECHO) != 0
        in_core, in_fringe = echo & (level == _CORE), echo & (level == _FRINGE)
        ratio = np.float32(0) if np.uint8(bits & steep) else ratio
        echoes = np.int32(echoes + echo)
        core, fringe = np.int32(core + in_core), np.int32(fringe + in_fringe)
        a = np.int32(a + (in_core & (ratio < limit_a)))
        b = np.int32(b + (in_core & (ratio < limit_b)))
        c = np.int32(c + (in_fringe & (ratio < limit_c)))
    return int(echoes), int(core), int(fringe), int(a), int(b), int(c)

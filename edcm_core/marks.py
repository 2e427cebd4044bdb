"""A person's word on some gates, which overrules the method's."""

from enum import IntEnum

import numpy as np

from edcm_core.arrays import Codes, Flags
from edcm_core.decision import Decision
from edcm_core.flags import Clutter, Outcome


class Marked(IntEnum):
    """What a gate is marked as. Where marks overlap, the higher code holds."""

    NONE = 0
    CLUTTER = 1
    RAIN = 2


def overrule(decision: Decision | None, marked: Codes | None, echo: Flags) -> Decision:
    """Keep the `echo` that is marked as rain, and remove that which is marked as clutter.

    `decision` is None for a volume that could not be judged: marks hold there too.
    """
    decision = decision or Decision(np.zeros(echo.shape, np.uint8), Outcome(0))
    if marked is None:
        return decision
    clutter = decision.clutter.copy()
    concerned = echo | (clutter != Clutter.KEPT.value)
    clutter[concerned & (marked == Marked.CLUTTER.value)] = Clutter.REMOVED_MARKED
    clutter[concerned & (marked == Marked.RAIN.value)] = Clutter.KEPT_MARKED_RAIN
    return Decision(clutter, decision.outcome)

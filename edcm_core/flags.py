"""The codes that stores and exported files hold. A number, once released, keeps its meaning."""

from enum import IntEnum, IntFlag
from typing import Any


class Level(IntEnum):
    """A gate's place in the hot-spot mask."""

    NONE = 0
    FRINGE = 1
    CORE = 2


class Clutter(IntEnum):
    """What became of a gate. Two codes are removals: ask `is_removed`."""

    KEPT = 0
    REMOVED = 1
    KEPT_UNDECIDED = 2  # too few sweeps measured the gate
    KEPT_NO_DROP = 3  # the echo is no weaker higher up, as far as the noise lets one see
    KEPT_NEAR_RAIN = 4  # the echoes round it, or just before it, reach the upper sweeps
    KEPT_BEAM_TOO_HIGH = 5  # the upper beams would pass over rain here
    KEPT_JOINED_TO_RAIN = 6  # as 5, and the echo is of a piece with deep echo
    KEPT_SHOWER = 7  # as 5, and the echo is too small for ducted clutter
    KEPT_MARKED_RAIN = 8  # a mark says rain
    REMOVED_MARKED = 9  # a mark says clutter


def is_removed(codes: Any) -> Any:
    """Whether the method or a mark removed each gate. Takes a code, or any array of codes."""
    return (codes == Clutter.REMOVED.value) | (codes == Clutter.REMOVED_MARKED.value)


class Evidence(IntFlag):
    """What one volume says of a gate, whatever the mask, the season and the scene rules."""

    MEASURED = 1
    ECHO = 2
    LOW_INERTIA = 4
    CLUTTER = 8  # clutter without the signs Fit and Duct, or kept as the beams are too high
    PATCH = 16  # in or beside a coherent patch of echo that the witnesses do not see
    STEEP = 32  # the guard finds it not deep, so the scene rules count it as inertia 0


class Fault(IntFlag):
    """Why an upper sweep was not believed as it stands."""

    EMPTY = 1
    BLANKED = 2
    PADDED = 4
    DEAF = 8
    LOW = 16

    @property
    def words(self) -> str:
        """What is wrong, for an operator."""
        return "; ".join(_FAULT_WORDS[fault] for fault in self)


_FAULT_WORDS = {
    Fault.EMPTY: "an upper sweep is empty",
    Fault.BLANKED: "an upper sweep is blank in a sector",
    Fault.PADDED: "an upper sweep ends early and is padded with no echo",
    Fault.DEAF: "an upper sweep is far less sensitive than the lowest",
    Fault.LOW: "an upper sweep seems to read several dB low",
}


class Outcome(IntFlag):
    """Which of the conditions of section 6.1 held for a timestep."""

    IN_SEASON = 1
    RULE_A = 2
    RULE_B = 4
    RULE_C = 8

    @property
    def opens_core(self) -> bool:
        """Whether anything may be removed."""
        return bool(self & (Outcome.RULE_A | Outcome.RULE_B))

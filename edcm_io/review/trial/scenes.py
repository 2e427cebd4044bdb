"""The timesteps that a trial shows, and how they are chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from numpy.typing import NDArray

from edcm_core.arrays import Codes, Flags, Floats


@dataclass(frozen=True, eq=False)
class Scene:
    """A lowest sweep as measured, and the gates that the active setup and the candidate remove."""

    time: datetime
    codes: NDArray[Any]
    removed: tuple[Flags, Flags]
    removed_m3: tuple[float, float]
    differing_m3: float
    risk: float
    # Where it was read: RHOHV, each gate's `Looks`, and the candidate's rain-like removal.
    rhohv: Floats | None = None
    looks: Codes | None = None
    like_rain_m3: float = 0.0

    def figures(self) -> dict[str, object]:
        return {
            "time": self.time.isoformat(),
            "active_removed_m3": self.removed_m3[0],
            "candidate_removed_m3": self.removed_m3[1],
            "differing_m3": self.differing_m3,
        }


class Ranking(NamedTuple):
    """`name` is that of the trial's list of scenes. A scene whose measure is all 0 is not in it."""

    name: str
    heading: str
    measure: Callable[[Scene], tuple[float, ...]]


RANKINGS = (
    Ranking("differ_most", "Scenes that differ most", lambda scene: (scene.differing_m3,)),
    Ranking("most_at_risk", "Scenes most at risk", lambda scene: (scene.risk,)),
    Ranking(
        "checked_by_rhohv",
        "Scenes to check by RHOHV",
        lambda scene: (scene.like_rain_m3, scene.removed_m3[1] * (scene.rhohv is not None)),
    ),
)

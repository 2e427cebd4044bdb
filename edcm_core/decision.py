"""From a volume to a verdict on each gate: `judge` needs no mask, and `decide` applies one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from edcm_core.arrays import Codes, Flags, Floats, as_volume, check_shape
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_core.geometry import Grid, beam_height_m
from edcm_core.rules import region_to_clean, scene_outcome
from edcm_core.settings import Settings
from edcm_core.vertical import inertia

# Raised whenever the same volume and settings would give another result: stored days go stale.
METHOD_VERSION = 1


@dataclass(frozen=True, eq=False)
class Judgement:
    """What a volume shows by itself, as [azimuth, range] fields."""

    inertia: Floats
    evidence: Codes
    verdict: Codes

    def has(self, evidence: Evidence) -> Flags:
        found: Flags = (self.evidence & evidence.value) != 0
        return found


@dataclass(frozen=True, eq=False)
class Decision:
    """The `Clutter` code of each gate, and the rules that held."""

    clutter: Codes
    outcome: Outcome


def judge(
    dbz: ArrayLike,
    elevations_deg: Sequence[float],
    grid: Grid,
    height_m: float,
    settings: Settings,
) -> Judgement:
    """Weigh each gate of the sweeps to use, from an antenna `height_m` above the sea."""
    volume = as_volume(dbz)
    check_shape("dbz", volume, (len(elevations_deg), *grid.shape))
    window = settings.inertia
    field = inertia(
        volume,
        window.z_th_dbz,
        window.z_min_dbz,
        window_gates=window.window_gates,
        window_rays=window.window_rays,
    )
    echo = volume[0] >= window.echo_dbz
    low = echo & (field <= np.float32(window.threshold))
    upper = int(np.argmin(np.abs(np.asarray(elevations_deg[1:]) - elevations_deg[0] - 1))) + 1
    high = beam_height_m(grid.range_m, elevations_deg[upper]) + height_m > settings.guard.rain_top_m
    verdict = low.astype(np.uint8)
    verdict[low & ~(volume[upper] <= volume[0] - settings.guard.drop_db)] = Clutter.KEPT_NO_DROP
    clutter = verdict == 1
    verdict[clutter & high] = Clutter.KEPT_BEAM_TOO_HIGH
    verdict[echo & np.isnan(field)] = Clutter.KEPT_UNDECIDED
    evidence = (~np.isnan(volume[0]) + 2 * echo + 4 * low + 8 * clutter).astype(np.uint8)
    return Judgement(field, evidence, verdict)


def decide(judgement: Judgement, hot_spot: Codes | None, day: date, settings: Settings) -> Decision:
    """Chapter 6: clean the hot spots, in season, where the scene rules allow."""
    if hot_spot is None:
        hot_spot = np.zeros_like(judgement.evidence)
    check_shape("hot_spot", hot_spot, judgement.evidence.shape)
    echo = judgement.has(Evidence.ECHO)
    outcome = scene_outcome(judgement.inertia, echo, hot_spot, day, settings.season, settings.rules)
    clutter = decide_everywhere(judgement, settings).clutter
    clutter[judgement.has(Evidence.CLUTTER)] = Clutter.REMOVED
    return Decision(clutter * region_to_clean(hot_spot, outcome), outcome)


def decide_everywhere(judgement: Judgement, settings: Settings) -> Decision:
    """Chapter 5: no mask, season or scene rule."""
    clutter = judgement.verdict.copy()
    if settings.method == "report":
        clutter[judgement.has(Evidence.LOW_INERTIA)] = Clutter.REMOVED
    return Decision(clutter, Outcome(0))

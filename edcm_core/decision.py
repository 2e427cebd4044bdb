"""From a volume to a verdict on each gate: `judge` needs no mask, and `decide` applies one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from edcm_core import gates, guard
from edcm_core.arrays import Codes, Flags, Floats, as_volume, check_shape
from edcm_core.cells import Cells
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_core.geometry import Grid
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
    verdict: Codes  # the guard's `Clutter` code where there is no mask
    scene: guard.Scene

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
    if not (np.diff(elevations_deg) >= 0).all():
        raise ValueError(f"sweeps must come lowest first, not as {list(elevations_deg)}")
    test = settings.inertia
    field = inertia(
        volume,
        test.z_th_dbz,
        test.z_min_dbz,
        window_gates=test.window_gates,
        window_rays=test.window_rays,
    )
    drops_db = guard.required_drops_db(elevations_deg, settings.guard)
    marks = gates.survey(
        volume,
        field,
        drops_db,
        guard.faint_below_dbz(gates.weakest_by_range(volume[0]), drops_db),
        np.float32(settings.guard.drop_db),
        np.float32(test.echo_dbz),
        np.float32(test.threshold),
    )

    cells = Cells.on(grid)
    shares = guard.Shares(
        echo=cells.share(marks, Evidence.ECHO),
        aloft=cells.share(marks, gates.ALOFT),
        faint=cells.share(marks, gates.FAINT),
    )
    witness_m = guard.witness_height_m(cells, elevations_deg, height_m)
    scene = guard.read_scene(cells, shares, witness_m, settings.guard)
    of_cell = scene.verdict | scene.patch * np.uint8(Evidence.PATCH)
    verdict = gates.conclude(marks, cells.spread(of_cell))
    return Judgement(field, marks, verdict, scene)


def decide(judgement: Judgement, hot_spot: Codes | None, day: date, settings: Settings) -> Decision:
    """Chapter 6: clean the hot spots, in season, where the scene rules allow."""
    nothing = np.zeros_like(judgement.verdict)
    levels = nothing if hot_spot is None else np.ascontiguousarray(hot_spot, np.uint8)
    check_shape("hot_spot", levels, nothing.shape)
    echo = judgement.has(Evidence.ECHO)
    outcome = scene_outcome(judgement.inertia, echo, levels, day, settings.season, settings.rules)
    if not outcome & (Outcome.RULE_A | Outcome.RULE_B):
        return Decision(nothing, outcome)

    region = region_to_clean(levels, outcome)
    if settings.method == "report":
        return Decision(decide_everywhere(judgement, settings).clutter * region, outcome)

    # Where the witnesses are too high, the archive testifies in their place.
    verdict, scene = judgement.verdict * region, judgement.scene
    doubtful = verdict == Clutter.KEPT_BEAM_TOO_HIGH.value
    doubtful |= verdict == Clutter.KEPT_JOINED_TO_RAIN.value
    if doubtful.any():
        verdict = _remove(verdict, doubtful & scene.cells.spread(guard.far_clutter(scene, levels)))
    return Decision(verdict, outcome)


def decide_everywhere(judgement: Judgement, settings: Settings) -> Decision:
    """Chapter 5: no mask, season or scene rule."""
    if settings.method == "report":
        return Decision(_remove(judgement.verdict, judgement.has(Evidence.LOW_INERTIA)), Outcome(0))
    return Decision(judgement.verdict.copy(), Outcome(0))


def _remove(verdict: Codes, where: Flags) -> Codes:
    return verdict * ~where + where * np.uint8(Clutter.REMOVED)

"""From a volume to a verdict on each gate: `judge` needs no mask, and `decide` applies one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from edcm_core import gates, guard, signs
from edcm_core.arrays import Codes, Flags, Floats, as_volume, check_shape
from edcm_core.cells import Cells
from edcm_core.flags import Clutter, Evidence, Fault, Outcome
from edcm_core.geometry import Grid
from edcm_core.rules import region_to_clean, scene_outcome
from edcm_core.settings import Settings
from edcm_core.vertical import inertia
from edcm_core.witnesses import noise_dbz, witness_height_m, witnesses_of

# Raised whenever the same volume and settings would give another result: stored days go stale.
METHOD_VERSION = 3


@dataclass(frozen=True, eq=False)
class Judgement:
    """What a volume shows by itself, as [azimuth, range] fields of gates or of cells."""

    inertia: Floats
    evidence: Codes
    own: Codes  # the `Clutter` code that the gate's own column gives it, or `gates.OPEN`
    scene: signs.Scene
    points: Floats  # of each cell, with no mask
    reasons: Codes  # why each cell is kept, if it is
    faults: Fault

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
    motion: Codes | None = None,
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
    witnesses = witnesses_of(tuple(elevations_deg), grid, float(height_m), settings.guard)
    noise = noise_dbz(volume[0], volume[witnesses.first], grid)
    columns, own = gates.survey(volume, field, witnesses, noise, settings)

    cells = Cells.on(grid)
    level = witness_height_m(cells.range_m, elevations_deg, height_m) / settings.guard.rain_top_m
    scene = signs.read_scene(cells, columns, level.astype(np.float32), settings.guard)
    points, reasons = guard.points(scene.signs), guard.reasons(scene)
    of_cell = guard.evidence(scene, guard.verdict(scene, reasons, points))
    evidence = gates.evidence(columns, own, cells.spread(of_cell))
    evidence |= ((own == gates.OPEN) & (field > test.threshold)) * np.uint8(Evidence.STEEP)
    return Judgement(field, evidence, own, scene, points, reasons, Fault(0))


def decide(judgement: Judgement, hot_spot: Codes | None, day: date, settings: Settings) -> Decision:
    """Chapter 6: clean the hot spots, in season, where the scene rules allow."""
    nothing = np.zeros_like(judgement.own)
    levels = nothing if hot_spot is None else np.ascontiguousarray(hot_spot, np.uint8)
    check_shape("hot_spot", levels, nothing.shape)
    outcome = scene_outcome(judgement.evidence, judgement.inertia, levels, day, settings)
    if not outcome.opens_core:
        return Decision(nothing, outcome)

    if settings.method == "report":
        clutter = _by_inertia(judgement)
    else:
        from_mask = guard.points(signs.read_mask(judgement.scene, levels))
        clutter = _by_points(judgement, judgement.points + from_mask)
    return Decision(clutter * region_to_clean(levels, outcome), outcome)


def decide_everywhere(judgement: Judgement, settings: Settings) -> Decision:
    """Chapter 5: no mask, season or scene rule."""
    if settings.method == "report":
        return Decision(_by_inertia(judgement), Outcome(0))
    return Decision(_by_points(judgement, judgement.points), Outcome(0))


def _by_inertia(judgement: Judgement) -> Codes:
    low = judgement.has(Evidence.LOW_INERTIA)
    undecided = (judgement.own == Clutter.KEPT_UNDECIDED.value) & ~low
    codes: Codes = low * np.uint8(Clutter.REMOVED) + undecided * np.uint8(Clutter.KEPT_UNDECIDED)
    return codes


def _by_points(judgement: Judgement, points: Floats) -> Codes:
    of_cell = guard.verdict(judgement.scene, judgement.reasons, points)
    return gates.settle(judgement.own, judgement.scene.cells.spread(of_cell))

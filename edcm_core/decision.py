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
from edcm_core.hearing import hear
from edcm_core.rules import region_to_clean, scene_outcome
from edcm_core.settings import Settings
from edcm_core.stillness import is_moving
from edcm_core.vertical import inertia_of
from edcm_core.witnesses import witness_height_m, witnesses_of

# Raised whenever the same volume and settings would give another result: stored days go stale.
METHOD_VERSION = 3


@dataclass(frozen=True, eq=False)
class Judgement:
    """What a volume shows by itself, as [azimuth, range] fields of gates or of cells.

    Only `inertia` depends on the method: the report's believes every sweep's silence.
    """

    inertia: Floats
    evidence: Codes
    faults: Fault
    columns: Codes  # `gates.Column` bits
    own: Codes  # the `Clutter` code that the gate's own column gives it, or `gates.OPEN`
    scene: signs.Scene
    points: Floats  # of each cell, with no mask
    reasons: Codes  # why each cell is kept, if it is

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
    """Weigh each gate of the sweeps to use, from an antenna `height_m` above the sea.

    `motion` is the lowest sweep's radial velocity, as `edcm_core.motion.pack` gives it.
    """
    volume = as_volume(dbz)
    check_shape("dbz", volume, (len(elevations_deg), *grid.shape))
    if len(volume) < 2 or not (np.diff(elevations_deg) >= 0).all():
        raise ValueError(f"two or more sweeps must come lowest first, not {list(elevations_deg)}")
    velocity = None
    if motion is not None and settings.guard.velocity:
        velocity = np.ascontiguousarray(motion, np.uint8)
        check_shape("motion", velocity, grid.shape)

    hearing = hear(volume, grid)
    field = _inertia(hearing.sweeps, settings)
    witnesses = witnesses_of(tuple(elevations_deg), grid, float(height_m), settings.guard)
    columns, own = gates.survey(hearing, field, witnesses, settings)

    cells = Cells.on(grid)
    level = witness_height_m(cells.range_m, elevations_deg, height_m) / settings.guard.rain_top_m
    scene = signs.read_scene(cells, columns, velocity, level.astype(np.float32), settings.guard)
    if velocity is not None and scene.signs.still.any():
        gates.reopen(own, columns, cells.spread(scene.signs.still) & ~is_moving(velocity))
    points, reasons = guard.points(**scene.signs._asdict()), guard.reasons(scene)
    of_cell = guard.evidence(scene, reasons, points)
    evidence = gates.evidence(columns, own, cells.spread(of_cell))
    if settings.method == "report":
        field = _inertia(tuple(volume), settings)
    return Judgement(field, evidence, hearing.faults, columns, own, scene, points, reasons)


def decide(judgement: Judgement, hot_spot: Codes | None, day: date, settings: Settings) -> Decision:
    """Chapter 6: clean the hot spots, in season, where the scene rules allow."""
    levels = as_levels(hot_spot, judgement)
    outcome = scene_outcome(judgement.evidence, judgement.inertia, levels, day, settings)
    if not outcome.opens_core:
        return Decision(np.zeros_like(levels), outcome)

    if settings.method == "report":
        clutter = _by_inertia(judgement, settings)
    else:
        clutter = _by_points(judgement, points_under(levels, judgement)[1])
    return Decision(clutter * region_to_clean(levels, outcome), outcome)


def decide_everywhere(judgement: Judgement, settings: Settings) -> Decision:
    """Chapter 5: no mask, season or scene rule."""
    if settings.method == "report":
        return Decision(_by_inertia(judgement, settings), Outcome(0))
    return Decision(_by_points(judgement, judgement.points), Outcome(0))


def points_under(levels: Codes, judgement: Judgement) -> tuple[Floats, Floats]:
    """Each cell's sign of fit to this mask, and its points with that."""
    fit = signs.fit(judgement.scene, levels)
    return fit, judgement.points + guard.points(fit=fit)


def as_levels(hot_spot: Codes | None, judgement: Judgement) -> Codes:
    """The `Level` of each gate of the judgement, fit for a kernel."""
    if hot_spot is None:
        return np.zeros_like(judgement.own)
    levels = np.ascontiguousarray(hot_spot, np.uint8)
    check_shape("hot_spot", levels, judgement.own.shape)
    return levels


def _inertia(sweeps: tuple[Floats, ...], settings: Settings) -> Floats:
    test = settings.inertia
    return inertia_of(sweeps, test.z_th_dbz, test.z_min_dbz, test.window_gates, test.window_rays)


def _by_inertia(judgement: Judgement, settings: Settings) -> Codes:
    echo = judgement.has(Evidence.ECHO)
    low: Flags = echo & (judgement.inertia <= np.float32(settings.inertia.threshold))  # equation 3
    undecided: Flags = echo & np.isnan(judgement.inertia)
    codes: Codes = low * np.uint8(Clutter.REMOVED) + undecided * np.uint8(Clutter.KEPT_UNDECIDED)
    return codes


def _by_points(judgement: Judgement, points: Floats) -> Codes:
    of_cell = guard.verdict(judgement.scene, judgement.reasons, points)
    return gates.settle(judgement.own, judgement.scene.cells.spread(of_cell))

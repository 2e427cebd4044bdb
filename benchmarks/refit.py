"""Fit the guard's points anew without a radar, and score that radar's cases with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.cases import Case, trials
from benchmarks.sectors import IN_SEASON
from edcm_core import gates, guard, signs
from edcm_core.arrays import Doubles, Flags
from edcm_core.decision import Judgement, decide
from edcm_core.flags import Level, Outcome
from edcm_core.rainfall import rain_rate
from edcm_core.settings import Settings

# A share of rain lost weighs this much against the same share of clutter left in.
RAIN_WEIGHT = 10
# The fit sees each case at these strengths, or the few cases would be too easy to tell apart.
TRAINED_AT_DB = (-5, 0, 10)
_RIDGE = 0.01
_NEWTON_STEPS = 15

SHIPPED = np.array([*guard.POINTS.values(), -guard.ENOUGH], np.float64)


class OpenCells(NamedTuple):
    """The cells of a case whose fate hangs on the points."""

    signs: Doubles  # [cell, sign], in the order of `guard.POINTS`, and a last column of ones
    share: Doubles  # of the case's false rainfall, or of its rain
    kind: NDArray[np.int_]  # 0 for clutter, 1 for rain
    present: Flags  # whether the case has each kind at all

    def score(self, points: Doubles) -> Doubles:
        removed = np.bincount(self.kind, self.share * (self.signs @ points > 0), minlength=2)
        return np.where(self.present, removed, np.nan)


def open_cells(case: Case) -> OpenCells:
    tables, rainfall, kinds, present = [], [], [], np.zeros(2)
    for volume in case.volumes:
        judgement, rate = volume.sample.judge(Settings()), rain_rate(volume.sample.dbz[0])
        for kind, core, scored in trials(case, volume):
            present[kind] += rate[scored].sum()
            table, of_cell = _under(core, judgement, rate * scored)
            tables.append(table)
            rainfall.append(of_cell)
            kinds.append(np.full(len(table), kind))
    every_kind = np.concatenate(kinds)
    share = np.concatenate(rainfall) / present[every_kind]
    return OpenCells(np.concatenate(tables), share, every_kind, present > 0)


def _under(core: Flags, judgement: Judgement, rate: Doubles) -> tuple[Doubles, Doubles]:
    """The signs of each open cell under this core, and its rainfall."""
    scene, mask = judgement.scene, core * np.uint8(Level.CORE)
    outcome = decide(judgement, mask, IN_SEASON, Settings()).outcome
    opened = core & bool(outcome & (Outcome.RULE_A | Outcome.RULE_B))
    ray, gate = np.nonzero(opened & (judgement.own == gates.OPEN))
    of_cell = np.zeros(scene.rain.shape)
    np.add.at(of_cell, (ray // scene.cells.rays, gate // scene.cells.gates), rate[ray, gate])
    chosen = (of_cell > 0) & ~scene.rain
    named = scene.signs._asdict() | signs.read_mask(scene, mask)._asdict()
    fields = [*(named[name] for name in guard.POINTS), 1.0]
    table = np.stack([np.broadcast_to(field, chosen.shape)[chosen] for field in fields], axis=1)
    return table, of_cell[chosen]


def fit(training: Sequence[OpenCells]) -> Doubles:
    """Logistic regression from zero, so that the shipped points have no say in it."""
    table = np.concatenate([cells.signs for cells in training])
    is_rain = np.concatenate([cells.kind for cells in training])
    weight = np.concatenate([cells.share for cells in training]) * np.where(is_rain, RAIN_WEIGHT, 1)
    points, ridge = np.zeros(len(SHIPPED)), _RIDGE * np.eye(len(SHIPPED))
    for _ in range(_NEWTON_STEPS):
        chance = 1 / (1 + np.exp(-table @ points))
        slope = table.T @ (weight * (chance - 1 + is_rain)) + ridge @ points
        points -= np.linalg.solve((table.T * weight * chance * (1 - chance)) @ table + ridge, slope)
    return points


def leave_one_radar_out(cases: Sequence[Case]) -> Doubles:
    """[case, (clutter, rain)]: each case's score with points fitted on the other radars alone."""
    training = [(one.radar, open_cells(one.raised(db))) for one in cases for db in TRAINED_AT_DB]
    points = {
        radar: fit([cells for other, cells in training if other != radar])
        for radar in {case.radar for case in cases}
    }
    return np.array([open_cells(case).score(points[case.radar]) for case in cases])

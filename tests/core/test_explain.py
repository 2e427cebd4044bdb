import dataclasses
import json
from datetime import date

import numpy as np
import pytest

from edcm_core.decision import decide
from edcm_core.explain import explain
from edcm_core.flags import Clutter, Level
from edcm_core.settings import Settings
from tests.core.scenes import CLUTTER, DEFAULTS, OVERSHOT, RAIN, SUMMER, area, judged, volume

NEAR, FAR, WET = area(100, 160, 15, 45), area(100, 130, 100, 150), area(160, 170, 15, 45)
DBZ = volume((NEAR | FAR, CLUTTER), (WET, RAIN), (area(200, 204, 100, 108), OVERSHOT))
DBZ[:, 140] = np.nan
MASK = np.uint8(Level.CORE * (NEAR | FAR | WET))
MASK[area(195, 210, 90, 120)] = Level.FRINGE


@pytest.mark.parametrize("settings", [DEFAULTS, Settings(method="report")])
def test_the_grounds_give_the_decision(settings):
    judgement = judged(DBZ, settings)
    codes = decide(judgement, MASK, SUMMER, settings).clutter
    for ray, gate in np.argwhere(DBZ[0] > 0)[::97].tolist():
        why = explain(judgement, MASK, SUMMER, settings, ray, gate)
        json.dumps(dataclasses.asdict(why), allow_nan=False)
        assert why.code == codes[ray, gate]
        assert sum(sign.points for sign in why.signs) == pytest.approx(why.total, abs=1e-4)
        assert all(rule.holds == (rule.share > rule.needed) for rule in why.rules)
        if why.code == Clutter.REMOVED and settings is DEFAULTS:
            assert why.opened and why.total > why.enough and not why.rain


@pytest.mark.parametrize(
    ("mask", "day", "gate", "words"),
    [
        (MASK, SUMMER, (120, 30), "signs of clutter"),
        (MASK, SUMMER, (166, 30), "reaches the upper sweeps"),
        (MASK, SUMMER, (201, 104), "shower"),
        (MASK, SUMMER, (140, 30), "not measured"),
        (MASK, SUMMER, (30, 30), "from -10 dBZ"),
        (MASK, date(2020, 1, 1), (120, 30), "out of season"),
        (None, SUMMER, (120, 30), "no mask"),
        (MASK * WET, SUMMER, (120, 30), "outside the mask"),
        (MASK * WET, SUMMER, (166, 30), "No scene rule opened the core"),
    ],
)
def test_the_reason_is_the_first_that_applies(mask, day, gate, words):
    assert words in explain(judged(DBZ), mask, day, DEFAULTS, *gate).reason


def test_a_gate_off_the_grid_is_refused():
    with pytest.raises(ValueError, match="outside 360 rays"):
        explain(judged(DBZ), MASK, SUMMER, DEFAULTS, -1, 0)

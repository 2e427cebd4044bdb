from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from edcm_core.flags import Evidence, Level, Outcome
from edcm_core.rules import region_to_clean, scene_outcome
from edcm_core.settings import Rules, Season, Settings

A, B, C = Outcome.RULE_A, Outcome.RULE_B, Outcome.RULE_C
RULES = Rules(share_a=0.5, inertia_a=0.1, share_b=0.9, inertia_b=0.4, share_c=0.75, inertia_c=0.2)
DEEP = 1.0


def outcome(core=(), fringe=(), rest=0, day=date(2020, 6, 1)):
    """From the inertia of each echo. Every region also has shallow gates with no echo."""
    parts = {Level.CORE: core, Level.FRINGE: fringe, Level.NONE: [DEEP] * rest}
    gates = [(level, value, True) for level, values in parts.items() for value in values]
    gates += [(level, 0.0, False) for level in Level] * 50
    levels, inertia, echo = zip(*gates, strict=True)
    evidence, settings = np.uint8([echo]) * np.uint8(Evidence.ECHO), Settings(rules=RULES)
    return scene_outcome(evidence, np.float32([inertia]), np.uint8([levels]), day, settings)


def hundred(count, inertia):
    return [inertia] * count + [DEEP] * (100 - count)


@pytest.mark.parametrize(
    ("rule", "holds", "fails"),
    [
        (A, {"core": hundred(51, 0)}, {"core": hundred(50, 0)}),
        (A, {"core": hundred(60, 0.099)}, {"core": hundred(60, 0.1)}),
        (A, {"core": hundred(60, 0), "rest": 99}, {"core": hundred(60, 0), "rest": 100}),
        (A, {"core": [0, 0], "fringe": [0]}, {"core": [0, 0], "fringe": [0, 0]}),
        (B, {"core": hundred(91, 0), "rest": 500}, {"core": hundred(90, 0), "rest": 500}),
        (B, {"core": [0.399]}, {"core": [0.4]}),
        (B, {"core": [0] * 10}, {"core": [0] * 9 + [np.nan]}),
        (C, {"core": [0], "fringe": hundred(76, 0)}, {"core": [0], "fringe": hundred(75, 0)}),
        (C, {"core": [0.3], "fringe": [0.199]}, {"core": [0.3], "fringe": [0.2]}),
        (C, {"core": hundred(51, 0), "fringe": [0]}, {"core": hundred(50, 0), "fringe": [0]}),
    ],
)
def test_both_sides_of_each_threshold(rule, holds, fails):
    assert rule in outcome(**holds)
    assert rule not in outcome(**fails)


def test_no_rule_holds_without_echo_or_out_of_season():
    assert outcome() == outcome(fringe=[0]) == Outcome.IN_SEASON
    assert outcome(core=[0], fringe=[0], day=date(2020, 1, 1)) == Outcome(0)


@pytest.mark.parametrize(
    ("held", "cleaned"), [(Outcome.IN_SEASON, []), (A, [2]), (B, [2]), (B | C, [1, 2])]
)
def test_what_each_rule_opens(held, cleaned):
    levels = np.uint8([[0, 1, 2]])
    assert levels[region_to_clean(levels, held)].tolist() == cleaned


@pytest.mark.parametrize(
    ("season", "inside", "outside", "days"),
    [
        (Season(), ["03-25", "10-15"], ["03-24", "10-16"], 205),
        (
            Season(start="11-01", end="02-29"),
            ["11-01", "12-31", "01-01", "02-29"],
            ["10-31", "03-01"],
            120,
        ),
        (Season(start="06-01", end="06-01"), ["06-01"], ["05-31", "06-02"], 1),
        (Season(start="01-01", end="12-31"), ["01-01", "02-29", "12-31"], [], 365),
    ],
)
def test_the_season_includes_both_ends(season, inside, outside, days):
    assert [
        d for d in inside + outside if season.contains(date.fromisoformat(f"2020-{d}"))
    ] == inside
    assert season.days == days


@pytest.mark.parametrize(
    "wrong",
    [
        {"season": {"start": "25-03"}},
        {"season": {"end": "3-5"}},
        {"inertia": {"z_min_dbz": 0}},
        {"inertia": {"threshold": 10}},
        {"guard": {"drop_db": float("nan")}},
        {"rules": {"share_d": 0.5}},
        {"method": "gabella"},
    ],
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(ValidationError):
        Settings.model_validate(wrong)


def test_counting_depends_on_the_test_and_the_guard_alone():
    other = Settings(method="report", season=Season(start="01-01"), rules=RULES)
    assert other.counting() == Settings().counting()
    assert Settings(guard={"drop_db": 9}).counting() != Settings().counting()
    assert Settings(inertia={"echo_dbz": 0}).counting() != Settings().counting()

from datetime import date

import pytest

from edcm_core.flags import Outcome
from edcm_core.settings import Season
from edcm_io.site.restraint import Restraint, restraint

JUNE, JANUARY = date(2020, 6, 1), date(2020, 1, 5)


@pytest.mark.parametrize(
    ("day", "has_mask", "outcome", "expected"),
    [
        (JANUARY, False, 0, Restraint.OUT_OF_SEASON),
        (JANUARY, True, 0, Restraint.OUT_OF_SEASON),
        (JUNE, False, Outcome.IN_SEASON, Restraint.NO_MASK),
        (JUNE, True, Outcome.IN_SEASON, Restraint.NO_RULE),
        (JUNE, True, Outcome.IN_SEASON | Outcome.RULE_B, None),
    ],
)
def test_the_reasons_are_told_apart(day, has_mask, outcome, expected):
    assert restraint(Season(), day, has_mask=has_mask, outcome=outcome) is expected


def test_the_season_is_named():
    words = Restraint.OUT_OF_SEASON.words(Season(start="11-01", end="02-29"))
    assert words == "the date is outside the season, 1 November to 29 February"

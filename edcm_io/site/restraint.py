"""Why the method left a whole volume alone, in the same words wherever that is told."""

from datetime import date
from enum import StrEnum

from edcm_core.flags import Outcome
from edcm_core.settings import LEAP_YEAR, Season


class Restraint(StrEnum):
    OUT_OF_SEASON = "out_of_season"
    NO_MASK = "no_mask"
    NO_RULE = "no_rule"

    def words(self, season: Season) -> str:
        """A clause to follow "Nothing removed: " or "because", for one timestep or many."""
        return {
            Restraint.OUT_OF_SEASON: f"the date is outside the season, {season_words(season)}",
            Restraint.NO_MASK: "no mask is active",
            Restraint.NO_RULE: "no scene rule held, so the hot spots did not look like clutter",
        }[self]


def restraint(season: Season, day: date, *, has_mask: bool, outcome: int) -> Restraint | None:
    """For a judged volume and its `Outcome`; None if a scene rule opened the mask.

    The season goes first, since a store records no mask for a day outside it.
    """
    if not season.contains(day):
        return Restraint.OUT_OF_SEASON
    if not has_mask:
        return Restraint.NO_MASK
    return None if outcome & (Outcome.RULE_A | Outcome.RULE_B) else Restraint.NO_RULE


def season_words(season: Season) -> str:
    """Such as `25 March to 15 October`."""
    days = (date.fromisoformat(f"{LEAP_YEAR}-{day}") for day in (season.start, season.end))
    return " to ".join(f"{day.day} {day:%B}" for day in days)

"""The slot that suits a radar's volumes."""

from collections import Counter
from datetime import datetime
from itertools import pairwise

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.scans import by_elevation
from edcm_io.volumes.volume import Volume

_SLOT_MINUTES = (15, 10, 5, 4, 3, 2, 1)
_COMMON_SLOT_MINUTES = 5
_EARLY_S = 30


def choose_slot(volumes: list[Volume]) -> tuple[int, int]:
    """The longest slot that keeps the volumes apart, and how early they may be stamped."""
    sweeps = [(sweep.elevation_deg, v.time) for v in volumes for sweep in v.sweeps]
    lowest = by_elevation(sweeps, lambda pair: pair[0])[:FEWEST_SWEEPS]
    series = [sorted({time for _, time in group}) for group in lowest]
    whole = sorted({v.time for v in volumes if len(v.sweeps) >= FEWEST_SWEEPS})
    # Of a volume that comes sweep by sweep, the lowest sweep may be scanned more often.
    times = whole or max(series, key=_cadence_minutes)
    cadence = _cadence_minutes(times)
    regular = [pair for pair in pairwise(times) if _minutes_between(*pair) >= cadence]
    for minutes in (minutes for minutes in _SLOT_MINUTES if minutes <= cadence):
        for early_s in (0, _EARLY_S):
            slots = [[(t.timestamp() + early_s) // (60 * minutes) for t in p] for p in regular]
            if all(one != other for one, other in slots):
                return minutes, early_s
    return 1, 0


def _minutes_between(earlier: datetime, later: datetime) -> int:
    return round((later - earlier).total_seconds() / 60)


def _cadence_minutes(times: list[datetime]) -> int:
    """The shortest step between volumes, not counting the odd short one of a repeated file."""
    steps = Counter(_minutes_between(*pair) for pair in pairwise(times))
    regular = [
        step
        for step, count in steps.items()
        if step >= _COMMON_SLOT_MINUTES or (step and count > max(1, steps.total() / 4))
    ]
    shortest = min(regular, default=_COMMON_SLOT_MINUTES)
    # A sparse sample says little of the volumes still to come.
    return shortest if shortest <= _SLOT_MINUTES[0] else _COMMON_SLOT_MINUTES

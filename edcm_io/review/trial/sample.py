"""Which timesteps a trial takes: the same each time, and spread evenly over the period."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import accumulate
from random import Random
from typing import TypeVar

T = TypeVar("T")

DEFAULT_SAMPLE = 1000
# A day is read as a whole, so where days are full, several volumes are taken from each.
_FROM_A_FULL_DAY = 4
_FULL_DAY = 24


def share_out(volumes: Mapping[date, int], size: int) -> dict[date, int]:
    """How many volumes to take from each day. A `size` of 0 takes all."""
    days = sorted(volumes)
    ends = list(accumulate(volumes[day] for day in days))
    if not days or not 0 < size < ends[-1]:
        return {day: volumes[day] for day in days}
    full = ends[-1] >= _FULL_DAY * len(days) and size >= _FULL_DAY
    together = _FROM_A_FULL_DAY if full else 1
    places = spread(range(ends[-1]), -(-size // together), days[0])
    taken = Counter(days[bisect_right(ends, places[n // together])] for n in range(size))
    return {day: min(count, volumes[day]) for day, count in sorted(taken.items())}


def spread(items: Sequence[T], count: int, seed: date) -> list[T]:
    """One at random from each of `count` equal stretches, so that no cycle can fool it."""
    if count >= len(items):
        return list(items)
    random, size = Random(seed.toordinal()), len(items)
    return [
        items[random.randrange(n * size // count, (n + 1) * size // count)] for n in range(count)
    ]

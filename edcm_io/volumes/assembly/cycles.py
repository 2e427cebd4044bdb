"""Where one cycle of the antenna ends and the next begins.

No single cycle can tell, since any of its files may be lost. So the cycles around it are laid on
top of each other, and what one lacks the others fill in.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.assembly.pieces import LONGEST_CYCLE_S, USUAL_CYCLE_S, Piece, repeats
from edcm_io.volumes.scans import SAME_SCAN_S, by_elevation, same_elevation

_NEIGHBOURS_S = 2 * LONGEST_CYCLE_S
_CYCLES_LAID = 3
# Where nothing repeats, a volume ends at a pause of this length.
_PAUSE_S = 150
# By what share cycles usually differ in length, and at most.
_STRAY, _SAME_PERIOD = 0.04, 0.2
# The most that each sign of a cycle's end counts. Any two outweigh the third.
_REST, _FLYBACK, _CLOCK = 1.5, 1.2, 0.8


class _Place(NamedTuple):
    """A scan of the strategy. It `opens` if a piece begins with it."""

    phase_s: float
    elevation_rank: int
    opens: bool


def cycles(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    """The pieces of each volume, from all of them in order of time."""
    starts = [piece.start for piece in pieces]
    first = 0
    while first < len(pieces):
        cycle, start, end = [pieces[first]], starts[first], None
        for piece in pieces[first + 1 : bisect_left(starts, start + LONGEST_CYCLE_S)]:
            if any(piece.is_rival_of(other) for other in cycle):
                break
            if end is None:
                low = bisect_left(starts, start - _NEIGHBOURS_S)
                end = _end_of_cycle(pieces[low : bisect_left(starts, start + _NEIGHBOURS_S)], start)
            if piece.start >= end:
                break
            cycle.append(piece)
        first += len(cycle)
        yield from _without_interim_scans(cycle)


def _end_of_cycle(near: Sequence[Piece], start: float) -> float:
    period_s = _period_s(near)
    if period_s is None:
        reached = start
        for piece in (piece for piece in near if piece.start >= start):
            if piece.start > reached + _PAUSE_S:
                break
            reached = max(reached, piece.end)
        return reached + _PAUSE_S
    laid = [piece for piece in near if abs(piece.start - start) <= _CYCLES_LAID * period_s]
    return start + _last_gap_s(_places(laid, start, period_s), start, period_s)


def _period_s(pieces: Sequence[Piece]) -> float | None:
    """The time in which three elevations come round; or one, if it is slow and not the lowest."""
    by_angle = repeats(pieces)
    shortest = sorted(min(times) for times in by_angle if times)
    enough = min(FEWEST_SWEEPS, len(by_angle))
    slow = [min(times) for times in by_angle[1:] if times and min(times) >= USUAL_CYCLE_S]
    rough_s = min(shortest[enough - 1 : enough] + slow, default=None)
    if rough_s is None or rough_s > LONGEST_CYCLE_S * (1 + _SAME_PERIOD):
        return None
    every = (time for times in by_angle for time in times)
    return median(time for time in every if abs(time / rough_s - 1) <= _SAME_PERIOD)


def _places(pieces: Sequence[Piece], start: float, period_s: float) -> list[_Place]:
    """The strategy, by the time since `start`: each scan as in the nearest cycle that has it."""
    turns = [(turn, turn.start == piece.start) for piece in pieces for turn in piece.turns]
    turns.sort(key=lambda pair: abs(pair[0].start - start - period_s / 2))
    places = []
    for rank, group in enumerate(by_elevation(turns, lambda pair: pair[0].elevation_deg)):
        opening: dict[float, bool] = {}
        for turn, opens in group:
            since_s = turn.start - start
            known = (at for at in opening if _is_same_place(since_s - at, period_s))
            at = next(known, since_s)
            opening[at] = opening.get(at, False) or opens
        places += [_Place(at % period_s, rank, opens) for at, opens in opening.items()]
    return sorted(places)


def _is_same_place(apart_s: float, period_s: float) -> bool:
    """Cycles differ a little in length, and that adds up."""
    laps = round(apart_s / period_s)
    return abs(apart_s - laps * period_s) <= SAME_SCAN_S + abs(laps) * _STRAY * period_s


def _last_gap_s(places: list[_Place], start: float, period_s: float) -> float:
    """The middle of the gap that ends a cycle, as a time since `start`.

    There the antenna may rest, or swing back over all its elevations; and most radars begin their
    cycles by the clock.
    """
    first = places[0]
    pairs = list(pairwise([*places, first._replace(phase_s=first.phase_s + period_s)]))
    gaps_s = [after.phase_s - before.phase_s for before, after in pairs]
    swings = [abs(after.elevation_rank - before.elevation_rank) for before, after in pairs]
    minutes = max(round(period_s / 60), 1)
    by_clock = abs(period_s - 60 * minutes) <= SAME_SCAN_S and 60 % minutes == 0
    clock_s = (-SAME_SCAN_S - start) % (60 * minutes)

    def likelihood(gap: int) -> tuple[bool, float, float]:
        before, after = pairs[gap]
        on_clock = by_clock and (clock_s - before.phase_s) % period_s < gaps_s[gap]
        signs = min(_lead(gaps_s, gap), _REST) + min(_lead(swings, gap), _FLYBACK)
        return after.opens and gaps_s[gap] > SAME_SCAN_S, signs + _CLOCK * on_clock, gaps_s[gap]

    last = max(range(len(pairs)), key=likelihood)
    return (pairs[last][0].phase_s + gaps_s[last] / 2) % period_s


def _lead(values: Sequence[float], place: int) -> float:
    """By what share of the next largest this value exceeds all the others; else 0."""
    runner_up = max((*values[:place], *values[place + 1 :], 1))
    return max(values[place] / runner_up - 1, 0)


def _without_interim_scans(cycle: list[Piece]) -> Iterator[list[Piece]]:
    """Some radars scan their lowest elevation between volumes too. Each such scan stands alone."""
    lowest_deg = min(piece.elevations_deg[0] for piece in cycle)
    low = [piece for piece in cycle if same_elevation(piece.elevations_deg[0], lowest_deg)]
    above = [t for p in cycle for t in p.turns if not same_elevation(t.elevation_deg, lowest_deg)]
    if len(low) == 1 or not above:
        yield cycle
        return
    next_up = min(above, key=lambda turn: (turn.elevation_deg, turn.start))

    def fit(piece: Piece) -> tuple[bool, float]:
        return any(turn.note.sound for turn in piece.turns), -abs(piece.start - next_up.start)

    own, stamps = max(low, key=fit), {turn.stamp for turn in above}
    interim = [
        piece
        for piece in low
        if abs(piece.start - own.start) >= USUAL_CYCLE_S
        and not any(turn.stamp in stamps for turn in piece.turns)
    ]
    yield [piece for piece in cycle if piece not in interim]
    yield from ([piece] for piece in interim)

"""Files that are surely of one volume, and those that surely are not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.assembly.turns import SAME_STAMP_S, Turn
from edcm_io.volumes.scans import (
    LOWEST_AT_MOST_DEG,
    NOMINAL_TOLERANCE_DEG,
    SAME_SCAN_S,
    by_elevation,
)

# No strategy takes longer to come round.
LONGEST_CYCLE_S = 900
# An elevation that comes again sooner may be a second look within one cycle.
USUAL_CYCLE_S = 240
# Scans within this time may share a stamp only because it is rounded.
_ROUNDED_S = 60


class Piece:
    """The turns of files that no volume's end can part."""

    def __init__(self, turns: Iterable[Turn]) -> None:
        self.turns = list(turns)
        self.start = min(turn.start for turn in self.turns)
        self.end = max(turn.start for turn in self.turns)
        self.stamp = min(turn.stamp for turn in self.turns)

    @cached_property
    def elevations_deg(self) -> list[float]:
        groups = by_elevation({turn.elevation_deg for turn in self.turns}, float)
        return [min(group) for group in groups]

    @cached_property
    def quantities(self) -> frozenset[str]:
        return frozenset().union(*(turn.quantities for turn in self.turns))

    @property
    def is_whole(self) -> bool:
        angles = self.elevations_deg
        return len(angles) >= FEWEST_SWEEPS and angles[0] <= LOWEST_AT_MOST_DEG

    def is_rival_of(self, other: "Piece") -> bool:
        """Whether each is a volume of its own. A radar may take turns with two strategies."""
        apart = abs(self.stamp - other.stamp) > SAME_STAMP_S
        ours, theirs = self.elevations_deg, other.elevations_deg
        interleaved = max(ours[0], theirs[0]) < min(ours[-1], theirs[-1])
        if apart and interleaved and self.is_whole and other.is_whole:
            return True
        alike = count_alike(ours, theirs) >= FEWEST_SWEEPS
        return alike and (apart or bool(self.quantities & other.quantities))


def pieces_of(files: Sequence[list[Turn]]) -> list[Piece]:
    """In order of time. Files are joined by a scan that both hold, then by their cycle's stamp."""
    pieces = _joined(files, _sharing_scans(files))
    pieces = _joined([piece.turns for piece in pieces], _sharing_stamps(pieces))
    return sorted(pieces, key=lambda piece: piece.start)


def repeats(pieces: Sequence[Piece]) -> list[list[float]]:
    """For each elevation, ascending: the times after which another piece scans it again.

    A second turn straight after the first is a split cut, and one that soon measures other
    quantities is a second pass. Neither counts.
    """
    turns = sorted(((t, p) for p in pieces for t in p.turns), key=lambda pair: pair[0].start)
    groups = by_elevation(range(len(turns)), lambda place: turns[place][0].elevation_deg)
    found = []
    for places in groups:
        alike: list[float] = []
        others: list[float] = []
        for nth, place in enumerate(places):
            turn, piece = turns[place]
            for skipped, later in enumerate(places[nth + 1 :], 1):
                again, its_piece = turns[later]
                after_s = again.start - turn.start
                at_once = later - place == skipped and len(groups) > 1 and after_s < USUAL_CYCLE_S
                if after_s > 2 * LONGEST_CYCLE_S or (alike and after_s > 2 * alike[0]):
                    break
                if its_piece is piece or after_s <= SAME_SCAN_S or at_once:
                    continue
                if turn.quantities & again.quantities:
                    alike.append(after_s)
                elif after_s >= USUAL_CYCLE_S:
                    others.append(after_s)
        found.append(alike or others)
    return found


def count_alike(one_deg: Iterable[float], other_deg: Sequence[float]) -> int:
    """How many elevations the two have in common, as one cycle has with the next."""
    alike = (a for a in one_deg if any(abs(a - b) <= NOMINAL_TOLERANCE_DEG for b in other_deg))
    return len(by_elevation(alike, float))


def _sharing_scans(files: Sequence[list[Turn]]) -> Iterator[tuple[int, int]]:
    turns = sorted(((t, n) for n, f in enumerate(files) for t in f), key=lambda p: p[0].start)
    shared: defaultdict[tuple[int, int], set[Turn]] = defaultdict(set)
    for place, (turn, number) in enumerate(turns):
        for later in range(place + 1, len(turns)):
            other, others_number = turns[later]
            if other.start - turn.start > SAME_SCAN_S:
                break
            if number != others_number and turn.is_same_scan(other):
                pair = min(number, others_number), max(number, others_number)
                shared[pair].add(turn if number == pair[0] else other)
    for (one, another), same in shared.items():
        angles = ([turn.elevation_deg for turn in files[n]] for n in (one, another))
        # Two volumes can have a scan in common by chance, or by giving every scan their stamp.
        if count_alike(*angles) < max(FEWEST_SWEEPS, 2 * len(same)):
            yield one, another


def _sharing_stamps(pieces: Sequence[Piece]) -> Iterator[tuple[int, int]]:
    stamped: defaultdict[float, list[int]] = defaultdict(list)
    for number, piece in enumerate(pieces):
        for stamp in sorted({turn.stamp for turn in piece.turns}):
            stamped[stamp].append(number)
    for first, *others in stamped.values():
        group = [pieces[number] for number in (first, *others)]
        span_s = max(piece.end for piece in group) - min(piece.start for piece in group)
        if others and not 0 < span_s <= _ROUNDED_S and _is_one_cycle(group):
            yield from ((first, other) for other in others)


def _is_one_cycle(pieces: Sequence[Piece]) -> bool:
    large = [piece for piece in pieces if len(piece.elevations_deg) >= FEWEST_SWEEPS]
    rivals = (one.is_rival_of(other) for n, one in enumerate(large) for other in large[:n])
    return not any(rivals) and not any(repeats(pieces))


def _joined(groups: Sequence[list[Turn]], pairs: Iterable[tuple[int, int]]) -> list[Piece]:
    leaders = list(range(len(groups)))

    def leader(number: int) -> int:
        while leaders[number] != number:
            number = leaders[number]
        return number

    for pair in pairs:
        first, second = sorted(map(leader, pair))
        leaders[second] = first
    joined: defaultdict[int, list[Turn]] = defaultdict(list)
    for number, turns in enumerate(groups):
        joined[leader(number)] += turns
    return [Piece(turns) for turns in joined.values()]

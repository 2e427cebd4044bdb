"""Which of a slot's files make its volume. The answer does not depend on the order they came in."""

from collections.abc import Iterable, Sequence

from edcm_io.store.records import FileNote
from edcm_io.volumes.stack import FEWEST_SWEEPS, LOWEST_AT_MOST_DEG
from edcm_io.volumes.volume import same_elevation


def choose(notes: Iterable[FileNote], sweeps: int) -> list[FileNote]:
    """The best whole volume; or else, of files that hold a sweep or two, the best of each."""
    ranked = sorted(notes, key=_preference)
    if not ranked or not 0 < len(ranked[0].elevations_deg) < FEWEST_SWEEPS:
        return ranked[:1]
    chosen: list[FileNote] = []
    for note in ranked:
        if note.elevations_deg and not repeats(note, chosen):
            chosen.append(note)
    return sorted(chosen, key=lambda note: note.elevations_deg)[:sweeps]


def repeats(note: FileNote, others: Sequence[FileNote]) -> bool:
    return any(
        same_elevation(ours, theirs)
        for other in others
        for theirs in other.elevations_deg
        for ours in note.elevations_deg
    )


def _preference(note: FileNote) -> tuple[object, ...]:
    """A low sweep, most sweeps, the best quantity, the longest range, the earliest, the name."""
    has_low_sweep = any(angle <= LOWEST_AT_MOST_DEG for angle in note.elevations_deg)
    quantity, range_m = note.merit
    return not has_low_sweep, -len(note.elevations_deg), -quantity, -range_m, note.time, note.name

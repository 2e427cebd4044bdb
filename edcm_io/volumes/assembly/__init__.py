"""Which files make a volume. Every command and flow asks `assemble`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import combinations

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.volumes.assembly.cycles import cycles
from edcm_io.volumes.assembly.layers import choose_layers, put_together
from edcm_io.volumes.assembly.pieces import LONGEST_CYCLE_S, Piece, count_alike, pieces_of
from edcm_io.volumes.assembly.turns import (
    SAME_STAMP_S,
    Description,
    Turn,
    describe,
    preference,
    turns_of,
)
from edcm_io.volumes.scans import SAME_SCAN_S

__all__ = [
    "Assembled",
    "Description",
    "as_one_volume",
    "assemble",
    "describe",
    "put_together",
    "rival_files",
]


@dataclass(frozen=True)
class Assembled:
    """One volume, by the names of its files.

    `files` begin with the `needed` ones, which give the sweeps to store; with no reflectivity,
    none is needed. `duplicates` add nothing, and each has the name of a file that it repeats.
    `start` is when its first scan began, if its scans tell.
    """

    time: datetime
    files: tuple[str, ...]
    needed: tuple[str, ...]
    duplicates: dict[str, str]
    merit: tuple[int, ...]
    start: datetime | None

    @property
    def rank(self) -> tuple[float, ...]:
        """Higher is better, where volumes compete for a slot. Of equals, the earlier wins."""
        return bool(self.needed), *self.merit, self.start is not None, -self.time.timestamp()


def assemble(files: Iterable[Description], sweeps: int) -> list[Assembled]:
    """The volumes that one radar's files make, in order of time, whatever order they come in."""
    volumes = [_volume(cycle, sweeps) for cycle in cycles(pieces_of(turns_of(files)))]
    return sorted(_told_apart(volumes), key=lambda volume: (volume.time, volume.files))


def as_one_volume(files: Iterable[Description], sweeps: int) -> Assembled:
    """For files that are known to be one volume's, since a user or `assemble` says so."""
    return _volume(pieces_of(turns_of(files)), sweeps)


def rival_files(files: Sequence[Description], sweeps: int) -> tuple[Description, ...]:
    """Two files that cannot be of one volume, whatever a user says; or none."""
    by_name = {file.name: file for file in files}
    for one, other in combinations(assemble(files, sweeps), 2):
        angles = (
            [s.elevation_deg for n in v.files for s in by_name[n].scans] for v in (one, other)
        )
        far = (other.time - one.time).total_seconds() >= LONGEST_CYCLE_S
        if far or count_alike(*angles) >= FEWEST_SWEEPS:
            return by_name[one.files[0]], by_name[other.files[0]]
    return ()


def _volume(pieces: Sequence[Piece], sweeps: int) -> Assembled:
    turns = [turn for piece in pieces for turn in piece.turns]
    layers = choose_layers(turns, sweeps)
    by_file: defaultdict[str, list[Turn]] = defaultdict(list)
    for turn in turns:
        by_file[turn.file.name].append(turn)
    files, duplicates = list(layers.files), {}
    held = [turn for name in files for turn in by_file[name]]
    for name in sorted(by_file.keys() - files, key=lambda n: preference(by_file[n][0].file)):
        if repeated := _repeated_file(by_file[name], held):
            duplicates[name] = repeated
        else:
            files.append(name)
            held += by_file[name]
    start = min((turn.start for turn in turns if turn.timed), default=None)
    return Assembled(
        time=min(turn.file.time for turn in layers.reflectivity or turns),
        files=tuple(files),
        needed=layers.files,
        duplicates=duplicates,
        merit=layers.merit,
        start=None if start is None else datetime.fromtimestamp(start, UTC),
    )


def _repeated_file(turns: Sequence[Turn], held: Sequence[Turn]) -> str | None:
    """If all that these turns hold is held already: the name of a file that holds some of it."""
    repeated = None
    for turn in turns:
        copies = [other for other in held if turn.is_same_scan(other)]
        if not copies or turn.quantities.difference(*(copy.quantities for copy in copies)):
            return None
        repeated = repeated or max(copies, key=lambda copy: len(copy.quantities & turn.quantities))
    return repeated.file.name if repeated else None


def _told_apart(volumes: list[Assembled]) -> list[Assembled]:
    """Volumes that share a stamp but not their scans' times go by the latter.

    Where most do so, a volume that has lost its fellows does so too.
    """
    starts: defaultdict[datetime, list[float]] = defaultdict(list)
    for volume in volumes:
        if volume.start:
            starts[volume.time].append(volume.start.timestamp())
    shared = {time for time, own in starts.items() if max(own) - min(own) > SAME_SCAN_S}
    usual = 2 * sum(volume.time in shared for volume in volumes) > len(volumes)

    def own_time(volume: Assembled) -> datetime:
        if volume.start is None or not (usual or volume.time in shared):
            return volume.time
        stamp = volume.time.timestamp()
        off_s = abs(volume.start.timestamp() - stamp)
        is_nearest = off_s <= min(abs(start - stamp) for start in starts[volume.time])
        return volume.time if is_nearest and off_s <= SAME_STAMP_S else volume.start

    return [replace(volume, time=own_time(volume)) for volume in volumes] if shared else volumes

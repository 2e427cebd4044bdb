"""Which of a volume's scans are stored."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from edcm_io.volumes.assembly.turns import Turn, describe, preference, turns_of
from edcm_io.volumes.scans import LOWEST_AT_MOST_DEG, Merit, by_elevation, by_layer, same_elevation
from edcm_io.volumes.volume import Sweep, Volume


class Layers(NamedTuple):
    """The turns that give the lowest reflectivity, ascending, and the velocity of the first."""

    reflectivity: list[Turn]
    velocity: Turn | None

    @property
    def files(self) -> tuple[str, ...]:
        turns = [*self.reflectivity, *filter(None, [self.velocity])]
        return tuple(dict.fromkeys(turn.file.name for turn in turns))

    @property
    def merit(self) -> tuple[int, ...]:
        """Higher is better: a low sweep, the most sound ones, then the lowest one's own merit."""
        sound = [turn for turn in self.reflectivity if turn.note.sound]
        if not sound:
            return 0, 0, 0, 0
        return sound[0].elevation_deg <= LOWEST_AT_MOST_DEG, len(sound), *_merit(sound[0])


def choose_layers(turns: Sequence[Turn], sweeps: int) -> Layers:
    """Of one volume's turns. A dead sweep that nothing replaces keeps its layer."""
    scans: list[Turn] = []
    for turn in sorted((t for t in turns if t.note.reach_m), key=_as_copy):
        if not any(turn.file is not t.file and turn.is_same_scan(t) for t in scans):
            scans.append(turn)
    rivals = list(by_layer(scans, lambda turn: turn.elevation_deg, _merit))[:sweeps]
    chosen = [min(group, key=_as_turn) for group in rivals]
    return Layers(chosen, _velocity(turns, chosen[0]) if chosen else None)


def put_together(parts: Sequence[Volume], sweeps: int, time: datetime | None = None) -> Volume:
    """The volume that these files make, of which one at least has reflectivity."""
    if len(parts) == 1 and len(parts[0].sweeps) <= sweeps:
        return replace(parts[0], time=time) if time and time != parts[0].time else parts[0]
    by_name = {part.name: part for part in parts}
    files = turns_of(map(describe, by_name.values()))
    reflectivity: dict[Turn, Sweep] = {}
    velocity: dict[Turn | None, Sweep] = {}
    for turns in files:
        part = by_name[turns[0].file.name]
        reflectivity.update(zip((t for t in turns if t.note.reach_m), part.sweeps, strict=True))
        velocity.update(zip((t for t in turns if t.note.has_motion), part.velocities, strict=True))
    layers = choose_layers([turn for turns in files for turn in turns], sweeps)
    chosen = tuple(reflectivity[turn] for turn in layers.reflectivity)
    used = [by_name[name] for name in layers.files]
    taken_deg = [sweep.elevation_deg for sweep in chosen]
    angles = (angle for part in parts for angle in part.elevations_deg)
    others_deg = (a for a in angles if not any(same_elevation(a, taken) for taken in taken_deg))
    return Volume(
        name=used[0].name,
        time=time or min(turn.file.time for turn in layers.reflectivity),
        ids=tuple(dict.fromkeys(one for part in used for one in part.ids)),
        position=next((part.position for part in (*used, *parts) if part.position), None),
        elevations_deg=tuple(sorted([*taken_deg, *map(min, by_elevation(others_deg, float))])),
        sweeps=chosen,
        warnings=tuple(dict.fromkeys(one for part in used for one in part.warnings)),
        velocities=(velocity[layers.velocity],) if layers.velocity else (),
        cleaned=any(part.cleaned for part in used),
    )


def _merit(turn: Turn) -> Merit:
    return turn.note.merit or Merit(0, 0)


def _as_copy(turn: Turn) -> tuple[object, ...]:
    """As within one file, a lesser quantity does not stand in for a scan's dead reflectivity."""
    kind, reach_m = _merit(turn)
    return -kind, not turn.note.sound, -reach_m, preference(turn.file)


def _as_turn(turn: Turn) -> tuple[object, ...]:
    kind, reach_m = _merit(turn)
    return not turn.note.sound, -kind, -reach_m, turn.start, preference(turn.file)


def _velocity(turns: Sequence[Turn], lowest: Turn) -> Turn | None:
    """From the same file, else from the turn of that elevation that is nearest in time."""
    return min(
        (
            turn
            for turn in turns
            if turn.note.has_motion and same_elevation(turn.elevation_deg, lowest.elevation_deg)
        ),
        key=lambda t: (t.file is not lowest.file, abs(t.start - lowest.start), preference(t.file)),
        default=None,
    )

"""One volume from its files to a decision, outside any store: for `clean`, `plot` and `export`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edcm_core.decision import Decision, Judgement
from edcm_core.geometry import Grid, Position
from edcm_core.settings import Settings
from edcm_io.archive.bundles import is_bundle
from edcm_io.decide.scope import Scope
from edcm_io.decide.verdict import reach_verdict, site_stack
from edcm_io.errors import BadVolume, NoReflectivity, StorageError, UsageError
from edcm_io.volumes.assembly import as_one_volume, describe, put_together, rival_files
from edcm_io.volumes.assembly.pieces import LONGEST_CYCLE_S
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.readers.lowest_sweeps import NO_REFLECTIVITY
from edcm_io.volumes.stack import Stack, native_grid, native_stack
from edcm_io.volumes.volume import Volume
from edcm_io.workers.pool import WorkerCrashed, WorkerLost

# A volume's files by name: where each is, or its content.
Sources = dict[str, bytes | Path]
_LONGEST = timedelta(seconds=LONGEST_CYCLE_S)


class SeveralVolumes(UsageError):
    """`cause` is the message without its hint, which suits `clean`."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause}. To clean several, give a folder to write to"


@dataclass(frozen=True, eq=False)
class Examination:
    """`judgement` is None unless `stack.status.judged`; so is `decision`, unless a mark makes one.

    `parts` has what each file held, the needed ones first; None for a file with no reflectivity.
    A file that only repeats others is left out.
    """

    volume: Volume
    parts: dict[str, Volume | None]
    position: Position | None
    grid: Grid
    settings: Settings
    stack: Stack
    hot_spot: NDArray[np.uint8] | None
    mask_version: int
    judgement: Judgement | None
    decision: Decision | None


def examine_sources(sources: Sources, scope: Scope, time: datetime | None = None) -> Examination:
    """Judge the volume in these files. With a site, this takes the steps that the pipeline takes.

    `time` is the volume's, if `assemble` has put them together; else they are checked to be one.
    A damaged file can crash a library: call this in a `Worker`.
    """
    sweeps = scope.settings.inertia.sweeps
    read = {name: scope.read(name, sources[name]) for name in sorted(sources)}
    if time is None:
        _check_one_volume(list(read.values()), sweeps)
    assembled = as_one_volume(map(describe, read.values()), sweeps)
    if not assembled.needed:
        raise NoReflectivity(min(sources), NO_REFLECTIVITY)
    volume = put_together([read[name] for name in assembled.files], sweeps, time)
    parts = {name: read[name] if read[name].sweeps else None for name in assembled.files}
    return replace(examine_volume(volume, scope), parts=parts)


def examine_volume(volume: Volume, scope: Scope) -> Examination:
    """The same for a volume that has been read."""
    site, settings = scope.site, scope.settings
    sweeps = settings.inertia.sweeps
    if site and not site.radar.owns(volume.ids, volume.position):
        raise UsageError(f"{volume.name} is not from the radar of the site {site.name}")
    position = site.position if site else volume.position
    grid = site.grid if site else native_grid(volume)
    layers = site_stack(site, volume) if site else native_stack(volume, sweeps=sweeps)
    hot_spot, version = scope.mask_for(volume.name, position, grid)
    day = site.slot_of(volume.time)[0] if site else volume.time.date()
    marked = scope.marks.at(volume.time)
    verdict = reach_verdict(
        layers, grid, position, settings, hot_spot, day, everywhere=scope.everywhere, marked=marked
    )
    # As in the store, a day out of season has no mask, so a new one leaves its files as they are.
    version *= settings.season.contains(day)
    parts: dict[str, Volume | None] = {volume.name: volume}
    return Examination(volume, parts, position, grid, settings, layers, hot_spot, version, *verdict)


def sources_of(paths: Sequence[Path]) -> Sources:
    """The files of one volume, each once."""
    if not paths:
        raise UsageError("no volume was named")
    for path in paths:
        if path.is_dir():
            raise UsageError(f"{path} is a folder, where the files of one volume are wanted")
        if not path.is_file():
            raise UsageError(f"{path}: there is no such file")
        if is_bundle(path):
            raise UsageError(
                f"{path} is a bundle of files, not a volume: unpack it, "
                "or let `edcm backfill` and `edcm export` read it as it is"
            )
    return {str(path): path.absolute() for path in {p.resolve(): p for p in paths}.values()}


@contextmanager
def naming_files(sources: Sources) -> Iterator[None]:
    """Name the files that a worker process died over."""
    try:
        yield
    except WorkerCrashed as error:
        raise BadVolume(" or ".join(sources), str(error)) from None
    except WorkerLost as error:
        raise StorageError(f"{' or '.join(sources)}: {error}") from None


def _check_one_volume(parts: Sequence[Volume], sweeps: int) -> None:
    first = parts[0]
    for part in parts[1:]:
        if not same_place(first.position, part.position) or same_ids(first.ids, part.ids) is False:
            raise SeveralVolumes(_apart(first.name, part.name, "they are from different radars"))
    if rivals := rival_files([describe(part) for part in parts], sweeps):
        one, other = rivals
        apart = abs(other.time - one.time)
        cause = f"they are {apart} apart" if apart > _LONGEST else "each is a volume of its own"
        raise SeveralVolumes(_apart(one.name, other.name, cause))


def _apart(one: str, other: str, cause: str) -> str:
    return f"{one} and {other} are not parts of one volume: {cause}"

"""One volume from its files to a decision, outside any store: for `clean`, `plot` and `export`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edcm_core.decision import Decision, Judgement
from edcm_core.geometry import Grid, Position
from edcm_core.settings import FEWEST_SWEEPS, Settings
from edcm_io.archive.bundles import is_bundle
from edcm_io.decide.scope import Scope
from edcm_io.decide.verdict import reach_verdict, site_stack
from edcm_io.decide.volume_parts import LONGEST_VOLUME
from edcm_io.errors import BadVolume, NoReflectivity, StorageError, UsageError
from edcm_io.volumes.choose import choose_volumes, join
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.stack import Stack, native_grid, native_stack
from edcm_io.volumes.volume import Volume, same_elevation
from edcm_io.workers.pool import WorkerCrashed, WorkerLost

# A volume's files by name: where each is, or its content.
Sources = dict[str, bytes | Path]


@dataclass(frozen=True, eq=False)
class Examination:
    """`judgement` and `decision` are None unless `stack.status.judged`.

    `parts` has what each file held, the chosen ones first; None for a file with no reflectivity.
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


def examine_sources(sources: Sources, scope: Scope) -> Examination:
    """Judge the volume in these files. With a site, this takes the steps that the pipeline takes.

    A damaged file can crash a library: call this in a `Worker`.
    """
    site, settings = scope.site, scope.settings
    sweeps = settings.inertia.sweeps
    parts = _read_parts(sources, scope)
    read = [part for part in parts.values() if part]
    _check_one_volume(read)
    volume = join(read, sweeps)
    if site and not site.radar.owns(volume.ids, volume.position):
        raise UsageError(f"{volume.name} is not from the radar of the site {site.name}")
    position = site.position if site else volume.position
    grid = site.grid if site else native_grid(volume)
    layers = site_stack(site, volume) if site else native_stack(volume, sweeps=sweeps)
    hot_spot, version = scope.mask_for(volume.name, position, grid)
    day = site.slot_of(volume.time)[0] if site else volume.time.date()
    verdict = reach_verdict(
        layers, grid, position, settings, hot_spot, day, everywhere=scope.everywhere
    )
    # As in the store, a day out of season has no mask, so a new one leaves its files as they are.
    version *= settings.season.contains(day)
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


def _read_parts(sources: Sources, scope: Scope) -> dict[str, Volume | None]:
    """Their order does not depend on the order in which they were named."""
    sweeps = scope.settings.inertia.sweeps
    volumes: dict[str, Volume] = {}
    others: dict[str, NoReflectivity] = {}
    for name in sorted(sources):
        try:
            volumes[name] = scope.read(name, sources[name])
        except NoReflectivity as error:
            others[name] = error
    if not volumes:
        raise next(iter(others.values()))
    chosen = [volume.name for volume in choose_volumes(list(volumes.values()), sweeps)]
    return {name: volumes.get(name) for name in [*chosen, *volumes, *others]}


def _check_one_volume(parts: list[Volume]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if cause := _why_apart(first, part):
            raise UsageError(
                f"{first.name} and {part.name} are not parts of one volume: {cause}. "
                "To clean several, give a folder to write to"
            )


def _why_apart(one: Volume, other: Volume) -> str | None:
    if not same_place(one.position, other.position) or same_ids(one.ids, other.ids) is False:
        return "they are from different radars"
    if abs(one.time - other.time) > LONGEST_VOLUME:
        return f"they are {abs(one.time - other.time)} apart"
    repeated = sum(
        ours.quantity == theirs.quantity
        and same_elevation(ours.elevation_deg, theirs.elevation_deg)
        for ours in one.sweeps
        for theirs in other.sweeps
    )
    if repeated >= FEWEST_SWEEPS:
        return "each is a volume of its own"
    return None

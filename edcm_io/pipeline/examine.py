"""One volume from its files to a decision, outside any store: for `edcm clean` and `edcm plot`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edcm_core.decision import Decision, Judgement
from edcm_core.geometry import Grid, Position
from edcm_core.settings import Settings
from edcm_io.errors import BadVolume, NoReflectivity, StorageError, UsageError
from edcm_io.masks.files import read_mask
from edcm_io.pipeline.verdict import reach_verdict, site_stack
from edcm_io.site import Site, load_site
from edcm_io.volumes.choose import choose_volumes, join
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import (
    FEWEST_SWEEPS,
    Stack,
    native_grid,
    native_stack,
)
from edcm_io.volumes.volume import NodataUndetect, Volume, same_elevation
from edcm_io.workers.pool import Worker, WorkerCrashed, WorkerLost

# No scan strategy takes longer to come round.
LONGEST_VOLUME = timedelta(minutes=15)


@dataclass(frozen=True, eq=False)
class Examination:
    """`judgement` and `decision` are None unless `stack.status.judged`.

    `parts` has what each file held, the chosen ones first; None for a file with no reflectivity.
    """

    volume: Volume
    parts: dict[Path, Volume | None]
    position: Position | None
    grid: Grid
    settings: Settings
    stack: Stack
    hot_spot: NDArray[np.uint8] | None
    judgement: Judgement | None
    decision: Decision | None


def examine(
    paths: Sequence[Path],
    worker: Worker,
    *,
    mask: Path | None = None,
    everywhere: bool = False,
    site: Path | None = None,
    method: str | None = None,
) -> Examination:
    """Judge the volume in these files, and decide by `mask`, `everywhere` or the site's own mask.

    With a site, this takes the steps that the pipeline takes. With no mask at all, nothing is
    removed. The files are read in `worker`.
    """
    if mask and everywhere:
        raise UsageError("--mask and --everywhere contradict each other: give one of them")
    home = load_site(site) if site else None
    settings = home.settings if home else Settings()
    if method:
        settings = Settings.model_validate(settings.model_dump() | {"method": method})
    sweeps = settings.inertia.sweeps
    parts = _read_parts(paths, sweeps, home.radar.nodata_undetect if home else "detect", worker)
    read = [part for part in parts.values() if part]
    _check_one_volume(read)
    volume = join(read, sweeps)
    if home and not home.radar.owns(volume.ids, volume.position):
        raise UsageError(f"{volume.name} is not from the radar of {site}")
    position = home.position if home else volume.position
    grid = home.grid if home else native_grid(volume)
    layers = site_stack(home, volume) if home else native_stack(volume, sweeps=sweeps)
    hot_spot = None if everywhere else _hot_spot(mask, home, volume.name, position, grid)
    day = home.slot_of(volume.time)[0] if home else volume.time.date()
    judgement, decision = reach_verdict(
        layers, grid, position, settings, hot_spot, day, everywhere=everywhere
    )
    return Examination(
        volume, parts, position, grid, settings, layers, hot_spot, judgement, decision
    )


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Name the file that a worker process died over."""
    try:
        yield
    except WorkerCrashed as error:
        raise BadVolume(name, str(error)) from None
    except WorkerLost as error:
        raise StorageError(f"{name}: {error}") from None


def _read_parts(
    paths: Sequence[Path], sweeps: int, nodata_undetect: NodataUndetect, worker: Worker
) -> dict[Path, Volume | None]:
    volumes: dict[Path, Volume] = {}
    others: dict[Path, NoReflectivity] = {}
    for path in {path.resolve(): path for path in paths}.values():
        if not path.is_file():
            raise UsageError(f"{path}: there is no such file")
        try:
            with naming_file(str(path)):
                volumes[path] = worker.call(
                    read_volume,
                    str(path),
                    path.absolute(),
                    sweeps=sweeps,
                    nodata_undetect=nodata_undetect,
                )
        except NoReflectivity as error:
            others[path] = error
    if not volumes:
        raise next(iter(others.values()), UsageError("no volume was named"))
    chosen = [Path(volume.name) for volume in choose_volumes(list(volumes.values()), sweeps)]
    return {path: volumes.get(path) for path in [*chosen, *sorted(volumes), *others]}


def _check_one_volume(parts: list[Volume]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if cause := _why_apart(first, part):
            raise UsageError(f"{first.name} and {part.name} are not parts of one volume: {cause}")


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


def _hot_spot(
    mask: Path | None, home: Site | None, name: str, position: Position | None, grid: Grid
) -> NDArray[np.uint8] | None:
    if mask:
        if position is None:
            raise UsageError(f"{name} does not say where its radar stands: give --site as well")
        return read_mask(mask, position, grid).hot_spot
    if home:
        # The store's libraries take a while to load.
        from edcm_io.store.masks import StoredMasks

        active = StoredMasks(home).active()
        return active.hot_spot if active else None
    return None

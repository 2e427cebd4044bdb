"""One volume, from its files to compressed chunks. This runs in the worker processes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_io.errors import BadVolume, NoReflectivity
from edcm_io.folders import Entry
from edcm_io.pipeline.verdict import reach_verdict, site_stack
from edcm_io.site import Site
from edcm_io.store.records import FileNote, Gates, Timestep
from edcm_io.store.timesteps import Packed, checksums
from edcm_io.store.zarr_format import compress
from edcm_io.volumes.choose import describe
from edcm_io.volumes.identity import same_ids
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.recode import pack_inertia
from edcm_io.volumes.stack import FEWEST_SWEEPS, Stack
from edcm_io.volumes.volume import Volume, merge

Opened = tuple[Entry, bytes | Path]
Examined = tuple[FileNote | None, Packed | None]


@dataclass(frozen=True)
class DaySettings:
    """How to clean the volumes of one day."""

    day: date
    recipe: str
    mask: int
    hot_spot: NDArray[np.uint8] | None
    layers: int


def examine_files(
    site: Site, opened: Sequence[Opened], settings: DaySettings | None
) -> list[Examined]:
    """Say what each file is; and if it is a whole volume of the settings' day, clean it at once."""
    # All are read first, while HDF5's code is in the processor's cache.
    read = [(one[0], _read_or_refuse(site, one)) for one in opened]
    return [
        _examine(site, file, found, settings) if isinstance(found, Volume) else (found, None)
        for file, found in read
    ]


def _read_or_refuse(site: Site, opened: Opened) -> Volume | FileNote:
    try:
        return _read(site, opened)
    except BadVolume as error:
        return refusal(opened[0], error.cause, rejected=not isinstance(error, NoReflectivity))


def _examine(site: Site, file: Entry, volume: Volume, settings: DaySettings | None) -> Examined:
    if not site.radar.owns(volume.ids, volume.position):
        return _foreign(site, file, volume), None
    note = _note(file, volume)
    whole = len(volume.sweeps) >= FEWEST_SWEEPS
    if settings and whole and site.slot_of(volume.time)[0] == settings.day:
        return note, _clean(site, volume, [note], settings)
    return note, None


def clean_files(site: Site, opened: Sequence[Opened], settings: DaySettings) -> Packed:
    """Clean the volume that these files make up together."""
    volumes = [_read(site, one) for one in opened]
    notes = [_note(file, volume) for (file, _), volume in zip(opened, volumes, strict=True)]
    return _clean(site, merge(volumes), notes, settings)


def stack_files(site: Site, opened: Sequence[Opened]) -> Stack:
    return site_stack(site, merge([_read(site, one) for one in opened]))


def refusal(file: Entry, cause: str, *, rejected: bool = True) -> FileNote:
    return FileNote(name=file.name, token=file.token, cause=cause, rejected=rejected)


def merit(notes: Sequence[FileNote]) -> tuple[int, ...]:
    """How good a volume these files make: its sweeps first, then the lowest file's own merit."""
    lowest = min(notes, key=lambda note: note.elevations_deg)
    return (sum(len(note.elevations_deg) for note in notes), *lowest.merit)


def _read(site: Site, opened: Opened) -> Volume:
    return read_volume(opened[0].name, opened[1], sweeps=site.inertia.sweeps)


def _foreign(site: Site, file: Entry, volume: Volume) -> FileNote:
    if volume.position is None or not same_ids(site.radar.ids, volume.ids):
        return refusal(file, f"it is of another radar ({', '.join(volume.ids)})", rejected=False)
    return refusal(
        file,
        f"it names this radar but lies at {volume.position.latitude:.3f} N, "
        f"{volume.position.longitude:.3f} E, far from the site file's position "
        "(are latitude and longitude swapped there?)",
    )


def _note(file: Entry, volume: Volume) -> FileNote:
    return FileNote(token=file.token, **describe(volume)._asdict())


def _clean(site: Site, volume: Volume, notes: Sequence[FileNote], settings: DaySettings) -> Packed:
    sweeps = site_stack(site, volume)
    arrays, outcome = _decide(site, sweeps, settings)
    if spare := settings.layers - len(sweeps.codes):
        padding = ((0, spare), (0, 0), (0, 0))
        arrays["DBZH"] = np.pad(arrays["DBZH"], padding, constant_values=site.encoding.not_measured)
    chunks = {name: compress(values, values.dtype) for name, values in arrays.items()}
    evidence = arrays["evidence"]
    step = Timestep(
        slot=site.slot_of(volume.time)[1],
        time=volume.time,
        status=sweeps.status,
        elevations_deg=tuple(None if math.isnan(e) else e for e in sweeps.elevations_deg.tolist()),
        rules=outcome.value,
        mask=settings.mask,
        gates=Gates(
            echo=_count(evidence & Evidence.ECHO.value),
            low_inertia=_count(evidence & Evidence.LOW_INERTIA.value),
            clutter=_count(evidence & Evidence.CLUTTER.value),
            removed=_count(arrays["clutter"] == Clutter.REMOVED.value),
            clipped=sweeps.clipped,
            rounded=sweeps.rounded,
        ),
        recipe=settings.recipe,
        sources={note.name: note.token for note in notes},
        merit=merit(notes),
        checksums=checksums(chunks),
    )
    return Packed(step, chunks)


def _decide(
    site: Site, sweeps: Stack, settings: DaySettings
) -> tuple[dict[str, NDArray[Any]], Outcome]:
    judgement, decision = reach_verdict(
        sweeps, site.grid, site.position, site.settings, settings.hot_spot, settings.day
    )
    if judgement is None or decision is None:
        nothing = np.zeros(site.grid.shape, np.uint8)
        outcome = Outcome.IN_SEASON if site.season.contains(settings.day) else Outcome(0)
        return {"DBZH": sweeps.codes, "clutter": nothing, "evidence": nothing}, outcome
    arrays = {
        "DBZH": sweeps.cleaned(decision.clutter == Clutter.REMOVED.value),
        "clutter": decision.clutter,
        "inertia": pack_inertia(judgement.inertia),
        "evidence": judgement.evidence,
    }
    return arrays, decision.outcome


def _count(gates: NDArray[Any]) -> int:
    return int(np.count_nonzero(gates))

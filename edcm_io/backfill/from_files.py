"""One volume, from its files to a timestep. This runs in the worker processes."""

import math
from collections.abc import Sequence

import numpy as np

from edcm_io.archive.clock import future_cause
from edcm_io.backfill.packing import DaySettings, clean_new
from edcm_io.decide.fetch import Opened
from edcm_io.decide.verdict import site_stack
from edcm_io.errors import BadVolume, NoReflectivity
from edcm_io.folders import Entry
from edcm_io.site import Site
from edcm_io.store.layout import Layout
from edcm_io.store.records import FileNote, Gates, Timestep
from edcm_io.store.timesteps import Packed, as_measured
from edcm_io.volumes.choose import describe
from edcm_io.volumes.identity import same_ids
from edcm_io.volumes.off_grid import off_grid
from edcm_io.volumes.readers import read_volume
from edcm_io.volumes.stack import FEWEST_SWEEPS
from edcm_io.volumes.volume import Volume, merge

Examined = tuple[FileNote | None, Packed | None]


def examine_files(
    site: Site, opened: Sequence[Opened], settings: DaySettings | None
) -> list[Examined]:
    """Say what each file is; and if it is a whole volume of the settings' day, clean it at once."""
    # All are read first, while HDF5's code is in the processor's cache.
    read = [
        (one[0], _read_or_refuse(site, one, settings.layers if settings else None))
        for one in opened
    ]
    return [
        _examine(site, file, found, settings) if isinstance(found, Volume) else (found, None)
        for file, found in read
    ]


def _read_or_refuse(site: Site, opened: Opened, layers: int | None) -> Volume | FileNote:
    try:
        return read_file(site, opened, layers)
    except BadVolume as error:
        return refusal(opened[0], error.cause, rejected=not isinstance(error, NoReflectivity))


def _examine(site: Site, file: Entry, volume: Volume, settings: DaySettings | None) -> Examined:
    if not site.radar.owns(volume.ids, volume.position):
        return _foreign(site, file, volume), None
    if cause := future_cause(volume.time):
        return refusal(file, cause), None
    note = _note(file, volume)
    whole = len(volume.sweeps) >= FEWEST_SWEEPS
    if settings and whole and site.slot_of(volume.time)[0] == settings.day:
        return note, _clean(site, volume, [note], settings)
    return note, None


def clean_files(site: Site, opened: Sequence[Opened], settings: DaySettings) -> Packed:
    """Clean the volume that these files make up together."""
    volumes = [read_file(site, one, settings.layers) for one in opened]
    notes = [_note(file, volume) for (file, _), volume in zip(opened, volumes, strict=True)]
    return _clean(site, merge(volumes), notes, settings)


def holds_same_sweep(site: Site, opened: Sequence[Opened], layout: Layout, stored: Packed) -> bool:
    """Whether the file's lowest sweep has the values of one of a stored timestep's."""
    sweeps = site_stack(site, read_file(site, opened[0]))
    layers = (codes for codes, sweep in zip(sweeps.codes, sweeps.sweeps, strict=True) if sweep)
    lowest = next(layers, None)
    if lowest is None or not stored.holds_measured:
        return False
    return any(np.array_equal(lowest, layer) for layer in as_measured(layout, stored.chunks))


def refusal(file: Entry | FileNote, cause: str, *, rejected: bool = True) -> FileNote:
    return FileNote(name=file.name, token=file.token, cause=cause, rejected=rejected)


def merit(notes: Sequence[FileNote]) -> tuple[int, ...]:
    """How good a volume these files make: its sweeps first, then the lowest file's own merit."""
    lowest = min(notes, key=lambda note: note.elevations_deg)
    return (sum(len(note.elevations_deg) for note in notes), *lowest.merit)


def read_file(site: Site, opened: Opened, layers: int | None = None) -> Volume:
    """As the site file says to read it."""
    (file, content), codes = opened, site.radar.nodata_undetect
    return read_volume(
        file.name, content, sweeps=layers or site.inertia.sweeps, nodata_undetect=codes
    )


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
    sweeps = site_stack(site, volume, settings.layers)
    lost = [off_grid(sweep, site.grid) for sweep in sweeps.sweeps if sweep]
    step = Timestep(
        slot=site.slot_of(volume.time)[1],
        time=volume.time,
        status=sweeps.status,
        elevations_deg=tuple(None if math.isnan(e) else e for e in sweeps.elevations_deg.tolist()),
        gates=Gates(clipped=sweeps.clipped, rounded=sweeps.rounded),
        quantities=tuple(sweep.quantity if sweep else None for sweep in sweeps.sweeps),
        velocity_read=True,
        reading=settings.reading,
        sources={note.name: note.token for note in notes},
        merit=merit(notes),
        thinned_gates=sum(gates.thinned for gates in lost),
        cut_gates=sum(gates.cut for gates in lost),
        warnings=volume.warnings,
    )
    return clean_new(site, sweeps, step, settings)

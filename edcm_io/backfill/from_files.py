"""One volume, from its files to a timestep. This runs in the worker processes."""

import math
from collections.abc import Sequence
from datetime import datetime

from edcm_io.backfill.packing import DaySettings, clean_new
from edcm_io.decide.fetch import Opened
from edcm_io.decide.verdict import site_stack
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry
from edcm_io.site import Site
from edcm_io.store.records import FileNote, Gates, Timestep
from edcm_io.store.timesteps import Packed
from edcm_io.volumes.assembly import put_together
from edcm_io.volumes.identity import same_ids
from edcm_io.volumes.off_grid import off_grid
from edcm_io.volumes.readers import read_part
from edcm_io.volumes.readers.lowest_sweeps import NO_REFLECTIVITY
from edcm_io.volumes.stack import FEWEST_SWEEPS
from edcm_io.volumes.volume import Volume

Examined = tuple[FileNote | None, Packed | None]

CLEANED = "edcm has cleaned it, so it is not as measured: keep cleaned files out of the source"


def examine_files(
    site: Site, opened: Sequence[Opened], settings: DaySettings | None
) -> list[Examined]:
    """Say what each file is; and if it is a whole volume of the settings' day, clean it at once."""
    layers = settings.layers if settings else None
    # All are read first, while HDF5's code is in the processor's cache.
    read = [(one[0], _read_or_refuse(site, one, layers)) for one in opened]
    return [
        _examine(site, file, found, settings) if isinstance(found, Volume) else (found, None)
        for file, found in read
    ]


def clean_files(
    site: Site,
    opened: Sequence[Opened],
    stamps: Sequence[datetime],
    time: datetime,
    settings: DaySettings,
) -> Packed:
    """Clean the volume of that `time`, whose files had these `stamps` when they were examined."""
    parts = [read_file(site, one, settings.layers) for one in opened]
    for part, stamp in zip(parts, stamps, strict=True):
        if part.time != stamp or part.cleaned:
            raise BadVolume(part.name, "it was changed while the run was reading it")
    volume = put_together(parts, settings.layers, time)
    return _clean(site, volume, [file for file, _ in opened], settings)


def read_file(site: Site, opened: Opened, layers: int | None = None) -> Volume:
    """As the site file says to read it. It may have no reflectivity."""
    (file, content), codes = opened, site.radar.nodata_undetect
    return read_part(
        file.name, content, sweeps=layers or site.inertia.sweeps, nodata_undetect=codes
    )


def refusal(file: Entry | FileNote, cause: str, *, rejected: bool = True) -> FileNote:
    return FileNote(name=file.name, token=file.token, cause=cause, rejected=rejected)


def _read_or_refuse(site: Site, opened: Opened, layers: int | None) -> Volume | FileNote:
    try:
        return read_file(site, opened, layers)
    except BadVolume as error:
        return refusal(opened[0], error.cause)


def _examine(site: Site, file: Entry, volume: Volume, settings: DaySettings | None) -> Examined:
    if not site.radar.owns(volume.ids, volume.position):
        return _foreign(site, file, volume), None
    if volume.cleaned:
        return refusal(file, CLEANED), None
    cause = None if volume.sweeps else NO_REFLECTIVITY
    note = FileNote(
        name=file.name, token=file.token, time=volume.time, scans=volume.scans, cause=cause
    )
    whole = len(volume.sweeps) >= FEWEST_SWEEPS
    if settings and whole and site.slot_of(volume.time)[0] == settings.day:
        return note, _clean(site, volume, [file], settings)
    return note, None


def _foreign(site: Site, file: Entry, volume: Volume) -> FileNote:
    if volume.position is None or not same_ids(site.radar.ids, volume.ids):
        return refusal(file, f"it is of another radar ({', '.join(volume.ids)})", rejected=False)
    return refusal(
        file,
        f"it names this radar but lies at {volume.position.latitude:.3f} N, "
        f"{volume.position.longitude:.3f} E, far from the site file's position "
        "(are latitude and longitude swapped there?)",
    )


def _clean(site: Site, volume: Volume, files: Sequence[Entry], settings: DaySettings) -> Packed:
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
        sources={file.name: file.token for file in files},
        thinned_gates=sum(gates.thinned for gates in lost),
        cut_gates=sum(gates.cut for gates in lost),
        warnings=volume.warnings,
    )
    return clean_new(site, sweeps, step, settings)

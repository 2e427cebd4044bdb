"""All the files of a stored timestep. The store used only those with its lowest reflectivity."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.decide.volume_parts import complete, without_reflectivity
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import DayRecord, FileNote
from edcm_io.volumes.choose import Description
from edcm_io.volumes.readers import read_header
from edcm_io.volumes.readers.lowest_sweeps import NO_REFLECTIVITY


def volume_files(
    site: Site, record: DayRecord, fetcher: Fetcher
) -> tuple[dict[int, list[Entry]], dict[str, str]]:
    """Each slot's files; and causes by name, for files of other quantities that cannot be had."""
    unread: dict[str, str] = {}
    entries = {note.name: Entry(note.name, note.token, 0) for note in record.files}

    def describe(note: FileNote) -> Description | None:
        if note.time:
            return Description(note.name, note.time, note.elevations_deg, note.merit)
        if note.cause != NO_REFLECTIVITY:
            return None
        # A record has no time for a file without reflectivity.
        try:
            time = fetcher.apply(_header_time, [entries[note.name]])
        except FileGone:
            unread[note.name] = why_gone(note.name, fetcher)
        except BadVolume as error:
            unread[note.name] = error.cause
        else:
            if time and site.slot_of(time)[0] != record.day:
                unread[note.name] = f"it is of {time:%Y-%m-%d %H:%M}, but filed under another day"
            return without_reflectivity(note.name, time) if time else None
        return None

    slots: dict[object, list[Description]] = {}
    for file in filter(None, fetcher.map(describe, record.files)):
        slots.setdefault(site.slot_of(file.time), []).append(file)
    files = {}
    for step in record.timesteps:
        in_slot = slots.get((record.day, step.slot), [])
        chosen = [file for file in in_slot if file.name in step.sources]
        volume = complete(chosen, in_slot) if chosen else []
        files[step.slot] = step.source_files + [entries[f.name] for f in volume[len(chosen) :]]
    return files, dict(sorted(unread.items()))


def of_no_day(unused: Mapping[str, FileDate]) -> dict[str, str]:
    """Causes by name, for the files of other quantities that no day's record lists."""
    cause = "its path has no date, so its volume is not known"
    return {name: cause for name, seen in unused.items() if seen.cause == NO_REFLECTIVITY}


def why_gone(name: str, fetcher: Fetcher) -> str:
    return fetcher.refused.get(name) or fetcher.unavailable.get(name) or "the source is gone"


def _header_time(site: Site, opened: Sequence[Opened]) -> datetime | None:
    ((file, source),) = opened
    header = read_header(file.name, source)
    return header.time if site.radar.owns(header.ids, header.position) else None

"""All the files of a stored timestep. The store used only those with its lowest sweeps."""

from collections.abc import Mapping, Sequence

from edcm_io.cleaned.many_volumes import ALONE
from edcm_io.decide.fetch import Fetcher, FileGone, Opened
from edcm_io.decide.scope import Scope
from edcm_io.errors import BadVolume
from edcm_io.folders import Entry
from edcm_io.site import Site
from edcm_io.store.file_dates import FileDate
from edcm_io.store.records import DayRecord, FileNote
from edcm_io.volumes.assembly import Description, assemble, describe
from edcm_io.volumes.readers.lowest_sweeps import NO_REFLECTIVITY


def volume_files(
    site: Site, record: DayRecord, fetcher: Fetcher
) -> tuple[dict[int, list[Entry]], dict[str, str]]:
    """Each slot's files; and causes by name, for files that cannot join their volume."""
    unread: dict[str, str] = {}
    entries = {note.name: note.entry for note in record.files}
    stored = {name for step in record.timesteps for name in step.sources}

    def described(note: FileNote) -> Description | None:
        if note.rejected or not (note.time or note.cause == NO_REFLECTIVITY):
            return None
        if note.time and note.scans:
            return Description(note.name, note.time, note.scans)
        # The records of earlier releases have no scans.
        try:
            return fetcher.apply(_describe, [note.entry])
        except FileGone:
            unread[note.name] = why_gone(note.name, fetcher)
        except BadVolume as error:
            unread[note.name] = error.cause
        return None

    volumes = assemble(filter(None, fetcher.map(described, record.files)), site.inertia.sweeps)
    volume_of = {name: one for one in volumes for name in (*one.files, *one.duplicates)}
    files = {}
    for step in record.timesteps:
        own = next((volume_of[name].files for name in step.sources if name in volume_of), ())
        files[step.slot] = step.source_files + [entries[n] for n in own if n not in stored]
    for volume in (one for one in volumes if not one.needed):
        astray = f"it is of {volume.time:%Y-%m-%d %H:%M}, but filed under another day"
        cause = ALONE if site.slot_of(volume.time)[0] == record.day else astray
        unread |= dict.fromkeys(volume.files, cause)
    return files, {name: unread[name] for name in sorted(unread.keys() - stored)}


def unusable(record: DayRecord) -> dict[str, str]:
    """Causes by name, for the day's files that are bad or in cold storage: any may be a part."""
    bad = {note.name: note.cause or "" for note in record.files if note.rejected}
    stored = {name for step in record.timesteps for name in step.sources}
    return {name: cause for name, cause in (bad | record.unavailable).items() if name not in stored}


def of_no_day(unused: Mapping[str, FileDate]) -> dict[str, str]:
    """Causes by name, for the bad files that no day's record lists: any may be a part."""
    return {name: seen.cause or "" for name, seen in unused.items() if seen.rejected}


def why_gone(name: str, fetcher: Fetcher) -> str:
    return fetcher.refused.get(name) or fetcher.unavailable.get(name) or "the source is gone"


def _describe(site: Site, opened: Sequence[Opened]) -> Description | None:
    ((file, source),) = opened
    part = Scope(site.settings, site).read(file.name, source)
    return describe(part) if site.radar.owns(part.ids, part.position) and not part.cleaned else None

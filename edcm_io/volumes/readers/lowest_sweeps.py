"""What is read of a file: its lowest reflectivity and velocity, and a note of every scan."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from edcm_io.volumes.encoding import Coding
from edcm_io.volumes.readers import swapped_codes
from edcm_io.volumes.readers.causes import Unreadable
from edcm_io.volumes.readers.checks import checked_sweep
from edcm_io.volumes.readers.radar_file import Candidate, RadarFile, Scan
from edcm_io.volumes.readers.velocity import usable_velocity
from edcm_io.volumes.scans import LOWEST_AT_MOST_DEG, QUANTITIES, ScanNote, by_elevation, by_layer
from edcm_io.volumes.volume import NodataUndetect, Sweep, Volume

NO_REFLECTIVITY = f"it holds no reflectivity ({', '.join(QUANTITIES)})"


def volume_of(name: str, file: RadarFile, count: int, nodata_undetect: NodataUndetect) -> Volume:
    """With the lowest `count` sweeps of reflectivity, or as many as there are."""
    if not file.scans:
        raise Unreadable("it holds no whole sweep")
    header = file.header()
    starts = {scan: file.if_readable(scan.start) for scan in file.scans}
    start_s = {scan: _seconds(header.time, start) for scan, start in starts.items()}
    in_turn = sorted(file.scans, key=lambda scan: start_s[scan] or 0)
    elevations_deg: list[float] = []
    read: dict[Scan, Sweep] = {}
    velocities: dict[Scan, Sweep] = {}
    for near in by_elevation(in_turn, _elevation_deg):
        wanted = len(read) < count
        for rivals in by_layer(near, _elevation_deg, lambda s: s.merit) if wanted else [near]:
            best = _best(file, rivals) if len(read) < count else {}
            lowest = next(iter(best), rivals[0])
            # Which is a volume's lowest reflectivity, this file's or another's, is not known here.
            if not read and (best or not elevations_deg):
                velocities |= _velocity(file, rivals, start_s, lowest)
            read |= best
            elevations_deg.append(lowest.elevation_deg)
    sweeps, inferred = _settled(tuple(read.values()), file, nodata_undetect)
    read = dict(zip(read, sweeps, strict=True))
    ascending = sorted(in_turn, key=_elevation_deg)
    names = {ascending[0]: file.if_readable(ascending[0].names) or ()}
    return Volume(
        name=name,
        time=header.time,
        ids=header.ids,
        position=header.position,
        elevations_deg=tuple(elevations_deg),
        sweeps=sweeps,
        warnings=header.warnings + inferred,
        velocities=tuple(velocities.values()),
        scans=tuple(
            _note(scan, start_s[scan], names.get(scan, ()), read.get(scan), scan in velocities)
            for scan in ascending
        ),
        cleaned=bool(read and file.if_readable(next(iter(read)).cleaned)),
    )


def _settled(
    sweeps: tuple[Sweep, ...], file: RadarFile, rule: NodataUndetect
) -> tuple[tuple[Sweep, ...], tuple[str, ...]]:
    """With their two special codes as all of them together show, and any warning of that."""
    if sweeps and file.names_its_codes:
        return swapped_codes.settle(sweeps, rule)
    # A fill value that one sweep shows to mean not measured means that in the others too.
    codings = (sweep.coding for sweep in sweeps if sweep.coding.nodata is not None)
    known = {Coding(c.gain, c.offset, None, c.nodata): c for c in codings}
    return tuple(replace(s, coding=known.get(s.coding, s.coding)) for s in sweeps), ()


def _elevation_deg(scan: Scan) -> float:
    return scan.elevation_deg


def _seconds(stamp: datetime, start: datetime | None) -> int | None:
    return None if start is None else round((start - stamp).total_seconds())


def _best(file: RadarFile, rivals: Sequence[Scan]) -> dict[Scan, Sweep]:
    """A sound turn before a dead one; then the better quantity, the longer range, the earlier."""
    found = [(scan, scan.reflectivity) for scan in rivals if scan.reflectivity]
    if len(found) > 1:
        found.sort(key=lambda pair: pair[0].merit or (), reverse=True)
    if not found:
        return {}
    (first, reflectivity), *others = found
    best = _checked(reflectivity)
    for scan, reflectivity in [] if best.measured else others:
        sweep = file.if_readable(partial(_checked, reflectivity))
        if sweep and sweep.measured:
            return {scan: sweep}
    return {first: best}


def _checked(found: Candidate) -> Sweep:
    return checked_sweep(found.read())


def _velocity(
    file: RadarFile, rivals: Sequence[Scan], start_s: dict[Scan, int | None], lowest: Scan
) -> dict[Scan, Sweep]:
    """From the turn that gives the reflectivity, else from the one nearest to it in time."""

    def distance(scan: Scan) -> tuple[bool, int]:
        return scan is not lowest, abs((start_s[scan] or 0) - (start_s[lowest] or 0))

    if lowest.elevation_deg <= LOWEST_AT_MOST_DEG:
        for scan in sorted(rivals, key=distance):
            if sweep := file.if_readable(partial(usable_velocity, scan)):
                return {scan: sweep}
    return {}


def _note(
    scan: Scan, start_s: int | None, names: Sequence[str], sweep: Sweep | None, has_motion: bool
) -> ScanNote:
    own = [sweep.quantity] if sweep else []
    quantities = " ".join(dict.fromkeys([*own, *("_".join(name.split())[:32] for name in names)]))
    reach_m, sound = (sweep.merit.reach_m, sweep.measured) if sweep else (0, False)
    return ScanNote(round(scan.elevation_deg, 3), start_s, quantities, reach_m, sound, has_motion)

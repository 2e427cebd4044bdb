"""Many volumes, or folders of them, cleaned into a folder. One that fails stops no other."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.archive.names import is_passed_over, is_system_folder
from edcm_io.cleaned.one_volume import CLEANED_BEFORE, Written, clean_to_file
from edcm_io.decide.examine import naming_files, sources_of
from edcm_io.decide.scope import Scope
from edcm_io.errors import BadVolume, EdcmError, NoReflectivity, UsageError
from edcm_io.folders import in_parallel
from edcm_io.volumes.assembly import Assembled, Description, assemble, describe
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.readers.radar_file import Header
from edcm_io.workers.pool import Pool

ALONE = "it holds no reflectivity, and no other file has that of its volume"


class _File(NamedTuple):
    description: Description
    header: Header


def names_a_folder(output: str | os.PathLike[str]) -> bool:
    return os.fspath(output).endswith(os.sep) or Path(output).is_dir()


def clean_to_folder(
    paths: Sequence[Path], folder: Path, scope: Scope, pool: Pool
) -> Iterator[Written | EdcmError]:
    """What became of each volume. Its file is named as its source is, and lies as deep."""
    names = _names_in_output(paths, folder.resolve())
    inputs = {path.resolve() for path in names}
    files = []
    for found in in_parallel(partial(_look_at, pool, scope), names, pool.size):
        if isinstance(found, _File):
            files.append(found)
        else:
            yield found
    volumes: dict[Path, Assembled] = {}
    for volume in _volumes(files, scope.settings.inertia.sweeps):
        first = volume.files[0]
        output = folder / names[Path(first)]
        if not volume.needed:
            yield from (NoReflectivity(name, ALONE) for name in (*volume.files, *volume.duplicates))
        elif output.resolve() in inputs:
            yield UsageError(f"{first}: {output} is an input, which is never overwritten")
        elif output in volumes:
            yield UsageError(f"{first}: {volumes[output].files[0]} is written to {output} too")
        else:
            volumes[output] = volume

    def clean(output: Path) -> Written | EdcmError:
        volume = volumes[output]
        try:
            paths = [Path(name) for name in volume.files]
            written = clean_to_file(paths, output, scope, pool, time=volume.time)
        except EdcmError as error:
            return error
        repeats = (f"Left out: {name} repeats {of}." for name, of in volume.duplicates.items())
        return replace(written, notes=(*written.notes, *repeats))

    yield from in_parallel(clean, volumes, pool.size)


def _names_in_output(paths: Sequence[Path], output: Path) -> dict[Path, Path]:
    found: dict[Path, tuple[Path, Path]] = {}
    for given in paths:
        if output == (given if given.is_dir() else given.parent).resolve():
            raise UsageError(f"{output} holds the input {given}, which is never overwritten")
        for path in _files_below(given, output) if given.is_dir() else [given]:
            within = path.relative_to(given if given.is_dir() else given.parent)
            name = re.sub(r"(?i)\.(gz|bz2)$", "", within.name)
            name += "" if re.search(r"(?i)\.(h5|hdf5?)$", name) else ".h5"
            found.setdefault(path.resolve(), (path, within.with_name(name)))
    if not found:
        raise UsageError(f"there are no files in {', '.join(map(str, paths))}")
    return dict(found.values())


def _files_below(folder: Path, output: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Without the output, and what a backfill passes over. Links are followed, not in a circle."""
    above = (*above, folder.resolve())
    try:
        children = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise UsageError(f"{folder}: {error.strerror}") from None
    for path in children:
        if not path.is_dir():
            yield from [path] * (not is_passed_over(path.name))
        elif not is_system_folder(path.name) and path.resolve() not in (output, *above):
            yield from _files_below(path, output, above)


def _look_at(pool: Pool, scope: Scope, path: Path) -> _File | EdcmError:
    try:
        with naming_files(sources := sources_of([path])):
            return pool.call(_describe, str(path), sources[str(path)], scope)
    except EdcmError as error:
        return error


def _describe(name: str, source: bytes | Path, scope: Scope) -> _File:
    part = scope.read(name, source)
    if part.cleaned:
        raise BadVolume(name, CLEANED_BEFORE)
    return _File(describe(part), Header(part.time, part.ids, part.position))


def _volumes(files: list[_File], sweeps: int) -> Iterator[Assembled]:
    """As a store puts them together. But each copy of a volume in one file is cleaned."""
    for radar in _by_radar(files):
        by_name = {file.name: file for file in radar}
        for volume in assemble(radar, sweeps):
            whole = [n for n in volume.duplicates if len(by_name[n].scans) >= FEWEST_SWEEPS]
            copies = whole if len(volume.files) == 1 else []
            parts = {name: of for name, of in volume.duplicates.items() if name not in copies}
            yield replace(volume, duplicates=parts)
            for name in copies:
                yield from assemble([by_name[name]], sweeps)


def _by_radar(files: list[_File]) -> list[list[Description]]:
    radars: dict[Header, list[Description]] = {}
    for description, header in files:
        known = next((one for one in radars if _same_radar(one, header)), header)
        radars.setdefault(known, []).append(description)
    return list(radars.values())


def _same_radar(one: Header, other: Header) -> bool:
    return same_place(one.position, other.position) and same_ids(one.ids, other.ids) is not False

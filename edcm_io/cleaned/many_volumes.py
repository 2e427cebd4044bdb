"""Many volumes, or folders of them, cleaned into a folder. One that fails stops no other."""

import os
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from edcm_io.archive.names import is_passed_over, is_system_folder
from edcm_io.cleaned.one_volume import Written, clean_to_file
from edcm_io.decide.examine import naming_files, sources_of
from edcm_io.decide.scope import Scope
from edcm_io.decide.volume_parts import volumes_in_slot, volumes_in_turn, without_reflectivity
from edcm_io.errors import EdcmError, NoReflectivity, UsageError
from edcm_io.folders import in_parallel
from edcm_io.site import Site
from edcm_io.volumes.choose import Description, describe
from edcm_io.volumes.identity import same_ids, same_place
from edcm_io.volumes.readers import read_header
from edcm_io.volumes.readers.radar_file import Header
from edcm_io.workers.pool import Pool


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
    volumes: dict[Path, list[Path]] = {}
    for group in _volumes(files, scope.site):
        first, output = group[0], folder / names[group[0]]
        if output.resolve() in inputs:
            yield UsageError(f"{first}: {output} is an input, which is never overwritten")
        elif output in volumes:
            yield UsageError(f"{first}: {volumes[output][0]} is written to {output} too")
        else:
            volumes[output] = group

    def clean(output: Path) -> Written | EdcmError:
        try:
            return clean_to_file(volumes[output], output, scope, pool)
        except EdcmError as error:
            return error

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
    try:
        volume = scope.read(name, source)
    except NoReflectivity:
        header = read_header(name, source)
        return _File(without_reflectivity(name, header.time), header)
    return _File(describe(volume), Header(volume.time, volume.ids, volume.position))


def _volumes(files: list[_File], site: Site | None) -> Iterator[list[Path]]:
    """With a site, files are put together as its store puts them together."""
    for radar in _by_radar(files):
        if site is None:
            volumes = volumes_in_turn(radar)
        else:
            slots: dict[object, list[Description]] = {}
            for file in sorted(radar, key=lambda one: (one.time, one.name)):
                slots.setdefault(site.slot_of(file.time), []).append(file)
            sweeps = site.inertia.sweeps
            volumes = [one for slot in slots.values() for one in volumes_in_slot(slot, sweeps)]
        yield from ([Path(file.name) for file in volume] for volume in volumes)


def _by_radar(files: list[_File]) -> list[list[Description]]:
    radars: dict[Header, list[Description]] = {}
    for description, header in files:
        known = next((one for one in radars if _same_radar(one, header)), header)
        radars.setdefault(known, []).append(description)
    return list(radars.values())


def _same_radar(one: Header, other: Header) -> bool:
    return same_place(one.position, other.position) and same_ids(one.ids, other.ids) is not False

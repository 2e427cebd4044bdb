"""Clean one volume into an ODIM file, with no store and no Prefect."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from edcm_core.settings import FEWEST_SWEEPS
from edcm_io.cleaned.options import scope_to_clean_in
from edcm_io.cleaned.what_was_done import edits_of, summary, task_args
from edcm_io.decide.examine import Sources, examine_sources, naming_files, sources_of
from edcm_io.decide.scope import Scope
from edcm_io.errors import BadVolume, UsageError
from edcm_io.folders.atomic import write_bytes
from edcm_io.volumes.odim_writer.cleaned import SourceFile, cleaned_odim
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.workers.pool import Pool, Worker

CLEANED_BEFORE = "edcm has cleaned it already, so it is not as measured: give its source"


@dataclass(frozen=True)
class Request:
    """The options of `edcm clean`."""

    volumes: Sequence[Path]
    output: Path
    mask: Path | None = None
    everywhere: bool = False
    site: Path | None = None
    method: str | None = None
    removed_as: RemovedAs | None = None

    def scope(self) -> Scope:
        return scope_to_clean_in(
            self.mask, self.everywhere, self.site, self.method, self.removed_as
        )


@dataclass(frozen=True)
class Cleaned:
    """An ODIM file. `warnings` say what was assumed or left out, alike for every such volume."""

    content: bytes
    # Each source's nominal time, and checksums of the lowest sweeps as they were measured.
    stamps: dict[str, datetime]
    values: str
    summary: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Written:
    path: Path
    summary: str
    notes: tuple[str, ...]


def clean_volume(request: Request, worker: Worker | Pool) -> list[str]:
    """Write the cleaned volume, and return lines that say what was done."""
    others = [path for path in (request.mask, request.site) if path]
    written = clean_to_file(request.volumes, request.output, request.scope(), worker, others)
    return [written.summary, *written.notes, f"Wrote {written.path}"]


def clean_to_file(
    paths: Sequence[Path],
    output: Path,
    scope: Scope,
    worker: Worker | Pool,
    other_inputs: Sequence[Path] = (),
    time: datetime | None = None,
) -> Written:
    if folder := next((path for path in paths if path.is_dir()), None):
        raise UsageError(
            f"{folder} is a folder: to clean all its volumes, "
            "give a folder to write to, such as `-o cleaned/`"
        )
    _check_output(output, [*paths, *other_inputs])
    sources = sources_of(paths)
    with naming_files(sources):
        cleaned = worker.call(clean_sources, sources, scope, time)
    write_bytes(output, cleaned.content)
    return Written(output, cleaned.summary, tuple(f"Warning: {one}." for one in cleaned.warnings))


def clean_sources(sources: Sources, scope: Scope, time: datetime | None = None) -> Cleaned:
    """The same bytes for the same content, wherever it lies. Call this in a `Worker`.

    `time` is the volume's, where the assembly of many files has settled it.
    """
    found = examine_sources(sources, scope, time)
    volume, read = found.volume, [part for part in found.parts.values() if part]
    if again := next((part for part in read if part.cleaned), None):
        raise BadVolume(again.name, CLEANED_BEFORE)
    if len(volume.elevations_deg) == 1:
        raise BadVolume(
            volume.name,
            f"one sweep alone cannot be judged: give the files of {FEWEST_SWEEPS} sweeps or more",
        )
    edits = list(edits_of(found))
    parts = [
        SourceFile(
            name=name,
            source=sources[name],
            has_reflectivity=bool(part and part.sweeps),
            edits=tuple(edit for edit in edits if part and edit.sweep in part.sweeps),
        )
        for name, part in found.parts.items()
    ]
    ids = scope.site.radar.ids if scope.site else ()
    position = volume.position or found.position
    content, warnings = cleaned_odim(
        parts, volume.time, task_args(scope, found), ids, position, scope.removed_as
    )
    repeats = [name for name in sources if name not in found.parts]
    warnings += tuple(f"{name} repeats another file, and is left out" for name in repeats)
    return Cleaned(
        content=content,
        stamps={part.name: part.time for part in read},
        values=" ".join(f"{zlib.crc32(sweep.codes.tobytes()):08x}" for sweep in volume.sweeps),
        summary=summary(scope, found),
        warnings=volume.warnings + warnings,
    )


def _check_output(output: Path, inputs: Sequence[Path]) -> None:
    if output.exists() and not output.is_file():
        raise UsageError(f"{output} is a folder or a device: name a file to write")
    for given in inputs:
        # The first test also sees through folders that would be made on the way.
        same = output.resolve() == given.resolve()
        if same or (output.exists() and given.exists() and output.samefile(given)):
            raise UsageError(f"{output} is the input {given}, which is never overwritten")

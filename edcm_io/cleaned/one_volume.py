"""Clean one volume into an ODIM file, with no store and no Prefect."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np

from edcm_core.decision import METHOD_VERSION
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_io.cleaned.options import load_scope, version_to_clean_by
from edcm_io.decide.examine import Examination, Sources, examine_sources, naming_files, sources_of
from edcm_io.decide.scope import Scope
from edcm_io.errors import BadVolume, UsageError
from edcm_io.folders.atomic import write_bytes
from edcm_io.store.masks import StoredMasks
from edcm_io.volumes.align import onto_sweep
from edcm_io.volumes.odim_writer.cleaned import Edit, SourceFile, cleaned_odim
from edcm_io.volumes.recode import pack_inertia
from edcm_io.volumes.stack import FEWEST_SWEEPS, JUDGED_AT_MOST_DEG, LOWEST_AT_MOST_DEG
from edcm_io.volumes.sweep_status import SweepStatus
from edcm_io.workers.pool import Pool, Worker

EDCM_VERSION = version("edcm")
_CONVERTED = "the source is not ODIM, so only its reflectivity is carried over"
_NOT_JUDGED = {
    SweepStatus.TOO_FEW_SWEEPS: (
        f"fewer than {FEWEST_SWEEPS} of its lowest sweeps have reflectivity "
        f"at up to {JUDGED_AT_MOST_DEG:.0f} degrees"
    ),
    SweepStatus.NO_LOW_SWEEP: (
        f"its lowest sweep is missing, has no reflectivity, "
        f"or is above {LOWEST_AT_MOST_DEG:.0f} degrees"
    ),
}


@dataclass(frozen=True)
class Request:
    """The options of `edcm clean`."""

    volumes: Sequence[Path]
    output: Path
    mask: Path | None = None
    everywhere: bool = False
    site: Path | None = None
    method: str | None = None

    def scope(self) -> Scope:
        if not (self.mask or self.everywhere or self.site):
            raise UsageError(
                "say where to clean: give --mask FILE, --everywhere or --site SITE.toml"
            )
        scope = load_scope(
            mask=self.mask, everywhere=self.everywhere, site=self.site, method=self.method
        )
        if scope.site and not (scope.mask or scope.everywhere):
            version_to_clean_by(scope.site, StoredMasks(scope.site))
        return scope


@dataclass(frozen=True)
class Cleaned:
    """An ODIM file. `warnings` say what was assumed or left out, alike for every such volume."""

    content: bytes
    time: datetime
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
) -> Written:
    if folder := next((path for path in paths if path.is_dir()), None):
        raise UsageError(
            f"{folder} is a folder: to clean all its volumes, "
            "give a folder to write to, such as `-o cleaned/`"
        )
    _check_output(output, [*paths, *other_inputs])
    sources = sources_of(paths)
    with naming_files(sources):
        cleaned = worker.call(clean_sources, sources, scope)
    write_bytes(output, cleaned.content)
    return Written(output, cleaned.summary, tuple(f"Warning: {one}." for one in cleaned.warnings))


def clean_sources(sources: Sources, scope: Scope) -> Cleaned:
    """The same bytes for the same content, wherever it lies. Call this in a `Worker`."""
    found = examine_sources(sources, scope)
    if len(found.volume.elevations_deg) == 1:
        raise BadVolume(
            found.volume.name,
            f"one sweep alone cannot be judged: give the files of {FEWEST_SWEEPS} sweeps or more",
        )
    edits = list(_edits(found))
    parts = [
        SourceFile(
            name=name,
            source=sources[name],
            has_reflectivity=part is not None,
            edits=tuple(edit for edit in edits if part and edit.sweep in part.sweeps),
        )
        for name, part in found.parts.items()
    ]
    ids = scope.site.radar.ids if scope.site else ()
    time = found.volume.time
    content, converted = cleaned_odim(parts, time, _task_args(scope, found), ids, found.position)
    warnings = found.volume.warnings + (_CONVERTED,) * converted
    return Cleaned(content, time, _summary(scope, found), warnings)


def _check_output(output: Path, inputs: Sequence[Path]) -> None:
    if output.exists() and not output.is_file():
        raise UsageError(f"{output} is a folder or a device: name a file to write")
    for given in inputs:
        # The first test also sees through folders that would be made on the way.
        same = output.resolve() == given.resolve()
        if same or (output.exists() and given.exists() and output.samefile(given)):
            raise UsageError(f"{output} is the input {given}, which is never overwritten")


def _edits(found: Examination) -> Iterator[Edit]:
    if found.judgement is None or found.decision is None:
        return
    for layer in found.stack.used:
        sweep = found.stack.sweeps[layer]
        assert sweep
        clutter = onto_sweep(found.decision.clutter, found.grid, sweep, Clutter.KEPT)
        # A flag speaks of an echo in this sweep, so the removed gates are the changed ones.
        flagged = clutter != Clutter.KEPT
        echo = np.isfinite(sweep.coding.decode(sweep.codes[flagged]))
        clutter[flagged] = np.where(echo, clutter[flagged], Clutter.KEPT)
        inertia = onto_sweep(found.judgement.inertia, found.grid, sweep, np.nan)
        yield Edit(sweep, clutter, pack_inertia(inertia))


def _task_args(scope: Scope, found: Examination) -> str:
    settings = found.settings
    arguments = {
        "edcm_version": EDCM_VERSION,
        "mask_version": found.mask_version,
        "method": settings.method,
        "method_version": METHOD_VERSION,
        "region": "everywhere" if scope.everywhere else "mask",
        "elevations": " ".join(f"{angle:.2f}" for angle in found.stack.used_elevations_deg),
        "outcome": " ".join(str(f.name).lower() for f in _outcome(found)) or "none",
    }
    tables = ["inertia"] + ["guard"] * (settings.method == "guarded")
    for table in tables + ["season", "rules"] * (not scope.everywhere):
        arguments |= {f"{table}.{name}": value for name, value in getattr(settings, table)}
    return ",".join(f"{name}={value}" for name, value in arguments.items())


def _outcome(found: Examination) -> Outcome:
    return found.decision.outcome if found.decision else Outcome(0)


def _summary(scope: Scope, found: Examination) -> str:
    if found.judgement is None or found.decision is None:
        return f"Passed through unchanged: {_NOT_JUDGED[found.stack.status]}."
    if not scope.everywhere and found.hot_spot is None:
        return "Nothing removed: the site's mask is taken off."
    if not scope.everywhere and Outcome.IN_SEASON not in _outcome(found):
        season = found.settings.season
        return f"Nothing removed: the date is outside the season, {season.start} to {season.end}."
    if not scope.everywhere and _outcome(found) == Outcome.IN_SEASON:
        return "Nothing removed: no scene rule holds, so the hot spots do not look like clutter."
    removed = np.count_nonzero(found.decision.clutter == Clutter.REMOVED)
    echoes = np.count_nonzero(found.judgement.has(Evidence.ECHO))
    elevations = ", ".join(f"{angle:.1f}" for angle in found.stack.used_elevations_deg)
    return (
        f"Removed {removed:,} of the lowest sweep's {echoes:,} echo gates "
        f"(method {found.settings.method}; sweeps at {elevations} degrees)."
    )

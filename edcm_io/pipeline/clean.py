"""Clean one volume into an ODIM file, with no store and no Prefect."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edcm_core.decision import METHOD_VERSION
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_io.errors import BadVolume, UsageError
from edcm_io.folders.atomic import write_bytes
from edcm_io.pipeline.examine import Examination, examine, naming_file
from edcm_io.volumes.align import onto_sweep
from edcm_io.volumes.odim_writer.cleaned import Edit, SourceFile, cleaned_odim
from edcm_io.volumes.recode import pack_inertia
from edcm_io.volumes.stack import FEWEST_SWEEPS, JUDGED_AT_MOST_DEG, LOWEST_AT_MOST_DEG
from edcm_io.volumes.sweep_status import SweepStatus
from edcm_io.workers.pool import Worker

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
    """What to clean, and by what: see `examine`."""

    volumes: Sequence[Path]
    output: Path
    mask: Path | None = None
    everywhere: bool = False
    site: Path | None = None
    method: str | None = None


def clean_volume(request: Request, worker: Worker) -> list[str]:
    """Write the cleaned volume, and return lines that say what was done. `worker` opens files."""
    _check(request)
    found = examine(
        request.volumes,
        worker,
        mask=request.mask,
        everywhere=request.everywhere,
        site=request.site,
        method=request.method,
    )
    _check_found(request, found)
    edits = list(_edits(found))
    parts = [
        SourceFile(
            name=str(path),
            path=path.absolute(),
            has_reflectivity=part is not None,
            edits=tuple(edit for edit in edits if part and edit.sweep in part.sweeps),
        )
        for path, part in found.parts.items()
    ]
    with naming_file(found.volume.name):
        content, converted = worker.call(
            cleaned_odim, parts, found.volume.time, _task_args(request, found)
        )
    write_bytes(request.output, content)
    notes = [f"{name} is not ODIM: only reflectivity is carried over." for name in converted]
    return [_summary(request, found), *notes, f"Wrote {request.output}"]


def _check(request: Request) -> None:
    if not (request.mask or request.everywhere or request.site):
        raise UsageError("say where to clean: give --mask FILE, --everywhere or --site SITE.toml")
    output = request.output
    if output.exists() and not output.is_file():
        raise UsageError(f"{output} is a folder or a device: name a file to write")
    for given in filter(None, [*request.volumes, request.mask, request.site]):
        # The first test also sees through folders that would be made on the way.
        same = output.resolve() == given.resolve()
        if same or (output.exists() and given.exists() and output.samefile(given)):
            raise UsageError(f"{output} is the input {given}, which is never overwritten")


def _check_found(request: Request, found: Examination) -> None:
    if len(found.volume.elevations_deg) == 1:
        raise BadVolume(
            found.volume.name,
            f"one sweep alone cannot be judged: give the files of {FEWEST_SWEEPS} sweeps or more",
        )
    if found.hot_spot is None and not request.everywhere:
        raise UsageError(
            f"the store of {request.site} has no active mask: run `edcm backfill` or "
            "`edcm mask promote`, or give --mask or --everywhere"
        )


def _edits(found: Examination) -> Iterator[Edit]:
    if found.judgement is None or found.decision is None:
        return
    for layer in found.stack.used:
        sweep = found.stack.sweeps[layer]
        assert sweep
        clutter = onto_sweep(found.decision.clutter, found.grid, sweep, Clutter.KEPT)
        # A flag speaks of an echo in this sweep, so the removed gates are the changed ones.
        clutter[~np.isfinite(sweep.dbz)] = Clutter.KEPT
        inertia = onto_sweep(found.judgement.inertia, found.grid, sweep, np.nan)
        yield Edit(sweep, clutter, pack_inertia(inertia))


def _task_args(request: Request, found: Examination) -> str:
    settings = found.settings
    arguments = {
        "method": settings.method,
        "method_version": METHOD_VERSION,
        "region": "everywhere" if request.everywhere else "mask",
        "elevations": " ".join(f"{angle:.2f}" for angle in found.stack.used_elevations_deg),
        "outcome": " ".join(str(f.name).lower() for f in _outcome(found)) or "none",
    }
    tables = ["inertia"] + ["guard"] * (settings.method == "guarded")
    for table in tables + ["season", "rules"] * (not request.everywhere):
        arguments |= {f"{table}.{name}": value for name, value in getattr(settings, table)}
    return ",".join(f"{name}={value}" for name, value in arguments.items())


def _outcome(found: Examination) -> Outcome:
    return found.decision.outcome if found.decision else Outcome(0)


def _summary(request: Request, found: Examination) -> str:
    if found.judgement is None or found.decision is None:
        return f"Passed through unchanged: {_NOT_JUDGED[found.stack.status]}."
    if not request.everywhere and Outcome.IN_SEASON not in _outcome(found):
        season = found.settings.season
        return f"Nothing removed: the date is outside the season, {season.start} to {season.end}."
    if not request.everywhere and _outcome(found) == Outcome.IN_SEASON:
        return "Nothing removed: no scene rule holds, so the hot spots do not look like clutter."
    removed = np.count_nonzero(found.decision.clutter == Clutter.REMOVED)
    echoes = np.count_nonzero(found.judgement.has(Evidence.ECHO))
    elevations = ", ".join(f"{angle:.1f}" for angle in found.stack.used_elevations_deg)
    return (
        f"Removed {removed:,} of the lowest sweep's {echoes:,} echo gates "
        f"(method {found.settings.method}; sweeps at {elevations} degrees)."
    )

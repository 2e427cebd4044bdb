"""What was done to a volume: flags on its own gates, and words for a file and for a person."""

from collections.abc import Iterator

import numpy as np

from edcm_core.decision import METHOD_VERSION
from edcm_core.flags import Clutter, Evidence, Outcome
from edcm_io.decide.examine import Examination
from edcm_io.decide.scope import Scope
from edcm_io.site.restraint import restraint
from edcm_io.version import VERSION
from edcm_io.volumes.align import onto_sweep
from edcm_io.volumes.encoding import INERTIA_UNDECIDED
from edcm_io.volumes.odim_writer.quality import Edit
from edcm_io.volumes.odim_writer.removed_as import RemovedAs
from edcm_io.volumes.recode import pack_inertia
from edcm_io.volumes.stack import FEWEST_SWEEPS, JUDGED_AT_MOST_DEG, LOWEST_AT_MOST_DEG
from edcm_io.volumes.sweep_status import SweepStatus
from edcm_io.wording import counted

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


def edits_of(found: Examination) -> Iterator[Edit]:
    """For each sweep that was judged or marked."""
    if found.decision is None:
        return
    packed = pack_inertia(found.judgement.inertia) if found.judgement else None
    for layer in found.stack.cleanable:
        sweep = found.stack.sweeps[layer]
        assert sweep
        clutter = onto_sweep(found.decision.clutter, found.grid, sweep, Clutter.KEPT)
        # A flag speaks of an echo in this sweep, so the removed gates are the changed ones.
        flagged = clutter != Clutter.KEPT
        echo = np.isfinite(sweep.coding.decode(sweep.codes[flagged]))
        clutter[flagged] = np.where(echo, clutter[flagged], Clutter.KEPT)
        if packed is None:
            yield Edit(sweep, clutter, np.full_like(clutter, INERTIA_UNDECIDED))
        else:
            yield Edit(sweep, clutter, onto_sweep(packed, found.grid, sweep, INERTIA_UNDECIDED))


def task_args(scope: Scope, found: Examination) -> str:
    settings = found.settings
    outcome = found.decision.outcome if found.decision else Outcome(0)
    arguments = {
        "edcm_version": VERSION,
        "mask_version": found.mask_version,
        "method": settings.method,
        "method_version": METHOD_VERSION,
        "region": "everywhere" if scope.everywhere else "mask",
        "removed_as": scope.removed_as,
        "elevations": " ".join(f"{angle:.2f}" for angle in found.stack.used_elevations_deg),
        "outcome": " ".join(str(flag.name).lower() for flag in outcome) or "none",
    }
    tables = ["inertia"] + ["guard"] * (settings.method == "guarded")
    for table in tables + ["season", "rules"] * (not scope.everywhere):
        arguments |= {f"{table}.{name}": value for name, value in getattr(settings, table)}
    return ",".join(f"{name}={value}" for name, value in arguments.items())


def summary(scope: Scope, found: Examination) -> str:
    clutter = found.decision.clutter if found.decision else np.zeros(0, np.uint8)
    removed, as_clutter, as_rain = (
        int(np.count_nonzero(clutter == code.value))
        for code in (Clutter.REMOVED, Clutter.REMOVED_MARKED, Clutter.KEPT_MARKED_RAIN)
    )
    said = [_by_the_method(scope, found, removed, "by the method" if as_clutter else "")]
    if as_clutter or as_rain:
        said.append(f"Marks removed {counted(as_clutter, 'gate')} and kept {as_rain:,} as rain.")
    if scope.removed_as is RemovedAs.MEASURED and (removed or as_clutter):
        said.append("Their values stay: only the quality fields tell.")
    return " ".join(said)


def _by_the_method(scope: Scope, found: Examination, removed: int, whose: str) -> str:
    nothing = f"Nothing removed {whose}".strip()
    if found.judgement is None or found.decision is None:
        opening = nothing if found.decision else "Passed through unchanged"
        return f"{opening}: {_NOT_JUDGED[found.stack.status]}."
    season, time = found.settings.season, found.volume.time
    day = scope.site.slot_of(time)[0] if scope.site else time.date()
    why = restraint(
        season, day, has_mask=found.hot_spot is not None, outcome=found.decision.outcome
    )
    if why and not scope.everywhere:
        return f"{nothing}: {why.words(season)}."
    echoes = np.count_nonzero(found.judgement.has(Evidence.ECHO))
    elevations = ", ".join(f"{angle:.1f}" for angle in found.stack.used_elevations_deg)
    return (
        f"Removed {removed:,} of the lowest sweep's {echoes:,} echo gates "
        f"(method {found.settings.method}; sweeps at {elevations} degrees)."
    )

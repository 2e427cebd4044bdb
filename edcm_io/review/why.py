"""Why a stored timestep, or one gate of it, came out as it did. The deciding code is asked."""

import math
from dataclasses import dataclass

from edcm_core import motion
from edcm_core.arrays import Codes
from edcm_core.explain import Explanation, explain
from edcm_core.flags import Clutter, is_removed
from edcm_core.geometry import beam_height_m
from edcm_io.errors import UsageError
from edcm_io.masks.marks import Mark, Marks
from edcm_io.review.replay import Replay
from edcm_io.site.restraint import restraint
from edcm_io.volumes.sweep_status import SweepStatus
from edcm_io.wording import counted


@dataclass(frozen=True)
class Reading:
    """A gate in one sweep. `dbz` is -inf for no echo, and NaN where it was not measured."""

    elevation_deg: float
    height_m: float
    dbz: float


@dataclass(frozen=True)
class GateStory:
    """`code` is what becomes of the gate under the present marks; `method` is without them."""

    code: Clutter
    readings: list[Reading]
    velocity_ms: float | None
    method: Explanation | None
    marks: list[Mark]
    notes: list[str]


def gate_story(case: Replay, marks: Marks | None, ray: int, gate: int) -> GateStory:
    """`marks` is None if they cannot be read: the gate is then taken as it was stored."""
    site = case.store.site
    if ray >= site.grid.rays or gate >= site.grid.gates:
        raise UsageError(f"the grid has {site.grid.rays} rays of {site.grid.gates} gates")
    clutter = case.clutter if marks is None else case.clutter_under(marks.at(case.time))
    code = Clutter(clutter[ray, gate])
    stored, notes, method, velocity_ms = Clutter(case.clutter[ray, gate]), [], None, None
    if not case.whole:
        notes.append(
            "The store lacks this timestep's removed values, so it cannot be judged again."
        )
    elif judgement := case.verdict[0]:
        method = explain(judgement, case.hot_spot, case.day, site.settings, ray, gate)
    else:
        notes.append(f"The volume was not judged: {status_words(case.stack().status)}.")
    if case.whole and (packed := case.stack().motion) is not None:
        speed = int(packed[ray, gate])
        velocity_ms = motion.OFFSET_MS + motion.GAIN_MS * speed if speed != motion.UNKNOWN else None
    if code != stored:
        notes.append("The marks have changed: a backfill will store this.")
    elif method and method.code != code and not _of_a_mark(code):
        notes.append(
            "It was stored by other settings or an earlier method. The reasons given are the "
            "present ones, which a backfill will store."
        )
    here = [mark for mark in (marks or Marks()).covering(case.time) if mark.area.gates()[ray, gate]]
    return GateStory(code, _readings(case, ray, gate), velocity_ms, method, here, notes)


def account(clutter: Codes, status: SweepStatus, restrained: str | None) -> str:
    """What was removed from a volume, or why nothing was. `restrained` is a `Restraint`'s words."""
    removed, by_marks = is_removed(clutter).sum(), (clutter == Clutter.REMOVED_MARKED).sum()
    cause = restrained if status.judged else f"the volume was not judged ({status_words(status)})"
    words = f"Nothing removed: {cause}" if cause else "Nothing removed"
    if removed:
        words = f"{counted(int(removed), 'gate')} removed"
        words += f", {by_marks:,} of them by a mark" if by_marks else ""
    if kept := (clutter == Clutter.KEPT_MARKED_RAIN).sum():
        words += f"; {counted(int(kept), 'gate')} kept by a mark of rain"
    return f"{words}."


def stored_account(case: Replay, clutter: Codes) -> str:
    step, season = case.step, case.store.site.season
    why = restraint(season, case.day, has_mask=bool(step.mask), outcome=step.rules)
    return account(clutter, step.status, why and why.words(season))


def status_words(status: SweepStatus) -> str:
    return status.name.lower().replace("_", " ")


def _of_a_mark(code: Clutter) -> bool:
    return code in (Clutter.KEPT_MARKED_RAIN, Clutter.REMOVED_MARKED)


def _readings(case: Replay, ray: int, gate: int) -> list[Reading]:
    site = case.store.site
    values = site.encoding.coding.decode(case.measured[:, ray, gate]).tolist()
    range_m = site.grid.range_m[gate]
    return [
        Reading(angle, site.position.height_m + float(beam_height_m(range_m, angle)), dbz)
        for angle, dbz in zip(case.step.elevations_deg, values, strict=False)
        if angle is not None and math.isfinite(angle)
    ]

"""What `edcm plot` draws: a volume from its files, or a timestep from the store."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from edcm_core.arrays import Codes
from edcm_core.decision import Decision, Judgement
from edcm_core.flags import Outcome
from edcm_core.geometry import Grid, Position
from edcm_core.settings import Settings
from edcm_io.decide.examine import Examination
from edcm_io.decide.scope import Scope
from edcm_io.decide.verdict import reach_verdict
from edcm_io.review.replay import Replay
from edcm_io.review.why import account, stored_account
from edcm_io.site.restraint import restraint
from edcm_io.volumes.stack import Stack


@dataclass(frozen=True, eq=False)
class Subject:
    """`scope` says in words where the method could remove, and `account` what came of that."""

    heading: str
    scope: str
    account: str
    grid: Grid
    position: Position | None
    settings: Settings
    stack: Stack
    hot_spot: Codes | None
    judgement: Judgement | None
    clutter: Codes


def from_files(found: Examination, scope: Scope) -> Subject:
    time = found.volume.time
    day = scope.site.slot_of(time)[0] if scope.site else time.date()
    heading = f"{time:%Y-%m-%d %H:%M} UTC, {found.volume.name.rpartition('/')[2]}"
    verdict = found.judgement, found.decision
    return _decided(
        heading, day, scope, found.grid, found.position, found.stack, found.hot_spot, verdict
    )


def as_stored(case: Replay) -> Subject:
    """As the viewer shows it: cleaned as it was, but under the present marks."""
    site, sweeps = case.store.site, case.stack()
    clutter = case.clutter_under(case.store.marks.active().at(case.time))
    words = stored_account(case, clutter)
    if not np.array_equal(clutter, case.clutter):
        words += " A backfill will store the marks' effect."
    scope = "as stored" + (f", with mask {case.mask}{_rules(case.step.rules)}" if case.mask else "")
    return Subject(
        _heading(case),
        scope,
        words,
        site.grid,
        site.position,
        site.settings,
        sweeps,
        case.hot_spot,
        case.verdict[0],
        clutter,
    )


def decided_anew(case: Replay, scope: Scope) -> Subject:
    """A stored timestep under another mask or method."""
    site, sweeps = case.store.site, case.stack()
    hot_spot, _ = scope.mask_for(site.name, site.position, site.grid)
    verdict = reach_verdict(
        sweeps,
        site.grid,
        site.position,
        scope.settings,
        hot_spot,
        case.day,
        everywhere=scope.everywhere,
        marked=scope.marks.at(case.time),
    )
    return _decided(
        _heading(case), case.day, scope, site.grid, site.position, sweeps, hot_spot, verdict
    )


def _decided(
    heading: str,
    day: date,
    scope: Scope,
    grid: Grid,
    position: Position | None,
    sweeps: Stack,
    hot_spot: Codes | None,
    verdict: tuple[Judgement | None, Decision | None],
) -> Subject:
    settings, (judgement, decision) = scope.settings, verdict
    decision = decision or Decision(np.zeros(grid.shape, np.uint8), Outcome(0))
    where, restrained = "everywhere", None
    if not scope.everywhere:
        where = "with no mask" if hot_spot is None else f"within the mask{_rules(decision.outcome)}"
        why = restraint(
            settings.season, day, has_mask=hot_spot is not None, outcome=decision.outcome
        )
        restrained = why and why.words(settings.season)
    words = account(decision.clutter, sweeps.status, restrained)
    return Subject(
        heading,
        where,
        words,
        grid,
        position,
        settings,
        sweeps,
        hot_spot,
        judgement,
        decision.clutter,
    )


def _heading(case: Replay) -> str:
    start = case.layout.slot_start(case.day, case.step.slot)
    return f"{start:%Y-%m-%d %H:%M} UTC, {case.store.site.name}"


def _rules(outcome: int) -> str:
    held = [str(rule.name)[-1].lower() for rule in Outcome(outcome) & ~Outcome.IN_SEASON]
    return f" (rules that held: {', '.join(held)})" if held else ""

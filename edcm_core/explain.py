"""Why one gate was kept or removed, in plain words, from the code that decides."""

import math
from dataclasses import dataclass
from datetime import date

from edcm_core import guard
from edcm_core.arrays import Codes
from edcm_core.decision import Judgement, as_levels, decide, points_under
from edcm_core.flags import Clutter, Level, Outcome
from edcm_core.gates import Column
from edcm_core.rules import Shares, region_to_clean, scene_shares
from edcm_core.settings import Rules, Settings

_REASONS = {
    Clutter.KEPT: "The echo reaches the upper sweeps, as rain does.",
    Clutter.REMOVED: "The signs of clutter outweigh those of rain.",
    Clutter.KEPT_UNDECIDED: "Too few sweeps measured this gate, or could have heard it.",
    Clutter.KEPT_NO_DROP: "The echo is no weaker higher up, as far as the noise lets one see.",
    Clutter.KEPT_NEAR_RAIN: "The echoes round it reach the upper sweeps.",
    Clutter.KEPT_BEAM_TOO_HIGH: "The upper beams would pass over rain here.",
    Clutter.KEPT_JOINED_TO_RAIN: "The upper beams would pass over rain here, and it adjoins rain.",
    Clutter.KEPT_SHOWER: "The upper beams would pass over rain here, and it is a shower's size.",
}
_BY_INERTIA = {Clutter.KEPT: "Its inertia is high.", Clutter.REMOVED: "Its inertia is low."}
# The first that a gate has describes it.
_COLUMNS = {
    Column.DEEP: "deep: it falls with elevation as little as rain does",
    Column.SURFACE: "of the surface: lower than any rain",
    Column.SHALLOW: "shallow: below the lowest top of rain",
    Column.SEEN: "seen by an upper sweep, but weaker there",
    Column.ECHO: "not shown to be either deep or shallow",
    Column.MEASURED: "no echo that is judged",
}


@dataclass(frozen=True)
class RuleCheck:
    """A scene rule. Its `share` must be over `needed`, but that may not be enough: see `words`."""

    name: str
    words: str
    share: float
    needed: float
    holds: bool


@dataclass(frozen=True)
class SignValue:
    """`value` runs from 0 to 1, and gave these `points`."""

    name: str
    words: str
    value: float
    points: float


@dataclass(frozen=True)
class Explanation:
    """The guard removes an echo that is `opened`, outside `rain`, with a `total` over `enough`."""

    code: Clutter  # before any mark
    reason: str
    level: Level
    in_season: bool
    opened: bool
    inertia: float | None
    column: str
    faults: str
    rules: tuple[RuleCheck, ...]
    signs: tuple[SignValue, ...]  # none with the report's method
    total: float
    enough: float
    rain: bool


def explain(
    judgement: Judgement, hot_spot: Codes | None, day: date, settings: Settings, ray: int, gate: int
) -> Explanation:
    """What `decide` gives one gate of the lowest sweep, and on what grounds."""
    rays, gates = judgement.own.shape
    if not (0 <= ray < rays and 0 <= gate < gates):
        raise ValueError(f"ray {ray}, gate {gate} is outside {rays} rays of {gates} gates")
    levels, scene = as_levels(hot_spot, judgement), judgement.scene
    decision = decide(judgement, levels, day, settings)
    code, level = Clutter(decision.clutter[ray, gate]), Level(levels[ray, gate])
    in_season = Outcome.IN_SEASON in decision.outcome
    opened = bool(region_to_clean(levels, decision.outcome)[ray, gate])
    column, inertia = Column(int(judgement.columns[ray, gate])), float(judgement.inertia[ray, gate])
    guarded = settings.method == "guarded"

    cell = ray // scene.cells.rays, gate // scene.cells.gates
    fit, total = points_under(levels, judgement)
    fields = scene.signs._asdict() | {"fit": fit}
    values = {name: float(fields[name][cell]) for name in guard.POINTS if guarded}

    if Column.ECHO not in column:
        faint = f"Only echo from {settings.inertia.echo_dbz:g} dBZ is judged, and there is none."
        reason = faint if column else "The gate was not measured."
    elif not in_season:
        reason = "The day is out of season."
    elif level == Level.NONE:
        reason = "There is no mask." if hot_spot is None else "It lies outside the mask."
    elif not opened:
        reason = f"No scene rule opened the {level.name.lower()}."
    else:
        reason = (_REASONS if guarded else _REASONS | _BY_INERTIA)[code]

    shares = scene_shares(judgement.evidence, judgement.inertia, levels, settings)
    return Explanation(
        code=code,
        reason=reason,
        level=level,
        in_season=in_season,
        opened=opened,
        inertia=None if math.isnan(inertia) else inertia,
        column=next((words for bit, words in _COLUMNS.items() if bit in column), "not measured"),
        faults=judgement.faults.words,
        rules=_checks(shares, settings.rules, decision.outcome),
        signs=tuple(
            SignValue(name, guard.WORDS[name], value, value * guard.POINTS[name])
            for name, value in values.items()
        ),
        total=float(total[cell]) if guarded else 0.0,
        enough=float(guard.ENOUGH),
        rain=guarded and bool(scene.rain[cell]),
    )


def _checks(shares: Shares, rules: Rules, outcome: Outcome) -> tuple[RuleCheck, ...]:
    a = (
        f"The core's echoes of inertia under {rules.inertia_a:g}, "
        f"if it has over half of all echoes (it has {shares.in_core:.0%})"
    )
    b = f"The core's echoes of inertia under {rules.inertia_b:g}"
    c = f"The fringe's echoes of inertia under {rules.inertia_c:g}, if a or b holds"
    return (
        RuleCheck("a", a, shares.a, rules.share_a, Outcome.RULE_A in outcome),
        RuleCheck("b", b, shares.b, rules.share_b, Outcome.RULE_B in outcome),
        RuleCheck("c", c, shares.c, rules.share_c, Outcome.RULE_C in outcome),
    )

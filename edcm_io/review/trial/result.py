"""What a trial is asked and what it finds, with the words and the JSON for that."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from numpy.typing import NDArray

from edcm_core.arrays import Codes, Doubles
from edcm_core.rhohv import Looks
from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.review.trial.mark_scores import MarkScores
from edcm_io.review.trial.scenes import RANKINGS, Ranking, Scene
from edcm_io.site import Site
from edcm_io.store.records import Water
from edcm_io.store.totals.rainfall import Rainfall, m3_per_mm, mm_by_code
from edcm_io.wording import counted, millimetres, percent


@dataclass(frozen=True, eq=False)
class Setup:
    """One side of a trial: settings and a mask. `name` says which, to a reader."""

    name: str
    site: Site
    mask: Mask | None

    def hot_spot_on(self, day: date) -> Codes | None:
        return self.mask.hot_spot if self.mask and self.site.season.contains(day) else None

    def m3(self, codes: NDArray[Any]) -> Doubles:
        """The water in each gate of a lowest sweep."""
        m3: Doubles = mm_by_code(self.site)[codes] * m3_per_mm(self.site)
        return m3


@dataclass(eq=False)
class Effect:
    """What one setup does to some timesteps. The counters hold cubic metres by `Looks`."""

    rainfall: Rainfall
    water: Water = field(default_factory=Water)
    gates: int = 0
    # Each `Outcome` that held in any of them.
    rules: int = 0
    removed_by_looks: Counter[Looks] = field(default_factory=Counter)
    kept_in_mask_by_looks: Counter[Looks] = field(default_factory=Counter)

    def add(self, other: "Effect") -> None:
        self.rainfall += other.rainfall
        self.water += other.water
        self.gates += other.gates
        self.rules |= other.rules
        self.removed_by_looks.update(other.removed_by_looks)
        self.kept_in_mask_by_looks.update(other.kept_in_mask_by_looks)

    @property
    def largest_removed_mm(self) -> float:
        """At one gate, over all the timesteps."""
        return float(self.rainfall.removed_mm.max())

    def by_rhohv(self) -> dict[str, float | None]:
        """Shares of rainfall in the volumes with RHOHV; None where there is none to share."""
        removed, kept = self.removed_by_looks, self.kept_in_mask_by_looks
        like_rain = removed[Looks.RAIN] + kept[Looks.RAIN]
        ratios = {
            "removed_like_rain": (removed[Looks.RAIN], removed.total()),
            "removed_like_clutter": (removed[Looks.CLUTTER], removed.total()),
            "removed_unclear": (removed[Looks.UNCLEAR], removed.total()),
            "in_mask_like_rain": (like_rain, removed.total() + kept.total()),
            "rain_in_mask_removed": (removed[Looks.RAIN], like_rain),
            "clutter_in_mask_kept": (
                kept[Looks.CLUTTER],
                kept[Looks.CLUTTER] + removed[Looks.CLUTTER],
            ),
            "kept_in_mask_unclear": (kept[Looks.UNCLEAR], kept.total()),
        }
        return {name: part / whole if whole else None for name, (part, whole) in ratios.items()}


@dataclass(eq=False)
class Trial:
    """`setups` and `effects` hold the active one and then the candidate."""

    setups: tuple[Setup, Setup]
    effects: tuple[Effect, Effect]
    period: Period
    stored: int
    tried: int = 0
    left_out: int = 0
    # None unless RHOHV was asked for.
    with_rhohv: int | None = None
    differ_most: list[Scene] = field(default_factory=list)
    most_at_risk: list[Scene] = field(default_factory=list)
    checked_by_rhohv: list[Scene] = field(default_factory=list)
    marked: MarkScores = field(default_factory=MarkScores)
    notes: list[str] = field(default_factory=list)

    @property
    def basis(self) -> str:
        if self.tried >= self.stored:
            return f"Trial on all {counted(self.tried, 'volume')} of {self.period}."
        sample = "a sample of " * (self.tried + self.left_out < self.stored)
        return f"Trial on {sample}{self.tried:,} of the {self.stored:,} volumes of {self.period}."

    @property
    def sides(self) -> list[tuple[str, Setup, Effect]]:
        return list(zip(("active", "candidate"), self.setups, self.effects, strict=True))

    @property
    def scenes(self) -> dict[Ranking, list[Scene]]:
        return {ranking: getattr(self, ranking.name) for ranking in RANKINGS}

    def lines(self) -> list[str]:
        lines = [self.basis]
        for role, setup, effect in self.sides:
            water = effect.water
            in_mask = f", {percent(water.removed_share_in_mask)} of that inside its mask"
            most = f", and at most {millimetres(effect.largest_removed_mm)} at one place"
            lines.append(
                f"{role.title()} ({setup.name}): removes {percent(water.removed_share)} of the "
                f"rainfall{in_mask * bool(water.in_mask_m3)}{most * bool(effect.gates)}."
            )
            lines += _rhohv_lines(effect) if self.with_rhohv else []
        lines += self.marked.lines()
        for ranking, scenes in self.scenes.items():
            times = ", ".join(f"{scene.time:%Y-%m-%d %H:%M}" for scene in scenes)
            lines += [f"{ranking.heading}: {times} UTC."] * bool(scenes)
        return lines + self.notes

    def document(self) -> dict[str, object]:
        """For `--json`."""
        sides = {
            role: {
                "name": setup.name,
                "mask": setup.mask.version or None if setup.mask else None,
                "removed_share": effect.water.removed_share,
                "removed_share_in_mask": effect.water.removed_share_in_mask,
                "removed_gates": effect.gates,
                **effect.water.model_dump(),
                "largest_removed_mm": effect.largest_removed_mm,
                "rhohv": effect.by_rhohv() if self.with_rhohv else None,
            }
            for role, setup, effect in self.sides
        }
        return {
            "site": self.setups[0].site.name,
            "first_day": str(self.period.first),
            "last_day": str(self.period.last),
            "volumes_stored": self.stored,
            "volumes": self.tried,
            "volumes_left_out": self.left_out,
            "volumes_with_rhohv": self.with_rhohv,
            **sides,
            "marked": self.marked.document(),
            **{
                ranking.name: [scene.figures() for scene in scenes]
                for ranking, scenes in self.scenes.items()
            },
            "notes": self.notes,
        }


def _rhohv_lines(effect: Effect) -> list[str]:
    shares = {
        name: percent(share) for name, share in effect.by_rhohv().items() if share is not None
    }
    lines = []
    if "removed_like_rain" in shares:
        lines.append(
            "Of what it removes, {removed_like_rain} looks like rain, "
            "{removed_like_clutter} like clutter, and {removed_unclear} cannot be told."
        )
    if "clutter_in_mask_kept" in shares:
        lines.append("Of what looks like clutter inside its mask, {clutter_in_mask_kept} stays.")
    if "kept_in_mask_unclear" in shares:
        lines.append("Of all that stays there, {kept_in_mask_unclear} cannot be told.")
    return ["By RHOHV: " + " ".join(lines).format(**shares)] if lines else []

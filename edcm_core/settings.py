"""What can be tuned. Each model is a table of the site file."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

LEAP_YEAR = 2000
# Fewer sweeps than this cannot tell shallow echo from deep.
FEWEST_SWEEPS = 3


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _share(default: float, description: str) -> Any:
    return Field(default=default, ge=0, le=1, description=description)


class InertiaSettings(_Table):
    """The window and thresholds of the report's chapters 2 and 5."""

    window_gates: int = Field(default=3, ge=1, le=99, description="W_R: gates along the ray")
    window_rays: int = Field(default=1, ge=1, le=45, description="W_A: rays across")
    sweeps: int = Field(
        default=4, ge=FEWEST_SWEEPS, le=12, description="W_phi: the lowest sweeps to use"
    )
    z_th_dbz: float = Field(default=0.0, ge=-40, le=70, description="Z_th: no weight up to here")
    z_min_dbz: float = Field(
        default=10.0, ge=-40, le=70, description="Z_min: full weight from here"
    )
    threshold: float = _share(0.10, "I_th: clutter where I / I_max is at most this")
    echo_dbz: float = Field(
        default=-10.0, ge=-40, le=70, description="The weakest echo that counts"
    )

    @model_validator(mode="after")
    def _ramp_rises(self) -> Self:
        if self.z_min_dbz <= self.z_th_dbz:
            raise ValueError("z_min_dbz must be above z_th_dbz")
        return self


class GuardSettings(_Table):
    """How the guard reads an echo's fall with elevation."""

    drop_db: float = Field(
        default=12.0,
        gt=0,
        le=60,
        description="Rain falls by less than this in a degree of elevation",
    )
    rain_share: float = _share(0.4, "Rain, where over this share of nearby echoes drop by less")
    rain_top_m: float = Field(
        default=1250.0,
        ge=100,
        le=15_000,
        description="The lowest top of rain: beams above it may miss rain",
    )
    velocity: bool = Field(
        default=True, description="Use radial velocity against deep ducts, where a volume has it"
    )


class Season(_Table):
    """The part of the year in which clutter is removed. It may span New Year."""

    start: str = Field(default="03-25", description="First day, as MM-DD (UTC)")
    end: str = Field(default="10-15", description="Last day, as MM-DD (UTC)")

    @field_validator("start", "end")
    @classmethod
    def _is_a_day(cls, text: str) -> str:
        if not re.fullmatch(r"[0-9]{2}-[0-9]{2}", text):
            raise ValueError(f"{text!r} is not written as MM-DD, such as '03-25'")
        try:
            _in_leap_year(text)
        except ValueError:
            raise ValueError(f"{text!r} is no day of the year: the month comes first") from None
        return text

    def contains(self, day: date) -> bool:
        """Whether the day is in season, both ends included."""
        text = f"{day.month:02}-{day.day:02}"
        if self.start <= self.end:
            return self.start <= text <= self.end
        return text >= self.start or text <= self.end

    @property
    def days(self) -> int:
        """Its length in a common year."""
        span = (_in_leap_year(self.end) - _in_leap_year(self.start)).days % 366 + 1
        return span - self.contains(_in_leap_year("02-29"))


def _in_leap_year(month_day: str) -> date:
    return date.fromisoformat(f"{LEAP_YEAR}-{month_day}")


class Rules(_Table):
    """The scene rules of section 6.1. The report publishes `share_a` only."""

    share_a: float = _share(
        0.50, "Rule a: over this share of the core's echoes lie below inertia_a"
    )
    inertia_a: float = _share(0.10, "I_th0")
    share_b: float = _share(
        0.60, "Rule b: over this share of the core's echoes lie below inertia_b"
    )
    inertia_b: float = _share(0.40, "I_th1")
    share_c: float = _share(0.75, "Rule c: over this share of the fringe's lie below inertia_c")
    inertia_c: float = _share(0.10, "I_th2")


class Settings(_Table):
    """Everything that decides what becomes of a volume, but for the mask."""

    method: Literal["guarded", "report"] = Field(
        default="guarded", description='"guarded" weighs more signs; "report" is the report alone'
    )
    inertia: InertiaSettings = Field(default=InertiaSettings(), description="The report's test")
    guard: GuardSettings = Field(default=GuardSettings(), description="What spares rain")
    season: Season = Field(default=Season(), description="When clutter is removed")
    rules: Rules = Field(default=Rules(), description="Which scenes are cleaned")

    def counting(self) -> dict[str, Any]:
        """The settings that the evidence, and so the climatology, depends on."""
        return self.model_dump(mode="json", include={"inertia", "guard"})


class MaskSettings(_Table):
    """How a hot-spot mask is derived from the counts."""

    min_days: int = Field(default=10, ge=1, description="Days of data in season that a mask needs")
    clutter_days: int = Field(
        default=3, ge=1, description="Days with clutter that a hot spot needs"
    )
    min_frequency: float = _share(0.01, "A hot spot has clutter in over this share of volumes")
    core_frequency: float = _share(0.10, "Core from here, or from half of its region's peak")
    near_m: float = Field(
        default=50_000.0, gt=0, description="Beyond this, a hot spot must beat the other bearings"
    )
    coast_margin_m: float = Field(
        default=1000.0, ge=0, le=50_000, description="Sea this close to land is left out"
    )
    min_size_deg_km: float = Field(
        default=60.0, ge=0, description="The smallest hot spot, as degrees across times km along"
    )

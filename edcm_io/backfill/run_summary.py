"""What a run did, in words for a terminal, a log or an artifact."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from edcm_core.flags import Fault, Outcome
from edcm_core.settings import Season
from edcm_io.backfill.books import Books
from edcm_io.backfill.day import DayResult
from edcm_io.backfill.plan import Plan
from edcm_io.backfill.recipe import Stale
from edcm_io.site.restraint import Restraint, restraint
from edcm_io.store.summary import DaySummary, OffGridCount, total_gates, total_water
from edcm_io.wording import counted, millimetres, name_days, percent

_PASSED_THROUGH = {
    "too_few_sweeps": "they have fewer than three usable sweeps",
    "no_low_sweep": "their lowest sweep is missing or too high",
}


def stale_lines(stale: Mapping[date, Stale]) -> list[str]:
    by_reason = {why: [day for day in stale if stale[day] is why] for why in Stale}
    return [
        f"{counted(len(days), 'day')} ({why}): {name_days(days)}"
        for why, days in by_reason.items()
        if days
    ]


def removal_lines(days: Iterable[DaySummary], season: Season) -> list[str]:
    """How much was removed; or, if nothing was, why."""
    days = list(days)
    gates, water = total_gates(day.gates for day in days).removed, total_water(days)
    if not gates:
        return ["Clutter removed: 0 gates.", *restraint_lines(days, season)]
    cleaned = sum(day.gates.removed > 0 for day in days)
    line = f"Clutter removed: {counted(gates, 'gate')} on {counted(cleaned, 'day')}"
    if water.in_mask_m3:
        line += (
            f": {percent(water.removed_share_in_mask)} of the rainfall inside the mask, "
            f"and {percent(water.removed_share)} of all"
        )
    if water.largest_removed_mm:
        line += f"; at most {millimetres(water.largest_removed_mm)} at one gate in a day"
    return [f"{line}."]


def restraint_lines(days: list[DaySummary], season: Season) -> list[str]:
    by_cause: dict[Restraint | None, list[date]] = {}
    for day in (day for day in days if day.judged):
        held = Outcome.RULE_A if day.rules.get("rule_a") or day.rules.get("rule_b") else Outcome(0)
        why = restraint(season, day.day, has_mask=bool(day.mask), outcome=held)
        by_cause.setdefault(why, []).append(day.day)
    kept = "the echo in the mask was not shown to be clutter"
    return [
        f"Nothing removed on {name_days(dates)}: {why.words(season) if why else kept}."
        for why, dates in by_cause.items()
    ]


def aside_lines(set_aside: Collection[str]) -> list[str]:
    line = f"{counted(len(set_aside), 'timestep')} set aside: `edcm aside` restores or drops them."
    return [line] * bool(set_aside)


def caveats(days: Iterable[DaySummary], books: Books | None = None) -> list[str]:
    """What users of these days should know."""
    days = list(days)
    statuses: Counter[str] = sum((Counter(day.statuses) for day in days), Counter())
    gates = total_gates(day.gates for day in days)
    figures = [
        *(
            (statuses[status], "volume", f"stored unchanged: {why}")
            for status, why in _PASSED_THROUGH.items()
        ),
        (statuses["other_sweeps"], "volume", "had other elevations than the site file's"),
        (gates.clipped, "gate", "clipped: the store's encoding does not reach their values"),
        (gates.rounded, "gate", "rounded to the store's encoding"),
        (
            sum(day.not_reproducible for day in days),
            "timestep",
            "kept, but not reproducible: the source is gone or bad",
        ),
        (
            sum(day.unchangeable for day in days),
            "timestep",
            "left as cleaned before: neither the store nor a source has the removed values",
        ),
        (
            sum(day.water is None and day.volumes > 0 for day in days if day.finished),
            "day",
            "without rainfall figures, until a backfill has brought them up from format 1",
        ),
        (
            sum(day.velocity_lost for day in days),
            "timestep",
            "judged without velocity: the store holds none, and the source is gone",
        ),
        (sum(day.lost for day in days), "timestep", "lost: damaged in the store, with no source"),
    ]
    warnings: Counter[str] = sum((Counter(day.warnings) for day in days), Counter())
    return [
        *(books or Books.of(days, {}, {})).lines(),
        *(f"{counted(number, noun)} {what}." for number, noun, what in figures if number),
        *_faults(days),
        *_off_grid(
            {day.day: day.thinned for day in days}, "finer than the grid", "between its own"
        ),
        *_off_grid({day.day: day.cut for day in days}, "longer than the grid", "beyond its range"),
        *(f"Warning, for {counted(n, 'volume')}: {text}." for text, n in warnings.most_common()),
    ]


def _faults(days: list[DaySummary]) -> list[str]:
    lines = []
    for fault in Fault:
        counts = {day.day: n for day in days if (n := day.faults.get(str(fault.name).lower()))}
        lines += [
            f"Radar fault in {counted(sum(counts.values()), 'volume')} ({name_days(counts)}): "
            f"{fault.words}. Its silence was not taken as proof of clutter."
        ] * bool(counts)
    return lines


def _off_grid(days: Mapping[date, OffGridCount], how: str, where: str) -> list[str]:
    lost = {day: count for day, count in days.items() if count.volumes}
    volumes = counted(sum(count.volumes for count in lost.values()), "volume")
    gates = counted(sum(count.gates for count in lost.values()), "gate")
    return [f"{volumes} {how}: {gates} {where} not stored ({name_days(lost)})."] * bool(lost)


@dataclass
class RunSummary:
    """`days` are all of the run's period as they now stand, and `done` those that it worked on."""

    site: str
    dry_run: bool = False
    planned: dict[date, Stale] = field(default_factory=dict)
    has_mask: bool = False
    done: set[date] = field(default_factory=set)
    days: list[DaySummary] = field(default_factory=list)
    # Causes, by day or by file name.
    failed: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    books: Books = field(default_factory=Books)
    notes: list[str] = field(default_factory=list)
    # Causes by ID, of the period's timesteps that lie aside.
    set_aside: dict[str, str] = field(default_factory=dict)
    season: Season = field(default_factory=Season)

    def add(self, result: DayResult) -> None:
        if result.recorded:
            self.done.add(result.summary.day)
        self.failed.pop(str(result.summary.day), None)
        self.failed |= result.refused

    def update_from(self, plan: Plan) -> None:
        self.days, self.left_out = plan.summaries(), plan.left_out
        self.books = Books.of(self.days, plan.unused(), plan.unavailable)
        self.failed |= plan.refused
        self.set_aside = plan.store.aside.causes(plan.period)
        self.season = plan.store.site.season
        self.has_mask = bool(plan.recipe.active_mask)

    @property
    def rejected(self) -> dict[str, str]:
        return self.books.rejected

    @property
    def duplicates(self) -> dict[str, str]:
        return self.books.duplicates

    def lines(self) -> list[str]:
        if self.dry_run:
            headline = f"Dry run: {counted(len(self.planned), 'day')} to do. Nothing was written."
            return [headline, *stale_lines(self.planned), *self.notes]
        done = [day for day in self.days if day.day in self.done]
        current = [day for day in self.days if day.day not in self.planned.keys() | self.done]
        headline = (
            f"{counted(len(done), 'day')} done, with "
            f"{counted(sum(day.volumes for day in done), 'volume')}; "
            f"{counted(len(current), 'day')} needed no work."
        )
        return [
            headline,
            *(removal_lines(done, self.season) if done else []),
            *aside_lines(self.set_aside),
            *caveats(self.days, self.books),
            *self.notes,
        ]

    def lists(self) -> dict[str, dict[str, str]]:
        """Names with their causes, under a heading. All of it may come from files."""
        lists = {
            "Failed": self.failed,
            "Set aside": self.set_aside,
            "To be restored": self.books.unavailable,
            "Not read": self.left_out,
            "Rejected": self.rejected,
            "Duplicates": self.duplicates,
        }
        return {heading: causes for heading, causes in lists.items() if causes}

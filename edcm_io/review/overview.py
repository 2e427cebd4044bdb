"""The state of a store, for `edcm status`."""

from datetime import date

from edcm_io.backfill.books import Books
from edcm_io.backfill.plan import Plan
from edcm_io.backfill.recipe import Recipe, Stale
from edcm_io.backfill.run_summary import aside_lines, caveats, removal_lines
from edcm_io.errors import StorageError
from edcm_io.period import LATEST, Period, stretches
from edcm_io.store.file_dates import FileDates
from edcm_io.store.records import Document
from edcm_io.store.store import Store
from edcm_io.store.summary import total_gates, total_water

# Listing 24 years of files takes minutes, and changes come almost only at the end.
DAYS_COMPARED = 200


class Overview(Document):
    """Its fields are the keys of `edcm status --json`."""

    site: str
    store: str
    first_day: date | None
    last_day: date | None
    days: int
    volumes: int
    coverage: float
    removed_gates: int
    # Shares of the lowest sweep's rainfall, by area: of all, and of that inside the mask in season.
    removed_share: float
    removed_share_in_mask: float
    # The most that one gate lost in one day.
    largest_removed_mm: float
    active_mask: int | None
    masks: list[int]
    marks: list[int]
    gaps: list[tuple[date, date]]
    stale: dict[date, Stale]
    # How many files came to each end; and then causes by name.
    files: dict[str, int]
    rejected: dict[str, str]
    duplicates: dict[str, str]
    unavailable: dict[str, str]
    not_read: dict[str, str]
    thinned_gates: int
    cut_gates: int
    not_reproducible: dict[date, int]
    unchangeable: dict[date, int]
    # Causes by ID.
    set_aside: dict[str, str]
    # Timesteps with each fault of an upper sweep, by day.
    radar_faults: dict[date, dict[str, int]]
    # Timesteps that have usable velocity; and those that may have had, but were stored without.
    with_velocity: int
    velocity_lost: int
    # What was removed, or why nothing was, in words.
    removal: list[str]
    notes: list[str]


def overview(store: Store) -> Overview:
    recipe = Recipe.of(store)
    days = store.records.summaries()
    filled = {day: summary for day, summary in days.items() if summary.volumes}
    span = list(Period(min(filled), max(filled))) if filled else []
    volumes = sum(summary.volumes for summary in filled.values())
    stale = {day: why for day, summary in days.items() if (why := recipe.staleness(summary))}
    notes, plan = [], None
    if compared := list(days)[-DAYS_COMPARED:]:
        if len(compared) < len(days):
            notes.append(
                f"Files were compared from {compared[0]} on; `backfill --dry-run` compares all."
            )
        try:
            plan = Plan(store, Period(compared[0], LATEST))
        except StorageError as error:
            notes.append(f"The archive could not be checked for new files: {error}")
    if plan:
        stale |= plan.stale()
        if not plan.listed and volumes:
            missing = f"{store.site.source.url} is missing, or has no files from {compared[0]} on"
            notes.append(f"The source {missing}. Nothing stored is lost.")
    unused = FileDates(store.folder, recipe.reading_id).unused
    books = Books.of(days.values(), unused, plan.unavailable if plan else {})
    water, set_aside = total_water(days.values()), store.aside.causes()
    return Overview(
        site=store.site.name,
        store=store.folder.url,
        first_day=min(filled, default=None),
        last_day=max(filled, default=None),
        days=len(filled),
        volumes=volumes,
        coverage=volumes * store.site.store.slot_minutes / (1440 * max(len(span), 1)),
        removed_gates=total_gates(day.gates for day in days.values()).removed,
        removed_share=water.removed_share,
        removed_share_in_mask=water.removed_share_in_mask,
        largest_removed_mm=water.largest_removed_mm,
        marks=[mark.id for mark in recipe.marks],
        active_mask=recipe.active_mask or None,
        masks=store.masks.versions(),
        gaps=[(gap.first, gap.last) for gap in stretches([d for d in span if d not in filled])],
        stale=dict(sorted(stale.items())),
        files=books.counts(),
        rejected=books.rejected,
        duplicates=books.duplicates,
        unavailable=books.unavailable,
        not_read=plan.left_out if plan else {},
        thinned_gates=sum(day.thinned.gates for day in days.values()),
        cut_gates=sum(day.cut.gates for day in days.values()),
        not_reproducible={d: s.not_reproducible for d, s in days.items() if s.not_reproducible},
        unchangeable={d: s.unchangeable for d, s in days.items() if s.unchangeable},
        set_aside=set_aside,
        radar_faults={day: summary.faults for day, summary in days.items() if summary.faults},
        with_velocity=sum(day.with_velocity for day in days.values()),
        velocity_lost=sum(day.velocity_lost for day in days.values()),
        removal=removal_lines(days.values(), store.site.season),
        notes=[*aside_lines(set_aside), *caveats(days.values(), books), *notes],
    )

"""The calendar of a store, and the timesteps of one day. Both come from the records alone."""

from datetime import date, datetime, timedelta

from edcm_io.backfill.recipe import Recipe
from edcm_io.masks.marks import Marks, slot_start
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.review.replay import BeingRewritten
from edcm_io.store.store import Store
from edcm_io.store.summary import DaySummary, summarise
from edcm_io.store.zarr_format import Damaged

_LIKELIEST_SHOWN = 20


def calendar(store: Store) -> dict[str, object]:
    days = _shown(store, Period())
    recipe, faults = _recipe(store)
    riskiest = [(day.day, day.riskiest) for day in days if day.riskiest and day.finished]
    riskiest.sort(key=lambda pair: -pair[1].risk)
    minutes = store.site.store.slot_minutes
    return {
        "days": [_cell(day, recipe) for day in days],
        "likeliest_rain": [
            {"time": f"{slot_start(day, found.slot, minutes):%Y-%m-%dT%H:%M}", "m3": found.m3}
            for day, found in riskiest[:_LIKELIEST_SHOWN]
        ],
        "has_mask": recipe is None or bool(recipe.active_mask),
        "faults": faults,
    }


def timesteps(store: Store, day: date) -> dict[str, object]:
    record, token = store.records.read(day)
    if token is not None and not (record and record.finished):
        raise BeingRewritten(store.folder.url, day)
    if record is None:
        return {"steps": [], "stale": None, "edition": ""}
    recipe, _ = _recipe(store)
    steps = [
        {"slot": step.slot, "gates": step.gates.removed, "m3": step.removed.m3}
        for step in record.timesteps
    ]
    return {
        "steps": steps,
        "stale": recipe.staleness(summarise(record)) if recipe else None,
        "edition": edition(record.written, readable_marks(store)[0].on(day)),
    }


def neighbour(store: Store, day: date, later: bool) -> dict[str, object]:
    """The next or the previous day that the calendar shows. Most often it is close."""
    for reach in (timedelta(1), timedelta(60), LATEST - EARLIEST):
        first, last = (day, day + reach) if later else (day - reach, day)
        days = [one.day for one in _shown(store, Period(first, last)) if one.day != day]
        if days:
            return {"day": str(days[0] if later else days[-1])}
    return {"day": None}


def edition(written: datetime, marks: Marks) -> str:
    """Changes whenever a day would look otherwise, so the page knows to drop what it has."""
    return f"{written.isoformat()} {[mark.id for mark in marks]}"


def readable_marks(store: Store) -> tuple[Marks, list[str]]:
    """No marks and the fault, if one is damaged: what is stored can still be shown."""
    try:
        return store.marks.active(), []
    except Damaged as fault:
        return Marks(), [str(fault)]


def _shown(store: Store, period: Period) -> list[DaySummary]:
    days = store.records.summaries(period).values()
    return [day for day in days if day.volumes or not day.finished]


def _recipe(store: Store) -> tuple[Recipe | None, list[str]]:
    """A damaged mark or mask pointer must not hide the days."""
    try:
        return Recipe.of(store), []
    except Damaged as fault:
        return None, [str(fault)]


def _cell(day: DaySummary, recipe: Recipe | None) -> dict[str, object]:
    if not day.finished:
        return {"day": str(day.day), "rewriting": True}
    return {
        "day": str(day.day),
        "volumes": day.volumes,
        "gates": day.gates.removed,
        "m3": round(day.water.removed_m3) if day.water else None,
        "mm": round(day.water.largest_removed_mm, 2) if day.water else None,
        "stale": recipe.staleness(day) if recipe else None,
    }

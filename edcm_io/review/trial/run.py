"""A trial over a period: the days side by side, and their findings added up."""

from collections.abc import Callable, Collection, Iterator
from datetime import date

from edcm_io.backfill.recipe import Recipe
from edcm_io.errors import EdcmError, UsageError
from edcm_io.folders import in_parallel
from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.review.trial.one_day import DayTrial, OneDay
from edcm_io.review.trial.result import Effect, Setup, Trial
from edcm_io.review.trial.sample import DEFAULT_SAMPLE, share_out
from edcm_io.site import Site
from edcm_io.site.restraint import restraint
from edcm_io.store.axis import is_moving
from edcm_io.store.store import Store
from edcm_io.store.totals.rainfall import Rainfall
from edcm_io.wording import counted
from edcm_io.workers.pool import shared_pool

_SCENES = 3


class NothingToTry(EdcmError):
    """The period holds no finished day."""


def name_mask(mask: Mask | None) -> str:
    if mask is None:
        return "no mask"
    return f"mask {mask.version}" if mask.version else f"the mask {mask.origin}"


def run_trial(
    store: Store,
    candidate: Setup,
    period: Period,
    *,
    sample: int = DEFAULT_SAMPLE,
    rhohv: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Trial:
    """The site file and its active mask, against `candidate`. A `sample` of 0 takes all."""
    site, layout, mask = store.site, store.axis.read(), store.masks.active()
    summaries = store.records.summaries(period).values()
    volumes = {day.day: day.volumes for day in summaries if day.finished and day.volumes}
    if layout is None or not volumes:
        when = "yet" if period.unbounded else "in that period"
        raise NothingToTry(f"{store.folder.url} holds no finished day {when}: run a backfill first")
    if is_moving(store.folder):
        raise NothingToTry(f"{store.folder.url}: its time axis is being extended")
    if differences := layout.differences(candidate.site.model_copy(update={"name": site.name})):
        raise UsageError(f"those settings do not fit {store.folder.url}: {'; '.join(differences)}")

    setups = Setup(name_mask(mask), site, mask), candidate
    effects = Effect(Rainfall.zeros(site.grid.shape)), Effect(Rainfall.zeros(site.grid.shape))
    trial = Trial(setups, effects, Period(min(volumes), max(volumes)), sum(volumes.values()))
    taken, marks = share_out(volumes, sample), store.marks.active()
    unread, velocity_unread = list[str](), 0
    trial.with_rhohv = 0 if rhohv else None
    for found in in_parallel(
        lambda day: OneDay(store, layout, setups, day).run(taken.get(day, 0), marks.on(day), rhohv),
        [day for day in volumes if day in taken or marks.on(day)],
        shared_pool(site.compute.workers).size + 1,
    ):
        _add(trial, found)
        unread += found.without_rhohv
        velocity_unread += found.velocity_unread
        progress(trial.tried + trial.left_out, sum(taken.values()))
    unfinished = sum(not day.finished for day in summaries)
    trial.notes += _notes(trial, unread, unfinished, velocity_unread)
    trial.notes += _why_nothing(trial, taken)
    if marks:
        trial.notes.append(
            "Marks are honoured in what each setup removes, as a backfill honours them."
            if trial.marked.volumes
            else "No mark covers a stored volume of this period, so there is no score against them."
        )
    return trial


def _add(trial: Trial, day: DayTrial) -> None:
    for total, effect in zip(trial.effects, day.effects, strict=True):
        total.add(effect)
    trial.tried += day.tried
    trial.left_out += day.left_out
    if trial.with_rhohv is not None:
        trial.with_rhohv += day.with_rhohv
    trial.marked.add(day.marked)
    for ranking, scenes in trial.scenes.items():
        best = sorted(day.scenes, key=ranking.measure)[-1:]
        scenes += [scene for scene in best if any(ranking.measure(scene))]
        scenes[:] = sorted(scenes, key=ranking.measure, reverse=True)[:_SCENES]


def _why_nothing(trial: Trial, days: Collection[date]) -> Iterator[str]:
    for role, setup, effect in trial.sides:
        season = setup.site.season
        # One day in season is enough to show that the season is not the cause.
        day = max(days, key=season.contains)
        why = restraint(season, day, has_mask=setup.mask is not None, outcome=effect.rules)
        if why and trial.tried and not effect.gates:
            yield f"The {role} setup removes nothing: {why.words(season)}."


def _notes(trial: Trial, unread: list[str], unfinished: int, velocity_unread: int) -> list[str]:
    uses_velocity = any(setup.site.guard.velocity for setup in trial.setups)
    lacking = "left out: the store lacks their measured values"
    counts = [
        (trial.left_out, "volume", lacking),
        (trial.marked.left_out, "marked volume", lacking),
        (unfinished, "unfinished day", "left out"),
        (
            velocity_unread * uses_velocity,
            "volume",
            "judged without velocity, as none was stored. A backfill looks for it in the sources",
        ),
        (len(unread), "source", f"gave no usable RHOHV ({next(iter(unread), '')})"),
    ]
    notes = [f"{counted(number, noun)} {what}." for number, noun, what in counts if number]
    if trial.with_rhohv is not None:
        notes.append(
            f"RHOHV was found in {counted(trial.with_rhohv, 'volume')}; "
            "it is looked for only where a mask applies."
        )
    if len({_reading(setup.site) for setup in trial.setups}) > 1:
        notes.append(
            "The candidate reads files another way (`[radar]` or `source.early_s`). "
            "The stored sweeps cannot show all that this would change."
        )
    return notes


def _reading(site: Site) -> str:
    return Recipe(site, 0).reading_id

"""A trial over a period: the days side by side, and their findings added up."""

from collections.abc import Callable, Iterable

from edcm_io.backfill.recipe import Recipe
from edcm_io.errors import EdcmError, UsageError
from edcm_io.folders import in_parallel
from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.review.trial.one_day import DayTrial, OneDay
from edcm_io.review.trial.result import Effect, Scene, Setup, Trial
from edcm_io.review.trial.sample import DEFAULT_SAMPLE, share_out
from edcm_io.site import Site
from edcm_io.store.axis import is_moving
from edcm_io.store.rainfall import Rainfall
from edcm_io.store.store import Store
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
    taken, unread = share_out(volumes, sample), list[str]()
    trial.with_rhohv = 0 if rhohv else None
    for found in in_parallel(
        lambda day: OneDay(store, layout, setups, day).run(taken[day], rhohv),
        taken,
        shared_pool(site.compute.workers).size + 1,
    ):
        _add(trial, found)
        unread += found.without_rhohv
        progress(trial.tried + trial.left_out, sum(taken.values()))
    trial.notes += _notes(trial, unread, sum(not day.finished for day in summaries))
    return trial


def _add(trial: Trial, day: DayTrial) -> None:
    for total, effect in zip(trial.effects, day.effects, strict=True):
        total.add(effect)
    trial.tried += day.tried
    trial.left_out += day.left_out
    if trial.with_rhohv is not None:
        trial.with_rhohv += day.with_rhohv
    trial.differ_most = _foremost(trial.differ_most, day.scenes, lambda scene: scene.differing_m3)
    trial.most_at_risk = _foremost(trial.most_at_risk, day.scenes, lambda scene: scene.risk)


def _foremost(
    so_far: list[Scene], of_a_day: Iterable[Scene], measure: Callable[[Scene], float]
) -> list[Scene]:
    best = sorted(filter(measure, of_a_day), key=measure)[-1:]
    return sorted([*so_far, *best], key=measure, reverse=True)[:_SCENES]


def _notes(trial: Trial, unread: list[str], unfinished: int) -> list[str]:
    counts = {
        "volume": (trial.left_out, "left out: neither the store nor a source has their values"),
        "unfinished day": (unfinished, "left out"),
        "source": (len(unread), f"gave no usable RHOHV ({next(iter(unread), '')})"),
    }
    notes = [f"{counted(n, noun)} {what}." for noun, (n, what) in counts.items() if n]
    if trial.with_rhohv is not None:
        notes.append(
            f"RHOHV was found in {counted(trial.with_rhohv, 'volume')}; "
            "it is looked for only where a mask applies."
        )
    if len({_reading(setup.site) for setup in trial.setups}) > 1:
        notes.append(
            "The candidate reads files another way (`[radar]`, `source.early_s` or "
            "`inertia.sweeps`). The stored sweeps cannot show all that this would change."
        )
    return notes


def _reading(site: Site) -> str:
    return Recipe(site, 0).reading_id

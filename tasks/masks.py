"""From counts to a climatology, and from there to a mask."""

from datetime import date
from pathlib import Path

from prefect import get_run_logger, task

from edcm_io.masks.model import Mask
from edcm_io.period import Period
from edcm_io.review.derive import NoMask, Review, activate_first_mask, propose_mask
from edcm_io.review.trial.candidate import candidate_setup
from edcm_io.review.trial.result import Setup, Trial
from edcm_io.review.trial.run import NothingToTry, name_mask, run_trial
from edcm_io.store.store import Store
from edcm_io.store.zarr_format import Damaged
from edcm_io.wording import counted
from tasks.retries import WITH_RETRIES


@task(task_run_name="{store.site.name} climatology", **WITH_RETRIES)
def update_climatology(store: Store, period: Period) -> list[date]:
    months = store.climatology.update(period)
    get_run_logger().info("Updated %s.", counted(len(months), "month"))
    return months


@task(task_run_name="{store.site.name} first mask", **WITH_RETRIES)
def first_mask(store: Store) -> Mask | str:
    """The mask that is now active, or the reason why there is none."""
    try:
        return activate_first_mask(store)
    except NoMask as reason:
        return str(reason)


@task(task_run_name="{store.site.name} derive mask", **WITH_RETRIES)
def derive_candidate(store: Store, period: Period) -> Review:
    return propose_mask(store, period)


@task(task_run_name="{store.site.name} trial", **WITH_RETRIES)
def try_candidate(store: Store, mask: Mask | None) -> Trial | str:
    """The trial, or why there is none. A damaged mask or day must not block a roll-back."""
    try:
        return run_trial(store, Setup(name_mask(mask), store.site, mask), Period())
    except (NothingToTry, Damaged) as reason:
        return f"There is no trial: {reason}."


@task(task_run_name="{store.site.name} trial", **WITH_RETRIES)
def try_setup(
    store: Store, mask: str | None, settings: Path | None, period: Period, sample: int, rhohv: bool
) -> Trial:
    candidate = candidate_setup(store, mask, settings)
    return run_trial(store, candidate, period, sample=sample, rhohv=rhohv)


@task(task_run_name="{store.site.name} promote mask {version}", **WITH_RETRIES)
def promote_mask(store: Store, version: int) -> None:
    store.masks.promote(version)

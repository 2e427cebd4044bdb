"""Mask regeneration."""

from datetime import date

from prefect import flow
from prefect.runtime import flow_run

from edcm_io.errors import UsageError
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.review.derive import against_active, promotion_note
from flows.artifacts import publish_review
from flows.sites import find_site
from tasks.days import open_store
from tasks.masks import derive_candidate, promote_mask, try_candidate


def _run_name() -> str:
    given = flow_run.parameters
    site, version, promote = given.get("site"), given.get("version"), given.get("promote")
    if given.get("no_mask"):
        return f"{site} take the mask off" if promote else f"{site} try no mask"
    if version:
        return f"{site} {'promote' if promote else 'try'} mask {version}"
    return f"{site} derive {'and promote ' * bool(promote)}a mask"


@flow(name="edcm-mask", flow_run_name=_run_name, persist_result=False)
def regenerate_mask(
    site: str,
    first_day: date = EARLIEST,
    last_day: date = LATEST,
    promote: bool = False,
    version: int = 0,
    no_mask: bool = False,
) -> int:
    """Derive a candidate mask from the stored counts, and show what it would remove.

    Args:
        site: The name in the site file.
        first_day: The first UTC day to learn from. The default lies before any archive.
        last_day: The last UTC day to learn from, included. The default lies after any archive.
        promote: Make the candidate active. Stored days in season then wait for a backfill.
        version: A stored mask to take as the candidate, after a review or to roll back.
            With 0, a new one is derived.
        no_mask: Take no mask at all as the candidate. With promote, this takes the mask off.
    """
    if no_mask and version:
        raise UsageError("`version` and `no_mask` contradict each other: give one of them")
    store = open_store(find_site(site), write=False)
    period = Period(first_day, last_day)
    review = None
    if version:
        review = against_active(store, store.masks.get(version))
    elif not no_mask:
        review = derive_candidate(store, period)
    candidate = review.mask if review else None
    trial = try_candidate(store, candidate)
    version = candidate.version if candidate else 0
    if promote:
        promote_mask(store, version)
    standing = review.standing if review else "Nothing changes until that is promoted."
    publish_review(site, review, trial, promotion_note(store) if promote else standing)
    return version

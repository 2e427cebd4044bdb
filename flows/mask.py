"""Mask regeneration."""

from datetime import date

from prefect import flow

from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.pipeline.derive import Review, promotion_note
from edcm_io.store.store import Store
from flows.artifacts import publish_review
from flows.sites import find_site
from tasks.days import open_store
from tasks.masks import derive_candidate, promote_mask


@flow(name="edcm-mask", flow_run_name="{site} mask", persist_result=False)
def regenerate_mask(
    site: str,
    first_day: date = EARLIEST,
    last_day: date = LATEST,
    promote: bool = False,
    version: int = 0,
) -> int:
    """Derive a candidate mask from the stored counts, and show it against the active one.

    Args:
        site: The name in the site file.
        first_day: The first UTC day to learn from. The default lies before any archive.
        last_day: The last UTC day to learn from, included. The default lies after any archive.
        promote: Make the candidate active. Stored days in season then wait for a backfill.
        version: A stored mask to take as the candidate, after a review or to roll back.
            With 0, a new one is derived.
    """
    store = open_store(find_site(site), write=False)
    period = Period(first_day, last_day)
    review = _stored_candidate(store, version) if version else derive_candidate(store, period)
    if promote:
        promote_mask(store, review.mask.version)
    publish_review(review, promotion_note(store) if promote else review.standing)
    return review.mask.version


def _stored_candidate(store: Store, version: int) -> Review:
    return Review(store.masks.get(version), store.masks.active())

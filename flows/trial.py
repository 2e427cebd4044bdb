"""The trial: what another mask or other settings would remove. Nothing in the store changes."""

from datetime import date
from typing import Annotated, Any

from prefect import flow
from pydantic import Field

from edcm_io.errors import UsageError
from edcm_io.period import EARLIEST, LATEST, Period
from edcm_io.review.trial.sample import DEFAULT_SAMPLE
from flows.artifacts import publish_trial
from flows.run_names import period_run_name
from flows.sites import find_site, find_site_file
from tasks.days import open_store
from tasks.masks import try_setup


@flow(name="edcm-trial", flow_run_name=lambda: period_run_name("trial"), persist_result=False)
def trial(
    site: str,
    first_day: date = EARLIEST,
    last_day: date = LATEST,
    version: Annotated[int, Field(ge=0)] = 0,
    no_mask: bool = False,
    other_settings: bool = False,
    sample: Annotated[int, Field(ge=0)] = DEFAULT_SAMPLE,
    rhohv: bool = False,
) -> dict[str, Any]:
    """Show what another mask or other settings would remove, and change nothing.

    Args:
        site: The name in the site file. Leave it as it is.
        first_day: The first UTC day to try. The default lies before any archive.
        last_day: The last UTC day to try, included. The default lies after any archive.
        version: The stored mask to try. With 0, it is the active one.
        no_mask: Try no mask at all.
        other_settings: Try the changed copy of the site file that lies, under the same name, in
            the folder trial beside it.
        sample: How many volumes to try. With 0, all are.
        rhohv: Check the removals against the RHOHV of the sources.
    """
    if no_mask and version:
        raise UsageError("`version` and `no_mask` contradict each other: give one of them")
    period, site_file = Period(first_day, last_day), find_site_file(site)
    # At a fixed place, so that no form can point a run at a path.
    settings = site_file.parent / "trial" / site_file.name if other_settings else None
    mask = "none" if no_mask else str(version) if version else None
    store = open_store(find_site(site), write=False)
    found = try_setup(store, mask, settings, period, sample, rhohv)
    if not (mask or settings):
        found.notes.append("No other mask or settings were chosen, so both are the active ones.")
    publish_trial(site, found)
    return found.document()

"""The climatology by itself. The backfill and the nightly run end with the same task."""

from datetime import date

from prefect import flow

from edcm_io.period import Period
from flows.sites import find_site
from tasks.days import open_store
from tasks.masks import update_climatology


@flow(name="edcm-climatology", flow_run_name="{site} climatology", persist_result=False)
def climatology(site: str) -> list[date]:
    """Add the stored days up into months and totals, and give the months that changed.

    Args:
        site: The name in the site file.
    """
    return update_climatology(open_store(find_site(site)), Period())

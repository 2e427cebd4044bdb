"""The export of a store's days, without Prefect."""

from edcm_io.cleaned.export.day import Exported, ExportJob, export_day
from edcm_io.cleaned.export.destination import destination_of
from edcm_io.site import load_site
from edcm_io.store.store import Store
from tests.archives import (
    GATE_M,
    JUNE,
    backfilled,
    scene,
    times,
    write_site,
)
from tests.odim_files import write_scans

TIMES = times(2, 2)


def export(site_file, force=False, removed_as=None):
    site, total = load_site(site_file), Exported()
    store, destination = (
        Store(site),
        destination_of(site, str(site_file.with_name("out")), removed_as),
    )
    for day in store.records.summaries():
        total.add(
            export_day(ExportJob(site, day, destination, store.masks.active_version(), force))
        )
    return total


def split_site(tmp_path):
    """With the files of its one volume: DBZH and VRADH for each of six sweeps."""
    files = write_scans(tmp_path / "archive", JUNE, scene(JUNE), gate_m=GATE_M)
    return backfilled(write_site(tmp_path / "site.toml")), files

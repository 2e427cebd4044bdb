"""`python -m tests.warm` fills the caches that each of pytest's processes would fill at once.

They are Numba's kernels, the coastline round Stevns, and Prefect's empty database.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from edcm_io.masks import coast
from edcm_io.site import load_site
from tests import archives, servers


def start_prefect(home):
    if not servers.migrated(home):
        with servers.prefect_server(home):
            pass


def main():
    servers.isolate()
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as side_by_side:
        folder = Path(name)
        site_file = archives.make_site(folder, archives.times(1, 1))
        site = load_site(site_file)
        jobs = [
            side_by_side.submit(archives.backfilled, site_file),
            side_by_side.submit(coast.land, site.position, site.grid),
            side_by_side.submit(start_prefect, folder / "prefect"),
        ]
        for job in jobs:
            job.result()


if __name__ == "__main__":
    main()

"""How a store of 8,800 days behaves, on disk and on S3: python -m benchmarks.long_store [--days N]

A day of 144 real volumes is run through the pipeline. Its record and its counts are then repeated
under every earlier date, which is all that `status`, `mask derive` and the nightly run read.
On disk its arrays are linked under those dates too, for `trial`.
"""

import re
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from benchmarks.restamp import restamp, slots, stevns_site
from benchmarks.rig import rig
from benchmarks.sectors import parser_with_radar_folder
from benchmarks.timing import timed
from edcm_io.backfill.recipe import Recipe
from edcm_io.folders import in_parallel
from edcm_io.period import Period, today
from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.store.totals.count_files import day_key
from tests import archives
from tests.s3_proxy import Proxy, proxy_to

REAL_DAYS = 9


def lengthen(site_file: Path, days: int, real: Period, *, counts: bool = True) -> None:
    """Make the `real` days, then repeat the first of them back into the past."""
    store = Store.create(load_site(site_file))
    past = Period(today() - timedelta(days), real.first - timedelta(1))
    for day in (past.first, today()):
        store.axis.cover(day, Period(past.first, today()))
    archives.catch_up(site_file, real)
    (record, _), layout = store.records.read(real.first), store.axis.read()
    counted, recipe = store.folder.get(day_key(real.first)), Recipe.of(store)

    def repeat(day: date) -> None:
        for variable in layout.gate_variables() if Path(store.folder.url).is_dir() else ():
            ours, theirs = (
                Path(store.folder.url, layout.key(variable, d)) for d in (day, real.first)
            )
            ours.parent.mkdir(parents=True, exist_ok=True)
            if theirs.exists():
                ours.hardlink_to(theirs)
        if counts:
            store.folder.put(day_key(day), counted)
        store.records.write(
            record.model_copy(update={"day": day, "mask": recipe.mask_on(day)}), None
        )

    list(in_parallel(repeat, past))
    if counts:
        store.climatology.update(Period())
    else:
        store.records.summaries(remember=True)


def nightly_requests(site_file: Path, proxy: Proxy) -> None:
    proxy.requests.clear()
    timed("nightly", site_file)
    kinds = Counter(f"{seen.method} {seen.key.split('/')[0]}" for seen in proxy.requests)
    months = {m for seen in proxy.requests for m in re.findall(r"20\d\d[/-]\d\d", seen.key)}
    print(f"  nightly: {dict(sorted(kinds.items()))}")
    print(f"  months that it named: {sorted({month.replace('/', '-') for month in months})}")


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--days", type=int, default=8800)
    options = parser.parse_args()
    with rig() as (folder, s3), proxy_to(s3.endpoint) as proxy:
        first = datetime.combine(today() - timedelta(REAL_DAYS), datetime.min.time(), UTC)
        restamp(options.radar, folder / "archive", slots(first, REAL_DAYS, 144))
        bucket = s3.bucket()
        s3.upload(folder / "archive", bucket, "archive")
        for root in (folder, f"s3://{bucket}"):
            places = (f"{root}/archive", f"{root}/store")
            site = stevns_site(folder / "site.toml", *places, s3.endpoint)
            lengthen(site, options.days, Period(first.date(), today() - timedelta(2)))
            print("On disk:" if root == folder else "On S3:")
            for command in (
                ["status"],
                ["mask", "derive"],
                *[["trial", "--mask=2"]] * (root == folder),
            ):
                print(f"  {' '.join(command)}: {timed(*command, site).seconds:.1f} s")
        stevns_site(site, *places, proxy.endpoint)
        nightly_requests(site, proxy)
        proxy.requests.clear()
        timed("mask", "derive", site)
        print(f"  volumes that mask derive read: {len(proxy.keys('GET', 'archive/'))}")


if __name__ == "__main__":
    main()

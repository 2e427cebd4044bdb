"""`edcm accumulate` on a store of 8,800 days: python -m benchmarks.accumulate [--days N]

The store is that of `benchmarks.long_store`, on disk. Each time is also given against that of
one day, which is nearly all start-up and writing.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.long_store import REAL_DAYS, lengthen
from benchmarks.restamp import restamp, slots, stevns_site
from benchmarks.sectors import parser_with_radar_folder
from benchmarks.timing import timed
from edcm_io.period import Period, today


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--days", type=int, default=8800)
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        first = datetime.combine(today() - timedelta(REAL_DAYS), datetime.min.time(), UTC)
        restamp(options.radar, folder / "archive", slots(first, 1, 144))
        site = stevns_site(folder / "site.toml", folder / "archive", folder / "store")
        lengthen(site, options.days, Period(first.date(), first.date()))
        periods = {
            "one day": ["--from", first.date()],
            "all days": [],
            "all but the first 40 days": ["--from", today() - timedelta(options.days - 40)],
        }
        timed("accumulate", site, *periods["one day"], "-o", folder / "to warm up.tif")
        seconds = {
            label: timed("accumulate", site, *period, "-o", folder / "rain.tif").seconds
            for label, period in periods.items()
        }
    for label, taken in seconds.items():
        print(f"{label}: {taken:.1f} s, {taken / seconds['one day']:.1f} times one day")


if __name__ == "__main__":
    main()

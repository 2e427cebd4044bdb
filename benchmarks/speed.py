"""Time `edcm backfill` beside a plain copy and the usual way, on restamped DMI volumes.

python -m benchmarks.speed [--days N] [--rounds N] [--only ratios,length,s3,commands,masks]

The default needs about 25 GB of scratch space, Linux, and two cores with nothing else to do.
"""

import itertools
import os
import re
import shutil
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.baselines import plain_copy_s, usual_way_s
from benchmarks.restamp import restamp, slots, stevns_site, without_clutter
from benchmarks.rig import rig
from benchmarks.sectors import parser_with_radar_folder
from benchmarks.timing import Figures, Run, timed
from edcm_core.flags import Outcome
from edcm_io.site import load_site
from edcm_io.store.records import Timestep
from edcm_io.store.store import Store
from tests.archives import promote_lobe
from tests.s3_proxy import proxy_to
from tests.servers import S3

FIRST = datetime(2020, 6, 1, tzinfo=UTC)
PER_DAY = 288
LATENCY_S = 0.030


class Bench:
    """Every run also does a first day, whose time is taken off again with the start-up."""

    def __init__(self, folder: Path, s3: S3, paths: list[Path], days: int, rounds: int) -> None:
        self.folder, self.s3, self.paths, self.days, self.rounds = folder, s3, paths, days, rounds
        self.stores = itertools.count()

    def backfill(self, days: int, cores: int = 2, bucket: str = "", endpoint: str = "") -> Run:
        """Into a new store: the first day, and `days` more."""
        root = f"s3://{bucket}" if bucket else self.folder
        shutil.rmtree(self.folder / "store", ignore_errors=True)
        store = f"{root}/store{next(self.stores) if bucket else ''}"
        site = stevns_site(self.folder / "site.toml", f"{root}/archive", store, endpoint)
        return timed("backfill", site, "--to", FIRST.date() + timedelta(days), cores=cores)

    def extra_ms(self, days: int, cores: int) -> tuple[float, float]:
        """Milliseconds for each extra volume, and seconds of start-up."""
        short, long = self.backfill(0, cores), self.backfill(days, cores)
        each_ms = per_volume_ms(short, long, days)
        return each_ms, short.seconds - each_ms * PER_DAY / 1e3

    def ratios(self) -> None:
        days, figures = 3 * self.days, Figures()
        for _ in range(self.rounds):
            usual_ms, tuned_ms = (
                1e3 * usual_way_s(self.paths[:100], self.folder / "usual", tuned=tuned)
                for tuned in (False, True)
            )
            ours_ms, start_s = self.extra_ms(days, cores=2)
            plain_ms = 1e3 * plain_copy_s(self.paths[: days * PER_DAY])
            one_core_ms, _ = self.extra_ms(days, cores=1)
            figures.add(
                {
                    "ours, ms a volume": ours_ms,
                    "start-up, s": start_s,
                    "plain copy, ms": plain_ms,
                    "usual way, ms": usual_ms,
                    "tuned usual way, ms": tuned_ms,
                    "ours / plain copy": ours_ms / plain_ms,
                    "usual way / ours": usual_ms / ours_ms,
                    "tuned usual way / ours": tuned_ms / ours_ms,
                    "one core / two": one_core_ms / ours_ms,
                }
            )
        figures.show()

    def length(self) -> None:
        few, many, figures = self.days, 10 * self.days, Figures()
        for _ in range(self.rounds):
            runs = {days: self.backfill(days) for days in (0, few, many)}
            each_ms = {days: per_volume_ms(runs[0], runs[days], days) for days in (few, many)}
            figures.add({f"{many} days / {few}, a volume": each_ms[many] / each_ms[few]})
            for days in (few, many):
                figures.add(
                    {
                        f"{days} days, ms a volume": each_ms[days],
                        f"{days} days, MiB in the flow": runs[days].main_mib,
                        f"{days} days, MiB in a worker": runs[days].worker_mib,
                    }
                )
        files = [path for path in (self.folder / "store").rglob("*") if path.is_file()]
        stored_kb = sum(path.stat().st_size for path in files) / 1e3
        figures.add({"kB stored a volume": stored_kb / (many + 1) / PER_DAY})
        figures.show()

    def on_s3(self) -> None:
        bucket, figures = self.s3.bucket(), Figures()
        for day in sorted((self.folder / "archive").glob("*/*/*"))[: self.days + 1]:
            self.s3.upload(day, bucket, str(day.relative_to(self.folder)))
        with proxy_to(self.s3.endpoint) as proxy:

            def run(days: int, delay_s: float) -> tuple[float, Counter[str]]:
                proxy.delay_s = delay_s
                proxy.requests.clear()
                seconds = self.backfill(days, bucket=bucket, endpoint=proxy.endpoint).seconds
                places = (re.match("[a-z]*", request.key)[0] for request in proxy.requests)
                return seconds, Counter(map("{0.method} {1}".format, proxy.requests, places))

            for _ in range(self.rounds):
                (short_s, first), (near_s, all_) = run(0, 0), run(self.days, 0)
                figures.add({"S3, ms a volume": 1e3 * (near_s - short_s) / self.days / PER_DAY})
                figures.add({"S3, 30 ms a request / none": run(self.days, LATENCY_S)[0] / near_s})
                figures.add({f"{k}, a day": n / self.days for k, n in (all_ - first).items()})
        figures.show()

    def new_masks(self) -> None:
        """Applying a smaller mask from the store, against a backfill of the same days."""
        days, figures = 3 * self.days, Figures()
        self._mask_rounds("all", days, figures)
        # In runs of 11, so that each of the ten volumes has its share of both kinds.
        for place, path in enumerate(self.paths[: (days + 1) * PER_DAY]):
            if place % 55 >= 11:
                without_clutter(path)
        self._mask_rounds("a fifth", days, figures)
        figures.show()

    def _mask_rounds(self, name: str, days: int, figures: Figures) -> None:
        def backfill(store: str, days: int, masks: int) -> tuple[Run, Run | None, Path]:
            shutil.rmtree(self.folder / store, ignore_errors=True)
            site = stevns_site(self.folder / f"{store}.toml", self.folder / "archive", store)
            command = "backfill", site, "--to", FIRST.date() + timedelta(days)
            first = timed(*command) if masks == 2 else None
            promote_lobe(site, np.s_[100:170, 4:60])
            return timed(*command), first, site

        for _ in range(self.rounds):
            short, long = (backfill("store", count, masks=2) for count in (0, days))
            mask_ms, read_ms = (per_volume_ms(short[n], long[n], days) for n in (0, 1))
            figures.add(
                {
                    f"{name}: backfill, ms a volume": read_ms,
                    f"{name}: new mask, ms a volume": mask_ms,
                    f"{name}: backfill / new mask": read_ms / mask_ms,
                }
            )
        ours, fresh = (steps(site) for site in (long[2], backfill("fresh", days, masks=1)[2]))
        assert ours == fresh, "the new mask did not give the arrays of a fresh run"
        opened = np.mean([Outcome(step.rules).opens_core for step in ours])
        figures.add({f"{name}: share with a rule held": float(opened)})

    def commands(self) -> None:
        clean = ("clean", self.paths[2], "-o", self.folder / "clean.h5", "--everywhere")
        figures = Figures()
        for arguments in [("--help",), clean] * self.rounds:
            figures.add({f"edcm {arguments[0]}, s": timed(*arguments).seconds})
        figures.show()


def steps(site_file: Path) -> list[Timestep]:
    """Their records hold the checksum of every array."""
    records = Store.open(load_site(site_file)).records
    return [step for day in records.summaries() for step in records.read(day)[0].timesteps]


def per_volume_ms(short: Run, long: Run, days: int) -> float:
    return 1e3 * (long.seconds - short.seconds) / (days * PER_DAY)


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--days", type=int, default=4)
    parser.add_argument("--rounds", type=int, default=5, help="figures are medians of these")
    parser.add_argument("--only", default="ratios,length,s3,commands,masks")
    options = parser.parse_args()
    days = 1 + options.days * (10 if "length" in options.only else 3)
    with rig() as (folder, s3):
        paths = restamp(options.radar, folder / "archive", slots(FIRST, days, PER_DAY))
        os.sync()
        bench = Bench(folder, s3, paths, options.days, options.rounds)
        # This fills the caches of Numba and of the file system.
        bench.backfill(days - 1)
        parts = {
            "ratios": bench.ratios,
            "length": bench.length,
            "s3": bench.on_s3,
            "masks": bench.new_masks,
            "commands": bench.commands,
        }
        # The last part alters the archive.
        for name in sorted(options.only.split(","), key="masks".__eq__):
            parts[name]()


if __name__ == "__main__":
    main()

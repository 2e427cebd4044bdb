"""Time `edcm backfill` beside a plain copy and the usual way, on restamped DMI volumes.

python -m benchmarks.speed [--days N] [--rounds N] [--only ratios,length,s3,commands]

The default needs about 16 GB of scratch space, Linux, and two cores with nothing else to do.
"""

import contextlib
import itertools
import os
import shutil
import subprocess
import time
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import psutil

from benchmarks.baselines import plain_copy_s, usual_way_s
from benchmarks.restamp import restamp, slots, stevns_site
from benchmarks.rig import rig
from benchmarks.sectors import parser_with_radar_folder
from tests.s3_proxy import proxy_to
from tests.servers import EDCM, S3

FIRST = datetime(2020, 6, 1, tzinfo=UTC)
PER_DAY = 288
LATENCY_S = 0.030


@dataclass
class Run:
    seconds: float
    main_mb: float
    worker_mb: float


def timed(*arguments: object, cores: int = 2) -> Run:
    """Run `edcm`, and watch the memory of its process and of its largest child."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began = time.perf_counter()
    process = psutil.Popen(
        [*EDCM, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    peaks: dict[int, int] = {}
    while not _ended(process):
        with contextlib.suppress(psutil.Error, OSError, IndexError):
            for pid in (process.pid, *(child.pid for child in process.children())):
                peaks[pid] = int(
                    Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
                )
    seconds = time.perf_counter() - began
    if process.returncode:
        raise RuntimeError(process.stderr.read().decode())
    return Run(seconds, peaks.pop(process.pid, 0) / 1024, max(peaks.values(), default=0) / 1024)


def _ended(process: psutil.Popen) -> bool:
    with contextlib.suppress(psutil.TimeoutExpired):
        process.wait(0.25)
        return True
    return False


class Bench:
    def __init__(self, folder: Path, s3: S3, radar: Path, days: int, rounds: int) -> None:
        self.folder, self.s3, self.radar, self.days, self.rounds = folder, s3, radar, days, rounds
        self.paths: list[Path] = []
        self.stores = itertools.count()

    def archive(self, days: int) -> None:
        """The day before `FIRST` has one volume, to time start-up by."""
        restamp(self.radar, self.folder / "archive", [FIRST - timedelta(1)])
        self.paths = restamp(self.radar, self.folder / "archive", slots(FIRST, days, PER_DAY))
        os.sync()
        self.backfill(0)

    def backfill(self, days: int, cores: int = 2, bucket: str = "", endpoint: str = "") -> Run:
        """Into a new store: the lone first volume, and `days` full days."""
        root = f"s3://{bucket}" if bucket else self.folder
        shutil.rmtree(self.folder / "store", ignore_errors=True)
        store = f"{root}/store{next(self.stores) if bucket else ''}"
        site = stevns_site(self.folder / "site.toml", f"{root}/archive", store, endpoint)
        last = FIRST.date() + timedelta(days - 1)
        return timed("backfill", site, "--to", last, cores=cores)

    def extra_s(self, days: int, **where: object) -> float:
        """Seconds for each volume beyond start-up."""
        seconds = self.backfill(days, **where).seconds - self.backfill(0, **where).seconds
        return seconds / (days * PER_DAY)

    def ratios(self) -> None:
        rounds = [
            (
                self.extra_s(2 * self.days),
                self.extra_s(2 * self.days, cores=1),
                plain_copy_s(self.paths[: 2 * self.days * PER_DAY]),
                usual_way_s(self.paths[:100], self.folder / f"usual{turn}.zarr", cores=2),
                self.backfill(0).seconds,
            )
            for turn in range(self.rounds)
        ]
        ours, one_core, plain, usual, start_s = map(median, zip(*rounds, strict=True))
        print(f"ours {1e3 * ours:.2f} ms a volume, after {start_s:.1f} s of start-up")
        print(f"plain copy {1e3 * plain:.2f} ms: ours takes {ours / plain:.2f} times as long")
        print(f"usual way {1e3 * usual:.1f} ms: ours is {usual / ours:.1f} times as fast")
        print(f"one core {1e3 * one_core:.2f} ms: two are {one_core / ours:.2f} times as fast")

    def length(self) -> None:
        start_s = median(self.backfill(0).seconds for _ in range(self.rounds))
        for days in (self.days, 10 * self.days):
            runs = [self.backfill(days) for _ in range(self.rounds)]
            each_ms = 1e3 * (median(run.seconds for run in runs) - start_s) / (days * PER_DAY)
            files = (path for path in (self.folder / "store").rglob("*") if path.is_file())
            each_kb = sum(path.stat().st_size for path in files) / (days * PER_DAY) / 1e3
            print(
                f"{days} days: {each_ms:.2f} ms and {each_kb:.0f} kB a volume; peak "
                f"{max(run.main_mb for run in runs):.0f} MiB in the flow and "
                f"{max(run.worker_mb for run in runs):.0f} MiB in a worker"
            )

    def on_s3(self) -> None:
        bucket = self.s3.bucket()
        for day in sorted((self.folder / "archive").glob("*/*/*"))[: self.days + 1]:
            self.s3.upload(day, bucket, str(day.relative_to(self.folder)))
        with proxy_to(self.s3.endpoint) as proxy:

            def run(days: int, delay_s: float) -> tuple[float, Counter[str]]:
                proxy.delay_s = delay_s
                proxy.requests.clear()
                seconds = self.backfill(days, bucket=bucket, endpoint=proxy.endpoint).seconds
                return seconds, Counter(
                    f"{r.method} {r.key.split('/')[0][:5]}" for r in proxy.requests
                )

            rounds = [[run(self.days, d)[0] for d in (0, LATENCY_S)] for _ in range(self.rounds)]
            extra = run(self.days, 0)[1] - run(1, 0)[1]
        near_s, far_s = map(median, zip(*rounds, strict=True))
        print(f"S3, {self.days} days: {near_s:.1f} s; 30 ms a request: {far_s / near_s:.2f} times")
        print("requests a day:", {kind: round(n / (self.days - 1), 1) for kind, n in extra.items()})

    def commands(self) -> None:
        clean = ("clean", self.paths[1], "-o", self.folder / "clean.h5", "--everywhere")
        for arguments in (("--help",), clean):
            seconds = median(timed(*arguments).seconds for _ in range(5))
            print(f"edcm {arguments[0]}: {seconds:.2f} s")


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=3, help="figures are medians of these")
    parser.add_argument("--only", default="ratios,length,s3,commands")
    options = parser.parse_args()
    with rig() as (folder, s3):
        bench = Bench(folder, s3, options.radar, options.days, options.rounds)
        parts = {"ratios": bench.ratios, "length": bench.length, "s3": bench.on_s3}
        bench.archive(options.days * (10 if "length" in options.only else 2))
        for name in options.only.split(","):
            (parts | {"commands": bench.commands})[name]()


if __name__ == "__main__":
    main()

"""Time `edcm export` and a warm `Cleaner` beside a shell loop, on restamped DMI volumes.

python -m benchmarks.export [--days N] [--rounds N]

The default needs about 10 GB of scratch space, Linux, and two cores with nothing else to do.
"""

import os
import shutil
import subprocess
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

from benchmarks.restamp import restamp, slots, stevns_site
from benchmarks.rig import rig
from benchmarks.sectors import parser_with_radar_folder
from benchmarks.speed import FIRST, PER_DAY, per_volume_ms
from benchmarks.timing import Figures, Run, timed
from edcm_io import Cleaner
from tests.servers import EDCM

# Each of the DMI volumes once.
LOOPED = 10


def each_ms(clean: Callable[[Path], object], paths: list[Path]) -> float:
    began = time.perf_counter()
    for path in paths:
        clean(path)
    return 1e3 * (time.perf_counter() - began) / len(paths)


def one_round(site: Path, paths: list[Path], days: int) -> dict[str, float]:
    """`days` more than a first day, whose time is taken off again with the start-up."""
    out, one = site.with_name("odim"), site.with_name("one.h5")

    def command(path: Path) -> None:
        arguments = [*EDCM, "clean", path, "-o", one, "--site", site]
        subprocess.run(arguments, check=True, stdout=subprocess.DEVNULL)

    def export(more_days: int) -> Run:
        shutil.rmtree(out, ignore_errors=True)
        run = timed("export", site, out, "--to", FIRST.date() + timedelta(more_days))
        if len(list(out.rglob("*.h5"))) != (1 + more_days) * PER_DAY:
            raise RuntimeError("the export left volumes out")
        return run

    cleaner = Cleaner(site)
    loop_ms = each_ms(command, paths[:LOOPED])
    cleaner_ms = each_ms(lambda path: cleaner.clean(path, one), paths[: 5 * LOOPED])
    first, short, long = export(0), export(1), export(days)
    export_ms, whole_ms = per_volume_ms(first, long, days), 1e3 * long.seconds / len(paths)
    return {
        "shell loop, ms a volume": loop_ms,
        "export, ms a volume": export_ms,
        "shell loop / export": loop_ms / export_ms,
        "the same, with start-up": loop_ms / whole_ms,
        "warm Cleaner, ms a volume": cleaner_ms,
        "warm Cleaner / command, %": 100 * cleaner_ms / loop_ms,
        "a rerun with nothing to do, s": timed("export", site, out).seconds,
        "2 days, MiB in the flow": short.main_mib,
        f"{1 + days} days, MiB in the flow": long.main_mib,
        "2 days, MiB in a worker": short.worker_mib,
        f"{1 + days} days, MiB in a worker": long.worker_mib,
    }


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--days", type=int, default=8, help="of the longest export")
    parser.add_argument("--rounds", type=int, default=3, help="figures are medians of these")
    options = parser.parse_args()
    with rig() as (folder, _):
        paths = restamp(options.radar, folder / "archive", slots(FIRST, options.days, PER_DAY))
        site = stevns_site(folder / "site.toml", folder / "archive", folder / "store")
        # This also fills the caches of Numba and of the file system.
        timed("backfill", site)
        os.sync()
        figures = Figures()
        for _ in range(options.rounds):
            figures.add(one_round(site, paths, options.days - 1))
        figures.show()


if __name__ == "__main__":
    main()

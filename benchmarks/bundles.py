"""A day in one bundle against its loose files: python -m benchmarks.bundles [--gb 2] [--rounds 3]

Each round backfills a new store from the loose files and from each kind of bundle. A bundle of a
quarter of the volumes shows whether memory grows with the size. Times include the command's start.
"""

import shutil
import tarfile
import zipfile
from pathlib import Path
from statistics import mean

from benchmarks.restamp import restamp, slots, stevns_site
from benchmarks.rig import rig
from benchmarks.sectors import parser_with_radar_folder
from benchmarks.timing import Figures, Run, timed
from tests import archives

KINDS = ("tar", "tar.gz", "zip")


def pack(files: list[Path], archive: Path, kind: str) -> Path:
    archive.mkdir()
    path = archive / f"dkste_{archives.JUNE:%Y%m%d}.{kind}"
    if kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for file in files:
                zipped.write(file, file.name)
    else:
        options = {"compresslevel": 6} if kind == "tar.gz" else {}
        with tarfile.open(path, f"w:{kind[4:]}", **options) as tar:
            for file in files:
                tar.add(file, file.name)
    return archive


def backfill(archive: Path, volumes: int) -> Run:
    store = archive.with_name("store")
    site = stevns_site(archive.with_name("site.toml"), archive, store, slot_minutes=1)
    run = timed("backfill", site)
    if (stored := archives.status_of(site)["volumes"]) != volumes:
        raise RuntimeError(f"{archive.name}: {stored} of {volumes} volumes were stored")
    shutil.rmtree(store)
    return run


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--gb", type=float, default=2.0)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    mean_bytes = mean(path.stat().st_size for path in options.radar.glob("dmi-*/*.h5"))
    count = min(round(options.gb * 1e9 / mean_bytes), 1440)
    with rig() as (folder, _):
        files = restamp(options.radar, folder / "loose", slots(archives.JUNE, 1, count))
        print(f"{count} volumes, {sum(file.stat().st_size for file in files) / 1e9:.2f} GB")
        bundles = {kind: pack(files, folder / kind, kind) for kind in KINDS}
        quarter = pack(files[: count // 4], folder / "quarter", "tar.gz")
        figures = Figures()
        for _ in range(options.rounds):
            runs = {"a quarter, tar.gz": backfill(quarter, count // 4)}
            runs["loose"] = backfill(folder / "loose", count)
            runs |= {kind: backfill(archive, count) for kind, archive in bundles.items()}
            figures.add({f"{name}: s": run.seconds for name, run in runs.items()})
            figures.add({f"{k} / loose": runs[k].seconds / runs["loose"].seconds for k in KINDS})
            figures.add({f"{name}: flow MiB": run.main_mib for name, run in runs.items()})
            figures.add({f"{name}: worker MiB": run.worker_mib for name, run in runs.items()})
        figures.show()


if __name__ == "__main__":
    main()

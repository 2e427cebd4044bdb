"""Score both methods and wradlib's Gabella filter on the model-labelled sectors of real volumes.

python -m benchmarks.labelled
"""

import csv
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.sectors import Sample, parser_with_radar_folder, sector
from edcm_core.arrays import Doubles, Flags
from edcm_core.decision import decide, decide_everywhere
from edcm_core.flags import Clutter, Level
from edcm_core.rainfall import RAIN_FROM_DBZ
from edcm_core.settings import GuardSettings, InertiaSettings, Settings
from edcm_io.demo.climate import CLUTTER_DBZ

Detector = Callable[[Sample], Flags]

# In the search for settings, a share of rain lost weighs this much against clutter left in.
RAIN_WEIGHT = 10
SEARCHED = {
    "drop_db": (9, 12, 15),
    "rain_share": (0.3, 0.4, 0.5),
    "rain_top_m": (1000, 1250, 1500, 2000),
}


@dataclass(frozen=True, eq=False)
class Labelled:
    name: str
    sample: Sample
    clutter: Flags
    rain: Flags


def load(radar: Path) -> list[Labelled]:
    with (radar / "labels.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    files = []
    for name in dict.fromkeys(row["file"] for row in rows):
        sample = Sample.read(radar / name)
        gates = {label: np.zeros(sample.grid.shape, np.bool_) for label in ("clutter", "rain")}
        for row in (row for row in rows if row["file"] == name):
            bounds = (float(row[key]) for key in ("azimuth_from", "azimuth_to", "km_from", "km_to"))
            gates[row["label"]] |= sector(sample.grid, *bounds)
        lowest = sample.dbz[0]
        clutter = gates["clutter"] & (lowest >= CLUTTER_DBZ)
        files.append(Labelled(name, sample, clutter, gates["rain"] & (lowest >= RAIN_FROM_DBZ)))
    return files


def everywhere(settings: Settings) -> Detector:
    def detect(sample: Sample) -> Flags:
        return np.equal(
            decide_everywhere(sample.judge(settings), settings).clutter, Clutter.REMOVED
        )

    return detect


def gabella(sample: Sample) -> Flags:
    from wradlib.classify import filter_gabella  # type: ignore[import-untyped]

    lowest = np.nan_to_num(sample.dbz[0], nan=-32, neginf=-32)
    return np.asarray(filter_gabella(lowest, wsize=5, tr1=6, n_p=8, tr2=1.3), np.bool_)


def score(files: list[Labelled], detect: Detector) -> Doubles:
    """[file, (clutter, rain)]: the share removed, and NaN where the file has no such sector."""
    shares = []
    for file in files:
        removed = detect(file.sample)
        shares.append([removed[g].mean() if g.any() else np.nan for g in (file.clutter, file.rain)])
    return np.array(shares)


def leave_one_out(files: list[Labelled]) -> Doubles:
    """Each file's score under the guard's settings that do best on all the other files."""
    choices = [dict(zip(SEARCHED, v, strict=True)) for v in itertools.product(*SEARCHED.values())]
    guards = (GuardSettings.model_validate(choice) for choice in choices)
    scores = np.array([score(files, everywhere(Settings(guard=guard))) for guard in guards])
    held_out = []
    for index in range(len(files)):
        clutter, rain = np.nanmean(np.delete(scores, index, axis=1), axis=1).T
        held_out.append(scores[np.argmax(clutter - RAIN_WEIGHT * rain), index])
    return np.array(held_out)


def rain_lost_in_far_hot_spots(files: list[Labelled], settings: Settings) -> Doubles:
    """By file: the labelled rain lost within a core at 90-150 km, put on each bearing in turn."""
    shares = []
    for file in files:
        judgement = file.sample.judge(settings)
        lost = present = 0
        for bearing in range(0, 360, 30):
            core = sector(file.sample.grid, bearing, bearing + 30, 90, 150)
            decision = decide(judgement, core * np.uint8(Level.CORE), date(2020, 6, 1), settings)
            lost += (decision.clutter[file.rain] == Clutter.REMOVED).sum()
            present += (core & file.rain).sum()
        shares.append(lost / present if present else np.nan)
    return np.array(shares)


def _percent(shares: Doubles) -> str:
    return " / ".join("-" if np.isnan(share) else f"{100 * share:.2f}" for share in shares)


def main() -> None:
    files = load(parser_with_radar_folder(__doc__).parse_args().radar)
    report = Settings(method="report")
    three = Settings(method="report", inertia=InertiaSettings(sweeps=3))
    columns = {
        "guarded": score(files, everywhere(Settings())),
        "guarded, left out": leave_one_out(files),
        "report": score(files, everywhere(report)),
        "report, 3 sweeps": score(files, everywhere(three)),
        "Gabella": score(files, gabella),
    }
    print("Per cent of clutter / of rain removed, with no mask, season or scene rule")
    print(f"{'':28}" + "".join(f"{name:>19}" for name in columns))
    for index, file in enumerate(files):
        cells = "".join(f"{_percent(column[index]):>19}" for column in columns.values())
        print(f"{Path(file.name).name[:27]:28}{cells}")
    means = (_percent(np.nanmean(column, axis=0)) for column in columns.values())
    print(f"{'mean':28}" + "".join(f"{mean:>19}" for mean in means))
    print("\nPer cent of the rain inside a far hot spot that is removed: mean / worst file")
    for settings in (Settings(), report):
        lost = rain_lost_in_far_hot_spots(files, settings)
        print(f"{settings.method:28}{_percent(np.array([np.nanmean(lost), np.nanmax(lost)])):>19}")


if __name__ == "__main__":
    main()

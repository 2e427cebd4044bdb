"""Score the whole pipeline on the simulated archive, or compare values for the scene rules.

python -m benchmarks.simulated
python -m benchmarks.simulated --rules
"""

import argparse
import itertools
import tempfile
from dataclasses import astuple
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.masking import mask_of, run_pipeline
from edcm_core.decision import Judgement, decide, judge
from edcm_core.flags import Clutter
from edcm_core.settings import Rules, Settings
from edcm_io.demo.climate import simulate
from edcm_io.demo.simulated_archive import DAYS, simulated_radar, write_demo_archive
from edcm_io.demo.truth import Score, Truth

# Each value is varied by itself, the others staying at their defaults.
TRIED = {
    "inertia_a": (0.05, 0.2),
    "share_b": (0.3, 0.5, 0.75, 0.9),
    "inertia_b": (0.2, 0.6),
    "share_c": (0.3, 0.5, 0.9),
    "inertia_c": (0.05, 0.2),
}


def on_arrays(seed: int, candidates: list[Settings]) -> list[Score]:
    """Score each of these settings, which must agree in what is counted."""
    radar, default = simulated_radar(), Settings()
    truth = Truth(radar.grid.shape)
    judged: dict[datetime, Judgement] = {}
    for scan in simulate(radar, DAYS, seed):
        truth.add(scan)
        judged[scan.time] = judge(
            scan.dbz, radar.elevations_deg, radar.grid, radar.height_m, default
        )
    by_day = itertools.groupby(filter(default.season.contains, judged), datetime.date)
    mask = mask_of([[judged[time] for time in day] for _, day in by_day], radar.land, radar.grid)

    def score(settings: Settings) -> Score:
        flags = ((time, decide(judged[time], mask, time, settings).clutter) for time in judged)
        return truth.score(mask, ((time, codes == Clutter.REMOVED) for time, codes in flags))

    return [score(settings) for settings in candidates]


def compare_rules(seeds: range) -> None:
    changes = [{}, *({name: value} for name, values in TRIED.items() for value in values)]
    candidates = [
        Settings(method=method, rules=Rules(**change))
        for change in changes
        for method in ("guarded", "report")
    ]
    scores = np.array([[astuple(one) for one in on_arrays(seed, candidates)] for seed in seeds])
    print("Mask IoU by seed:", *(f"{iou:.3f}" for iou in scores[:, 0, 0]))
    heads = (f"{method + ': rain':>16}{'clutter':>9}" for method in ("guarded", "report"))
    print(f"{'per cent, mean of seeds':24}" + "".join(heads))
    for change, pair in zip(changes, 100 * scores.mean(axis=0).reshape(-1, 2, 3), strict=True):
        cells = "".join(f"{rain:16.4f}{clutter:9.1f}" for _, rain, clutter in pair)
        print(f"{change or 'defaults'!s:24}{cells}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", action="store_true", help="on arrays, with seeds 1 to 5")
    if parser.parse_args().rules:
        compare_rules(range(1, 6))
        return
    with tempfile.TemporaryDirectory() as folder:
        truth = write_demo_archive(Path(folder, "archive"))
        score = truth.score(*run_pipeline(Path(folder, "archive")))
    print(f"Mask against truth (intersection over union): {score.mask_iou:.3f}")
    print(f"Rainfall lost: {score.rain_lost:.4%}")
    print(f"False rainfall removed in season: {score.clutter_removed:.1%}")


if __name__ == "__main__":
    main()

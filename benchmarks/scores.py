"""Score edcm and other methods on the model-labelled real cases, in rainfall and through a mask.

python -m benchmarks.scores
python -m benchmarks.scores --stress  # the same cases stronger, weaker, and under other cores
"""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import cases, other_methods
from benchmarks.cases import RAIN_CORES, Case, Detector, Labelled
from benchmarks.sectors import Bounds, Sample, parser_with_radar_folder, print_table
from edcm_core.arrays import Doubles, Flags
from edcm_core.settings import GuardSettings, Settings

GUARDED = cases.through_mask(Settings())
NO_VELOCITY = cases.through_mask(Settings(guard=GuardSettings(velocity=False)))
TITLE = "Per cent removed: of false rainfall / of rain under the cores / of rain under the disc"
# Degrees across, and from one range to another in km.
_OTHER_CORES = ((30, 20, 60), (40, 50, 100), (30, 90, 150), (120, 10, 200))


def in_core(find: Callable[[Sample], Flags]) -> Detector:
    """A method that has no scene rules, held to the core."""
    return lambda sample: find(sample).__and__


def scores(chosen: list[Case], detect: Detector, cores: tuple[Bounds, ...] = RAIN_CORES) -> Doubles:
    return np.array([cases.score(case, detect, cores) for case in chosen])


def mean_and_worst(table: Doubles) -> Doubles:
    """Over the cases, which are the first axis."""
    worst = np.concatenate([np.fmin.reduce(table[..., :1]), np.fmax.reduce(table[..., 1:])], -1)
    counts = np.isfinite(table).sum(axis=0)
    return np.array([np.nansum(table, axis=0) / np.where(counts, counts, np.nan), worst])


def compare(real: list[Case]) -> None:
    detectors = {"guarded": GUARDED, "no velocity": NO_VELOCITY}
    detectors["report"] = cases.through_mask(Settings(method="report"))
    detectors |= {name: in_core(find) for name, find in other_methods.METHODS.items()}
    table = np.stack([scores(real, detect) for detect in detectors.values()], axis=1)
    rows = {case.name: row for case, row in zip(real, table, strict=True)}
    aside = np.array([case.radar in cases.SET_ASIDE for case in real])
    for name, part in (("all", table), ("tuned on", table[~aside]), ("set aside", table[aside])):
        rows[f"{name}: mean"], rows[f"{name}: worst"] = mean_and_worst(part)
    print_table(TITLE, detectors, rows)
    moving = {case.radar for case in real for one in case.volumes if one.sample.motion is not None}
    print("\nRadars with usable velocity:", *sorted(moving))

    by_name = {case.name: case for case in real}
    raised = {f"{name} +{db} dB": by_name[name].raised(db) for name, db in cases.RAISED_DB}
    rows = {
        name: np.array([cases.score(case, detect) for detect in detectors.values()])
        for name, case in raised.items()
    }
    print_table("\nStrong clutter", detectors, rows)


def _thresholded(case: Case, floor_dbz: float) -> Case:
    """As from a radar that reports nothing below `floor_dbz`."""

    def cut(one: Labelled) -> Sample:
        dbz = one.sample.dbz
        return dataclasses.replace(one.sample, dbz=np.where(dbz < floor_dbz, -np.inf, dbz))

    return case.changed(cut)


def stressed(real: list[Case]) -> Iterator[tuple[str, Doubles]]:
    for db in (-10, -5, 5, 10):
        yield f"every sweep {db:+} dB", scores([case.raised(db) for case in real], GUARDED)
    for dbz in (0, 7):
        yield f"no echo under {dbz} dBZ", scores([_thresholded(one, dbz) for one in real], GUARDED)
    for width, near, far in _OTHER_CORES:
        cores = tuple((start, start + width, near, far) for start in range(15, 375, width))
        yield f"cores {width} deg, {near}-{far} km", scores(real, GUARDED, cores)


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--stress", action="store_true")
    arguments = parser.parse_args()
    real = cases.load(arguments.radar.parent)
    if not arguments.stress:
        compare(real)
        return
    rows = {name: mean_and_worst(table) for name, table in stressed(real)}
    print_table(TITLE, ["mean", "worst"], rows)


if __name__ == "__main__":
    main()

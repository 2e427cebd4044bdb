"""Spread De Bilt's real day over many dates, move it to Stevns, and plant clutter on a third.

python -m benchmarks.planted                 # through the real commands
python -m benchmarks.planted --variants 100  # random kinds of clutter and archive, on arrays
"""

import dataclasses
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.masking import mask_of, run_pipeline
from benchmarks.sectors import IN_SEASON, Bounds, Sample, parser_with_radar_folder, sector
from edcm_core.arrays import Codes, Flags
from edcm_core.decision import decide
from edcm_core.flags import Clutter, Level
from edcm_core.rainfall import RAIN_FROM_DBZ, rain_rate
from edcm_core.settings import Settings
from edcm_io.demo.climate import CLUTTER_DBZ
from edcm_io.demo.simulated_archive import STEVNS, write_simulated
from edcm_io.masks import coast

NEAR: Bounds = (100, 170, 20, 60)
INLAND: Bounds = (280, 320, 25, 60)
FAR: tuple[Bounds, ...] = (
    (95, 125, 95, 140),
    (100, 135, 90, 180),
    (110, 125, 100, 130),
    (90, 140, 92, 120),
    (330, 350, 110, 170),
    (75, 105, 150, 200),
)
_ALL = np.arange(96)
# Which of the 96 volumes each day has.
CALENDARS = (
    _ALL.reshape(24, 4),
    _ALL.reshape(12, 8),
    _ALL.reshape(8, 12).T,
    _ALL.reshape(2, 48).T,
    _ALL.reshape(96, 1),
    np.resize(_ALL[::4], (30, 4)),
    np.resize(_ALL, (15, 4)),
    np.resize(_ALL, (12, 16)),
)


@dataclass(frozen=True, eq=False)
class Variant:
    calendar: NDArray[np.int_] = dataclasses.field(default_factory=lambda: CALENDARS[0])
    far: Bounds = FAR[0]
    dbz: float = 20.0
    speckle_db: float = 3.0
    drops_db: tuple[float, ...] = (0.0, 5.0, 25.0)
    first_day: int = 0
    share_of_day: float = 1.0

    @classmethod
    def random(cls, rng: np.random.Generator, share_of_day: float) -> "Variant":
        dbz = rng.uniform(0, 35)
        drops_db = ((0.0,), (0.0, 0.0), (0.0, 5.0, dbz + 8, dbz + 20))[rng.integers(3)]
        calendars = [days for days in CALENDARS if days.shape[1] * share_of_day >= 1]
        calendar, far = calendars[rng.integers(len(calendars))], FAR[rng.integers(len(FAR))]
        return cls(
            calendar, far, dbz, rng.uniform(0, 5), drops_db, int(rng.integers(3)), share_of_day
        )

    def has_clutter(self, day: int, step: int) -> bool:
        return day % 3 == self.first_day and step < self.share_of_day * self.calendar.shape[1]


@dataclass(frozen=True)
class Result:
    """Shares of gates. The rest is the sea beyond 80 km that lies outside the far lobe."""

    near_covered: float
    far_covered: float
    land_covered: float
    rest_covered: float
    far_removed: float

    @property
    def passes(self) -> bool:
        found = min(self.near_covered, self.far_covered, self.far_removed) >= 0.8
        return found and self.land_covered == 0 and self.rest_covered < 0.01


def _plant(real: Sample, lobes: Flags, variant: Variant, rng: np.random.Generator) -> Sample:
    dbz = real.dbz.copy()
    clutter = rng.normal(variant.dbz, variant.speckle_db, lobes.sum())
    for sweep, drop_db in zip(dbz, variant.drops_db, strict=False):
        sweep[lobes] = np.maximum(sweep[lobes], np.rint(2 * (clutter - drop_db)) / 2)
    return dataclasses.replace(real, dbz=dbz)


class Archive:
    def __init__(self, radar: Path) -> None:
        self.real = [Sample.read(path) for path in sorted(radar.glob("series-debilt-2016/*.h5"))]
        self.grid = self.real[0].grid
        self.land = coast.land(STEVNS, self.grid)
        self.beyond_80_km = sector(self.grid, 0, 360, 80, np.inf)
        self._judged = [sample.judge(Settings()) for sample in self.real]

    def _at_sea(self, bounds: Bounds) -> Flags:
        return sector(self.grid, *bounds) & ~self.land

    def planted(self, variant: Variant) -> dict[tuple[int, int], Sample]:
        """The volumes that get clutter, by day and place in the day."""
        rng = np.random.default_rng(0)
        lobes = self._at_sea(NEAR) | self._at_sea(variant.far) | sector(self.grid, *INLAND)
        return {
            (day, step): _plant(self.real[index], lobes, variant, rng)
            for (day, step), index in np.ndenumerate(variant.calendar)
            if variant.has_clutter(day, step)
        }

    def result(self, variant: Variant, mask: Codes, removed: Iterable[tuple[int, Flags]]) -> Result:
        """`removed` has the number of the real volume under each planted one, and its gates."""
        far = self._at_sea(variant.far)
        rest = self.beyond_80_km & ~far & ~self.land
        covered = (float((mask[g] > 0).mean()) for g in (self._at_sea(NEAR), far, self.land, rest))
        dry = [gates[far & (self.real[index].dbz[0] < CLUTTER_DBZ)] for index, gates in removed]
        near_covered, far_covered, land_covered, rest_covered = covered
        far_removed = float(np.concatenate(dry).mean())
        return Result(near_covered, far_covered, land_covered, rest_covered, far_removed)

    def on_arrays(self, variant: Variant) -> Result:
        settings = Settings()
        planted = {key: sample.judge(settings) for key, sample in self.planted(variant).items()}
        days = [
            [planted.get((day, step), self._judged[index]) for step, index in enumerate(indices)]
            for day, indices in enumerate(variant.calendar)
        ]
        mask = mask_of(days, self.land, self.grid)
        flags = {key: decide(j, mask, IN_SEASON, settings).clutter for key, j in planted.items()}
        removed = (
            (variant.calendar[key], codes == Clutter.REMOVED) for key, codes in flags.items()
        )
        return self.result(variant, mask, removed)

    def false_gates(self, calendar: NDArray[np.int_]) -> int:
        """The hot spot beyond 80 km with nothing planted."""
        mask = mask_of([[self._judged[i] for i in day] for day in calendar], self.land, self.grid)
        return int(np.count_nonzero(mask[self.beyond_80_km]))

    def rain_lost(self, *, duct: bool) -> list[float]:
        """By far lobe: the share of its real rainfall that goes, with it and the near one as core.

        With `duct`, the near lobe holds planted clutter in every volume.
        """
        settings, near, rng = Settings(), self._at_sea(NEAR), np.random.default_rng(0)
        lobes, sums = [self._at_sea(far) for far in FAR], np.zeros((len(FAR), 2))
        for real in self.real:
            judgement = (_plant(real, near, Variant(), rng) if duct else real).judge(settings)
            for lobe, total in zip(lobes, sums, strict=True):
                mask, rain = (
                    (lobe | near) * np.uint8(Level.CORE),
                    lobe & (real.dbz[0] >= RAIN_FROM_DBZ),
                )
                codes = decide(judgement, mask, IN_SEASON, settings).clutter[rain]
                rates = rain_rate(real.dbz[0][rain])
                total += rates[codes == Clutter.REMOVED].sum(), rates.sum()
        return [float(lost / present) for lost, present in sums]

    def through_pipeline(
        self, calendar: NDArray[np.int_], planted: dict[tuple[int, int], Sample]
    ) -> tuple[Codes, list[tuple[int, Flags]]]:
        with tempfile.TemporaryDirectory() as folder:
            for (day, step), index in np.ndenumerate(calendar):
                sample = planted.get((day, step), self.real[index])
                time = datetime(2016, 4, 1, tzinfo=UTC) + timedelta(days=2 * day, minutes=15 * step)
                write_simulated(
                    Path(folder, "archive"), time, sample.dbz, sample.elevations_deg, self.grid
                )
            mask, removed = run_pipeline(Path(folder, "archive"))
            steps = zip(np.ndindex(calendar.shape), removed, strict=True)
            return mask, [(calendar[key], gates) for key, (_, gates) in steps if key in planted]


def try_variants(archive: Archive, count: int) -> None:
    for share_of_day in (1.0, 0.5):
        rng = np.random.default_rng(0)
        variants = [Variant.random(rng, share_of_day) for _ in range(count)]
        results = [archive.on_arrays(variant) for variant in variants]
        print(f"Clutter in {share_of_day:.0%} of a day's volumes")
        for far in FAR:
            passes = [r.passes for v, r in zip(variants, results, strict=True) if v.far == far]
            print(f"  far lobe {far}: {sum(passes)} of {len(passes)} pass")
        print(f"  all: {sum(result.passes for result in results)} of {count} pass")
        print(
            "  median:",
            Result(*np.median([dataclasses.astuple(r) for r in results], axis=0).round(3).tolist()),
        )
    false_gates = [archive.false_gates(calendar) for calendar in CALENDARS]
    print("Nothing planted, gates of hot spot beyond 80 km, by calendar:", false_gates)
    for duct, scene in ((False, "Nothing planted"), (True, "Near lobe planted")):
        lost = (f"{share:.1%}" for share in archive.rain_lost(duct=duct))
        print(f"{scene}, real rainfall removed in each far lobe:", *lost)


def main() -> None:
    parser = parser_with_radar_folder(__doc__)
    parser.add_argument("--variants", type=int, default=0)
    arguments = parser.parse_args()
    archive, variant = Archive(arguments.radar), Variant()
    if arguments.variants:
        try_variants(archive, arguments.variants)
        return
    run = archive.through_pipeline(variant.calendar, archive.planted(variant))
    print(archive.result(variant, *run))
    mask, _ = archive.through_pipeline(variant.calendar, {})
    print(
        "Nothing planted, gates of hot spot beyond 80 km:",
        np.count_nonzero(mask[archive.beyond_80_km]),
    )


if __name__ == "__main__":
    main()

"""Time the inertia kernel against vectorised NumPy, and the whole judgement, on one thread.

python -m benchmarks.kernel
"""

import itertools
import time
from collections.abc import Callable

import numpy as np

from benchmarks.sectors import IN_SEASON, Sample, parser_with_radar_folder, sector
from edcm_core import inertia
from edcm_core.arrays import Floats
from edcm_core.counts import DayCounter
from edcm_core.decision import decide
from edcm_core.flags import Level
from edcm_core.settings import Settings

VOLUMES = {
    "Stevns, dry": "dmi-2015-network/dkste_pvol_20151010T0000Z.h5",
    "Sindal, rain": "dmi-sindal-2024/T_PAZZ43_C_EKMI_20241008073000.h5",
    "Jabbeke, widespread rain": "coastal-rain/bejab.pvol.hdf",
}
ROUNDS = 200


def numpy_inertia(dbz: Floats) -> Floats:
    """The same field as `edcm_core.inertia` with its defaults, in whole-array float32 steps."""
    weight = np.clip(dbz / np.float32(10), 0, 1)
    found, possible = np.zeros((2, *dbz.shape[1:]), np.float32)
    for i, j in itertools.combinations(range(len(dbz)), 2):
        pair, lever = np.minimum(weight[i], weight[j]), np.float32((j - i) ** 2)
        measured = ~np.isnan(pair)
        found += lever * np.where(measured, pair, 0)
        possible += lever * measured
    with np.errstate(invalid="ignore"):
        field = _three_gates(found) / _three_gates(possible)
    field[np.count_nonzero(~np.isnan(dbz), axis=0) < 3] = np.nan
    return field


def _three_gates(field: Floats) -> Floats:
    padded = np.pad(field, ((0, 0), (1, 1)))
    return padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]


def best_ms(*jobs: Callable[[], object]) -> list[float]:
    """The jobs take turns, so that a busy machine slows them alike."""
    times = np.empty((ROUNDS, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[index]()
        times[turn, index] = time.perf_counter() - start
    return [float(best) * 1000 for best in times.min(axis=0)]


def measure(sample: Sample) -> list[float]:
    np.testing.assert_allclose(inertia(sample.dbz), numpy_inertia(sample.dbz), atol=1e-6)
    settings, counter = Settings(), DayCounter(sample.grid.shape)
    hot_spot = sector(sample.grid, 80, 240, 2, 220) * np.uint8(Level.CORE)

    def whole() -> None:
        judgement = sample.judge(settings)
        decide(judgement, hot_spot, IN_SEASON, settings)
        counter.add(judgement.evidence)

    return best_ms(lambda: inertia(sample.dbz), lambda: numpy_inertia(sample.dbz), whole)


def main() -> None:
    radar = parser_with_radar_folder(__doc__).parse_args().radar
    print(f"{'ms':26}{'kernel':>8}{'NumPy':>8}{'ratio':>8}{'judge, decide and count':>26}")
    for name, path in VOLUMES.items():
        kernel, plain, whole = measure(Sample.read(radar / path))
        print(f"{name:26}{kernel:8.3f}{plain:8.2f}{plain / kernel:8.1f}{whole:26.2f}")


if __name__ == "__main__":
    main()

"""Other ways to find clutter. The last two are from the report's chapter 1."""

from collections.abc import Callable

import numpy as np

from benchmarks.sectors import Sample
from edcm_core.arrays import Flags, Floats
from edcm_core.regions import box_sum

_NO_ECHO_DBZ = -32.0
# Our choices for the thresholds that the report leaves out.
SPIN_SHARE = 0.10
SMR_T1_DB, SMR_T2_DBZ = 20.0, -10.0


def _filled(sweep: Floats) -> Floats:
    return np.nan_to_num(sweep, nan=_NO_ECHO_DBZ, neginf=_NO_ECHO_DBZ)


def _sweep_above(sample: Sample, lift_deg: float) -> tuple[Floats, float]:
    """The upper sweep that is nearest to `lift_deg` above the lowest, and its own lift."""
    lifts_deg = np.array(sample.elevations_deg[1:]) - sample.elevations_deg[0]
    index = int(np.argmin(np.abs(lifts_deg - lift_deg)))
    return sample.dbz[index + 1], float(lifts_deg[index])


def gabella(sample: Sample) -> Flags:
    """wradlib's filter for land clutter, which looks at the lowest sweep alone."""
    from wradlib.classify import filter_gabella  # type: ignore[import-untyped]

    found = filter_gabella(_filled(sample.dbz[0]), wsize=5, tr1=6, n_p=8, tr2=1.3)
    return np.asarray(found, np.bool_)


def steiner_smith(sample: Sample) -> Flags:
    """Echo that is weak, or in the lowest sweep only, or both rough and steep.

    As printed, the report removes echo of low SPIN, and then all that is steep. Smooth echo is
    rain, so we take high SPIN for clutter, and let a gentle gradient save it.
    """
    lowest = _filled(sample.dbz[0])
    upper, lift_deg = _sweep_above(sample, 1.0)
    jumps = np.abs(np.diff(lowest, axis=1, prepend=lowest[:, :1])) > 2
    rough = box_sum(jumps.astype(np.float32), 5, 10) > SPIN_SHARE * 11 * 21
    steep = (lowest - _filled(upper)) / lift_deg > 10
    found: Flags = (lowest < 5) | ~np.isnan(upper) & ((upper < 5) | rough & steep)
    return found


def smr(sample: Sample) -> Flags:
    """Echo that falls by over T1 from 0.5 to 1.4 degrees, or falls at all to under T2."""
    upper, _ = _sweep_above(sample, 0.9)
    fall_db = _filled(sample.dbz[0]) - _filled(upper)
    found: Flags = (fall_db > SMR_T1_DB) | (fall_db > 0) & (upper < SMR_T2_DBZ)
    return found & ~np.isnan(upper)


METHODS: dict[str, Callable[[Sample], Flags]] = {
    "Gabella": gabella,
    "Steiner-Smith": steiner_smith,
    "SMR": smr,
}

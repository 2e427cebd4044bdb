"""ODIM files whose header has `nodata` and `undetect` the wrong way round."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edcm_io.volumes.volume import NodataUndetect, Sweep

WARNING = (
    "nodata fills the empty sky, so nodata and undetect were taken as swapped; "
    'set radar.nodata_undetect to "swapped" or "as_written" in the site file to settle it'
)


def settle(
    sweeps: tuple[Sweep, ...], rule: NodataUndetect
) -> tuple[tuple[Sweep, ...], tuple[str, ...]]:
    """The sweeps with their codes the right way round, and a warning if that was inferred."""
    if rule == "as_written" or (rule == "detect" and not _look_swapped(sweeps)):
        return sweeps, ()
    return tuple(map(_swapped, sweeps)), (WARNING,) if rule == "detect" else ()


def _swapped(sweep: Sweep) -> Sweep:
    coding = sweep.coding
    return replace(sweep, coding=replace(coding, nodata=coding.undetect, undetect=coding.nodata))


def _look_swapped(sweeps: Sequence[Sweep]) -> bool:
    """Lost rays, blanked sectors and short ranges hold no echo at all; the empty sky lies among it.

    So gates are counted only on the rays and at the ranges that have an echo somewhere.
    """
    if any(sweep.coding.nodata is None for sweep in sweeps):
        return False
    upside_down = all(map(_is_upside_down, sweeps))
    # A sample settles nearly every sound file, and costs a hundredth of the count.
    samples = (sweep.coding.decode(sweep.codes[::16, ::16]) for sweep in sweeps)
    if not upside_down and any(np.isinf(sample).any() for sample in samples):
        return False
    nodata = undetect = gates = 0
    for sweep in sweeps:
        dbz = sweep.dbz
        echo = np.isfinite(dbz)
        among_echo = dbz[echo.any(axis=1)][:, echo.any(axis=0)]
        nodata += int(np.isnan(among_echo).sum())
        undetect += int(np.isinf(among_echo if upside_down else dbz).sum())
        gates += among_echo.size
    return nodata > undetect if upside_down else not undetect and nodata > gates / 2


def _is_upside_down(sweep: Sweep) -> bool:
    """Whether no echo has the top code and not measured the bottom one, against all custom."""
    if sweep.codes.dtype.kind == "f" or sweep.coding.gain < 0:
        return False
    limits = np.iinfo(sweep.codes.dtype)
    return (sweep.coding.nodata, sweep.coding.undetect) == (limits.min, limits.max)

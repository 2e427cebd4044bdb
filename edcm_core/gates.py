"""The passes over every gate that `judge` and `decide` make. The reasoning is in `guard`."""

import numpy as np

from edcm_core.arrays import Codes, Floats, kernel
from edcm_core.flags import Clutter, Evidence

# Marks that `survey` adds to the evidence for the guard, and `conclude` takes off again.
FAINT = 16  # borrows the patch's bit, which is set later
ALOFT = 32
_NO_DROP = 64
_UNDECIDED = 128

_MEASURED, _ECHO = Evidence.MEASURED.value, Evidence.ECHO.value
_LOW, _CLUTTER = Evidence.LOW_INERTIA.value, Evidence.CLUTTER.value
_PATCH = Evidence.PATCH.value
_REMOVED, _TOO_HIGH = Clutter.REMOVED.value, Clutter.KEPT_BEAM_TOO_HIGH.value
_KEPT_UNDECIDED, _KEPT_NO_DROP = Clutter.KEPT_UNDECIDED.value, Clutter.KEPT_NO_DROP.value


@kernel
def weakest_by_range(sweep: Floats) -> Floats:
    """The weakest echo on any bearing at each range; infinite where there is none."""
    weakest = np.full(sweep.shape[1], np.inf, np.float32)
    for ray in range(len(sweep)):
        for gate in range(len(weakest)):
            seen, least = sweep[ray, gate], weakest[gate]
            weakest[gate] = seen if (seen < least) & (seen > -np.inf) else least
    return weakest


@kernel
def survey(
    dbz: Floats,
    inertia: Floats,
    drops_db: Floats,
    faint_dbz: Floats,
    full_drop_db: np.float32,
    echo_dbz: np.float32,
    threshold: np.float32,
) -> Codes:
    """Mark each gate with what its own column shows."""
    sweeps, rays, gates = dbz.shape
    marks = np.empty((rays, gates), np.uint8)
    strongest = np.empty(gates, np.float32)
    explained = np.empty(gates, np.float32)
    for ray in range(rays):
        strongest[:] = np.nan
        explained[:] = -np.inf
        for sweep in range(1, sweeps):
            if not np.isnan(drops_db[sweep]):
                _hear_witness(dbz[sweep, ray], drops_db[sweep], strongest, explained)
        for gate in range(gates):
            lowest, ratio = dbz[0, ray, gate], inertia[ray, gate]
            deep = ratio > threshold
            mark = _ECHO | _LOW * (ratio <= threshold)  # equation 3
            # Deep echo must show the full drop in every witness, as strong clutter does.
            aloft = (explained[gate] > lowest) | deep & (strongest[gate] + full_drop_db > lowest)
            mark |= ALOFT * aloft
            mark |= FAINT * ((strongest[gate] == -np.inf) & (lowest < faint_dbz[gate]))
            mark |= _NO_DROP * (strongest[gate] >= lowest)
            mark |= _UNDECIDED * ((not deep) & (np.isnan(ratio) | np.isnan(strongest[gate])))
            marks[ray, gate] = mark * (lowest >= echo_dbz) | _MEASURED * (not np.isnan(lowest))
    return marks


@kernel
def _hear_witness(upper: Floats, drop_db: np.float32, strongest: Floats, explained: Floats) -> None:
    """Keep the strongest echo aloft, and the strongest below that rain aloft could explain."""
    for gate in range(len(upper)):
        seen, best, most = upper[gate], strongest[gate], explained[gate]
        strongest[gate] = seen if (seen > best) | np.isnan(best) else best
        explained[gate] = seen + drop_db if seen + drop_db > most else most


@kernel
def conclude(marks: Codes, of_cell: Codes) -> Codes:
    """Each gate's `Clutter` code, from its cell's code and patch bit. Marks become `Evidence`."""
    flat, cell = marks.ravel(), of_cell.ravel()
    verdict = np.empty(len(flat), np.uint8)
    for gate in range(len(flat)):
        mark = flat[gate]
        code = _KEPT_NO_DROP if mark & _NO_DROP else cell[gate] & (_PATCH - 1)
        code = code if mark & _LOW else 0
        code = _KEPT_UNDECIDED if mark & _UNDECIDED else code
        verdict[gate] = code
        clutter = _CLUTTER * ((code == _REMOVED) | (code == _TOO_HIGH))
        patch = cell[gate] & _PATCH * (mark & _MEASURED)
        flat[gate] = mark & (_MEASURED | _ECHO | _LOW) | clutter | patch
    return verdict.reshape(marks.shape)
